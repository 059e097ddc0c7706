//! A request that owns its text, for callers that parse one from arguments or a file.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer};

use super::attribute::Attributes;
use super::document::DEFAULT_WORKSPACE;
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
    pub attributes: Attributes,
    /// The key of an RbacApi, to ask as its gateway would.
    pub api: Option<String>,
    /// The roles in the subject's token, for that RbacApi's gates.
    pub roles: Vec<String>,
    /// For `who-can`: in whatever namespace, and under whatever name.
    pub anywhere: bool,
}

#[derive(Clone, Debug, Default, Deserialize)]
pub struct ResourceQuestion {
    #[serde(rename = "type")]
    pub kind: String,
    pub name: Option<String>,
    pub namespace: Option<String>,
    /// A list, so that a key given twice reaches the engine and is refused there.
    #[serde(default, deserialize_with = "mapping_as_pairs")]
    pub properties: Vec<(String, String)>,
}

fn mapping_as_pairs<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<(String, String)>, D::Error> {
    let mapping = BTreeMap::<String, String>::deserialize(from)?;
    Ok(mapping.into_iter().collect())
}

/// The parts of a question do not fit together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum QuestionError {
    #[error("a service account has no groups; remove groups")]
    AccountWithGroups,
    #[error("give either user or serviceAccount")]
    NotOneSubject,
    #[error("give either endpoint or resource")]
    NotOneTarget,
    #[error("with api, give the method as the action and the path as the endpoint")]
    ApiWithoutEndpoint,
    #[error(
        "roles are those in a user's token, for an RbacApi's gate; give api and user, or remove them"
    )]
    RolesWithoutApi,
}

impl Question {
    /// For `who-can`, which ignores the subject. A request must have one all the same.
    pub fn about_anyone(self) -> Self {
        Self {
            user: Some(String::new()),
            groups: Vec::new(),
            service_account: None,
            ..self
        }
    }

    /// Lends the subject.
    pub fn with_subject<T>(&self, then: impl FnOnce(Subject) -> T) -> Result<T, QuestionError> {
        let groups: Vec<&str> = self.groups.iter().map(String::as_str).collect();
        let subject = match (&self.user, &self.service_account) {
            (Some(name), None) => Subject::user(name, &groups),
            (None, Some(key)) if groups.is_empty() => Subject::ServiceAccount(key),
            (None, Some(_)) => return Err(QuestionError::AccountWithGroups),
            _ => return Err(QuestionError::NotOneSubject),
        };
        Ok(then(subject))
    }

    /// Lends the question as a request.
    pub fn with_request<T>(&self, then: impl FnOnce(&Request) -> T) -> Result<T, QuestionError> {
        let properties: Vec<(&str, &str)> = self
            .resource
            .iter()
            .flat_map(|resource| &resource.properties)
            .map(|(key, value)| (key.as_str(), value.as_str()))
            .collect();
        let target = match (&self.endpoint, &self.resource) {
            (Some(path), None) => Target::Endpoint(path),
            (None, Some(resource)) => Target::Resource(Resource {
                kind: &resource.kind,
                name: resource.name.as_deref(),
                namespace: resource.namespace.as_deref(),
                properties: &properties,
            }),
            _ => return Err(QuestionError::NotOneTarget),
        };
        if self.api.is_some() && self.endpoint.is_none() {
            return Err(QuestionError::ApiWithoutEndpoint);
        }
        if !self.roles.is_empty() && (self.api.is_none() || self.user.is_none()) {
            return Err(QuestionError::RolesWithoutApi);
        }
        let workspace = self.workspace.as_deref().unwrap_or(DEFAULT_WORKSPACE);
        self.with_subject(|subject| {
            let request = Request::new(subject, &self.action, target).in_workspace(workspace);
            self.attributes
                .lend(|attributes| then(&request.with_attributes(attributes)))
        })
    }
}
