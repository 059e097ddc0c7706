//! A workspace's settings.

use serde::{Deserialize, Serialize};

use super::json::is_default;
use crate::engine::text::{Namespace, NamespaceTree, Text, key};

/// The workspace of a request that names none. It exists even when it is not declared.
pub const DEFAULT_WORKSPACE: &str = "default";

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", default)]
pub struct Workspace {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub aliases: Vec<Text>,
    /// Whose RbacApis may reach it. `compile` has already left out other tenants' bindings.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub managed_from: Vec<Text>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub delegations: Vec<Delegation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub namespaces: Option<NamespaceTree>,
    /// A role's key. If the role is absent or inert, tenant bindings grant nothing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ceiling: Option<Text>,
    #[serde(skip_serializing_if = "is_default")]
    pub enforcement: Enforcement,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub closed: Option<Closed>,
}

/// Some of a workspace's namespaces, handed to a Kubernetes namespace.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Delegation {
    pub from: Text,
    pub namespaces: Vec<Namespace>,
    /// A role's key.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ceiling: Option<Text>,
}

impl Workspace {
    pub fn delegation_to(&self, kubernetes_namespace: &str) -> Option<&Delegation> {
        let mut all = self.delegations.iter();
        all.find(|delegation| delegation.from == kubernetes_namespace)
    }

    /// The Kubernetes namespaces that manage it, or that have some of its namespaces.
    pub fn tenants(&self) -> impl Iterator<Item = &Text> {
        let delegates = self.delegations.iter().map(|delegation| &delegation.from);
        self.managed_from.iter().chain(delegates)
    }

    /// The keys of its own ceiling and of its delegations'.
    pub fn ceilings(&self) -> impl Iterator<Item = &Text> {
        let of_delegations = self.delegations.iter().flat_map(|one| &one.ceiling);
        self.ceiling.iter().chain(of_delegations)
    }

    /// Whether the object with this key is in a Kubernetes namespace that manages the workspace.
    pub fn is_managed_by(&self, object: &str) -> bool {
        self.managed_from
            .iter()
            .any(|namespace| key::is_in(object, namespace))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Enforcement {
    #[default]
    Enforce,
    Audit,
    Disabled,
}

/// Why a workspace denies everything.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Closed {
    InvalidSpec,
    Terminating,
    LimitExceeded,
}
