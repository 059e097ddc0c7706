//! What a caller may not learn of other tenants, although its own workspace refers to them.

use std::collections::{BTreeMap, BTreeSet};

use super::call::Call;
use crate::engine::Request;
use crate::engine::budget::OverBudget;
use crate::engine::document::{Principal, Role};
use crate::engine::rules::bound_role::BoundRole;
use crate::engine::rules::in_play::Coverage;
use crate::engine::rules::lookup::Lookup;
use crate::engine::text::{Text, key};

/// The RbacGroups that the workspace's bindings name, and whose members the caller may not list. Any
/// tenant can bind any group.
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

    let own = call.policy.workspace(workspace);
    let tenants = own.iter().flat_map(|own| own.settings.tenants());
    for tenant in tenants.filter(|home| **home != *call.server.platform_namespace) {
        by_home.remove(tenant.as_str());
    }
    let hidden = hidden_homes(call, by_home.keys().copied().collect(), may_look_into)?;
    by_home.retain(|home, _| hidden.contains(home));
    Ok(by_home.into_values().flatten().cloned().collect())
}

/// Those of these Kubernetes namespaces whose objects the caller may not look into.
///
/// A tenant's show only to someone who may look into a workspace that it manages, and the platform's
/// only to someone who may look into every workspace.
pub fn hidden_homes<'h>(
    call: &Call,
    mut homes: BTreeSet<&'h str>,
    may_look_into: impl Fn(&str) -> bool,
) -> Result<BTreeSet<&'h str>, OverBudget> {
    let budget = call.policy.budget;
    let platform = homes.take(call.server.platform_namespace.as_str());
    let workspaces = &call.snapshot.document().workspaces;
    for (name, settings) in workspaces.iter() {
        if homes.is_empty() {
            break;
        }
        budget.spend(1 + settings.tenants().count())?;
        let is_wanted = settings.tenants().any(|home| homes.contains(home.as_str()));
        if is_wanted && may_look_into(name) {
            for home in settings.tenants() {
                homes.remove(home.as_str());
            }
        }
    }
    // Nobody may look into a closed workspace.
    let mut open = workspaces
        .iter()
        .filter(|(_, settings)| settings.closed.is_none());
    homes.extend(platform.filter(|_| !open.all(|(name, _)| may_look_into(name))));
    budget.require_whole()?;
    Ok(homes)
}

/// Whether nothing gives the request's subject a part in its workspace. A deny on `*` reaches every
/// workspace, and must not tell an outsider which ones exist.
pub fn is_stranger(call: &Call, request: &Request) -> bool {
    let gives_a_part = |bound: &BoundRole| {
        let may_grant =
            bound.scope.require_active(call.now).is_ok() && bound.role.is_some_and(Role::has_allow);
        (bound.coverage == Coverage::Named && !key::is_shutting_delegations(bound.binding_key))
            || may_grant
    };
    let held = call.policy.bound_roles(request.subject, request.workspace);
    !held.iter().any(gives_a_part)
}
