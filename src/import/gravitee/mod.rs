//! Gravitee: the rbac policy becomes an RbacApi whose routes have role gates.

mod flows;
mod routes;

use serde_json::{Value, json};

use self::routes::{Flow, Gate};
use super::Read;
use super::field::Field;
use super::manifests::{Manifests, Name};
use crate::api::Kind;

const KEYS: [&str; 3] = [
    "RBAC_NO_USER_ROLE",
    "RBAC_INVALID_USER_ROLES",
    "RBAC_FORBIDDEN",
];

pub fn read(document: &Field, out: &mut Manifests) -> Read {
    document.fields()?;
    // An export has the definition under `api`, and a custom resource under `spec`.
    let api = Some(document.any(&["api", "spec"]))
        .filter(Field::is_given)
        .unwrap_or(*document);
    let flows = if document.get("policy").is_given() {
        flows::step(document, out)?
            .map(|gate| Flow::everywhere(gate, *document))
            .into_iter()
            .collect()
    } else if document.get("rbac").is_given() {
        document.only("rbac description")?;
        vec![Flow::everywhere(
            Gate::read(&document.get("rbac"))?,
            *document,
        )]
    } else if document.get("roles").value.is_some() {
        vec![Flow::everywhere(Gate::read(document)?, *document)]
    } else {
        flows::of_definition(document, &api, out)?
    };
    if flows.is_empty() {
        out.warn(document, "left out, because it has no enabled rbac policy");
        return Ok(());
    }
    let is_definition = !document.get("policy").is_given();
    let own_name = if is_definition {
        api.get("name").optional_text()?
    } else {
        None
    };
    let home = out.fallback_home().to_owned();
    let name = Name::new(&home, own_name.unwrap_or(&out.options.gravitee.name));
    let spec = json!({
        "description": out.prose(&[api.get("description")]),
        "workspace": out.workspace(&home, document)?,
        "routes": routes::of(&flows, &out.options.gravitee)?,
        "responses": responses(&api.any(&["responseTemplates", "response_templates"]), out)?,
    });
    out.add(Kind::RbacApi, &name, spec, document)
}

/// Templates are keyed by the error, and then by the media type that the client accepts.
fn responses(templates: &Field, out: &mut Manifests) -> Read<Option<Vec<Value>>> {
    let mut all = Vec::new();
    for key in KEYS.into_iter().filter(|key| templates.get(key).is_given()) {
        let variants = templates.get(key).fields()?;
        for (media_type, template) in &variants {
            let written = template.any(&["status", "statusCode"]);
            let status = written.as_count();
            if variants.len() > 1 && *media_type != "*/*" {
                out.warn(template, "left out, because a response does not depend on Accept; the one for */* is used");
            } else if written.is_given()
                && status.is_none_or(|status| !(300..500).contains(&status))
            {
                out.warn(
                    template,
                    "left out, because a refusal's status must be from 300 to 499",
                );
            } else if template
                .value
                .is_some_and(|value| value.to_string().contains("{#"))
            {
                out.warn(
                    template,
                    "left out, because expressions are not evaluated; write plain text",
                );
            } else {
                let (headers, body) = (template.get("headers").value, template.get("body").value);
                all.push(json!({"key": key, "status": status, "headers": headers, "body": body}));
            }
        }
    }
    Ok(Some(all).filter(|all| !all.is_empty()))
}
