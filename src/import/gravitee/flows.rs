//! Finds the rbac steps of a v2 or v4 API definition, with the requests that each applies to.

use std::collections::HashSet;
use std::ptr;

use serde_json::Value;

use super::gate::Gate;
use super::pattern::FlowPath;
use super::routes::Flow;
use crate::engine::text::METHODS;
use crate::import::collector::Collector;
use crate::import::field::{Field, Read};

const FLOW_FIELDS: &str = "id name enabled selectors path-operator pathOperator methods condition \
    consumers tags stage pre post request response subscribe publish interact connect \
    entrypointConnect createdAt updatedAt";
const STEP_FIELDS: &str =
    "policy name description enabled configuration condition messageCondition";

/// Gravitee knows these too. No route can have them, so requests with them are denied anyway.
const OTHER_METHODS: [&str; 3] = ["CONNECT", "TRACE", "OTHER"];

/// The steps that have been accounted for, by their addresses, since two may look the same.
type SeenSteps = HashSet<*const Value>;

/// The requests that a flow applies to.
struct Selection {
    path: FlowPath,
    methods: Vec<&'static str>,
}

pub fn of_definition<'a>(
    document: &Field<'a>,
    api: &Field<'a>,
    out: &mut Collector,
) -> Read<Vec<Flow<'a>>> {
    let plan_flows = flows_of_only_plan(&api.get("plans").or(document.get("plans")))?;
    let context_paths = context_paths(api)?;
    let mut flows = Vec::new();
    let mut seen_steps = SeenSteps::new();
    let mut covers_everything = false;
    for flow in [api.get("flows").items()?, plan_flows].concat() {
        let steps = [flow.get("request").items()?, flow.get("pre").items()?].concat();
        seen_steps.extend(
            steps
                .iter()
                .filter_map(|step| step.value)
                .map(ptr::from_ref),
        );
        if !flow.get("enabled").flag(true)? {
            out.warn(&flow, "this flow is left out, because it is disabled");
            continue;
        }
        for step in &steps {
            let Some(gate) = gate_of_step(step, out)? else {
                continue;
            };
            let Selection { path, methods } = selection(&flow)?;
            covers_everything |= path == FlowPath::EVERYTHING && methods == METHODS;
            flows.extend(context_paths.iter().map(|root| Flow {
                path: path.below(root),
                methods: methods.clone(),
                gate: gate.clone(),
                at: flow,
            }));
        }
    }
    refuse_unseen_policies(document, &seen_steps, "outside the request phase of a flow")?;
    if !covers_everything && !flows.is_empty() {
        out.warn(
            &api.get("flows"),
            "requests that no rbac flow covers get no route and are denied; add routes for them",
        );
    }
    warn_of_best_match(api, out);
    Ok(flows)
}

/// An only plan's flows apply to every caller. Among several plans, they would not.
fn flows_of_only_plan<'a>(plans: &Field<'a>) -> Read<Vec<Field<'a>>> {
    let plans = plans.children()?;
    if let [only] = plans.as_slice() {
        return only.get("flows").items();
    }
    for plan in &plans {
        let place = "for the subscribers of one plan among several";
        refuse_unseen_policies(plan, &SeenSteps::new(), place)?;
    }
    Ok(Vec::new())
}

fn warn_of_best_match(api: &Field, out: &mut Collector) {
    let in_v4 = api.get("flowExecution").get("mode");
    let field = api.first_given(&["flow_mode", "flowMode"]).or(in_v4);
    if let Some(mode) = field.as_str()
        && !mode.eq_ignore_ascii_case("default")
    {
        let message = "every flow that matches a request is applied, and not only the best, which \
                       is stricter";
        out.warn(&field, message);
    }
}

/// Fails at the first rbac policy below `field` that is not among `seen`.
fn refuse_unseen_policies(field: &Field, seen: &SeenSteps, place: &str) -> Read {
    if field
        .value
        .is_some_and(|value| seen.contains(&ptr::from_ref(value)))
    {
        return Ok(());
    }
    if field.get("policy").as_str() == Some("rbac") || field.get("rbac").get("roles").is_given() {
        return Err(field.error(format!(
            "an rbac policy {place} cannot be carried over; move it to the API's own flows"
        )));
    }
    for child in field.children().unwrap_or_default() {
        refuse_unseen_policies(&child, seen, place)?;
    }
    Ok(())
}

/// `None` if the step is disabled, or is another policy.
pub fn gate_of_step(step: &Field, out: &mut Collector) -> Read<Option<Gate>> {
    let policy = step.get("policy");
    if !step.get("enabled").flag(true)? {
        out.warn(&policy, "left out, because it is disabled");
        return Ok(None);
    }
    match policy.text()? {
        "rbac" => {}
        "shared-policy-group-policy" => {
            let message = "a shared group may hold an rbac policy; put its steps in the flow";
            return Err(policy.error(message));
        }
        other => {
            let message =
                format!("{other:?} is no role check, so it is left out; keep it in the gateway");
            out.warn(&policy, message);
            return Ok(None);
        }
    }
    step.allow_only(STEP_FIELDS)?;
    refuse_conditions(step, &["condition", "messageCondition"])?;
    let configuration = step.get("configuration");
    let Some(text) = configuration.as_str() else {
        return Gate::read(&configuration).map(Some);
    };
    // The management API gives it as JSON inside a string.
    let value = serde_json::from_str(text)
        .map_err(|error| configuration.error(format!("it is not JSON: {error}")))?;
    Gate::read(&configuration.holding(&value)).map(Some)
}

fn refuse_conditions(field: &Field, keys: &[&str]) -> Read {
    match keys
        .iter()
        .map(|key| field.get(key))
        .find(Field::says_something)
    {
        Some(condition) => Err(condition
            .error("a role gate cannot depend on this; remove it, or write the RbacApi by hand")),
        None => Ok(()),
    }
}

/// A v2 flow has its path and methods itself. A v4 flow has them in its `http` selector.
fn selection(flow: &Field) -> Read<Selection> {
    flow.allow_only(FLOW_FIELDS)?;
    refuse_conditions(flow, &["condition", "consumers", "tags"])?;
    let mut path_selector = flow.first_given(&["path-operator", "pathOperator"]);
    let mut methods = flow.get("methods");
    for selector in flow.get("selectors").items()? {
        if !selector.get("type").text()?.eq_ignore_ascii_case("http") {
            refuse_conditions(&selector, &["condition", "channel"])?;
            continue;
        }
        if path_selector.is_given() {
            return Err(selector.error("the flow already has a path; give it one"));
        }
        path_selector = selector;
        methods = selector.get("methods");
    }
    if path_selector.is_given() {
        path_selector.allow_only("type path operator pathOperator methods")?;
    }
    let is_open = is_starts_with(&path_selector.first_given(&["operator", "pathOperator"]))?;
    Ok(Selection {
        methods: selected_methods(&methods)?,
        path: FlowPath::read(&path_selector.get("path"), is_open)?,
    })
}

fn is_starts_with(operator: &Field) -> Read<bool> {
    match operator.optional_text()? {
        None | Some("STARTS_WITH") => Ok(true),
        Some("EQUALS") => Ok(false),
        Some(other) => Err(operator.error(format!("it is {other:?}; write STARTS_WITH or EQUALS"))),
    }
}

/// A flow that lists none applies to all.
fn selected_methods(field: &Field) -> Read<Vec<&'static str>> {
    let listed = field.texts()?;
    for method in &listed {
        if !METHODS.contains(method) && !OTHER_METHODS.contains(method) {
            let known = METHODS.join(", ");
            return Err(field.error(format!("{method:?} is no method; use {known}")));
        }
    }
    let is_selected = |method: &&str| listed.is_empty() || listed.contains(method);
    Ok(METHODS.into_iter().filter(is_selected).collect())
}

/// A flow's path is relative to these, and a gateway reports the whole path.
fn context_paths(api: &Field) -> Read<Vec<FlowPath>> {
    let proxy = api.get("proxy");
    let mut hosts = proxy
        .first_given(&["virtual_hosts", "virtualHosts"])
        .items()?;
    for listener in api.get("listeners").items()? {
        hosts.extend(listener.get("paths").items()?);
    }
    let mut paths: Vec<_> = hosts.iter().map(|host| host.get("path")).collect();
    if paths.is_empty() {
        paths.push(proxy.first_given(&["context_path", "contextPath"]));
    }
    paths
        .iter()
        .map(|path| FlowPath::read(path, true))
        .collect()
}
