//! Where an object stands, which is what its references are relative to.

use super::field::SpecField;
use crate::compile::builtin;
use crate::engine::text::{Text, key};

#[derive(Clone, Copy)]
pub struct Place<'a> {
    /// The object's Kubernetes namespace. For a Workspace, the platform namespace.
    pub namespace: &'a str,
    pub platform: &'a str,
}

impl Place<'_> {
    pub fn is_platform(self) -> bool {
        self.namespace == self.platform
    }

    /// The key of the role that a `{name, from}` reference means.
    pub fn role_key(self, reference: &SpecField, default_source: &str) -> Text {
        let source = reference
            .get("from")
            .read()
            .or_default_to(default_source.to_owned());
        let name = reference.get("name").read::<String>().known();
        match (source.as_deref(), name) {
            (Some("Local"), Some(name)) => key::join(self.namespace, &name),
            (Some("Platform"), Some(name)) => key::join(self.platform, &name),
            (Some("Builtin"), Some(name)) => builtin::key(&name),
            _ => builtin::key(builtin::UNREADABLE),
        }
    }
}
