//! RbacRole: rules about endpoints and resources.

use std::collections::BTreeMap;

use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::condition::Test;
use crate::api::fields::{NamePattern, ObjectName, PathPattern, Printable, Word};
use crate::api::status::Status;

/// The role's rules.
#[derive(Clone, Debug, Serialize, Deserialize, CustomResource, JsonSchema)]
#[kube(
    group = "rbac.ambit.dev",
    version = "v1",
    kind = "RbacRole",
    namespaced,
    status = "Status"
)]
#[kube(shortname = "ambrole", category = "ambit")]
#[kube(
    doc = "Rules about endpoints and resources. A role does nothing until an RbacBinding gives it \
           to a subject."
)]
pub struct RbacRoleSpec {
    /// What the role is for.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    #[schemars(length(max = 2048))]
    description: String,
    /// Rules about HTTP paths. The most specific level that matches decides, so a narrow allow
    /// hides a broad one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 2048))]
    endpoints: Vec<EndpointRule>,
    /// Rules about typed resources. They add up, and any matching deny wins.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 2048))]
    resources: Vec<ResourceRule>,
}

/// Allows or denies actions on the paths that a pattern matches.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
struct EndpointRule {
    /// "*" is any endpoint. Inside a path, "*" is exactly one segment and a last "**" is zero or
    /// more. A slash at the end changes nothing.
    path: PathPattern,
    /// Any of read, create, update and delete, or "*" for all.
    #[schemars(length(min = 1, max = 8))]
    actions: Vec<EndpointAction>,
    /// Allow or Deny.
    #[serde(default)]
    #[schemars(extend("nullable" = true))]
    effect: Effect,
    /// If set, the rule counts in this workspace only.
    workspace: Option<ObjectName>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum EndpointAction {
    Read,
    Create,
    Update,
    Delete,
    #[serde(rename = "*")]
    All,
}

/// Allows or denies actions on a set of resources.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
struct ResourceRule {
    #[serde(flatten)]
    on: Selector,
    /// Words of the application's choosing, ASCII case ignored, or "*" for all.
    #[schemars(length(min = 1, max = 128))]
    actions: Vec<Word>,
    /// Allow or Deny.
    #[serde(default)]
    #[schemars(extend("nullable" = true))]
    effect: Effect,
    /// If set, an allow counts only where all these tests are true, and a deny unless one is false.
    #[schemars(length(min = 1, max = 16))]
    when: Option<Vec<Test>>,
}

/// A set of resources.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Selector {
    /// A word of the application's choosing, ASCII case ignored, or "*" for all.
    #[serde(rename = "type")]
    kind: Word,
    /// Exact names, or prefixes followed by "*". If absent, all. Named rules do not match a request
    /// without a name.
    #[schemars(length(min = 1, max = 2048))]
    names: Option<Vec<NamePattern>>,
    /// For each property, the values that match. If a request lacks the property, an allow does not
    /// match and a deny does.
    #[schemars(extend("minProperties" = 1, "maxProperties" = 16))]
    properties: Option<BTreeMap<String, Option<Values>>>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
struct Values(#[schemars(length(min = 1, max = 256))] Vec<Printable>);

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
enum Effect {
    #[default]
    Allow,
    Deny,
}
