//! One API that a gateway protects.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::json::is_default;
use crate::engine::text::{Template, Text, Word};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", default)]
pub struct Api {
    /// For routes that take none from the path.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub workspace: Option<Text>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub token_header: Option<Text>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub token_cookie: Option<TokenCookie>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub token_subprotocol_prefix: Option<Text>,
    /// If there are any, a token needs one of them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub audiences: Vec<Text>,
    #[serde(skip_serializing_if = "is_default")]
    pub allow_preflights: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub allow_in_paths: Vec<PathFeature>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub other_methods: Vec<OtherMethod>,
    /// Empty for an invalid RbacApi, which therefore denies everything.
    pub routes: Vec<Route>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub resource_types: Vec<ResourceType>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub responses: Vec<Response>,
    /// A tenant's API reaches only the workspaces that its Kubernetes namespace manages.
    #[serde(skip_serializing_if = "is_default")]
    pub platform: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TokenCookie {
    pub name: Text,
    /// Those of the pages that may make a browser use it.
    pub origins: Vec<Text>,
}

/// Something that makes a path malformed, unless its API allows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum PathFeature {
    EncodedSlash,
    EncodedPercent,
    Parameters,
}

impl PathFeature {
    pub const ALL: [Self; 3] = [Self::EncodedSlash, Self::EncodedPercent, Self::Parameters];
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct OtherMethod {
    pub name: Text,
    /// One of the usual methods.
    pub judged_as: Text,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Route {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub methods: Option<Vec<Text>>,
    pub path: Template,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub optional_workspace: Option<OptionalWorkspace>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub public: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub require: Requirements,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OptionalWorkspace {
    /// First segments that never mean a workspace.
    pub except: Vec<Text>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Requirements {
    #[serde(skip_serializing_if = "is_default")]
    pub endpoint: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub resources: Vec<Permission>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub roles: Option<RoleGate>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Permission {
    #[serde(rename = "type")]
    pub kind: Word,
    /// If absent, the one that the method means.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub action: Option<Word>,
    /// It is asked without a namespace, whatever the path gives.
    #[serde(default, skip_serializing_if = "is_default")]
    pub workspace_wide: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RoleGate {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub claim: Option<Text>,
    /// Values of the claim or, without one, the keys of roles.
    pub required: Vec<Text>,
    pub strict: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ResourceType {
    pub name: Word,
    pub actions: Vec<Word>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub namespaced: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Response {
    pub key: Text,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub status: Option<u16>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub headers: BTreeMap<Text, Text>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub body: Option<Text>,
}
