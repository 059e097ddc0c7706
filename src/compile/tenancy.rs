//! What the Workspaces say about each other and about Kubernetes namespaces: delegation, aliases
//! and limits.

use foldhash::HashMap;

use super::objects::{Limits, Objects};
use super::read::{Body, WorkspaceBody};
use crate::api::Kind;
use crate::engine::text::Text;

/// How the objects of a Kubernetes namespace count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Counted,
    Undelegated,
    /// Every workspace that delegates to it is over its limit.
    OverLimit,
}

/// What some Kubernetes namespaces hold.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    pub objects: usize,
    pub bytes: usize,
    pub roles: usize,
    pub groups: usize,
    pub service_accounts: usize,
}

impl Usage {
    fn count(&mut self, kind: Kind, bytes: usize) {
        self.objects += 1;
        self.bytes += bytes;
        match kind {
            Kind::RbacRole => self.roles += 1,
            Kind::RbacGroup => self.groups += 1,
            Kind::ServiceAccount => self.service_accounts += 1,
            Kind::Workspace | Kind::RbacBinding | Kind::RbacApi => {}
        }
    }

    fn add(&mut self, other: &Self) {
        self.objects += other.objects;
        self.bytes += other.bytes;
        self.roles += other.roles;
        self.groups += other.groups;
        self.service_accounts += other.service_accounts;
    }

    /// Whether it is past `percent` of either limit.
    pub fn exceeds(&self, limits: Limits, percent: usize) -> bool {
        self.objects * 100 > limits.objects.saturating_mul(percent)
            || self.bytes * 100 > limits.bytes.saturating_mul(percent)
    }
}

pub struct Tenancy<'a> {
    objects: &'a Objects,
    /// For each Kubernetes namespace, the workspaces that delegate to it, in order.
    delegators: HashMap<&'a str, Vec<&'a Text>>,
    /// For each workspace, what its Kubernetes namespaces hold. The platform's has no limit.
    usage: HashMap<&'a str, Usage>,
    /// For each alias, the workspaces that claim it.
    claimants: HashMap<&'a str, Vec<&'a Text>>,
    /// The first workspace that may have claimed any alias.
    with_unreadable_aliases: Option<&'a Text>,
    /// Whether some workspace may have delegated to any Kubernetes namespace.
    pub has_unreadable_managers: bool,
}

impl<'a> Tenancy<'a> {
    pub fn new(objects: &'a Objects) -> Self {
        let mut by_namespace = HashMap::<&str, Usage>::default();
        for (id, object) in objects.iter() {
            if let Some(namespace) = objects.tenant_namespace(id) {
                by_namespace
                    .entry(namespace)
                    .or_default()
                    .count(id.kind, object.bytes);
            }
        }
        let mut tenancy = Self {
            objects,
            delegators: HashMap::default(),
            usage: HashMap::default(),
            claimants: HashMap::default(),
            with_unreadable_aliases: None,
            has_unreadable_managers: false,
        };
        for (id, object) in objects.of_kind(Kind::Workspace) {
            if let Body::Workspace(body) = &object.body {
                tenancy.add_workspace(&id.key, body, &by_namespace);
            }
        }
        tenancy
    }

    fn add_workspace(
        &mut self,
        name: &'a Text,
        body: &'a WorkspaceBody,
        by_namespace: &HashMap<&str, Usage>,
    ) {
        let usage = self.usage.entry(name).or_default();
        for namespace in &body.workspace.managed_from {
            self.delegators.entry(namespace).or_default().push(name);
            if let Some(used) = by_namespace.get(namespace.as_str()) {
                usage.add(used);
            }
        }
        for alias in &body.workspace.aliases {
            self.claimants.entry(alias).or_default().push(name);
        }
        if body.has_unreadable_aliases {
            self.with_unreadable_aliases.get_or_insert(name);
        }
        self.has_unreadable_managers |= body.has_unreadable_managers;
    }

    /// `None` is for a Workspace, which has no Kubernetes namespace.
    pub fn standing(&self, namespace: Option<&str>) -> Standing {
        let Some(namespace) = namespace.filter(|namespace| self.objects.platform != *namespace)
        else {
            return Standing::Counted;
        };
        let delegators = self.delegators(namespace);
        if delegators.is_empty() {
            Standing::Undelegated
        } else if delegators
            .iter()
            .all(|workspace| self.is_over_limit(workspace))
        {
            Standing::OverLimit
        } else {
            Standing::Counted
        }
    }

    /// The workspaces that bindings in this Kubernetes namespace may target.
    pub fn delegators(&self, namespace: &str) -> &[&'a Text] {
        self.delegators.get(namespace).map_or(&[], Vec::as_slice)
    }

    pub fn delegates(&self, workspace: &Text, namespace: &str) -> bool {
        self.delegators(namespace).binary_search(&workspace).is_ok()
    }

    pub fn usage(&self, workspace: &str) -> Usage {
        self.usage.get(workspace).copied().unwrap_or_default()
    }

    pub fn is_over_limit(&self, workspace: &str) -> bool {
        self.usage(workspace).exceeds(self.objects.limits, 100)
    }

    /// The workspaces that claim an alias.
    pub fn claimants(&self, alias: &str) -> &[&'a Text] {
        self.claimants.get(alias).map_or(&[], Vec::as_slice)
    }

    /// Another workspace that claims this alias too, or may have.
    pub fn rival(&self, alias: &str, workspace: &Text) -> Option<&'a Text> {
        let mut claimants = self.claimants(alias).iter().copied();
        claimants
            .find(|other| *other != workspace)
            .or(self.with_unreadable_aliases)
    }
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
