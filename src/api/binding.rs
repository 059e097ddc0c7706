//! RbacBinding: gives a role to subjects.

use kube::core::Rule;
use kube::{CustomResource, KubeSchema};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::BUILTIN_ROLES;
use super::fault::{Faults, Path};
use super::fields::{Namespace, ObjectName, Time, WorkspaceTarget, parse_time};
use super::role::Selector;
use super::status::Status;
use super::subject::{self, Subject};
use crate::engine::names::suggestion;

const IMMUTABLE_RULE: &str = "a binding's spec cannot be changed: create a binding with a new name and then delete \
                              this one, or replace it with `kubectl apply --force`";
const WINDOW_RULE: &str = "expiresAt must be later than notBefore";
const WORKSPACE_ROLE_RULE: &str = "a built-in workspace-* role cannot be bound to \"*\": list the workspaces, or bind \
                                   the role without the workspace- prefix";

/// Who gets which role, where and when. It cannot be changed once it is created.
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
    doc = "Gives a role to subjects in some workspaces. In the platform namespace it is a platform binding."
)]
#[x_kube(validation = Rule::new("self == oldSelf").message(IMMUTABLE_RULE))]
#[x_kube(validation = Rule::new("!has(self.notBefore) || !has(self.expiresAt) || self.notBefore < self.expiresAt").message(WINDOW_RULE))]
#[x_kube(validation = Rule::new("!('*' in self.workspaces && has(self.roleRef.from) && self.roleRef.from == 'Builtin' && self.roleRef.name.startsWith('workspace-'))").message(WORKSPACE_ROLE_RULE))]
#[serde(rename_all = "camelCase")]
pub struct RbacBindingSpec {
    /// The role to give.
    role_ref: RoleRef,
    /// Who gets it.
    #[schemars(length(min = 1, max = 1024))]
    subjects: Vec<Subject>,
    /// The workspaces in which it counts. "*" is all, also future ones, and works only in the platform namespace.
    #[schemars(length(min = 1, max = 256))]
    workspaces: Vec<WorkspaceTarget>,
    /// If set, it counts only for resource requests in these dotted namespaces and their descendants.
    #[schemars(length(min = 1, max = 256))]
    namespaces: Option<Vec<Namespace>>,
    /// If set, it counts only for resource requests that match one of these.
    #[schemars(length(min = 1, max = 64))]
    resources: Option<Vec<Selector>>,
    /// The first moment at which it counts.
    #[schemars(extend("format" = "date-time"))]
    not_before: Option<Time>,
    /// The first moment at which it no longer counts.
    #[schemars(extend("format" = "date-time"))]
    expires_at: Option<Time>,
}

#[derive(Clone, Debug, Serialize, Deserialize, KubeSchema)]
#[x_kube(validation = builtin_rule())]
pub struct RoleRef {
    /// The role's name.
    name: ObjectName,
    /// Where the role is: Local, in this Kubernetes namespace; Platform, in the platform namespace; or Builtin. There is no fallback between them.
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

fn builtin_advice() -> String {
    format!("the built-in roles are {}", BUILTIN_ROLES.join(", "))
}

pub fn builtin_rule() -> Rule {
    Rule::new(format!(
        "!has(self.from) || self.from != 'Builtin' || self.name in {BUILTIN_ROLES:?}"
    ))
    .message(builtin_advice().as_str())
}

fn builtin_name(reference: &Value) -> Option<&str> {
    reference
        .get("name")?
        .as_str()
        .filter(|_| reference.get("from").is_some_and(|from| from == "Builtin"))
}

/// [`builtin_rule`], for the reference at `spec.{field}`.
pub fn check_builtin(spec: &Value, field: &str, faults: &mut Faults) {
    if let Some(name) = spec
        .get(field)
        .and_then(builtin_name)
        .filter(|name| !BUILTIN_ROLES.contains(name))
    {
        let guess = suggestion(name, BUILTIN_ROLES);
        faults.add(
            Path::spec().key(field).key("name"),
            format!("{name:?} is not built in; {guess}{}", builtin_advice()),
        );
    }
}

/// The CEL rules of this kind, apart from immutability.
pub fn check(spec: &Value, faults: &mut Faults) {
    subject::check_list(spec, "subjects", faults);
    check_builtin(spec, "roleRef", faults);
    let time = |field| spec.get(field).and_then(Value::as_str).and_then(parse_time);
    if let (Some(start), Some(end)) = (time("notBefore"), time("expiresAt"))
        && start >= end
    {
        // Either may be the wrong one.
        faults.add(
            Path::spec().key("expiresAt"),
            format!("it is {end}; {WINDOW_RULE}"),
        );
        faults.add(
            Path::spec().key("notBefore"),
            format!("it is {start}; {WINDOW_RULE}"),
        );
    }
    let everywhere = spec
        .get("workspaces")
        .and_then(Value::as_array)
        .is_some_and(|all| all.iter().any(|w| w == "*"));
    if everywhere
        && spec
            .get("roleRef")
            .and_then(builtin_name)
            .is_some_and(|name| name.starts_with("workspace-"))
    {
        faults.add(Path::spec().key("workspaces"), WORKSPACE_ROLE_RULE);
    }
}
