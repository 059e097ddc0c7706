//! Finds the rbac steps of a v2 or v4 API definition, with the requests that each applies to.

use std::collections::{BTreeSet, HashSet};
use std::ptr;

use serde_json::Value;

use super::claims::{self, Origin};
use super::gate::{Gate, with_configuration};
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

const SHARED_GROUP: &str = "shared-policy-group-policy";

/// Gravitee knows these too. No route can have them, so requests with them are denied anyway.
const OTHER_METHODS: [&str; 3] = ["CONNECT", "TRACE", "OTHER"];

/// The steps that have been accounted for, by their addresses, since two may look the same.
pub type SeenSteps = HashSet<*const Value>;

/// The requests that a flow applies to.
struct Selection {
    path: FlowPath,
    methods: Vec<&'static str>,
}

impl Selection {
    fn covers(&self, other: &Self) -> bool {
        let has_method = |method| self.methods.contains(method);
        self.path.covers(&other.path) && other.methods.iter().all(has_method)
    }
}

/// A step that sets the caller's roles.
struct Assignment {
    origin: Origin,
    /// `None` if it depends on more than the path and the method.
    selection: Option<Selection>,
}

/// The role checks that one plan's callers meet.
#[derive(Default)]
pub struct Pipeline<'a> {
    pub flows: Vec<Flow<'a>>,
    /// Where the roles that they check may come from.
    pub origins: BTreeSet<Origin>,
}

impl<'a> Pipeline<'a> {
    /// `flows` are in the order in which they run.
    pub fn of(
        flows: &[Field<'a>],
        set_by_plan: Origin,
        seen: &mut SeenSteps,
        out: &mut Collector,
    ) -> Read<Self> {
        let mut pipeline = Self::default();
        let mut assignments = Vec::new();
        for flow in flows {
            let steps = [flow.get("request").items()?, flow.get("pre").items()?].concat();
            seen.extend(
                steps
                    .iter()
                    .filter_map(|step| step.value)
                    .map(ptr::from_ref),
            );
            if !flow.get("enabled").flag(true)? {
                out.warn(flow, "this flow is left out, because it is disabled");
                continue;
            }
            for step in &steps {
                if let Some(origin) = claims::set_by_step(step)? {
                    let is_sure = !step.get("condition").says_something();
                    let selection = selection(flow).ok().filter(|_| is_sure);
                    assignments.push(Assignment { origin, selection });
                } else if let Some(gate) = gate_of_step(step, out)? {
                    let selected = selection(flow)?;
                    let origins = origins_for(&selected, &assignments, &set_by_plan);
                    pipeline.origins.extend(origins.into_iter().cloned());
                    pipeline.flows.push(Flow {
                        path: selected.path,
                        methods: selected.methods,
                        gate,
                        at: *flow,
                    });
                }
            }
        }
        Ok(pipeline)
    }

    /// The same for two plans that check the same.
    pub fn checks(&self) -> BTreeSet<(&FlowPath, &[&str], &Gate)> {
        let flows = self.flows.iter();
        flows
            .map(|flow| (&flow.path, flow.methods.as_slice(), &flow.gate))
            .collect()
    }

    pub fn warn_of_gaps(&self, api: &Field, out: &mut Collector) {
        let covers_all = |flow: &Flow| flow.path == FlowPath::EVERYTHING && flow.methods == METHODS;
        if !self.flows.is_empty() && !self.flows.iter().any(covers_all) {
            out.warn(
                &api.get("flows"),
                "requests that no rbac flow covers get no route and are denied; add routes for them",
            );
        }
        warn_of_best_match(api, out);
    }
}

/// The last assignment that applies to a request wins.
fn origins_for<'o>(
    check: &Selection,
    earlier: &'o [Assignment],
    set_by_plan: &'o Origin,
) -> Vec<&'o Origin> {
    let mut origins = Vec::new();
    for Assignment { origin, selection } in earlier.iter().rev() {
        let selection = selection.as_ref();
        if selection.is_none_or(|own| own.path.overlap(&check.path).is_some()) {
            origins.push(origin);
        }
        if selection.is_some_and(|own| own.covers(check)) {
            return origins;
        }
    }
    origins.push(set_by_plan);
    origins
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
pub fn refuse_unseen_policies(field: &Field, seen: &SeenSteps, why: &str) -> Read {
    if field
        .value
        .is_some_and(|value| seen.contains(&ptr::from_ref(value)))
    {
        return Ok(());
    }
    if field.get("policy").as_str() == Some("rbac") || field.get("rbac").get("roles").is_given() {
        return Err(field.error(why));
    }
    for child in field.children().unwrap_or_default() {
        refuse_unseen_policies(&child, seen, why)?;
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
    if step.has_any(&["sharedPolicyGroupRef"]) || policy.as_str() == Some(SHARED_GROUP) {
        let message = "a shared group may hold an rbac policy; put its steps in the flow";
        return Err(step.get("sharedPolicyGroupRef").or(policy).error(message));
    }
    match policy.text()? {
        "rbac" => {}
        other => {
            let message =
                format!("{other:?} is no role check, so it is left out; keep it in the gateway");
            out.warn(&policy, message);
            return Ok(None);
        }
    }
    step.allow_only(STEP_FIELDS)?;
    refuse_conditions(step, &["condition", "messageCondition"])?;
    with_configuration(step, Gate::read).map(Some)
}

fn refuse_conditions(field: &Field, keys: &[&str]) -> Read {
    match keys
        .iter()
        .map(|key| field.get(key))
        .find(Field::says_something)
    {
        Some(condition) => Err(condition.error(
            "a role gate cannot depend on this; keep this check in Gravitee, and take it out of the \
             file that you import",
        )),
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
        let kind = selector.get("type");
        match kind.text()?.to_ascii_uppercase().as_str() {
            "HTTP" => {}
            "CONDITION" | "CHANNEL" => {
                refuse_conditions(&selector, &["condition", "channel"])?;
                continue;
            }
            // Without its selector, the flow's roles would open every path.
            _ => return Err(kind.error("only an HTTP selector can be imported; write HTTP")),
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
