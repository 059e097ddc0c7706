//! Puts one request to the engine's guard, whichever gateway it came through. What is left for the
//! hook is what needs HTTP: the token, method overrides, the log and the answer.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use axum::http::HeaderMap;
use percent_encoding::percent_decode_str;

use super::answer::{Denial, HookRefusal, NO_ROUTE, identity_headers, key_of_obstacle};
use super::role_claim;
use crate::engine::document::Api;
use crate::engine::rules::actor::Actor;
use crate::engine::rules::cost;
use crate::engine::rules::guard::{ApiRequest, Caller, Guard, GuardError, Step};
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::role_gate::Obstacle;
use crate::server::auth::{
    Credentials, Identity, Origin, impersonation_refused, requested_identity,
};
use crate::server::call::{Call, request_id};
use crate::server::log::LogLines;
use crate::server::reply::Refusal;
use crate::server::snapshot::Snapshot;
use crate::server::state::Server;
use crate::server::turns::Lane;
use crate::server::work::Work;

/// A backend that honours one of these would run another method than the one that was judged.
const METHOD_OVERRIDES: [&str; 3] = [
    "x-http-method-override",
    "x-http-method",
    "x-method-override",
];

const MAX_LOGGED_METHOD: usize = 16;
const MAX_LOGGED_URI: usize = 4096;

#[derive(Clone, Copy)]
pub struct RequestLine<'a> {
    pub method: &'a str,
    /// The path with its query, as the client sent it.
    pub uri: &'a str,
}

/// The client's request, as the gateway reports it.
pub struct ClientRequest<'a> {
    pub via: &'static str,
    /// From the gateway's configuration.
    pub api_key: &'a str,
    /// An error if the gateway did not report it.
    pub line: Result<RequestLine<'a>, Refusal>,
    pub headers: &'a HeaderMap,
    pub origin: Origin,
    /// The client's, if it can be trusted.
    pub address: Option<IpAddr>,
}

impl ClientRequest<'_> {
    fn call<'a>(&'a self, server: &'a Server, snapshot: &'a Snapshot, work: &'a Work) -> Call<'a> {
        Call {
            request_id: request_id(self.headers),
            api: Some(self.api_key),
            address: self.address,
            ..Call::new(server, snapshot, work, self.via)
        }
    }

    fn describe(&self, line: &mut LogLines) {
        if let Ok(RequestLine { method, uri }) = self.line {
            line.field("method", shortened(method, MAX_LOGGED_METHOD));
            line.path("path", shortened(uri, MAX_LOGGED_URI));
        }
        line.optional("client", self.origin.client);
    }
}

fn shortened(text: &str, max_bytes: usize) -> &str {
    &text[..text.floor_char_boundary(max_bytes)]
}

/// A [`ClientRequest`] that can go to another thread.
struct OwnedRequest {
    via: &'static str,
    api_key: String,
    /// The method and the URI.
    line: Result<[String; 2], Refusal>,
    headers: HeaderMap,
    origin: Origin,
    address: Option<IpAddr>,
}

impl OwnedRequest {
    fn of(request: &ClientRequest) -> Self {
        Self {
            via: request.via,
            api_key: request.api_key.to_owned(),
            line: (request.line.clone()).map(|line| [line.method, line.uri].map(str::to_owned)),
            headers: request.headers.clone(),
            origin: request.origin,
            address: request.address,
        }
    }

    fn borrowed(&self) -> ClientRequest<'_> {
        let line = self.line.as_ref().map_err(Refusal::clone);
        ClientRequest {
            via: self.via,
            api_key: &self.api_key,
            line: line.map(|[method, uri]| RequestLine { method, uri }),
            headers: &self.headers,
            origin: self.origin,
            address: self.address,
        }
    }
}

/// The headers for the upstream, or the answer for the client.
pub async fn judge(server: &Arc<Server>, request: &ClientRequest<'_>) -> Result<HeaderMap, Denial> {
    let began = Instant::now();
    let work = Work::light();
    let (mut outcome, lane) = attempt(server, request, &work).await;
    if server.settle(&work).is_err() {
        outcome = Box::pin(judge_heavy(server, request, lane)).await;
    }
    server.metrics.time_request(began);
    outcome
}

async fn judge_heavy(
    server: &Arc<Server>,
    request: &ClientRequest<'_>,
    lane: Lane,
) -> Result<HeaderMap, Denial> {
    let owned = OwnedRequest::of(request);
    let heavy = server.run_heavy(lane, move |server, work, runtime| {
        let (outcome, _) = runtime.block_on(attempt(server, &owned.borrowed(), work));
        outcome
    });
    heavy.await.unwrap_or_else(|refusal| {
        if let Some(snapshot) = server.current.load_full() {
            let work = Work::light();
            let call = request.call(server, &snapshot, &work);
            call.report_refusal(&refusal, |line| request.describe(line));
        }
        Err(Denial::new(refusal.into(), None))
    })
}

/// Also gives the lane in which to try again, if the budget does not suffice.
async fn attempt(
    server: &Server,
    request: &ClientRequest<'_>,
    work: &Work,
) -> (Result<HeaderMap, Denial>, Lane) {
    let snapshot = match server.snapshot() {
        Ok(snapshot) => snapshot,
        Err(refusal) => return (Err(Denial::new(refusal.into(), None)), Lane::default()),
    };
    let mut hook = Hook {
        call: request.call(server, &snapshot, work),
        request,
        api: snapshot.document().api(request.api_key),
        authenticated: None,
        lane: Lane::default(),
    };
    let outcome = hook.judge().await.map_err(|refusal| hook.deny(refusal));
    (outcome, hook.lane)
}

struct Hook<'a> {
    call: Call<'a>,
    request: &'a ClientRequest<'a>,
    api: Option<&'a Api>,
    /// Set once the token has been accepted, so that a later refusal is logged with its caller.
    authenticated: Option<Arc<Identity>>,
    lane: Lane,
}

impl<'a> Hook<'a> {
    async fn judge(&mut self) -> Result<HeaderMap, HookRefusal> {
        let api = self.api.ok_or_else(|| {
            let why = "the policy has no such RbacApi; check the gateway's configuration";
            HookRefusal::undecided(NO_ROUTE, Refusal::forbidden(why))
        })?;
        // Until the route is known, the request can only be told by its API.
        let guard = self
            .guard(api)
            .inspect_err(|_| self.lane.caller = Some(self.request.api_key.into()))?;
        if guard.is_public() {
            self.call.record_answer(true, None, |line| {
                self.request.describe(line);
                line.field("reason", "Public");
            });
            return Ok(identity_headers(None, None, None));
        }

        let authenticated = self.authenticate(api).await?;
        self.authenticated = Some(authenticated.clone());
        let outcome = match requested_identity(self.request.headers)? {
            Some(other) => self.judge_caller(&guard, &other, Some(&authenticated)),
            None => self.judge_caller(&guard, &authenticated, None),
        };
        if self.call.work.budget.require_whole().is_err() {
            self.lane = self
                .call
                .lane(Some(&authenticated), guard.workspace_asked());
        }
        outcome
    }

    fn guard(&self, api: &'a Api) -> Result<Guard<'a>, HookRefusal> {
        let RequestLine { method, uri } = self.request.line.clone()?;
        let (path, query) = uri.split_once('?').unwrap_or((uri, ""));
        if overrides_method(self.request.headers, query) {
            let why = "a method override is not accepted; use the method itself";
            return Err(Refusal::malformed(why).into());
        }
        for route in &api.routes {
            self.call
                .work
                .budget
                .spend(cost::of_route(route, path))
                .map_err(Refusal::from)?;
        }
        Ok(Guard::new(ApiRequest {
            api_key: self.request.api_key,
            api,
            method,
            path,
        })?)
    }

    async fn authenticate(&self, api: &Api) -> Result<Arc<Identity>, Refusal> {
        let credentials = Credentials {
            headers: self.request.headers,
            token_header: api.token_header.as_deref(),
            origin: self.request.origin,
        };
        let Call { snapshot, now, .. } = self.call;
        let auth = &self.call.server.auth;
        auth.authenticate(credentials, snapshot, now).await
    }

    fn judge_caller(
        &self,
        guard: &Guard,
        who: &Identity,
        impersonator: Option<&Identity>,
    ) -> Result<HeaderMap, HookRefusal> {
        let call = Call {
            impersonator,
            ..self.call
        };
        let role_claim = |name: &str| role_claim::read(&call.server.auth.issuers, who, name);
        let judge_with = |impersonator: Option<Actor>| {
            call.with_actor(who, |actor| {
                let caller = Caller {
                    actor,
                    impersonator,
                    role_claim: &role_claim,
                };
                let record = |step: Step| record_step(&call, self.request, step);
                guard.judge(&self.call.policy, &caller, call.now, record)
            })
        };
        let outcome = match impersonator {
            Some(identity) => call.with_actor(identity, |actor| judge_with(Some(actor))),
            None => judge_with(None),
        };
        match outcome {
            Ok(workspace) => Ok(identity_headers(Some(who), impersonator, workspace)),
            Err(GuardError::MayNotImpersonate) => Err(impersonation_refused(who).into()),
            Err(error) => Err(error.into()),
        }
    }

    fn deny(&self, refusal: HookRefusal) -> Denial {
        if !refusal.is_decision {
            let call = Call {
                caller: self.authenticated.as_deref(),
                ..self.call
            };
            call.record_refusal(&refusal.refusal, |line| self.request.describe(line));
        }
        Denial::new(refusal, self.api)
    }
}

fn record_step(call: &Call, client_request: &ClientRequest, step: Step) {
    match step {
        Step::OutOfReach { workspace, exists } => call.record_answer(false, None, |line| {
            let reason = if exists {
                "NotDelegated"
            } else {
                "UnknownWorkspace"
            };
            line.field("workspace", workspace);
            line.field("reason", reason);
        }),
        Step::Gate {
            gate,
            request,
            decision,
        } => {
            let allowed = decision.refusal().is_none();
            call.record_answer(allowed, decision.would_allow(), |line| {
                let asked = &request.visit.request;
                line.subject(asked.subject);
                line.field("workspace", asked.workspace);
                call.log_attributes(line, asked, |visit| {
                    let held = call.policy.bound_roles(asked.subject, asked.workspace);
                    let conditions = held.iter().filter_map(|bound| bound.scope.when);
                    conditions.filter(|_| gate.claim.is_none()).for_each(visit);
                });
                client_request.describe(line);
                line.field("roles", &gate.required);
                line.field("reason", gate_reason(decision.obstacle));
            });
        }
        Step::Permission { request, decision } => call.record_decision(request, decision),
    }
}

fn gate_reason(obstacle: Option<Obstacle>) -> &'static str {
    match obstacle {
        None => "Allowed",
        Some(Obstacle::Suspended) => "Suspended",
        Some(other) => key_of_obstacle(other),
    }
}

fn overrides_method(headers: &HeaderMap, query: &str) -> bool {
    // Some backends read `_` in a header's name as `-`. The first test only saves the allocation.
    let is_override_header = |name: &str| {
        name.contains("method") && METHOD_OVERRIDES.contains(&name.replace('_', "-").as_str())
    };
    // Some backends read `.` in a parameter's name as `_`.
    let is_override_parameter = |pair: &str| {
        let name = pair.split('=').next().unwrap_or(pair);
        let name = percent_decode_str(name).decode_utf8_lossy();
        name.replace('.', "_").eq_ignore_ascii_case("_method")
    };
    headers.keys().any(|name| is_override_header(name.as_str()))
        || query.split(['&', ';']).any(is_override_parameter)
}
