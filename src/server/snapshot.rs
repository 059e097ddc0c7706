//! One revision of the policy, with everything that is derived from it.

use axum::http::HeaderValue;
use foldhash::HashMap;

use crate::compile::Compiled;
use crate::engine::analysis::Inspector;
use crate::engine::text::{Text, key};
use crate::engine::{Document, Policy};

pub struct Snapshot {
    pub inspector: Inspector,
    pub revision: String,
    pub revision_header: HeaderValue,
    /// The keys of ServiceAccounts, by the Kubernetes user name of the pods that they stand for.
    pub accounts_of_pods: HashMap<String, Text>,
    /// Set if the policy came from manifests, whose findings the console then shows.
    pub compiled: Option<Compiled>,
}

impl Snapshot {
    pub fn new(document: Document, revision: String, compiled: Option<Compiled>) -> Self {
        let revision_header =
            HeaderValue::from_str(&revision).unwrap_or(HeaderValue::from_static("-"));
        Self {
            accounts_of_pods: accounts_of_pods(&document),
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

fn accounts_of_pods(document: &Document) -> HashMap<String, Text> {
    let mut accounts = HashMap::default();
    for (account_key, account) in &document.service_accounts {
        if let Some(namespace) = key::namespace(account_key)
            && let Some(name) = &account.kubernetes_service_account
        {
            let user_name = format!("system:serviceaccount:{namespace}:{name}");
            accounts.insert(user_name, account_key.clone());
        }
    }
    accounts
}
