//! The policy document: what `compile` produces, the ConfigMap stores, and the index is built from.
//!
//! Every type refuses unknown fields, so that a reader never ignores a restriction that it does not understand.
//! A reference to something that is not in the document counts for nothing.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::names::{NamePattern, Namespace, Text, Word, folds};
use super::path::{Actions, PathPattern};
use super::protected::Api;

/// The version of the document's format, and of the ConfigMap around it.
pub const FORMAT: u32 = 1;

/// The first key of a document, which holds its format version.
pub const FORMAT_KEY: &str = "ambitPolicy";

/// In a binding's `workspaces`: all of them.
pub const EVERY_WORKSPACE: &str = "*";

pub type Section<T> = BTreeMap<Text, Arc<T>>;

/// A compiled policy, ready to be stored or indexed.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Document {
    #[serde(rename = "ambitPolicy")]
    pub(crate) format: Format,
    pub(crate) workspaces: Section<Workspace>,
    pub(crate) roles: Section<Role>,
    pub(crate) groups: Section<Group>,
    pub(crate) service_accounts: Section<ServiceAccount>,
    pub(crate) bindings: Section<Binding>,
    pub(crate) apis: Section<Api>,
}

/// Reads as a format version that this release understands, and fails on any other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(try_from = "u32")]
pub struct Format;

impl TryFrom<u32> for Format {
    type Error = String;

    fn try_from(version: u32) -> Result<Self, String> {
        if version == FORMAT {
            return Ok(Self);
        }
        Err(format!(
            "it has format {version} and this release reads format {FORMAT}; upgrade ambit"
        ))
    }
}

/// Why bytes could not be read as a [`Document`].
#[derive(Debug, thiserror::Error)]
#[error("the compiled policy cannot be read: {0}")]
pub struct DocumentError(serde_json::Error);

impl Document {
    /// Reads the output of [`Self::to_json`].
    pub fn from_json(json: &[u8]) -> Result<Self, DocumentError> {
        serde_json::from_slice(json).map_err(DocumentError)
    }

    /// The canonical text: JSON with sorted keys and one object a line. Equal documents give equal bytes.
    pub fn to_json(&self) -> String {
        let mut out = format!("{{\n\"{FORMAT_KEY}\": {FORMAT}").into_bytes();
        write_section(&mut out, "workspaces", &self.workspaces);
        write_section(&mut out, "roles", &self.roles);
        write_section(&mut out, "groups", &self.groups);
        write_section(&mut out, "serviceAccounts", &self.service_accounts);
        write_section(&mut out, "bindings", &self.bindings);
        write_section(&mut out, "apis", &self.apis);
        out.extend_from_slice(b"\n}\n");
        #[expect(clippy::expect_used, reason = "serde_json writes UTF-8")]
        String::from_utf8(out).expect("JSON is UTF-8")
    }

    /// `sha256:` and the digest of the canonical text.
    pub fn revision(&self) -> String {
        revision_of(self.to_json().as_bytes())
    }
}

pub fn revision_of(json: &[u8]) -> String {
    format!("sha256:{}", sha256_hex(json))
}

pub fn sha256_hex(bytes: &[u8]) -> String {
    hex(&Sha256::digest(bytes))
}

pub fn hex(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len() * 2);
    text.extend(
        bytes
            .iter()
            .flat_map(|byte| [byte >> 4, byte & 15])
            .filter_map(|digit| char::from_digit(digit.into(), 16)),
    );
    text
}

#[expect(
    clippy::expect_used,
    reason = "these types have string keys only, and writing to memory cannot fail"
)]
pub fn write_json(out: &mut Vec<u8>, value: &impl Serialize) {
    serde_json::to_writer(out, value).expect("policy types serialise");
}

fn write_section<T: Serialize>(out: &mut Vec<u8>, name: &str, section: &Section<T>) {
    out.extend_from_slice(format!(",\n\"{name}\": {{").as_bytes());
    for (position, (key, value)) in section.iter().enumerate() {
        out.extend_from_slice(if position == 0 { b"\n  " } else { b",\n  " });
        write_json(out, key);
        out.extend_from_slice(b": ");
        write_json(out, value);
    }
    out.extend_from_slice(b"\n}");
}

pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", default)]
pub struct Workspace {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub aliases: Vec<Text>,
    /// Whose RbacApis may reach it. To bindings, `compile` has already applied delegation.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub managed_from: Vec<Text>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub namespaces: Option<Vec<Namespace>>,
    /// A role key. If the role is absent or inert, tenant bindings grant nothing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ceiling: Option<Text>,
    #[serde(skip_serializing_if = "is_default")]
    pub enforcement: Enforcement,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub closed: Option<Closed>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Enforcement {
    #[default]
    Enforce,
    Audit,
    Disabled,
}

/// Why a workspace denies everything.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Closed {
    InvalidSpec,
    Terminating,
    LimitExceeded,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Role {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub endpoints: Vec<EndpointRule>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub resources: Vec<ResourceRule>,
    /// Its allows grant nothing; it still denies and shadows.
    #[serde(skip_serializing_if = "is_default")]
    pub inert: bool,
}

impl Role {
    pub fn denies(&self) -> bool {
        self.endpoints
            .iter()
            .any(|rule| rule.effect == Effect::Deny)
            || self
                .resources
                .iter()
                .any(|rule| rule.effect == Effect::Deny)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Effect {
    #[default]
    Allow,
    Deny,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EndpointRule {
    pub path: PathPattern,
    pub actions: Actions,
    #[serde(default, skip_serializing_if = "is_default")]
    pub effect: Effect,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub workspace: Option<Text>,
    /// It may have named any workspace, so it ranks as if it named each.
    #[serde(default, skip_serializing_if = "is_default")]
    pub pinned: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ResourceRule {
    pub on: Selector,
    pub actions: Vec<Word>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub effect: Effect,
}

/// A set of resources.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Selector {
    #[serde(rename = "type")]
    pub kind: Word,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub names: Option<Vec<NamePattern>>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub properties: BTreeMap<Text, Vec<Text>>,
}

impl Selector {
    pub fn of_type(kind: Word) -> Self {
        Self {
            kind,
            names: None,
            properties: BTreeMap::new(),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Group {
    pub members: Vec<Principal>,
    /// Its members gain nothing through it; denies and shadows still reach them.
    #[serde(skip_serializing_if = "is_default")]
    pub inert: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Token {
    pub sha256: Text,
    pub expires_at: Timestamp,
}

/// Whom a binding or a group names. Objects are known by their key, `NAMESPACE/NAME`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Principal {
    User(Text),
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

    /// The spelling under which it is looked up: a user's name with `@` ignores ASCII case.
    pub fn canonical(&self) -> Self {
        match self {
            Self::User(name) if folds(name) => Self::User(name.to_ascii_lowercase().into()),
            other => other.clone(),
        }
    }
}

impl fmt::Display for Principal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::User(name) => write!(f, "user {name:?}"),
            Self::Group(name) => write!(f, "external group {name:?}"),
            Self::RbacGroup(key) => write!(f, "RbacGroup {key}"),
            Self::ServiceAccount(key) => write!(f, "service account {key}"),
            Self::AllUsers => f.write_str("all users"),
            Self::AllServiceAccounts => f.write_str("all service accounts"),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Binding {
    pub role: Text,
    pub subjects: Vec<Principal>,
    pub workspaces: Vec<Text>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub namespaces: Option<Vec<Namespace>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resources: Option<Vec<Selector>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub not_before: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expires_at: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub platform: bool,
    /// Its allows grant nothing; it still denies and shadows.
    #[serde(default, skip_serializing_if = "is_default")]
    pub inert: bool,
    /// It may have named any workspace, so it ranks as if it named each.
    #[serde(default, skip_serializing_if = "is_default")]
    pub pinned: bool,
}

impl Binding {
    /// Whether it counts for resource requests only.
    pub fn is_narrowed(&self) -> bool {
        self.namespaces.is_some() || self.resources.is_some()
    }

    pub fn names_workspace(&self, name: &str) -> bool {
        self.workspaces.iter().any(|workspace| &**workspace == name)
    }

    pub fn covers_workspace(&self, name: &str) -> bool {
        self.names_workspace(name) || self.names_workspace(EVERY_WORKSPACE)
    }

    pub fn window(&self) -> Window {
        Window {
            not_before: self.not_before,
            expires_at: self.expires_at,
        }
    }
}

/// When a binding counts: from `not_before`, and up to but not at `expires_at`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Window {
    pub not_before: Option<Timestamp>,
    pub expires_at: Option<Timestamp>,
}

impl Window {
    pub fn is_ahead(&self, now: Timestamp) -> bool {
        self.not_before.is_some_and(|start| now < start)
    }

    pub fn is_over(&self, now: Timestamp) -> bool {
        self.expires_at.is_some_and(|end| now >= end)
    }

    /// The first moment after `now` at which the binding starts or stops counting.
    pub fn next_change(&self, now: Timestamp) -> Option<Timestamp> {
        self.not_before
            .into_iter()
            .chain(self.expires_at)
            .find(|moment| *moment > now)
    }

    pub fn includes(&self, other: &Self) -> bool {
        self.not_before <= other.not_before
            && self
                .expires_at
                .is_none_or(|end| other.expires_at.is_some_and(|theirs| theirs <= end))
    }
}
