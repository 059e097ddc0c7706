//! Puts one request to the engine's guard, whichever gateway it came through. What is left for the
//! hook is what needs HTTP: the token, method overrides, the log and the answer.

use std::sync::Arc;
use std::time::Instant;

use axum::http::HeaderMap;

use super::answer::{Denial, HookRefusal, identity_headers};
use super::record::{Recorder, TokenRoles};
use super::request::{ClientRequest, OwnedRequest, RequestLine};
use super::role_claim;
use crate::engine::document::Api;
use crate::engine::rules::actor::Actor;
use crate::engine::rules::cost;
use crate::engine::rules::guard::{ApiRequest, Caller, Guard, Step};
use crate::engine::rules::guard_error::{GuardError, NO_ROUTE};
use crate::server::auth::{Credentials, Identity, impersonation_refused, requested_identity};
use crate::server::call::{Call, request_id};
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

fn call_for<'a>(
    request: &'a ClientRequest,
    server: &'a Server,
    snapshot: &'a Snapshot,
    work: &'a Work,
) -> Call<'a> {
    Call {
        request_id: request_id(request.headers),
        api: request.api_key.as_deref().ok(),
        address: request.origin.address,
        ..Call::new(server, snapshot, work, request.via)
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
            let call = call_for(request, server, &snapshot, &work);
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
        call: call_for(request, server, &snapshot, work),
        request,
        api: request
            .api_key
            .as_ref()
            .ok()
            .and_then(|key| snapshot.document().api(key)),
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
        let request = self.api_request()?;
        if let Some(contradiction) = &self.request.contradiction {
            // Whichever line is the true one, a client without a token is told to get one.
            self.authenticated = Some(self.authenticate(request).await?);
            return Err(contradiction.clone().into());
        }
        // Until the route is known, the request can only be told by its API.
        self.pay_for_routes(request)
            .inspect_err(|_| self.lane.caller = Some(request.api_key.into()))?;
        let asked = self.request.method_of_preflight();
        if asked.is_some_and(|asked| Guard::admits_preflight(request, asked)) {
            return Ok(self.admit_anyone("Preflight"));
        }
        let guard = Guard::new(request)?;
        if guard.is_public() {
            return Ok(self.admit_anyone("Public"));
        }

        let authenticated = self.authenticate(request).await?;
        self.authenticated = Some(authenticated.clone());
        let outcome = match requested_identity(self.request.headers)? {
            Some(other) => self.judge_caller(&guard, &other, Some(&authenticated)),
            None => self.judge_caller(&guard, &authenticated, None),
        };
        if self.call.work.budget.require_whole().is_err() {
            self.lane = self
                .call
                .lane(Some(&authenticated), guard.workspaces_asked().next());
        }
        outcome
    }

    fn api_request(&self) -> Result<ApiRequest<'a>, HookRefusal> {
        let no_route = |refusal| HookRefusal::undecided(NO_ROUTE, refusal);
        let api_key = self.request.api_key.clone().map_err(no_route)?;
        let api = self.api.ok_or_else(|| {
            let why = "the policy has no such RbacApi; check the gateway's configuration";
            no_route(Refusal::forbidden(why))
        })?;
        let RequestLine { method, uri } = self.request.line.clone()?;
        if overrides_method(self.request.headers) {
            return Err(GuardError::MethodOverride.into());
        }
        Ok(ApiRequest::new(api_key, api, method, uri)?)
    }

    fn pay_for_routes(&self, request: ApiRequest) -> Result<(), Refusal> {
        for route in &request.api.routes {
            self.call
                .work
                .budget
                .spend(cost::of_route(route, request.path))?;
        }
        Ok(())
    }

    fn admit_anyone(&self, reason: &'static str) -> HeaderMap {
        self.call.record_answer(true, None, |line| {
            self.request.describe(line);
            line.field("reason", reason);
        });
        identity_headers(None, None, None)
    }

    async fn authenticate(&self, request: ApiRequest<'_>) -> Result<Arc<Identity>, Refusal> {
        let credentials = Credentials {
            headers: self.request.headers,
            origin: self.request.origin,
            to_api: Some((request.api, request.method)),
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
        let token_roles = TokenRoles::default();
        let role_claim = |name: &str| {
            let found = role_claim::read(&call.server.auth.issuers, who, name);
            token_roles.note(name, &found);
            found
        };
        let mut recorder = Recorder::new(&call, self.request, who);
        let mut judge_with = |impersonator: Option<Actor>| {
            call.with_actor(who, |actor| {
                let caller = Caller {
                    actor,
                    impersonator,
                    role_claim: &role_claim,
                };
                let record = |step: Step| recorder.record(step);
                guard.judge(&self.call.policy, &caller, call.now, record)
            })
        };
        let outcome = match impersonator {
            Some(identity) => call.with_actor(identity, |actor| judge_with(Some(actor))),
            None => judge_with(None),
        };
        recorder.finish(token_roles, guard.workspaces_asked());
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

fn overrides_method(headers: &HeaderMap) -> bool {
    // Some backends read `_` in a header's name as `-`. The first test only saves the allocation.
    let is_override_header = |name: &str| {
        name.contains("method") && METHOD_OVERRIDES.contains(&name.replace('_', "-").as_str())
    };
    headers.keys().any(|name| is_override_header(name.as_str()))
}
