//! The document as a whole, and its stored text.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::api::Api;
use super::binding::Binding;
use super::json::write_json;
use super::role::Role;
use super::shared_map::SharedMap;
use super::subjects::{Group, Principal, ServiceAccount};
use super::workspace::Workspace;
use crate::engine::text::digest::sha256_hex;
use crate::engine::text::{Text, key};

/// The version of the document's format.
const FORMAT: u32 = 1;

/// The first key of a document, which holds its format version.
pub const FORMAT_KEY: &str = "ambitPolicy";

/// The objects of one kind, by key.
pub type Section<T> = SharedMap<Text, Arc<T>>;

/// The entries whose [`key::home`] this is.
pub fn in_home<'a, T>(
    section: &'a Section<T>,
    home: &'a str,
) -> impl Iterator<Item = (&'a Text, &'a Arc<T>)> {
    // The keys that have no Kubernetes namespace may lie anywhere among the others.
    let (first, are_together) = match home {
        "" => (Text::default(), false),
        _ => (key::join(home, ""), true),
    };
    let is_inside = move |key: &str| key::home(key) == home;
    section
        .starting_at(&first)
        .take_while(move |(key, _)| !are_together || is_inside(key))
        .filter(move |(key, _)| is_inside(key))
}

/// A compiled policy, ready to be stored or indexed. Cloning one is cheap.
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

#[derive(Debug, thiserror::Error)]
#[error("it has format {0} and this release reads format {FORMAT}; upgrade ambit")]
pub struct UnknownFormat(u32);

impl TryFrom<u32> for Format {
    type Error = UnknownFormat;

    fn try_from(version: u32) -> Result<Self, UnknownFormat> {
        if version == FORMAT {
            Ok(Self)
        } else {
            Err(UnknownFormat(version))
        }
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

    /// The canonical text: JSON with sorted keys and one object a line. Equal documents give equal
    /// bytes.
    pub fn to_json(&self) -> String {
        // No `..` here, so that a new section cannot be left out of the stored text.
        let Self {
            format: Format,
            workspaces,
            roles,
            groups,
            service_accounts,
            bindings,
            apis,
        } = self;
        let mut out = format!("{{\n\"{FORMAT_KEY}\": {FORMAT}").into_bytes();
        write_section(&mut out, "workspaces", workspaces);
        write_section(&mut out, "roles", roles);
        write_section(&mut out, "groups", groups);
        write_section(&mut out, "serviceAccounts", service_accounts);
        write_section(&mut out, "bindings", bindings);
        write_section(&mut out, "apis", apis);
        out.extend_from_slice(b"\n}\n");
        #[expect(clippy::expect_used, reason = "serde_json writes UTF-8")]
        String::from_utf8(out).expect("JSON is UTF-8")
    }

    /// `sha256:` and the digest of the canonical text.
    pub fn revision(&self) -> String {
        revision_of(self.to_json().as_bytes())
    }

    pub(crate) fn workspace(&self, name: &str) -> Option<&Workspace> {
        self.workspaces.get(name).map(Arc::as_ref)
    }

    pub(crate) fn role(&self, key: &str) -> Option<&Role> {
        self.roles.get(key).map(Arc::as_ref)
    }

    pub(crate) fn group(&self, key: &str) -> Option<&Group> {
        self.groups.get(key).map(Arc::as_ref)
    }

    pub(crate) fn service_account(&self, key: &str) -> Option<&ServiceAccount> {
        self.service_accounts.get(key).map(Arc::as_ref)
    }

    pub(crate) fn binding(&self, key: &str) -> Option<&Binding> {
        self.bindings.get(key).map(Arc::as_ref)
    }

    pub(crate) fn api(&self, key: &str) -> Option<&Api> {
        self.apis.get(key).map(Arc::as_ref)
    }

    /// Whom one entry of a binding's `subjects` stands for: an RbacGroup's members, or else itself.
    pub(crate) fn members_of<'a>(&'a self, subject: &'a Principal) -> &'a [Principal] {
        match subject {
            Principal::RbacGroup(key) => self.group(key).map_or(&[], |group| &group.members),
            _ => std::slice::from_ref(subject),
        }
    }
}

/// The revision of a document whose canonical text this is.
pub fn revision_of(json: &[u8]) -> String {
    format!("sha256:{}", sha256_hex(json))
}

/// What an entry adds to the text of a document that has others of its section.
pub fn line_bytes(key: &Text, value: &impl Serialize) -> usize {
    let mut line = vec![b','];
    write_line(&mut line, key, value);
    line.len()
}

fn write_line(out: &mut Vec<u8>, key: &Text, value: &impl Serialize) {
    out.extend_from_slice(b"\n  ");
    write_json(out, key);
    out.extend_from_slice(b": ");
    write_json(out, value);
}

fn write_section<T: Serialize>(out: &mut Vec<u8>, name: &str, section: &Section<T>) {
    out.extend_from_slice(format!(",\n\"{name}\": {{").as_bytes());
    for (position, (key, value)) in section.iter().enumerate() {
        if position > 0 {
            out.push(b',');
        }
        write_line(out, key, value);
    }
    out.extend_from_slice(b"\n}");
}
