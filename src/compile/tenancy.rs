//! What the Workspaces say about each other and about Kubernetes namespaces: delegation, aliases and limits.

use foldhash::HashMap;

use super::objects::{Limits, Objects};
use super::read::{Body, WorkspaceBody};
use crate::api::Kind;
use crate::engine::names::Text;

/// How the objects of a Kubernetes namespace count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Counted,
    Undelegated,
    /// Every workspace that delegates to it is over its limit.
    OverLimit,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    pub objects: usize,
    pub bytes: usize,
    pub roles: usize,
    pub groups: usize,
    pub service_accounts: usize,
}

impl Usage {
    fn plus(self, other: Self) -> Self {
        Self {
            objects: self.objects + other.objects,
            bytes: self.bytes + other.bytes,
            roles: self.roles + other.roles,
            groups: self.groups + other.groups,
            service_accounts: self.service_accounts + other.service_accounts,
        }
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
    /// For each workspace, what its Kubernetes namespaces hold. The platform namespace has no limit.
    usage: HashMap<&'a str, Usage>,
    /// For each alias, the workspaces that claim it.
    claims: HashMap<&'a str, Vec<&'a Text>>,
    /// A workspace that may have claimed any alias.
    pub unreadable_aliases: Option<&'a Text>,
    /// Whether some workspace may have delegated to any Kubernetes namespace.
    pub unreadable_managers: bool,
}

pub fn workspaces(objects: &Objects) -> impl Iterator<Item = (&Text, &WorkspaceBody)> {
    objects
        .of_kind(Kind::Workspace)
        .filter_map(|(id, object)| match &object.body {
            Body::Workspace(body) => Some((&id.key, &**body)),
            _ => None,
        })
}

impl<'a> Tenancy<'a> {
    pub fn new(objects: &'a Objects) -> Self {
        let mut by_namespace = HashMap::<&str, Usage>::default();
        for (id, object) in objects.iter() {
            let Some(namespace) = id
                .namespace()
                .filter(|namespace| **namespace != *objects.platform)
            else {
                continue;
            };
            let is = |kind| usize::from(id.kind == kind);
            let (roles, groups, service_accounts) = (
                is(Kind::RbacRole),
                is(Kind::RbacGroup),
                is(Kind::ServiceAccount),
            );
            let usage = by_namespace.entry(namespace).or_default();
            *usage = usage.plus(Usage {
                objects: 1,
                bytes: object.bytes,
                roles,
                groups,
                service_accounts,
            });
        }
        let mut tenancy = Self {
            objects,
            delegators: HashMap::default(),
            usage: HashMap::default(),
            claims: HashMap::default(),
            unreadable_aliases: None,
            unreadable_managers: false,
        };
        for (name, body) in workspaces(objects) {
            let managers = &body.workspace.managed_from;
            managers
                .iter()
                .for_each(|namespace| tenancy.delegators.entry(namespace).or_default().push(name));
            let used = managers
                .iter()
                .filter_map(|namespace| by_namespace.get(&**namespace).copied());
            tenancy
                .usage
                .insert(name, used.fold(Usage::default(), Usage::plus));
            body.workspace
                .aliases
                .iter()
                .for_each(|alias| tenancy.claims.entry(alias).or_default().push(name));
            tenancy.unreadable_aliases = tenancy
                .unreadable_aliases
                .or(body.aliases_unreadable.then_some(name));
            tenancy.unreadable_managers |= body.managers_unreadable;
        }
        tenancy
    }

    pub fn standing(&self, namespace: Option<&str>) -> Standing {
        let Some(namespace) = namespace.filter(|namespace| **namespace != *self.objects.platform)
        else {
            return Standing::Counted;
        };
        match self.delegators(namespace) {
            [] => Standing::Undelegated,
            all if all.iter().all(|workspace| self.is_over_limit(workspace)) => Standing::OverLimit,
            _ => Standing::Counted,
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
        self.claims.get(alias).map_or(&[], Vec::as_slice)
    }

    /// Another workspace that claims this alias too, or may have.
    pub fn rival(&self, alias: &str, workspace: &Text) -> Option<&'a Text> {
        self.claimants(alias)
            .iter()
            .copied()
            .find(|other| *other != workspace)
            .or(self.unreadable_aliases)
    }
}
