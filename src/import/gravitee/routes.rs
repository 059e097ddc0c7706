//! Turns flows into routes.
//!
//! Gravitee applies every flow that matches, and ambit only the most specific route. So each route
//! takes in the gates of all the flows that cover it, and each overlap of two flows gets a route.
//! For example, flows on `/a/*` and `/*/b` give a third route, `/a/b`, which has both gates.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::gate::Gate;
use super::pattern::FlowPath;
use crate::engine::text::METHODS;
use crate::import::field::{Field, Read};

const MAX_ROUTES: usize = 512;

#[derive(Clone)]
pub struct Flow<'a> {
    pub path: FlowPath,
    /// Those of [`METHODS`] that it applies to.
    pub methods: Vec<&'static str>,
    pub gate: Gate,
    pub at: Field<'a>,
}

impl<'a> Flow<'a> {
    pub fn everywhere(gate: Gate, at: Field<'a>) -> Self {
        Self {
            path: FlowPath::EVERYTHING,
            methods: METHODS.to_vec(),
            gate,
            at,
        }
    }
}

pub fn of(flows: &[Flow], claim: &str, whole_segments: bool) -> Read<Vec<Value>> {
    let mut routes = Vec::new();
    // A flag settles this, so it is told only if nothing else stands in the way.
    let mut escape = Ok(());
    for path in paths_with_overlaps(flows)? {
        let covering: Vec<_> = flows
            .iter()
            .filter(|flow| flow.path.covers(&path))
            .collect();
        let mut methods_by_gate = BTreeMap::<Gate, Vec<&str>>::new();
        for method in METHODS {
            let Some(gate) = combined_gate(&covering, method, &path)? else {
                continue;
            };
            if !whole_segments && escape.is_ok() {
                escape = refuse_escapes(flows, method, &path, &gate);
            }
            methods_by_gate.entry(gate).or_default().push(method);
        }
        for (gate, methods) in methods_by_gate {
            routes.push(route(&path, methods, &gate, claim));
        }
    }
    escape.map(|()| routes)
}

fn paths_with_overlaps(flows: &[Flow]) -> Read<BTreeSet<FlowPath>> {
    let mut paths = BTreeSet::<FlowPath>::new();
    for (earlier_flows, flow) in flows.iter().enumerate() {
        let overlaps = paths.iter().filter_map(|known| known.overlap(&flow.path));
        paths.extend(overlaps.collect::<Vec<_>>());
        paths.insert(flow.path.clone());
        if paths.len().max(earlier_flows) > MAX_ROUTES {
            return Err(flow
                .at
                .error("the flows need more than 512 routes; split the API"));
        }
    }
    Ok(paths)
}

/// `None` if none of the flows applies to the method.
fn combined_gate(covering: &[&Flow], method: &str, path: &FlowPath) -> Read<Option<Gate>> {
    let applying = covering
        .iter()
        .filter(|flow| flow.methods.contains(&method));
    let Some(last) = applying.clone().next_back() else {
        return Ok(None);
    };
    let gates: Vec<_> = applying.map(|flow| &flow.gate).collect();
    match Gate::of_all(&gates) {
        Some(gate) => Ok(Some(gate)),
        None => Err(last.at.error(format!(
            "{method} {} must pass several role checks that no single gate can express; have your \
             provider issue one role to those who pass them all and require that here, or keep this \
             flow's check in Gravitee and take it out of the file that you import",
            path.template()
        ))),
    }
}

/// Fails if the route would let through a request that Gravitee gives to a stricter flow.
fn refuse_escapes(flows: &[Flow], method: &str, path: &FlowPath, gate: &Gate) -> Read {
    let is_escaped = |flow: &&Flow| {
        flow.methods.contains(&method) && !gate.implies(&flow.gate) && flow.path.spills_into(path)
    };
    let Some(flow) = flows.iter().find(is_escaped) else {
        return Ok(());
    };
    Err(flow.at.error(format!(
        "in Gravitee this flow also covers paths such as {}x, which would fall to the laxer route \
         {}; if the API has no such path, add --whole-segments",
        flow.path.stem(),
        path.template()
    )))
}

fn route(path: &FlowPath, methods: Vec<&str>, gate: &Gate, claim: &str) -> Value {
    let required: Vec<_> = gate
        .roles
        .iter()
        .map(|name| json!({"name": name}))
        .collect();
    json!({
        "path": path.template(),
        "methods": Some(methods).filter(|methods| methods.len() < METHODS.len()),
        "require": {"roles": {"claim": claim, "required": required, "strict": gate.strict}},
    })
}
