//! Whom a policy names: principals, groups and service accounts.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::json::{is_default, tight};
use crate::engine::text::Text;

/// Whom a binding or a group names. Objects are known by their key.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Principal {
    User(Text),
    /// An external group, as the identity provider asserts it.
    Group(Text),
    RbacGroup(Text),
    ServiceAccount(Text),
    AllUsers,
    /// Only in place of a subject that could not be read.
    AllServiceAccounts,
}

impl Principal {
    pub fn name(&self) -> Option<&Text> {
        match self {
            Self::User(name)
            | Self::Group(name)
            | Self::RbacGroup(name)
            | Self::ServiceAccount(name) => Some(name),
            Self::AllUsers | Self::AllServiceAccounts => None,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Group {
    #[serde(deserialize_with = "tight")]
    pub members: Vec<Principal>,
    /// Its members gain nothing through it; denies and shadows still reach them.
    #[serde(skip_serializing_if = "is_default")]
    pub inert: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", default)]
pub struct ServiceAccount {
    #[serde(skip_serializing_if = "is_default")]
    pub disabled: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tokens: Vec<Token>,
    /// In the same Kubernetes namespace. No two service accounts name the same one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kubernetes_service_account: Option<Text>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Token {
    pub sha256: Text,
    pub expires_at: Timestamp,
}
