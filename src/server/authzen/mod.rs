//! OpenID AuthZEN Authorization API 1.0.

mod asker;
mod evaluate;
mod json;
mod paging;
mod plan;
mod search;
mod wire;

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderName, Uri};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use percent_encoding::percent_decode_str;
use serde_json::json;

use self::asker::Asker;
use super::auth::{Identity, impersonation_refused, requested_identity};
use super::bodies::{MAX_BODY_BYTES, require_json};
use super::call::{Call, REQUEST_ID, request_id};
use super::log::LogLines;
use super::reply::{self, Refusal};
use super::snapshot::Snapshot;
use super::state::Server;
use super::work::Work;
use crate::engine::DEFAULT_WORKSPACE;

const REVISION: HeaderName = HeaderName::from_static("x-ambit-revision");
const DISCOVERY: &str = "/.well-known/authzen-configuration";

/// The most that a body takes once it is parsed, which is when it has lists of single digits.
const BYTES_PER_BODY_BYTE: usize = 20;

type Answer = fn(&Asker, wire::Message) -> Result<Body, Refusal>;

struct Endpoint {
    /// Under `/access/v1/`.
    path: &'static str,
    /// `None` for one that AuthZEN does not have.
    discovery_key: Option<&'static str>,
    answer: Answer,
}

const ENDPOINTS: [Endpoint; 6] = [
    Endpoint {
        path: "evaluation",
        discovery_key: Some("access_evaluation_endpoint"),
        answer: evaluate::single,
    },
    Endpoint {
        path: "evaluations",
        discovery_key: Some("access_evaluations_endpoint"),
        answer: evaluate::batch,
    },
    Endpoint {
        path: "search/subject",
        discovery_key: Some("search_subject_endpoint"),
        answer: search::subjects,
    },
    Endpoint {
        path: "search/resource",
        discovery_key: Some("search_resource_endpoint"),
        answer: search::resources,
    },
    Endpoint {
        path: "search/action",
        discovery_key: Some("search_action_endpoint"),
        answer: search::actions,
    },
    Endpoint {
        path: "plan",
        discovery_key: None,
        answer: plan::plan,
    },
];

#[derive(Clone, Copy)]
enum WorkspaceFrom {
    Default,
    FirstSegment,
}

pub fn routes() -> Router<Arc<Server>> {
    let mut routes = Router::new()
        .route(DISCOVERY, get(discovery))
        .route(&format!("{DISCOVERY}/{{workspace}}"), get(discovery));
    for Endpoint { path, answer, .. } in ENDPOINTS {
        let handler = |workspace_from| {
            post(move |State(server), request| handle(server, request, answer, workspace_from))
        };
        let plain = format!("/access/v1/{path}");
        let prefixed = format!("/{{workspace}}{plain}");
        routes = routes
            .route(&plain, handler(WorkspaceFrom::Default))
            .route(&prefixed, handler(WorkspaceFrom::FirstSegment));
    }
    routes
}

/// Open to all, and the same for a workspace that does not exist, so that it tells nothing about
/// tenants.
async fn discovery(State(server): State<Arc<Server>>, uri: Uri) -> Response {
    let workspace_prefix = uri.path().strip_prefix(DISCOVERY).unwrap_or_default();
    let base = format!("{}{workspace_prefix}", server.public_url);
    let mut document = serde_json::Map::new();
    for endpoint in ENDPOINTS {
        let url = format!("{base}/access/v1/{}", endpoint.path);
        document.extend(endpoint.discovery_key.map(|key| (key.into(), url.into())));
    }
    document.insert("policy_decision_point".into(), base.into());
    reply::json(json!(document).to_string())
}

async fn handle(
    server: Arc<Server>,
    request: Request,
    answer: Answer,
    workspace_from: WorkspaceFrom,
) -> Response {
    let began = Instant::now();
    let (head, body) = request.into_parts();
    let asked = Arc::new(Asked {
        head,
        answer,
        workspace_from,
    });
    let outcome = respond(&server, &asked, body).await;
    let mut response = outcome.unwrap_or_else(IntoResponse::into_response);
    if let Some(id) = asked.head.headers.get(REQUEST_ID) {
        response.headers_mut().insert(REQUEST_ID, id.clone());
    }
    server.metrics.time_request(began);
    response
}

/// A request, apart from its body.
struct Asked {
    head: Parts,
    answer: Answer,
    workspace_from: WorkspaceFrom,
}

impl Asked {
    /// It is still percent-encoded.
    fn workspace(&self) -> &str {
        match self.workspace_from {
            WorkspaceFrom::Default => DEFAULT_WORKSPACE,
            WorkspaceFrom::FirstSegment => {
                self.head.uri.path().split('/').nth(1).unwrap_or_default()
            }
        }
    }

    fn call<'a>(&'a self, server: &'a Server, snapshot: &'a Snapshot, work: &'a Work) -> Call<'a> {
        Call {
            request_id: request_id(&self.head.headers),
            address: server.proxies.caller_of(&self.head),
            ..Call::new(server, snapshot, work, "authzen")
        }
    }

    fn describe(&self, line: &mut LogLines) {
        line.field("workspace", self.workspace());
    }
}

async fn respond(
    server: &Arc<Server>,
    asked: &Arc<Asked>,
    body: Body,
) -> Result<Response, Refusal> {
    // No body is read for someone who has not authenticated.
    let work = Work::light();
    let (caller, lane) = {
        let snapshot = server.snapshot()?;
        let call = asked.call(server, &snapshot, &work);
        let caller = call.authenticate(&asked.head).await;
        let caller = caller
            .inspect_err(|refusal| call.report_refusal(refusal, |line| asked.describe(line)))?;
        let workspace = percent_decode_str(asked.workspace()).decode_utf8_lossy();
        let lane = call.lane(caller.as_deref(), Some(&workspace));
        (caller, lane)
    };
    let body = match require_json(&asked.head.headers) {
        Ok(()) => {
            server
                .bodies
                .read(body, MAX_BODY_BYTES, || lane.clone())
                .await
        }
        Err(refusal) => Err(refusal),
    };
    let bytes = body
        .as_ref()
        .map(|body| body.bytes.clone())
        .map_err(Refusal::clone);

    let outcome = attempt(server, asked, bytes.clone(), &work).await;
    if server.settle(&work).is_ok() {
        return outcome;
    }
    let again = asked.clone();
    let heavy = server.run_heavy(lane, move |server, work, runtime| {
        runtime.block_on(attempt(server, &again, bytes, work))
    });
    Box::pin(heavy).await.inspect_err(|refusal| {
        if let Some(snapshot) = server.current.load_full() {
            let caller = caller.as_deref();
            let call = Call {
                caller,
                ..asked.call(server, &snapshot, &work)
            };
            call.report_refusal(refusal, |line| asked.describe(line));
        }
    })?
}

/// It takes the policy afresh, and authenticates again. So a request that was slow to arrive, or has
/// waited, is not answered from a policy that has since been replaced.
async fn attempt(
    server: &Server,
    asked: &Asked,
    body: Result<Bytes, Refusal>,
    work: &Work,
) -> Result<Response, Refusal> {
    let snapshot = server.snapshot()?;
    let call = asked.call(server, &snapshot, work);
    let record =
        |call: &Call, refusal: &Refusal| call.record_refusal(refusal, |line| asked.describe(line));
    let caller = call.authenticate(&asked.head).await;
    let caller = caller.inspect_err(|refusal| record(&call, refusal))?;
    let acting_as = requested_identity(&asked.head.headers)?;

    let mut call = Call {
        caller: caller.as_deref(),
        ..call
    };
    let outcome = answer_as(
        &mut call,
        acting_as.as_ref(),
        asked.workspace(),
        body,
        asked.answer,
    );
    let mut response = reply::json(outcome.inspect_err(|refusal| record(&call, refusal))?);
    let revision = snapshot.revision_header.clone();
    response.headers_mut().insert(REVISION, revision);
    Ok(response)
}

/// `call` takes on the impersonated identity once that has been allowed, so that a later refusal is
/// logged with both names.
fn answer_as<'a>(
    call: &mut Call<'a>,
    acting_as: Option<&'a Identity>,
    workspace: &str,
    body: Result<Bytes, Refusal>,
    answer: Answer,
) -> Result<Body, Refusal> {
    let workspace = percent_decode_str(workspace)
        .decode_utf8()
        .map_err(|_| Refusal::malformed("the workspace is not UTF-8"))?;
    // Under `--no-auth` there is no caller to act as anyone.
    if let Some(other) = acting_as.filter(|_| call.caller.is_some()) {
        let impersonating = call.acting_as(other, &workspace);
        *call = impersonating.ok_or_else(|| impersonation_refused(other))?;
    }
    let body = body?;
    call.work.budget.spend(body.len() / 2)?;
    call.work.budget.keep(body.len() * BYTES_PER_BODY_BYTE)?;
    answer(&Asker::new(*call, &workspace), wire::parse(&body)?)
}
