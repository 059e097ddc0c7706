//! Gravitee: the rbac policy becomes an RbacApi whose routes have role gates.

mod claims;
mod flows;
mod gate;
mod hosts;
mod pattern;
mod plans;
mod responses;
mod routes;

use serde_json::json;

use self::gate::Gate;
use self::hosts::Host;
use self::plans::Rules;
use self::routes::Flow;
use super::collector::Collector;
use super::field::{Field, Read};
use super::names::Name;
use crate::api::Kind;

pub fn read(document: &Field, out: &mut Collector) -> Read {
    document.require_mapping()?;
    // An export has the definition under `api`, and a custom resource under `spec`.
    let api = document.first_given(&["api", "spec"]).or(*document);
    let rules = rules_of(document, &api, out)?;
    if rules.flows.is_empty() {
        out.warn(document, "left out, because it has no enabled rbac policy");
        return Ok(());
    }
    let options = &out.options.gravitee;
    // A lone step's `name` is the step's own, and not an API's.
    let own_name = match is_lone_step(document) {
        true => None,
        false => api.get("name").optional_text()?,
    };
    let mut name = own_name.unwrap_or(&options.name).to_owned();
    if let Some(plan) = &options.plan {
        name += &format!(" for {plan}");
    }
    let hosts = match rules.is_of_definition {
        true => hosts::of(&api)?,
        false => vec![Host::any()],
    };
    for host in &hosts {
        let name = match host.name.filter(|_| hosts.len() > 1) {
            Some(host) => format!("{name} at {host}"),
            None => name.clone(),
        };
        let name = Name::new(out.fallback_workspace(), &name);
        add_api(&name, &rules, host, [document, &api], out)?;
    }
    Ok(())
}

fn add_api(
    name: &Name,
    rules: &Rules,
    host: &Host,
    [document, api]: [&Field; 2],
    out: &mut Collector,
) -> Read {
    let mut flows = Vec::new();
    for flow in &rules.flows {
        flows.extend(host.roots.iter().map(|root| Flow {
            path: flow.path.below(root),
            ..flow.clone()
        }));
    }
    let whole_segments = out.options.gravitee.whole_segments;
    let templates = api.first_given(&["responseTemplates", "response_templates"]);
    let spec = json!({
        "description": out.prose(&[api.get("description")]),
        "workspace": out.declare_workspace(out.fallback_workspace(), document)?,
        "routes": routes::of(&flows, &rules.claim, whole_segments)?,
        "responses": responses::of(&templates, out)?,
    });
    let Some(host) = host.name else {
        return out.add(Kind::RbacApi, name, spec, document);
    };
    out.note(format!(
        "the RbacApi {}/{} is for the host {host:?} alone; name it in that host's hook, or map the \
         host to it under `hosts` in the server's configuration",
        out.options.namespace, name.legal
    ));
    let name = name.with_notes(&format!("For the host {host}."));
    out.add(Kind::RbacApi, &name, spec, document)
}

fn is_lone_step(document: &Field) -> bool {
    document.get("policy").is_given()
}

/// The policy comes as a step, as its configuration with or without its name, or in a whole API
/// definition.
fn rules_of<'a>(document: &Field<'a>, api: &Field<'a>, out: &mut Collector) -> Read<Rules<'a>> {
    let gate = if is_lone_step(document) {
        flows::gate_of_step(document, out)?
    } else if document.get("rbac").is_given() {
        document.allow_only("rbac description")?;
        Some(Gate::read(&document.get("rbac"))?)
    } else if document.get("roles").value.is_some() {
        Some(Gate::read(document)?)
    } else {
        return plans::rules_of_definition(document, api, out);
    };
    let claim = out.options.gravitee.claim.as_deref();
    Ok(Rules {
        flows: Vec::from_iter(gate.map(|gate| Flow::everywhere(gate, *document))),
        claim: claim.unwrap_or(claims::USUAL).to_owned(),
        is_of_definition: false,
    })
}
