//! One policy for each role, sliced beforehand by type and action. A namespace's entity lists who
//! holds each role there.

use std::collections::{HashMap, HashSet};

use ambit_bench::workload::{Ask, Holder, Workload, leaves, lineage, workspace_name};
use anyhow::{Context as _, Result};
use cedar_policy::{
    Authorizer, Context, Decision, Entities, Entity, EntityId, EntityTypeName, EntityUid, Policy,
    PolicyId, PolicySet, Request, RestrictedExpression,
};

use super::Decide;
use crate::conditional::{ConditionalAsk, MAX_AMOUNT};

pub fn uid(kind: &EntityTypeName, id: &str) -> EntityUid {
    EntityUid::from_type_name_and_id(kind.clone(), EntityId::new(id))
}

pub fn build(workload: &Workload) -> Result<Decide<Ask>> {
    let decide = decider(workload, "")?;
    Ok(Box::new(move |ask| decide(ask, Context::empty())))
}

pub fn build_conditional(workload: &Workload) -> Result<Decide<ConditionalAsk>> {
    let tests = format!("&& context.owner == principal && context.amount <= {MAX_AMOUNT}");
    let decide = decider(workload, &tests)?;
    let subject = "Subject".parse()?;
    Ok(Box::new(move |ask| {
        let [(_, owner), (_, amount)] = ask.properties;
        let owner = RestrictedExpression::new_entity_uid(uid(&subject, owner));
        let amount = RestrictedExpression::new_long(amount.parse()?);
        let context = Context::from_pairs([("owner".into(), owner), ("amount".into(), amount)])?;
        decide(&ask.plain, context)
    }))
}

/// `tests` are added to each policy's condition.
fn decider(
    workload: &Workload,
    tests: &str,
) -> Result<impl Fn(&Ask, Context) -> Result<bool> + use<>> {
    let (subject, namespace, action) =
        ("Subject".parse()?, "Namespace".parse()?, "Action".parse()?);
    let mut slices = HashMap::<&str, HashMap<&str, PolicySet>>::new();
    for (number, rules) in workload.roles.iter().enumerate() {
        let text = format!(
            "permit(principal, action, resource) when {{ principal in resource.r{number} {tests} }};"
        );
        let policy = Policy::parse(Some(PolicyId::new(number.to_string())), text)?;
        for (kind, action) in rules {
            slices
                .entry(kind)
                .or_default()
                .entry(action)
                .or_default()
                .add(policy.clone())?;
        }
    }
    let mut entities = Vec::new();
    for (user, groups) in workload.memberships.iter().enumerate() {
        let parents = groups
            .iter()
            .map(|group| uid(&subject, &Holder::Group(*group).name()))
            .collect();
        entities.push(Entity::new_no_attrs(
            uid(&subject, &Holder::User(user).name()),
            parents,
        ));
    }
    let mut by_workspace = vec![Vec::new(); workload.size.workspaces];
    workload
        .bindings
        .iter()
        .for_each(|binding| by_workspace[binding.workspace].push(binding));
    for (number, bindings) in by_workspace.iter().enumerate() {
        for leaf in leaves() {
            let holders = |role| {
                let here = bindings.iter().filter(|one| {
                    one.role == role && lineage(&leaf).any(|above| above == one.namespace)
                });
                let holders = here.map(|one| {
                    RestrictedExpression::new_entity_uid(uid(&subject, &one.holder.name()))
                });
                (format!("r{role}"), RestrictedExpression::new_set(holders))
            };
            let id = uid(&namespace, &format!("{}/{leaf}", workspace_name(number)));
            entities.push(Entity::new(
                id,
                (0..workload.roles.len()).map(holders).collect(),
                HashSet::new(),
            )?);
        }
    }
    let (entities, authorizer) = (Entities::from_entities(entities, None)?, Authorizer::new());
    Ok(move |ask: &Ask, context| {
        let Some(slice) = slices
            .get(ask.kind)
            .context("an unknown type")?
            .get(ask.action)
        else {
            return Ok(false);
        };
        let resource = uid(&namespace, &[ask.workspace, "/", ask.namespace].concat());
        let request = Request::new(
            uid(&subject, ask.user),
            uid(&action, ask.action),
            resource,
            context,
            None,
        )?;
        Ok(authorizer
            .is_authorized(&request, slice, &entities)
            .decision()
            == Decision::Allow)
    })
}
