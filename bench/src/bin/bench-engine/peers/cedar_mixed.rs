//! The mixed workload in Cedar: a policy for each binding's allows and one for its deny. They are
//! sliced beforehand by workspace, type and action, and a slice that the ceiling voids is left out.

use std::collections::{HashMap, HashSet};

use ambit_bench::workload::{ACTIONS, Holder, leaves, lineage, workspace_name};
use anyhow::Result;
use cedar_policy::{
    Authorizer, Context, Decision, Entities, Entity, EntityTypeName, Policy, PolicyId, PolicySet,
    Request, RestrictedExpression,
};

use super::Decide;
use super::cedar::uid;
use crate::mixed::{DENIED_PREFIX, Mixed, MixedAsk, NOW, has_ceiling};

/// By workspace, and then by type and action.
type Slices = HashMap<String, HashMap<(&'static str, &'static str), PolicySet>>;

fn slices(mixed: &Mixed) -> Result<Slices> {
    let mut slices = Slices::new();
    for (number, (binding, terms)) in mixed.bindings().enumerate() {
        let holder = binding.holder.name();
        let mut tests = vec![match binding.holder {
            Holder::User(_) => format!("principal == Subject::{holder:?}"),
            Holder::Group(_) => format!("context.groups.contains({holder:?})"),
        }];
        tests.extend(terms.expires_at.map(|end| format!("context.now < {end}")));
        tests.extend(
            terms
                .prefix
                .map(|prefix| format!("context.name like \"{prefix}*\"")),
        );
        let scope = format!(
            "(principal, action, resource in Namespace::{:?})",
            binding.namespace
        );
        let policy = |effect: &str, tests: &[String]| {
            let text = format!("{effect}{scope} when {{ {} }};", tests.join(" && "));
            Policy::parse(Some(PolicyId::new(format!("{effect}{number}"))), text)
        };
        let permit = policy("permit", &tests)?;
        tests.insert(0, format!("context.name like \"{DENIED_PREFIX}*\""));
        let forbid = policy("forbid", &tests)?;

        let allowed = mixed.plain.roles[binding.role]
            .iter()
            .map(|pair| (*pair, &permit));
        let denied = ACTIONS.map(|action| ((mixed.denied_types[binding.role], action), &forbid));
        let of_workspace = slices.entry(workspace_name(binding.workspace)).or_default();
        for (pair, policy) in allowed.chain(denied) {
            if !has_ceiling(binding.workspace) || mixed.ceiling.contains(&pair) {
                of_workspace.entry(pair).or_default().add(policy.clone())?;
            }
        }
    }
    Ok(slices)
}

pub fn build(mixed: &Mixed) -> Result<Decide<MixedAsk>> {
    let subject: EntityTypeName = "Subject".parse()?;
    let namespace: EntityTypeName = "Namespace".parse()?;
    let action: EntityTypeName = "Action".parse()?;
    let slices = slices(mixed)?;
    let entity = |leaf: String| {
        let above = lineage(&leaf).filter(|above| *above != leaf);
        let parents: HashSet<_> = above.map(|above| uid(&namespace, above)).collect();
        Entity::new_no_attrs(uid(&namespace, &leaf), parents)
    };
    let entities = Entities::from_entities(leaves().into_iter().map(entity), None)?;
    let authorizer = Authorizer::new();

    Ok(Box::new(
        move |MixedAsk {
                  plain,
                  name,
                  groups,
              }| {
            let of_workspace = slices.get(plain.workspace);
            let Some(slice) = of_workspace.and_then(|all| all.get(&(plain.kind, plain.action)))
            else {
                return Ok(false);
            };
            let text = |text: &str| RestrictedExpression::new_string(text.to_owned());
            let context = Context::from_pairs([
                (
                    "groups".to_owned(),
                    RestrictedExpression::new_set(groups.map(text)),
                ),
                ("name".to_owned(), text(name)),
                ("now".to_owned(), RestrictedExpression::new_long(NOW)),
            ])?;
            let resource = uid(&namespace, plain.namespace);
            let request = Request::new(
                uid(&subject, plain.user),
                uid(&action, plain.action),
                resource,
                context,
                None,
            )?;
            Ok(authorizer
                .is_authorized(&request, slice, &entities)
                .decision()
                == Decision::Allow)
        },
    ))
}
