//! Gravitee: the rbac policy becomes an RbacApi whose routes have role gates.

mod flows;
mod gate;
mod pattern;
mod responses;
mod routes;

use serde_json::json;

use self::gate::Gate;
use self::routes::Flow;
use super::collector::Collector;
use super::field::{Field, Read};
use super::names::Name;
use crate::api::Kind;

pub fn read(document: &Field, out: &mut Collector) -> Read {
    document.require_mapping()?;
    // An export has the definition under `api`, and a custom resource under `spec`.
    let api = document.first_given(&["api", "spec"]).or(*document);
    let flows = flows_of(document, &api, out)?;
    if flows.is_empty() {
        out.warn(document, "left out, because it has no enabled rbac policy");
        return Ok(());
    }
    let options = &out.options.gravitee;
    // A lone step's `name` is the step's own, and not an API's.
    let own_name = match is_lone_step(document) {
        true => None,
        false => api.get("name").optional_text()?,
    };
    let workspace = out.fallback_workspace();
    let name = Name::new(workspace, own_name.unwrap_or(&options.name));
    let templates = api.first_given(&["responseTemplates", "response_templates"]);
    let spec = json!({
        "description": out.prose(&[api.get("description")]),
        "workspace": out.declare_workspace(workspace, document)?,
        "routes": routes::of(&flows, options)?,
        "responses": responses::of(&templates, out)?,
    });
    out.add(Kind::RbacApi, &name, spec, document)
}

fn is_lone_step(document: &Field) -> bool {
    document.get("policy").is_given()
}

/// The policy comes as a step, as its configuration with or without its name, or in a whole API
/// definition.
fn flows_of<'a>(document: &Field<'a>, api: &Field<'a>, out: &mut Collector) -> Read<Vec<Flow<'a>>> {
    let gate = if is_lone_step(document) {
        flows::gate_of_step(document, out)?
    } else if document.get("rbac").is_given() {
        document.allow_only("rbac description")?;
        Some(Gate::read(&document.get("rbac"))?)
    } else if document.get("roles").value.is_some() {
        Some(Gate::read(document)?)
    } else {
        return flows::of_definition(document, api, out);
    };
    Ok(Vec::from_iter(
        gate.map(|gate| Flow::everywhere(gate, *document)),
    ))
}
