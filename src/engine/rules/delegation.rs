//! A Workspace may hand some of its namespaces to a Kubernetes namespace that does not manage it.
//! The bindings there count only for resource requests in those namespaces or below, denies
//! included. Their allows must pass the delegation's ceiling, besides the workspace's. They never
//! count for an endpoint, a role gate or `ambit.policy`.

use std::hash::{Hash, Hasher};

use super::effects::{Level, LevelEffects};
use super::resources;
use crate::engine::document::{Binding, Role, Workspace};
use crate::engine::request::{Resource, ResourceOperation};
use crate::engine::text::{Namespace, Text};

/// What a binding's Kubernetes namespace has been handed in one workspace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Delegated<'a> {
    pub namespaces: &'a [Namespace],
    pub ceiling: Option<&'a Text>,
    /// `None` also if the policy lacks the role.
    pub ceiling_role: Option<&'a Role>,
}

impl Hash for Delegated<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.namespaces, self.ceiling).hash(state);
    }
}

impl<'a> Delegated<'a> {
    /// With it, a binding counts for no request.
    pub const NOTHING: Self = Self {
        namespaces: &[],
        ceiling: None,
        ceiling_role: None,
    };

    /// `None` if the binding is not held to a delegation in this workspace.
    #[inline]
    pub fn of(
        binding: &Binding,
        workspace: &'a Workspace,
        find_role: impl FnOnce(&str) -> Option<&'a Role>,
    ) -> Option<Self> {
        let delegate = binding.delegate.as_ref()?;
        let Some(delegation) = workspace.delegation_to(delegate) else {
            return (!workspace.managed_from.contains(delegate)).then_some(Self::NOTHING);
        };
        Some(Self {
            namespaces: &delegation.namespaces,
            ceiling: delegation.ceiling.as_ref(),
            ceiling_role: delegation.ceiling.as_deref().and_then(find_role),
        })
    }

    /// The request's namespace, if a delegation can have a say in it.
    pub fn namespace_of<'r>(resource: &Resource<'r>) -> Option<&'r str> {
        resource.namespace.filter(|_| !resource.is_policy())
    }

    /// Whether any request is both in a binding's entry of `namespaces`, and in the delegation.
    pub fn overlaps(&self, entry: &Namespace) -> bool {
        let mut own = self.namespaces.iter();
        own.any(|one| one.covers(entry.as_str()) || entry.covers(one.as_str()))
    }

    /// Under a ceiling that is missing, invalid or being deleted, nothing is granted.
    pub fn ceiling_allows(&self, operation: &ResourceOperation) -> bool {
        if self.ceiling.is_none() {
            return true;
        }
        let Some(role) = self.ceiling_role.filter(|role| !role.inert) else {
            return false;
        };
        let effects = role.resources.iter().filter_map(|rule| {
            let effect = resources::effect_of(rule, operation)?;
            Some((effect, Level::OF_RESOURCE_RULES))
        });
        resources::settle(LevelEffects::from_iter(effects)).allowed()
    }
}
