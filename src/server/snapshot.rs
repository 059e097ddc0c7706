//! One revision of the policy, with everything that is derived from it.

use axum::http::HeaderValue;
use foldhash::HashMap;

use crate::compile::Compiled;
use crate::engine::names::Text;
use crate::engine::query::Inspector;
use crate::engine::{Document, Policy};

pub struct Snapshot {
    pub inspector: Inspector,
    pub revision: String,
    pub revision_header: HeaderValue,
    /// ServiceAccounts, by the Kubernetes user name of the pods that they stand for.
    pub pods: HashMap<String, Text>,
    /// Set if the policy came from manifests, whose findings the console then shows.
    pub compiled: Option<Compiled>,
}

impl Snapshot {
    pub fn new(document: Document, revision: String, compiled: Option<Compiled>) -> Self {
        let pods = document
            .service_accounts
            .iter()
            .filter_map(|(key, account)| {
                let (namespace, name) = (
                    key.split('/').next()?,
                    account.kubernetes_service_account.as_ref()?,
                );
                Some((
                    format!("system:serviceaccount:{namespace}:{name}"),
                    key.clone(),
                ))
            });
        let revision_header =
            HeaderValue::from_str(&revision).unwrap_or(HeaderValue::from_static("-"));
        Self {
            pods: pods.collect(),
            inspector: Inspector::new(document),
            revision,
            revision_header,
            compiled,
        }
    }

    pub fn policy(&self) -> &Policy {
        &self.inspector.policy
    }

    pub fn document(&self) -> &Document {
        &self.inspector.document
    }
}
