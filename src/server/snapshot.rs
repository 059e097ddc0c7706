//! One revision of the policy, with everything that is derived from it.

use axum::http::HeaderValue;

use crate::compile::Compiled;
use crate::engine::text::Text;
use crate::engine::{Document, Inspector, Policy};

pub struct Snapshot {
    pub inspector: Inspector,
    pub revision: String,
    pub revision_header: HeaderValue,
    /// Set if the policy came from manifests, whose findings the console then shows.
    pub compiled: Option<Compiled>,
}

impl Snapshot {
    pub fn new(inspector: Inspector, revision: String, compiled: Option<Compiled>) -> Self {
        let revision_header =
            HeaderValue::from_str(&revision).unwrap_or(HeaderValue::from_static("-"));
        Self {
            inspector,
            revision,
            revision_header,
            compiled,
        }
    }

    pub fn policy(&self) -> &Policy {
        &self.inspector.policy
    }

    pub fn document(&self) -> &Document {
        self.inspector.document()
    }

    /// The key of the ServiceAccount that stands for the pods with this Kubernetes user name.
    pub fn account_of_pod(&self, user_name: &str) -> Option<&Text> {
        let (namespace, name) = user_name
            .strip_prefix("system:serviceaccount:")?
            .split_once(':')?;
        self.policy().account_of_pod(namespace, name)
    }
}
