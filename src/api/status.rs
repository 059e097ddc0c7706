//! The status of every kind. Each CRD keeps only the details that its kind reports.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The most warnings in one status.
pub const MAX_WARNINGS: usize = 16;

/// The most entries in `inheritedNamespaces`.
pub const MAX_INHERITED: usize = 32;

/// The longest message, in bytes.
pub const MAX_MESSAGE: usize = 2048;

/// What the operator made of this object.
#[derive(Clone, Debug, Default, PartialEq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Status {
    /// The generation that this status describes; -1 until the operator has seen the object.
    #[serde(default = "unobserved")]
    pub observed_generation: i64,
    /// Error if it is not Ready, else Warning if it has warnings, else Ok. It is there for field
    /// selectors.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    #[schemars(length(max = 32))]
    pub health: String,
    /// Ready: this generation is published and has no problem. Stalled: waiting will not help.
    /// Active, on bindings: it counts now.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 8), extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
    /// Things that work as written but are probably not what was meant, up to 16.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = MAX_WARNINGS))]
    pub warnings: Vec<Warning>,
    #[serde(flatten)]
    pub details: Details,
}

fn unobserved() -> i64 {
    -1
}

#[derive(Clone, Debug, Default, PartialEq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Details {
    /// How many bindings name this object.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub binding_count: Option<i32>,
    /// How many roles are in the Kubernetes namespaces that manage this workspace.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role_count: Option<i32>,
    /// How many groups are in the Kubernetes namespaces that manage this workspace.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group_count: Option<i32>,
    /// How many service accounts are in the Kubernetes namespaces that manage this workspace.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub service_account_count: Option<i32>,
    /// How many namespaces are declared, implied ancestors included.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub namespace_count: Option<i32>,
    /// How many users and service accounts are listed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub member_count: Option<i32>,
    /// How many routes are in force.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub route_count: Option<i32>,
    /// The declared namespaces below those that the binding names, as WORKSPACE/NAMESPACE, up to
    /// 32.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = MAX_INHERITED), inner(length(max = 507)))]
    pub inherited_namespaces: Vec<String>,
    /// How many declared namespaces the binding reaches by inheritance, listed or not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inherited_namespace_count: Option<i32>,
}

/// One aspect of the object's state.
#[derive(Clone, Debug, PartialEq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Condition {
    /// Ready, Stalled or Active.
    #[serde(rename = "type")]
    #[schemars(length(max = 316))]
    pub kind: String,
    /// True, False or Unknown.
    #[schemars(extend("enum" = ["True", "False", "Unknown"]))]
    pub status: String,
    /// The cause, as one word.
    #[schemars(length(min = 1, max = 1024))]
    pub reason: String,
    /// The field, its value and the fix.
    #[schemars(length(max = MAX_MESSAGE))]
    pub message: String,
    /// The generation that this condition describes.
    #[serde(default, skip_serializing_if = "crate::engine::document::is_default")]
    pub observed_generation: i64,
    /// When the status last changed.
    #[serde(skip_serializing_if = "String::is_empty")]
    #[schemars(required, extend("format" = "date-time", "maxLength" = 35))]
    pub last_transition_time: String,
}

/// Something that is probably not what was meant.
#[derive(Clone, Debug, PartialEq, Hash, Serialize, Deserialize, JsonSchema)]
pub struct Warning {
    /// The cause, as one word.
    #[schemars(length(min = 1, max = 1024))]
    pub reason: String,
    /// The field, what happens and the fix.
    #[schemars(length(max = MAX_MESSAGE))]
    pub message: String,
}

#[cfg(test)]
impl Status {
    pub fn condition(&self, kind: &str) -> Option<&Condition> {
        self.conditions
            .iter()
            .find(|condition| condition.kind == kind)
    }
}

impl Condition {
    pub fn holds(&self) -> bool {
        self.status == "True"
    }

    pub fn is_not_ready(&self) -> bool {
        self.kind == "Ready" && !self.holds()
    }
}
