//! OpenID AuthZEN Authorization API 1.0.

mod evaluate;
mod search;
mod wire;

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderName, Uri};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use percent_encoding::percent_decode_str;
use serde_json::json;

use self::evaluate::Asker;
use super::Server;
use super::auth::Impersonation;
use super::log::Call;
use super::reply::{self, Refusal};
use crate::engine::DEFAULT_WORKSPACE;

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const REVISION: HeaderName = HeaderName::from_static("x-ambit-revision");
const DISCOVERY: &str = "/.well-known/authzen-configuration";

type Operation = fn(&Asker, wire::Message) -> Result<Body, Refusal>;

/// Each one's path under `/access/v1/`, and its key in the discovery document.
const OPERATIONS: [(&str, &str, Operation); 5] = [
    ("evaluation", "access_evaluation_endpoint", evaluate::single),
    (
        "evaluations",
        "access_evaluations_endpoint",
        evaluate::batch,
    ),
    (
        "search/subject",
        "search_subject_endpoint",
        search::subjects,
    ),
    (
        "search/resource",
        "search_resource_endpoint",
        search::resources,
    ),
    ("search/action", "search_action_endpoint", search::actions),
];

pub fn routes() -> Router<Arc<Server>> {
    let mut routes = Router::new()
        .route(DISCOVERY, get(discovery))
        .route(&format!("{DISCOVERY}/{{workspace}}"), get(discovery));
    for (path, _, operation) in OPERATIONS {
        for (prefix, named) in [("", false), ("/{workspace}", true)] {
            let handler = move |State(server), request| handle(server, request, operation, named);
            routes = routes.route(&format!("{prefix}/access/v1/{path}"), post(handler));
        }
    }
    routes
}

/// Open to all, and the same for a workspace that does not exist, so that it tells nothing about tenants.
async fn discovery(State(server): State<Arc<Server>>, uri: Uri) -> Response {
    let base = format!(
        "{}{}",
        server.public_url,
        uri.path().strip_prefix(DISCOVERY).unwrap_or_default()
    );
    let endpoints = OPERATIONS
        .iter()
        .map(|(path, key, _)| (*key, json!(format!("{base}/access/v1/{path}"))));
    reply::json(
        endpoints
            .chain([("policy_decision_point", json!(base))])
            .collect::<serde_json::Value>()
            .to_string(),
    )
}

async fn handle(
    server: Arc<Server>,
    request: Request,
    operation: Operation,
    named: bool,
) -> Response {
    let (began, (head, body)) = (Instant::now(), request.into_parts());
    let mut response = answer(&server, &head, body, operation, named)
        .await
        .unwrap_or_else(IntoResponse::into_response);
    if let Some(id) = head.headers.get(REQUEST_ID) {
        response.headers_mut().insert(REQUEST_ID, id.clone());
    }
    server
        .metrics
        .request_seconds
        .observe(began.elapsed().as_secs_f64());
    response
}

async fn answer(
    server: &Server,
    head: &Parts,
    body: Body,
    operation: Operation,
    named: bool,
) -> Result<Response, Refusal> {
    // The body comes first, so that a slow one cannot be answered from a policy that has since been replaced.
    let body = reply::json_body(&head.headers, body, server.client_timeout).await;
    let snapshot = server.snapshot()?;
    let call = Call::new(
        server,
        &snapshot,
        "authzen",
        head.headers.get(REQUEST_ID).and_then(|id| id.to_str().ok()),
    );
    let workspace = if named {
        head.uri.path().split('/').nth(1).unwrap_or_default()
    } else {
        DEFAULT_WORKSPACE
    };
    let refused = |call: &Call, refusal: &Refusal| {
        call.refused(refusal, |line| line.field("workspace", workspace))
    };
    let caller = server
        .caller(&call, head)
        .await
        .inspect_err(|refusal| refused(&call, refusal))?;
    let mut call = Call {
        caller: caller.as_deref(),
        ..call
    };
    let acting_as = Impersonation::from_headers(&head.headers)?;
    let outcome = (|| {
        let workspace = percent_decode_str(workspace)
            .decode_utf8()
            .map_err(|_| Refusal::malformed("the workspace is not UTF-8"))?;
        if let (Some(caller), Some(other)) = (call.caller, &acting_as) {
            call = Call {
                caller: Some(other.check(caller, &call, &workspace)?),
                impersonator: Some(caller),
                ..call
            };
        }
        operation(&Asker::new(call, &workspace), wire::parse(&body?)?)
    })();
    let mut response = reply::json(outcome.inspect_err(|refusal| refused(&call, refusal))?);
    response
        .headers_mut()
        .insert(REVISION, snapshot.revision_header.clone());
    Ok(response)
}
