//! A workspace's settings.

use serde::{Deserialize, Serialize};

use super::json::is_default;
use crate::engine::text::{NamespaceTree, Text, key};

/// The workspace of a request that names none. It exists even when it is not declared.
pub const DEFAULT_WORKSPACE: &str = "default";

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", default)]
pub struct Workspace {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub aliases: Vec<Text>,
    /// Whose RbacApis may reach it. To bindings, `compile` has already applied delegation.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub managed_from: Vec<Text>,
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

impl Workspace {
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
