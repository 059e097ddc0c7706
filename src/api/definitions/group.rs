//! RbacGroup: a set of users and service accounts.

use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::subject::Member;
use crate::api::fields::Printable;
use crate::api::status::Status;

/// The group's members.
#[derive(Clone, Debug, Serialize, Deserialize, CustomResource, JsonSchema)]
#[kube(
    group = "rbac.ambit.dev",
    version = "v1",
    kind = "RbacGroup",
    namespaced,
    status = "Status"
)]
#[kube(shortname = "ambgroup", category = "ambit")]
#[kube(
    doc = "A set of users and service accounts that bindings can name. Unlike a binding, it can \
           be edited."
)]
#[serde(rename_all = "camelCase")]
pub struct RbacGroupSpec {
    /// Users and service accounts that belong to the group.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 10000))]
    members: Vec<Member>,
    /// Whoever the identity provider puts in one of these groups is a member too.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 256))]
    external_groups: Vec<Printable>,
}
