//! Finds the rbac steps of a v2 or v4 API definition, with the requests that each applies to.

use serde_json::Value;

use super::routes::{Flow, Gate, METHODS, Pattern};
use crate::import::Read;
use crate::import::field::Field;
use crate::import::manifests::Manifests;

const CONDITIONAL: &str =
    "a role gate cannot depend on this; remove it, or write the RbacApi by hand";

pub fn of_definition<'a>(
    document: &Field<'a>,
    api: &Field<'a>,
    out: &mut Manifests,
) -> Read<Vec<Flow<'a>>> {
    let mut lists = vec![api.get("flows")];
    let plans = Some(api.get("plans"))
        .filter(Field::is_given)
        .unwrap_or(document.get("plans"));
    let plans = plans.items().or_else(|_| {
        plans
            .fields()
            .map(|all| all.into_iter().map(|(_, plan)| plan).collect())
    })?;
    match &plans[..] {
        [only] => lists.push(only.get("flows")),
        _ => plans.iter().try_for_each(|plan| {
            refuse_any(plan, &[], "for the subscribers of one plan among several")
        })?,
    }
    let (roots, mut all, mut seen) = (context_paths(api)?, Vec::new(), Vec::new());
    let mut is_total = false;
    for flow in lists
        .iter()
        .map(Field::items)
        .collect::<Read<Vec<_>>>()?
        .into_iter()
        .flatten()
    {
        let steps = [flow.get("request").items()?, flow.get("pre").items()?].concat();
        seen.extend(steps.iter().filter_map(|step| step.value));
        if !flow.get("enabled").flag(true)? {
            out.warn(&flow, "this flow is left out, because it is disabled");
            continue;
        }
        for step_field in &steps {
            let Some(gate) = step(step_field, out)? else {
                continue;
            };
            let (path, methods) = selection(&flow)?;
            is_total |= path.is_everything() && methods == [true; 7];
            all.extend(roots.iter().map(|root| Flow {
                path: path.below(root),
                methods,
                gate: gate.clone(),
                at: flow,
            }));
        }
    }
    seen.sort_by_key(|step| std::ptr::from_ref(*step));
    refuse_any(document, &seen, "outside the request phase of a flow")?;
    if !is_total && !all.is_empty() {
        out.warn(
            &api.get("flows"),
            "requests that no rbac flow covers get no route and are denied; add routes for them",
        );
    }
    let mode = Some(api.any(&["flow_mode", "flowMode"])).filter(Field::is_given);
    let mode = mode.unwrap_or(api.get("flowExecution").get("mode"));
    if mode
        .as_str()
        .is_some_and(|mode| !mode.eq_ignore_ascii_case("default"))
    {
        out.warn(&mode, "every flow that matches a request is applied, and not only the best, which is stricter");
    }
    Ok(all)
}

/// Fails at the first rbac policy below `field` that is not among `read`, which is sorted by address.
fn refuse_any(field: &Field, read: &[&Value], place: &str) -> Read {
    let address = field.value.map(std::ptr::from_ref);
    if read
        .binary_search_by_key(&address, |step| Some(std::ptr::from_ref(*step)))
        .is_ok()
    {
        return Ok(());
    }
    if field.get("policy").as_str() == Some("rbac") || field.get("rbac").get("roles").is_given() {
        return Err(field.error(format!(
            "an rbac policy {place} cannot be carried over; move it to the API's own flows"
        )));
    }
    let children = field
        .fields()
        .map(|all| all.into_iter().map(|(_, child)| child).collect());
    children
        .or_else(|_| field.items())
        .unwrap_or_default()
        .iter()
        .try_for_each(|child| refuse_any(child, read, place))
}

/// The gate of a step, unless it is disabled or is another policy.
pub fn step(step: &Field, out: &mut Manifests) -> Read<Option<Gate>> {
    let policy = step.get("policy");
    if !step.get("enabled").flag(true)? {
        out.warn(&policy, "left out, because it is disabled");
        return Ok(None);
    }
    match policy.text()? {
        "rbac" => {
            step.only("policy name description enabled configuration condition messageCondition")?
        }
        "shared-policy-group-policy" => {
            return Err(
                policy.error("a shared group may hold an rbac policy; put its steps in the flow")
            );
        }
        other => {
            out.warn(
                &policy,
                format!("{other:?} is no role check, so it is left out; keep it in the gateway"),
            );
            return Ok(None);
        }
    }
    refuse_conditions(step, &["condition", "messageCondition"])?;
    let configuration = step.get("configuration");
    // The management API gives it as JSON inside a string.
    let Some(text) = configuration.as_str() else {
        return Gate::read(&configuration).map(Some);
    };
    let value = serde_json::from_str(text)
        .map_err(|error| configuration.error(format!("it is not JSON: {error}")))?;
    Gate::read(&configuration.holding(&value)).map(Some)
}

fn refuse_conditions(field: &Field, keys: &[&str]) -> Read {
    keys.iter()
        .map(|key| field.get(key))
        .find(Field::says_something)
        .map_or(Ok(()), |one| Err(one.error(CONDITIONAL)))
}

/// The flow's path, and whether it lists each of [`METHODS`].
fn selection(flow: &Field) -> Read<(Pattern, [bool; 7])> {
    flow.only(
        "id name enabled selectors path-operator pathOperator methods condition consumers tags stage pre post request \
         response subscribe publish interact connect entrypointConnect createdAt updatedAt",
    )?;
    refuse_conditions(flow, &["condition", "consumers", "tags"])?;
    let (mut on, mut methods) = (
        flow.any(&["path-operator", "pathOperator"]),
        flow.get("methods"),
    );
    for selector in flow.get("selectors").items()? {
        if !selector.get("type").text()?.eq_ignore_ascii_case("http") {
            refuse_conditions(&selector, &["condition", "channel"])?;
        } else if on.is_given() {
            return Err(selector.error("the flow already has a path; give it one"));
        } else {
            (on, methods) = (selector, selector.get("methods"));
        }
    }
    on.is_given()
        .then(|| on.only("type path operator pathOperator methods"))
        .transpose()?;
    let operator = on.any(&["operator", "pathOperator"]);
    let open = match operator.optional_text()? {
        None | Some("STARTS_WITH") => true,
        Some("EQUALS") => false,
        Some(other) => {
            return Err(operator.error(format!("it is {other:?}; write STARTS_WITH or EQUALS")));
        }
    };
    let listed = methods.texts()?;
    let is_known =
        |method: &str| METHODS.contains(&method) || ["CONNECT", "TRACE", "OTHER"].contains(&method);
    if let Some(other) = listed.iter().find(|method| !is_known(method)) {
        return Err(methods.error(format!(
            "{other:?} is no method; use {}",
            METHODS.join(", ")
        )));
    }
    Ok((
        Pattern::read(&on.get("path"), open)?,
        METHODS.map(|method| listed.is_empty() || listed.contains(&method)),
    ))
}

/// A flow's path is relative to these, and a gateway reports the whole path.
fn context_paths(api: &Field) -> Read<Vec<Pattern>> {
    let mut entries = api
        .get("proxy")
        .any(&["virtual_hosts", "virtualHosts"])
        .items()?;
    for listener in api.get("listeners").items()? {
        entries.extend(listener.get("paths").items()?);
    }
    if entries.is_empty() {
        return Ok(vec![Pattern::read(
            &api.get("proxy").any(&["context_path", "contextPath"]),
            true,
        )?]);
    }
    entries
        .iter()
        .map(|entry| Pattern::read(&entry.get("path"), true))
        .collect()
}
