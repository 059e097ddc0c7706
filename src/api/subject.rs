//! Whom a binding, a group or a workspace names.

use kube::KubeSchema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::fault::{Faults, Path};
use super::fields::{KubernetesNamespace, Printable};

const NAME_RULE: &str = "AllUsers takes no name, and every other kind needs one";
const NAMESPACE_RULE: &str =
    "only an RbacGroup or a ServiceAccount has a Kubernetes namespace; remove namespace";

/// A user, a group, a service account, or every user.
#[derive(Clone, Debug, Serialize, Deserialize, KubeSchema)]
#[x_kube(validation = Rule::new("has(self.name) == (self.kind != 'AllUsers')").message(NAME_RULE))]
#[x_kube(validation = Rule::new("!has(self.__namespace__) || self.kind in ['RbacGroup', 'ServiceAccount']").message(NAMESPACE_RULE))]
pub struct Subject {
    /// User; Group, as the identity provider asserts it; RbacGroup; ServiceAccount; or AllUsers, which is every person and no service account.
    kind: SubjectKind,
    /// The name. A user's name ignores ASCII case if it has an "@". Leave it out for AllUsers.
    name: Option<Printable>,
    /// The Kubernetes namespace of an RbacGroup or a ServiceAccount. Defaults to this object's, or for a Workspace to the platform namespace.
    namespace: Option<KubernetesNamespace>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
enum SubjectKind {
    User,
    Group,
    RbacGroup,
    ServiceAccount,
    AllUsers,
}

/// A user or a service account.
#[derive(Clone, Debug, Serialize, Deserialize, KubeSchema)]
#[x_kube(validation = Rule::new("!has(self.__namespace__) || self.kind == 'ServiceAccount'").message(NAMESPACE_RULE))]
pub struct Member {
    /// User or ServiceAccount. Groups do not nest.
    kind: MemberKind,
    /// The name. A user's name ignores ASCII case if it has an "@".
    name: Printable,
    /// The Kubernetes namespace of a ServiceAccount. Defaults to the group's.
    namespace: Option<KubernetesNamespace>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
enum MemberKind {
    User,
    ServiceAccount,
}

/// The CEL rules above, for the list `spec.{field}`.
pub fn check_list(spec: &Value, field: &str, faults: &mut Faults) {
    for (position, subject) in spec
        .get(field)
        .and_then(Value::as_array)
        .into_iter()
        .flatten()
        .enumerate()
    {
        let Some(kind) = subject.get("kind").and_then(Value::as_str) else {
            continue;
        };
        let has = |key| subject.get(key).is_some_and(|value| !value.is_null());
        let here = || Path::spec().key(field).index(position);
        if has("name") == (kind == "AllUsers") && !faults.touch(&here()) {
            faults.add(here(), NAME_RULE);
        }
        if has("namespace") && matches!(kind, "User" | "Group" | "AllUsers") {
            faults.add(here(), NAMESPACE_RULE);
        }
    }
}
