//! What the Workspaces say about each other and about Kubernetes namespaces: delegation, aliases
//! and limits.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::objects::{ObjectChange, Objects};
use super::read::{Body, WorkspaceBody};
use crate::api::Kind;
use crate::engine::text::Text;

/// How the objects of a Kubernetes namespace count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Counted,
    Undelegated,
    /// Every workspace that delegates to it is over its limit, or it is over its own.
    OverLimit,
    /// It has only delegations, which format 1 cannot hold.
    AwaitingFormat,
}

#[derive(Debug, Default)]
pub struct Tenancy {
    platform: Text,
    /// For each Kubernetes namespace, the workspaces that delegate to it, in order. That may be by
    /// `managedFrom` or by `delegations`.
    delegators: HashMap<Text, Vec<Text>>,
    /// Those that do so by `delegations`.
    partial_delegators: HashMap<Text, Vec<Text>>,
    /// The Kubernetes namespaces in some `delegations` whose own objects are over the limit.
    delegates_over_limit: HashSet<Text>,
    /// Those in some `delegations` that the policy's format cannot hold.
    awaiting_format: HashSet<Text>,
    workspaces_over_limit: HashSet<Text>,
    /// The Kubernetes namespaces that some workspace within its limit delegates to.
    counted: HashSet<Text>,
    /// For each alias, the workspaces that claim it.
    claimants: HashMap<Text, Vec<Text>>,
    /// The first workspace that may have claimed any alias.
    with_unreadable_aliases: Option<Text>,
    /// Whether some workspace may have delegated to any Kubernetes namespace.
    has_unreadable_managers: bool,
}

impl Tenancy {
    pub fn new(objects: &Objects) -> Self {
        let mut tenancy = Self {
            platform: objects.platform.clone(),
            ..Self::default()
        };
        for (id, object) in objects.of_kind(Kind::Workspace) {
            if let Body::Workspace(body) = &object.body {
                tenancy.add_workspace(&id.key, body, is_over_limit(&id.key, objects));
                for delegation in &body.workspace.delegations {
                    tenancy.add_delegation(&id.key, &delegation.from, objects);
                }
            }
        }
        tenancy
    }

    fn add_workspace(&mut self, name: &Text, body: &WorkspaceBody, is_over_limit: bool) {
        let managers = &body.workspace.managed_from;
        for namespace in managers {
            self.delegators
                .entry(namespace.clone())
                .or_default()
                .push(name.clone());
        }
        if is_over_limit {
            self.workspaces_over_limit.insert(name.clone());
        } else {
            self.counted.extend(managers.iter().cloned());
        }
        for alias in &body.workspace.aliases {
            self.claimants
                .entry(alias.clone())
                .or_default()
                .push(name.clone());
        }
        if body.has_unreadable_aliases {
            self.with_unreadable_aliases
                .get_or_insert_with(|| name.clone());
        }
        self.has_unreadable_managers |= body.has_unreadable_managers;
    }

    fn add_delegation(&mut self, workspace: &Text, delegate: &Text, objects: &Objects) {
        if objects.is_for_first_format {
            self.awaiting_format.insert(delegate.clone());
            return;
        }
        for lists in [&mut self.delegators, &mut self.partial_delegators] {
            let list = lists.entry(delegate.clone()).or_default();
            list.push(workspace.clone());
        }
        if is_over_own_limit(delegate, objects) {
            self.delegates_over_limit.insert(delegate.clone());
        } else {
            self.counted.insert(delegate.clone());
        }
    }

    /// Whether it is still right after these changes, which have led to `objects`.
    pub fn holds_after(&self, changes: &[ObjectChange], objects: &Objects) -> bool {
        let mut namespaces = BTreeSet::new();
        for change in changes {
            match change.id().namespace() {
                Some(namespace) => namespaces.insert(namespace),
                None => return false,
            };
        }
        let mut delegates = namespaces
            .iter()
            .filter(|name| self.partial_delegators.contains_key(**name));
        let mut workspaces = namespaces.iter().flat_map(|name| self.delegators(name));
        delegates.all(|name| self.is_shut(name) == is_over_own_limit(name, objects))
            && workspaces.all(|name| self.is_over_limit(name) == is_over_limit(name, objects))
    }

    /// Whether the objects of a Kubernetes namespace count just as they do under the other.
    pub fn says_the_same_of(&self, namespace: &str, other: &Self) -> bool {
        let some = Some(namespace);
        self.standing(some) == other.standing(some)
            && self.is_left_out_by_mistake(some) == other.is_left_out_by_mistake(some)
            && self.delegators(namespace) == other.delegators(namespace)
            && self.partial_delegators.get(namespace) == other.partial_delegators.get(namespace)
    }

    /// `None` is for a Workspace, which has no Kubernetes namespace.
    pub fn standing(&self, namespace: Option<&str>) -> Standing {
        match namespace.filter(|namespace| self.platform != *namespace) {
            None => Standing::Counted,
            Some(namespace) if self.counted.contains(namespace) => Standing::Counted,
            Some(namespace) if !self.delegators(namespace).is_empty() => Standing::OverLimit,
            Some(namespace) if self.awaiting_format.contains(namespace) => Standing::AwaitingFormat,
            Some(_) => Standing::Undelegated,
        }
    }

    /// Whether its objects do not count, although the platform may have meant them to.
    pub fn is_left_out_by_mistake(&self, namespace: Option<&str>) -> bool {
        match self.standing(namespace) {
            Standing::Counted => false,
            Standing::Undelegated => self.has_unreadable_managers,
            Standing::OverLimit | Standing::AwaitingFormat => true,
        }
    }

    /// The workspaces that bindings in this Kubernetes namespace may target.
    pub fn delegators(&self, namespace: &str) -> &[Text] {
        self.delegators.get(namespace).map_or(&[], Vec::as_slice)
    }

    pub fn delegates(&self, workspace: &Text, namespace: &str) -> bool {
        self.delegators(namespace).binary_search(workspace).is_ok()
    }

    /// Whether the workspace has handed it only some namespaces.
    pub fn delegates_a_part(&self, workspace: &Text, namespace: &str) -> bool {
        let workspaces = self.partial_delegators.get(namespace);
        workspaces.is_some_and(|all| all.binary_search(workspace).is_ok())
    }

    /// Whether the namespaces that are delegated to it deny everything, because its objects cannot
    /// count there, and may have denies.
    pub fn is_shut(&self, delegate: &str) -> bool {
        self.delegates_over_limit.contains(delegate) || self.awaiting_format.contains(delegate)
    }

    pub fn is_over_limit(&self, workspace: &str) -> bool {
        self.workspaces_over_limit.contains(workspace)
    }

    /// The workspaces that claim an alias.
    pub fn claimants(&self, alias: &str) -> &[Text] {
        self.claimants.get(alias).map_or(&[], Vec::as_slice)
    }

    /// Another workspace that claims this alias too, or may have.
    pub fn rival(&self, alias: &str, workspace: &Text) -> Option<&Text> {
        let mut claimants = self.claimants(alias).iter();
        claimants
            .find(|other| *other != workspace)
            .or(self.with_unreadable_aliases.as_ref())
    }
}

fn is_over_own_limit(namespace: &str, objects: &Objects) -> bool {
    objects
        .usage_of_namespace(namespace)
        .is_over(objects.limits)
}

fn is_over_limit(workspace: &Text, objects: &Objects) -> bool {
    objects
        .usage_of_workspace(workspace)
        .is_over(objects.limits)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compile::testing::objects;

    #[test]
    fn a_kubernetes_namespace_counts_while_one_of_its_workspaces_is_within_the_limit() {
        let mut objects = objects(&[
            "Workspace full {managedFrom: [big, shared]}",
            "Workspace roomy {managedFrom: [shared]}",
            "RbacRole big/one {}",
            "RbacRole shared/one {}",
        ]);
        objects.limits.objects = 1;
        let tenancy = Tenancy::new(&objects);
        assert_eq!(tenancy.standing(Some("big")), Standing::OverLimit);
        assert_eq!(tenancy.standing(Some("shared")), Standing::Counted);
        assert_eq!(tenancy.standing(Some("stray")), Standing::Undelegated);
        assert_eq!(tenancy.standing(Some("ambit-system")), Standing::Counted);
    }
}
