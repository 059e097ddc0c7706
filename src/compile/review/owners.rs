//! Warns of a tenant's deny that also holds for the workspace's owners, whom the platform appointed.

use std::collections::BTreeSet;

use super::context::Context;
use crate::api::fault::FieldPath;
use crate::compile::report::Report;
use crate::engine::document::{Binding, Principal, Role, RuleEffect, Workspace};
use crate::engine::rules::endpoints;
use crate::engine::rules::user_names::canonical;
use crate::engine::text::{Text, key};

const STEPS_PER_MEMBER: usize = 4;

pub fn review(context: &Context, binding: &Binding, report: &mut Report) {
    // A role that is not sound has been reported as a problem.
    let role = context.document.role(&binding.role);
    let Some(role) = role.filter(|role| !binding.platform && !role.inert) else {
        return;
    };
    for name in BTreeSet::from_iter(&binding.workspaces) {
        let owners = context.document.binding(&key::of_owners(name));
        let Some((owners, settings)) = owners.zip(context.document.workspace(name)) else {
            continue;
        };
        if !denies_in(context, binding, role, (name, settings)) {
            continue;
        }
        // It names the Workspace's entry, since a group's members may not be this tenant's to know.
        if let Some((position, owner)) = first_overlap(context, binding, owners) {
            let text = format!(
                "the denies of {} also hold for {owner}, which is among the owners of workspace \
                 {name}, and win over what an owner may do; name only those who are meant",
                binding.role
            );
            let path = FieldPath::spec().key("subjects").index(position);
            return report.warn("DenyReachesOwners", path, text);
        }
    }
}

fn denies_in(
    context: &Context,
    binding: &Binding,
    role: &Role,
    (name, settings): (&Text, &Workspace),
) -> bool {
    let on_endpoints = || {
        let mut rules = role.endpoints.iter();
        context.scope_in(binding, settings).counts_for_endpoints()
            && rules
                .any(|rule| rule.effect == RuleEffect::Deny && endpoints::applies_in(rule, name))
    };
    let on_resources = || {
        role.resources
            .iter()
            .any(|rule| rule.effect == RuleEffect::Deny)
    };
    context.can_afford(role.endpoints.len() + role.resources.len())
        && (on_resources() || on_endpoints())
}

/// The position of one of the binding's subjects, and an owner that has a member in common with it.
fn first_overlap<'a>(
    context: &Context<'a>,
    binding: &Binding,
    owners: &'a Binding,
) -> Option<(usize, &'a Principal)> {
    let members = |subject| {
        let members = context.document.members_of(subject);
        let is_affordable = context.can_afford(STEPS_PER_MEMBER * members.len());
        is_affordable.then(|| members.iter().map(canonical))
    };
    for owner in &owners.subjects {
        let owning = BTreeSet::from_iter(members(owner)?);
        let is_user = |one: &Principal| !matches!(one, Principal::ServiceAccount(_));
        let has_users = owning.iter().any(is_user);
        let is_owner = |member: Principal| match member {
            Principal::AllUsers => has_users,
            _ if is_user(&member) && owning.contains(&Principal::AllUsers) => true,
            _ => owning.contains(&member),
        };
        for (position, subject) in binding.subjects.iter().enumerate() {
            if members(subject)?.any(is_owner) {
                return Some((position, owner));
            }
        }
    }
    None
}
