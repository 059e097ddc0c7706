//! The rules that hold for an API's callers. Each comes through one plan, whose flows run before the
//! API's own. ambit cannot tell by which, so the plans that are open must agree.

use std::collections::BTreeSet;

use super::claims::{self, Origin};
use super::flows::{self, Pipeline, SeenSteps};
use super::routes::Flow;
use crate::import::collector::Collector;
use crate::import::field::{Field, Read};

/// No caller comes through a plan with one of these.
const SHUT: [&str; 2] = ["CLOSED", "STAGING"];

pub struct Rules<'a> {
    /// Their paths are relative to the API's own.
    pub flows: Vec<Flow<'a>>,
    pub claim: String,
    pub is_of_definition: bool,
}

pub fn rules_of_definition<'a>(
    document: &Field<'a>,
    api: &Field<'a>,
    out: &mut Collector,
) -> Read<Rules<'a>> {
    let plans_field = api.get("plans").or(document.get("plans"));
    let mut seen = SeenSteps::new();
    let plans = chosen_plans(&plans_field, &mut seen, out)?;
    let mut pipelines = Vec::new();
    for plan in &plans {
        let flows = [plan.get("flows").items()?, api.get("flows").items()?].concat();
        let pipeline = Pipeline::of(&flows, claims::set_by_plan(plan), &mut seen, out)?;
        pipelines.push(pipeline);
    }
    if plans.is_empty() {
        let flows = api.get("flows").items()?;
        pipelines.push(Pipeline::of(&flows, Origin::Unset, &mut seen, out)?);
    }
    for holder in plans.iter().chain([api]) {
        flows::refuse_unseen_policies(
            &holder.get("paths"),
            &seen,
            "this is a v1 definition, whose paths are not read; upgrade the API to flows in \
             Gravitee, which keeps its policies, and export it again",
        )?;
    }
    flows::refuse_unseen_policies(
        document,
        &seen,
        "an rbac policy outside the request phase of a flow runs when a gateway no longer asks \
         ambit; keep this API's checks in Gravitee",
    )?;

    let origins = pipelines.iter().flat_map(|one| one.origins.iter().cloned());
    let origins = origins.collect();
    let first = pipelines.pop().unwrap_or_default();
    if pipelines
        .iter()
        .any(|other| other.checks() != first.checks())
    {
        return Err(plans_field.error(
            "a role check holds for the subscribers of one plan among several, and ambit cannot \
             tell a caller's plan; import each with --plan, and give each RbacApi the audiences of \
             its plan's clients",
        ));
    }
    first.warn_of_gaps(api, out);
    Ok(Rules {
        claim: claim(origins, api, out)?,
        flows: first.flows,
        is_of_definition: true,
    })
}

/// The others are marked as seen.
fn chosen_plans<'a>(
    field: &Field<'a>,
    seen: &mut SeenSteps,
    out: &mut Collector,
) -> Read<Vec<Field<'a>>> {
    // A custom resource has them by key, and then a name is optional.
    let all = match field.fields() {
        Ok(by_key) => by_key,
        Err(_) => field.items()?.into_iter().map(|plan| ("", plan)).collect(),
    };
    let wanted = out.options.gravitee.plan.as_deref();
    let mut chosen = Vec::new();
    for (key, plan) in &all {
        let status = plan.get("status").as_str().unwrap_or_default();
        let is_open = !SHUT.iter().any(|shut| shut.eq_ignore_ascii_case(status));
        let is_named = |name| *key == name || plan.get("name").as_str() == Some(name);
        if wanted.map_or(is_open, is_named) {
            chosen.push(*plan);
        } else {
            seen.extend(plan.value.map(std::ptr::from_ref));
        }
    }
    match wanted {
        Some(name) if chosen.is_empty() => {
            Err(field.error(format!("no plan is named {name:?}; correct --plan")))
        }
        None if chosen.is_empty() && !all.is_empty() => Err(field.error(
            "no plan is open, so Gravitee lets nobody in; to import one all the same, name it with \
             --plan",
        )),
        _ => Ok(chosen),
    }
}

/// `origins` are all that the role checks may read.
fn claim(mut origins: BTreeSet<Origin>, api: &Field, out: &mut Collector) -> Read<String> {
    let is_ever_unset = origins.remove(&Origin::Unset);
    let origins = Vec::from_iter(origins);
    if let Some(given) = out.options.gravitee.claim.clone() {
        if let [Origin::Claim(own)] = origins.as_slice()
            && *own != given
        {
            let message = format!("the definition reads the claim {own:?}, but --claim is used");
            out.warn(api, message);
        }
        return Ok(given);
    }
    let claim = match origins.as_slice() {
        [] => claims::USUAL,
        [Origin::Claim(only)] => only,
        several if several.contains(&Origin::Computed) => {
            return Err(api.error(
                "assign-attributes sets the roles to something other than one claim; have your \
                 provider put the same roles in a claim, and name that with --claim",
            ));
        }
        _ => {
            return Err(api.error(
                "the role checks read different claims, by plan or by flow; import each plan with \
                 --plan, or have your provider put all the roles in the claim that --claim names",
            ));
        }
    };
    // Without plans it is only a part of a definition, and so says nothing either way.
    if is_ever_unset && (api.get("plans").says_something() || !origins.is_empty()) {
        let message = format!(
            "for some requests nothing in this definition sets the caller's roles, and the gates \
             read the claim {claim:?} all the same; confirm or correct that with --claim"
        );
        out.warn(api, message);
    } else if origins.is_empty() {
        out.note(format!(
            "the gates read the claim {claim:?}; --claim names another"
        ));
    }
    Ok(claim.to_owned())
}
