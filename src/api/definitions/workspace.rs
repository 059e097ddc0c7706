//! Workspace: a tenant.

use kube::{CustomResource, KubeSchema};
use schemars::{JsonSchema, Schema};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::subject::Subject;
use super::validation::rule;
use crate::api::fields::{Alias, KubernetesNamespace, Namespace, ObjectName};
use crate::api::names::BUILTIN_ROLES;
use crate::api::status::Status;
use crate::api::{cel, cel_delegations};

/// Who manages the tenant, and how far its bindings reach. Every field is optional.
#[derive(Clone, Debug, Serialize, Deserialize, CustomResource, KubeSchema)]
#[kube(
    group = "rbac.ambit.dev",
    version = "v1",
    kind = "Workspace",
    status = "Status"
)]
#[kube(
    shortname = "ambws",
    category = "ambit",
    selectable = ".spec.enforcement"
)]
#[kube(doc = "A tenant. The workspace named default exists even when it is not declared.")]
#[x_kube(validation = rule(cel_delegations::listed_once()))]
#[x_kube(validation = rule(cel_delegations::not_a_manager()))]
#[serde(rename_all = "camelCase")]
pub struct WorkspaceSpec {
    /// Other names that requests may use, for names that Kubernetes forbids. An alias that two
    /// workspaces claim names neither.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 32), transform = forbid_legal_names)]
    aliases: Vec<Alias>,
    /// The Kubernetes namespaces whose bindings may target this workspace. Whoever writes bindings
    /// there controls it, up to the ceiling.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 64))]
    managed_from: Vec<KubernetesNamespace>,
    /// Kubernetes namespaces whose bindings count only for resources in some of this workspace's
    /// namespaces.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 64))]
    delegations: Vec<Delegation>,
    /// Subjects that hold super-admin in this workspace, as if by a platform binding.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 64))]
    owners: Vec<Subject>,
    /// The declared tree of dotted namespaces; ancestors are implied. If absent, bindings may name
    /// any namespace.
    #[schemars(length(min = 1, max = 4096))]
    namespaces: Option<Vec<Namespace>>,
    /// The role that marks the most that tenant bindings can grant. If it is missing or invalid,
    /// they grant nothing.
    ceiling: Option<Ceiling>,
    /// Enforce; Audit, which allows everything and reports what it would have denied; or Disabled,
    /// which allows everything.
    #[serde(default)]
    enforcement: Enforcement,
}

fn forbid_legal_names(aliases: &mut Schema) {
    if let Some(Value::Object(alias)) = aliases.get_mut("items") {
        let rules = json!([rule(cel::illegal_alias())]);
        alias.insert("x-kubernetes-validations".into(), rules);
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
struct Delegation {
    /// The Kubernetes namespace. It is listed once, and is not also in managedFrom.
    from: KubernetesNamespace,
    /// The dotted namespaces in which its bindings count, each with all that is below it.
    #[schemars(length(min = 1, max = 256))]
    namespaces: Vec<Namespace>,
    /// The role that marks the most that its bindings can grant. The workspace's ceiling holds too.
    ceiling: Option<Ceiling>,
}

#[derive(Clone, Debug, Serialize, Deserialize, KubeSchema)]
#[x_kube(validation = rule(cel::known_builtin(&BUILTIN_ROLES)))]
struct Ceiling {
    /// The role's name.
    name: ObjectName,
    /// Platform, for an RbacRole in the platform namespace, or Builtin.
    #[serde(default)]
    from: CeilingSource,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
enum CeilingSource {
    #[default]
    Platform,
    Builtin,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
enum Enforcement {
    #[default]
    Enforce,
    Audit,
    Disabled,
}
