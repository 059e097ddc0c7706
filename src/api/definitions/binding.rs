//! RbacBinding: gives a role to subjects.

use kube::{CustomResource, KubeSchema};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::condition::Test;
use super::role::Selector;
use super::subject::Subject;
use super::validation::rule;
use crate::api::cel;
use crate::api::fields::{Namespace, ObjectName, Time, WorkspaceTarget};
use crate::api::status::Status;

/// Who gets which role, where and when. Unless it is editable, it cannot be changed.
#[derive(Clone, Debug, Serialize, Deserialize, CustomResource, KubeSchema)]
#[kube(
    group = "rbac.ambit.dev",
    version = "v1",
    kind = "RbacBinding",
    namespaced,
    status = "Status"
)]
#[kube(shortname = "ambbinding", category = "ambit")]
#[kube(selectable = ".spec.roleRef.name", selectable = ".spec.roleRef.from")]
#[kube(
    doc = "Gives a role to subjects in some workspaces. In the platform namespace it is a \
           platform binding."
)]
#[x_kube(validation = rule(cel::immutable()))]
#[x_kube(validation = rule(cel::ordered_window()))]
#[x_kube(validation = rule(cel::workspace_role()))]
#[x_kube(validation = rule(cel::whole_suspension()))]
#[serde(rename_all = "camelCase")]
pub struct RbacBindingSpec {
    /// What it is for.
    #[schemars(length(max = 2048))]
    description: Option<String>,
    /// The role to give.
    role_ref: RoleRef,
    /// Who gets it.
    #[schemars(length(min = 1, max = 1024))]
    subjects: Vec<Subject>,
    /// The workspaces in which it counts. "*" is all, also future ones, and works only in the
    /// platform namespace.
    #[schemars(length(min = 1, max = 256))]
    workspaces: Vec<WorkspaceTarget>,
    /// If set, it counts only for resource requests in these dotted namespaces and their
    /// descendants.
    #[schemars(length(min = 1, max = 256))]
    namespaces: Option<Vec<Namespace>>,
    /// If set, it counts only for resource requests that match one of these.
    #[schemars(length(min = 1, max = 64))]
    resources: Option<Vec<Selector>>,
    /// If set, its allows count only where all these tests are true, and its denies unless one is
    /// false.
    #[schemars(length(min = 1, max = 16))]
    when: Option<Vec<Test>>,
    /// The first moment at which it counts.
    #[schemars(extend("format" = "date-time"))]
    not_before: Option<Time>,
    /// The first moment at which it no longer counts.
    #[schemars(extend("format" = "date-time"))]
    expires_at: Option<Time>,
    /// If true in the old or the new spec, an update may change the spec.
    editable: Option<bool>,
    /// If true, then while its role or one of its RbacGroups is missing, it denies whatever it may
    /// have denied. Set it on a binding that is there to deny.
    fail_closed: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize, KubeSchema)]
#[x_kube(validation = rule(cel::known_builtin(&cel::bindable_roles())))]
pub struct RoleRef {
    /// The role's name.
    name: ObjectName,
    /// Where the role is: Local, in this Kubernetes namespace; Platform, in the platform namespace;
    /// or Builtin. There is no fallback between them.
    #[serde(default)]
    #[schemars(extend("nullable" = true))]
    from: RoleSource,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub enum RoleSource {
    #[default]
    Local,
    Platform,
    Builtin,
}
