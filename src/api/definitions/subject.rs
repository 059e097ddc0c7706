//! Whom a binding, a group or a workspace names.

use kube::KubeSchema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::validation::rule;
use crate::api::cel;
use crate::api::fields::{KubernetesNamespace, Printable};

/// A user, a group, a service account, or every user.
#[derive(Clone, Debug, Serialize, Deserialize, KubeSchema)]
#[x_kube(validation = rule(cel::subject_name()))]
#[x_kube(validation = rule(cel::subject_namespace()))]
pub struct Subject {
    /// User; Group, as the identity provider asserts it; RbacGroup; ServiceAccount; or AllUsers,
    /// which is every person and no service account.
    kind: SubjectKind,
    /// The name. A user's name ignores ASCII case if it has an "@". Leave it out for AllUsers.
    name: Option<Printable>,
    /// The Kubernetes namespace of an RbacGroup or a ServiceAccount. Defaults to this object's, or
    /// for a Workspace to the platform namespace.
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
#[x_kube(validation = rule(cel::member_namespace()))]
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
