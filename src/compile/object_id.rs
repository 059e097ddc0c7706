//! What tells one object from another.

use std::fmt;

use crate::api::Kind;
use crate::engine::text::{Text, key};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId {
    pub kind: Kind,
    /// `NAMESPACE/NAME`, or the bare name of a Workspace.
    pub key: Text,
}

impl ObjectId {
    pub fn new(kind: Kind, namespace: &str, name: &str) -> Self {
        let key = if kind.is_namespaced() {
            key::join(namespace, name)
        } else {
            name.into()
        };
        Self { kind, key }
    }

    pub fn with_key(kind: Kind, key: &Text) -> Self {
        let key = key.clone();
        Self { kind, key }
    }

    /// It sorts before every other.
    pub fn least() -> Self {
        let [kind, ..] = Kind::ALL;
        Self::with_key(kind, &Text::default())
    }

    /// Its Kubernetes namespace. A Workspace has none.
    pub fn namespace(&self) -> Option<&str> {
        key::namespace(&self.key)
    }

    pub fn name(&self) -> &str {
        key::name(&self.key)
    }
}

impl fmt::Display for ObjectId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.kind, self.key)
    }
}
