//! ServiceAccount: an application's identity.

use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::api::fields::{ObjectName, Sha256, Time};
use crate::api::status::Status;

/// The service account's settings. Every field is optional.
#[derive(Clone, Debug, Serialize, Deserialize, CustomResource, JsonSchema)]
#[kube(
    group = "rbac.ambit.dev",
    version = "v1",
    kind = "ServiceAccount",
    namespaced,
    status = "Status"
)]
#[kube(shortname = "ambsa", category = "ambit", selectable = ".spec.disabled")]
#[kube(
    doc = "An application's identity, known as KUBERNETES_NAMESPACE/NAME. With kubectl call it \
           ambsa: serviceaccounts means the core kind."
)]
#[serde(rename_all = "camelCase")]
pub struct ServiceAccountSpec {
    /// What uses this identity.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    #[schemars(length(max = 2048))]
    description: String,
    /// If true, every request by this service account is denied.
    #[serde(default)]
    #[schemars(extend("nullable" = true))]
    disabled: bool,
    /// Tokens that it may present. Only hashes are kept, so this is safe in Git. List two to
    /// rotate.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 16))]
    tokens: Vec<Token>,
    /// A Kubernetes service account in the same Kubernetes namespace, whose projected tokens count
    /// as this identity.
    kubernetes_service_account: Option<ObjectName>,
}

/// A token from `ambit token new`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Token {
    /// The token's SHA-256.
    sha256: Sha256,
    /// The first moment at which it is refused.
    #[schemars(extend("format" = "date-time"))]
    expires_at: Time,
}
