//! What a caller may not learn of other tenants, although its own workspace refers to them.

use std::collections::{BTreeMap, BTreeSet};

use super::call::Call;
use crate::engine::Request;
use crate::engine::budget::OverBudget;
use crate::engine::document::{Principal, Role, RuleEffect};
use crate::engine::rules::bound_role::BoundRole;
use crate::engine::rules::in_play::Coverage;
use crate::engine::rules::lookup::Lookup;
use crate::engine::text::{Text, key};

/// The RbacGroups that the workspace's bindings name, and whose members the caller may not list.
///
/// Any tenant can bind any group. So members show only to someone who may look into a workspace that
/// the group's Kubernetes namespace manages, or for the platform's groups into every workspace.
pub fn hidden_groups(
    call: &Call,
    workspace: &str,
    may_look_into: impl Fn(&str) -> bool,
) -> Result<BTreeSet<Text>, OverBudget> {
    let budget = call.policy.budget;
    let inspector = &call.snapshot.inspector;
    let mut by_home = BTreeMap::<&str, BTreeSet<&Text>>::new();
    for (_, binding) in inspector.bindings_in(workspace) {
        budget.spend(binding.subjects.len())?;
        for subject in &binding.subjects {
            if let Principal::RbacGroup(key) = subject
                && inspector.document().group(key).is_some()
                && key::of_missing(key).is_none()
            {
                by_home.entry(key::home(key)).or_default().insert(key);
            }
        }
    }

    let platform = call.server.platform_namespace.as_str();
    let of_platform = by_home.remove(platform);
    let own = call.policy.workspace(workspace);
    for tenant in own.iter().flat_map(|own| own.settings.tenants()) {
        by_home.remove(tenant.as_str());
    }
    let workspaces = &inspector.document().workspaces;
    for (name, settings) in workspaces.iter() {
        if by_home.is_empty() {
            break;
        }
        budget.spend(1 + settings.tenants().count())?;
        let is_wanted = settings
            .tenants()
            .any(|home| by_home.contains_key(home.as_str()));
        if is_wanted && may_look_into(name) {
            settings
                .tenants()
                .for_each(|home| _ = by_home.remove(home.as_str()));
        }
    }
    // Nobody may look into a closed workspace.
    let mut open = workspaces
        .iter()
        .filter(|(_, settings)| settings.closed.is_none());
    let of_platform = of_platform.filter(|_| !open.all(|(name, _)| may_look_into(name)));
    budget.require_whole()?;
    Ok(by_home
        .into_values()
        .chain(of_platform)
        .flatten()
        .cloned()
        .collect())
}

/// Whether nothing gives the request's subject a part in its workspace. A deny on `*` reaches every
/// workspace, and must not tell an outsider which ones exist.
pub fn is_stranger(call: &Call, request: &Request) -> bool {
    let has_allow = |role: &Role| {
        let endpoints = role.endpoints.iter().map(|rule| rule.effect);
        let mut effects = endpoints.chain(role.resources.iter().map(|rule| rule.effect));
        effects.any(|effect| effect == RuleEffect::Allow)
    };
    let gives_a_part = |bound: &BoundRole| {
        let may_grant =
            bound.scope.require_active(call.now).is_ok() && bound.role.is_some_and(has_allow);
        (bound.coverage == Coverage::Named && !key::is_shutting_delegations(bound.binding_key))
            || may_grant
    };
    let held = call.policy.bound_roles(request.subject, request.workspace);
    !held.iter().any(gives_a_part)
}
