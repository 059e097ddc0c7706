//! A request that owns its text, for callers that parse one from arguments or a file.

use serde::Deserialize;

use super::DEFAULT_WORKSPACE;
use super::request::{Request, Resource, Subject, Target};

#[derive(Clone, Debug, Default)]
pub struct Question {
    pub user: Option<String>,
    pub groups: Vec<String>,
    pub service_account: Option<String>,
    pub workspace: Option<String>,
    pub action: String,
    pub endpoint: Option<String>,
    pub resource: Option<ResourceQuestion>,
}

#[derive(Clone, Debug, Default, Deserialize)]
pub struct ResourceQuestion {
    #[serde(rename = "type")]
    pub kind: String,
    pub name: Option<String>,
    pub namespace: Option<String>,
    /// A list, so that a key given twice reaches the engine and is refused there.
    #[serde(default, deserialize_with = "pairs")]
    pub properties: Vec<(String, String)>,
}

fn pairs<'de, D: serde::Deserializer<'de>>(from: D) -> Result<Vec<(String, String)>, D::Error> {
    Ok(
        std::collections::BTreeMap::<String, String>::deserialize(from)?
            .into_iter()
            .collect(),
    )
}

impl Question {
    /// Lends the subject, or says why there is not exactly one.
    pub fn with_subject<T>(&self, then: impl FnOnce(Subject) -> T) -> Result<T, &'static str> {
        let groups: Vec<&str> = self.groups.iter().map(String::as_str).collect();
        match (&self.user, &self.service_account) {
            (Some(name), None) => Ok(then(Subject::user(name, &groups))),
            (None, Some(key)) if groups.is_empty() => Ok(then(Subject::ServiceAccount(key))),
            (None, Some(_)) => Err("a service account has no groups; remove groups"),
            _ => Err("give either user or serviceAccount"),
        }
    }

    /// Lends the question as a request, or says which parts do not fit together.
    pub fn ask<T>(&self, then: impl FnOnce(&Request) -> T) -> Result<T, &'static str> {
        let properties: Vec<(&str, &str)> = self
            .resource
            .iter()
            .flat_map(|r| &r.properties)
            .map(|(key, value)| (&**key, &**value))
            .collect();
        let target = match (&self.endpoint, &self.resource) {
            (Some(path), None) => Target::Endpoint(path),
            (None, Some(resource)) => Target::Resource(Resource {
                kind: &resource.kind,
                name: resource.name.as_deref(),
                namespace: resource.namespace.as_deref(),
                properties: &properties,
            }),
            _ => return Err("give either endpoint or resource"),
        };
        let workspace = self.workspace.as_deref().unwrap_or(DEFAULT_WORKSPACE);
        self.with_subject(|subject| {
            then(&Request {
                subject,
                workspace,
                action: &self.action,
                target,
            })
        })
    }
}
