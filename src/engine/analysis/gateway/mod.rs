//! Puts a request to an RbacApi as a gateway's hook would, without a token and without HTTP.

pub mod check;
mod everywhere;
mod who_can;

use super::query::QueryError;
use crate::engine::budget::OverBudget;
use crate::engine::document::Api;
use crate::engine::index::Inspector;
use crate::engine::question::{Question, QuestionError};
use crate::engine::request::{Request, RequestError, Target};
use crate::engine::rules::guard::{ApiRequest, Guard};
use crate::engine::rules::guard_error::GuardError;
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::routes::NoRoute;
use crate::engine::text::{Text, closest, did_you_mean, key};

/// A client's request to a protected API.
#[derive(Clone, Copy)]
pub struct ApiQuestion<'a> {
    /// The RbacApi's key.
    pub api: &'a str,
    /// Its action is the method, and its endpoint is the path as it is sent.
    pub request: &'a Request<'a>,
    /// If the asker has given one. The route chooses the workspace, so it must agree.
    pub workspace: Option<&'a str>,
    /// The roles in the token, for a gate with `claim`. Without any, the token lacks the claim.
    pub roles: &'a [String],
}

impl<'a> ApiQuestion<'a> {
    /// `request` is what the question lends.
    pub fn of(question: &'a Question, request: &'a Request<'a>) -> Self {
        Self {
            api: question.api.as_deref().unwrap_or_default(),
            request,
            workspace: question.workspace.as_deref(),
            roles: &question.roles,
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum ApiError {
    #[error(
        "the policy has no RbacApi {key:?}; {guess}write its Kubernetes namespace and name as NS/NAME"
    )]
    UnknownApi { key: String, guess: String },
    #[error("an RbacApi is asked about a method and an endpoint, and not about a resource")]
    NotAnEndpoint,
    #[error(
        "this route asks about workspace {0:?}, and not about the one that was given; leave that out"
    )]
    OtherWorkspace(String),
    #[error(transparent)]
    Malformed(#[from] GuardError),
    #[error(transparent)]
    Query(#[from] QueryError),
    #[error(transparent)]
    Question(#[from] QuestionError),
}

impl From<RequestError> for ApiError {
    fn from(error: RequestError) -> Self {
        Self::Query(error.into())
    }
}

impl From<OverBudget> for ApiError {
    fn from(error: OverBudget) -> Self {
        Self::Query(error.into())
    }
}

impl Inspector {
    fn api_named(&self, asked: &str) -> Result<(&Text, &Api), ApiError> {
        let apis = &self.document().apis;
        if let Some((key, api)) = apis.get_key_value(asked) {
            return Ok((key, api));
        }
        let keys = || apis.keys().map(Text::as_str);
        let with_that_name = keys().find(|key| key::name(key) == asked);
        Err(ApiError::UnknownApi {
            key: asked.to_owned(),
            guess: did_you_mean(with_that_name.or_else(|| closest(asked, keys()))),
        })
    }

    /// A request without a route is refused like any other, and is no error.
    pub fn guard_for<'a>(
        &'a self,
        question: ApiQuestion<'a>,
    ) -> Result<Result<Guard<'a>, NoRoute>, ApiError> {
        let (api_key, api) = self.api_named(question.api)?;
        let Target::Endpoint(uri) = question.request.target else {
            return Err(ApiError::NotAnEndpoint);
        };
        let request = ApiRequest::new(api_key, api, question.request.action, uri)?;
        let guard = match Guard::new(request) {
            Err(GuardError::NoRoute(why)) => return Ok(Err(why)),
            guard => guard?,
        };
        let own_name = |asked| {
            self.policy
                .workspace(asked)
                .map_or(asked, |found| found.name)
        };
        let routed = guard.workspaces_asked().next();
        match routed.zip(question.workspace) {
            Some((routed, given)) if own_name(routed) != own_name(given) => {
                Err(ApiError::OtherWorkspace(routed.to_owned()))
            }
            _ => Ok(Ok(guard)),
        }
    }
}

fn unreachable_workspace(name: &str, exists: bool) -> String {
    match exists {
        true => format!("the RbacApi's Kubernetes namespace does not manage workspace {name:?}"),
        false => format!("no workspace has the name or alias {name:?}"),
    }
}
