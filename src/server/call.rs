//! One call to the server. Every answer passes through here, to be counted and logged.

use std::sync::Arc;

use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, header};
use jiff::Timestamp;

use super::auth::{Credentials, Identity, Origin};
use super::config::is_loopback;
use super::listener::peer_of;
use super::log::LogLine;
use super::reply::{Refusal, single_header};
use super::snapshot::Snapshot;
use super::state::Server;
use crate::engine::rules::policy_access::{PolicyAccess, PolicyAction};
use crate::engine::{Decision, Policy, Request, RequestError, Subject};

pub const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

const MAX_REQUEST_ID_BYTES: usize = 128;

pub fn request_id(headers: &HeaderMap) -> Option<&str> {
    let id = headers.get(REQUEST_ID)?.to_str().ok()?;
    Some(&id[..id.floor_char_boundary(MAX_REQUEST_ID_BYTES)])
}

/// A call, and what is known so far of who made it.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub server: &'a Server,
    pub snapshot: &'a Snapshot,
    pub now: Timestamp,
    /// `authzen`, `console`, or the gateway's family.
    pub via: &'static str,
    pub request_id: Option<&'a str>,
    /// The RbacApi, for a gateway.
    pub api: Option<&'a str>,
    /// Who authenticated, where that is not simply the subject.
    pub caller: Option<&'a Identity>,
    /// Who authenticated, where they act as someone else.
    pub impersonator: Option<&'a Identity>,
}

impl<'a> Call<'a> {
    pub fn new(server: &'a Server, snapshot: &'a Snapshot, via: &'static str) -> Self {
        Self {
            server,
            snapshot,
            now: Timestamp::now(),
            via,
            request_id: None,
            api: None,
            caller: None,
            impersonator: None,
        }
    }

    pub fn policy(&self) -> &'a Policy {
        self.snapshot.policy()
    }

    /// The caller of the AuthZEN API or the console. It is `None` under `--no-auth`, where anyone
    /// may do anything.
    pub async fn authenticate(&self, request: &Parts) -> Result<Option<Arc<Identity>>, Refusal> {
        if self.server.no_auth {
            require_loopback_host(request)?;
            return Ok(None);
        }
        let peer = peer_of(&request.extensions);
        let credentials = Credentials {
            headers: &request.headers,
            token_header: None,
            origin: Origin {
                peer,
                client: Some(peer),
            },
        };
        let auth = &self.server.auth;
        let identity = auth.authenticate(credentials, self.snapshot, self.now);
        Ok(Some(identity.await?))
    }

    /// What this subject may do to `ambit.policy` in the workspace.
    pub fn policy_access<'s>(
        &'s self,
        caller: Subject<'s>,
        workspace: &'s str,
    ) -> PolicyAccess<'s, Policy> {
        PolicyAccess {
            policy: self.policy(),
            caller,
            workspace,
            now: self.now,
        }
    }

    pub fn may(&self, who: &Identity, action: PolicyAction, workspace: &str) -> bool {
        who.with_subject(|who| self.policy_access(who, workspace).may(action))
    }

    pub fn may_impersonate(&self, who: &Identity, other: &Identity, workspace: &str) -> bool {
        who.with_subject(|who| {
            let access = self.policy_access(who, workspace);
            other.with_subject(|other| access.may_impersonate(other))
        })
    }

    /// Decides, counts and logs.
    pub fn decide(&self, request: &Request) -> Result<Decision, RequestError> {
        let decision = self.policy().decide(request, self.now)?;
        self.record_decision(request, decision);
        Ok(decision)
    }

    pub fn record_decision(&self, request: &Request, decision: Decision) {
        self.record_answer(decision.allowed(), decision.would_allow(), |line| {
            line.request(request);
            line.field("reason", &decision.reason());
            let binding = self.policy().deciding_binding(request, decision, self.now);
            line.optional("binding", binding);
        });
    }

    /// Counts and logs an answer. `details` adds who, what and why.
    pub fn record_answer(
        &self,
        allowed: bool,
        would_allow: Option<bool>,
        details: impl FnOnce(&mut LogLine),
    ) {
        self.server.metrics.count_decision(allowed, would_allow);
        self.log(|line| {
            line.field("allowed", &allowed);
            line.optional("wouldAllow", would_allow);
            details(line);
        });
    }

    /// Counts and logs a request that got no decision.
    pub fn record_refusal(&self, refusal: &Refusal, details: impl FnOnce(&mut LogLine)) {
        self.server.metrics.count_refusal(refusal.status);
        self.log(|line| {
            line.field("allowed", &false);
            line.field("status", &refusal.status.as_u16());
            line.field("error", &refusal.message);
            details(line);
        });
    }

    fn log(&self, details: impl FnOnce(&mut LogLine)) {
        self.server.log.write(|line| {
            line.field("time", &self.now);
            line.field("via", self.via);
            line.optional("requestId", self.request_id);
            line.optional("api", self.api);
            line.optional("caller", self.caller.map(Identity::label));
            line.optional("impersonator", self.impersonator.map(Identity::label));
            details(line);
            line.field("revision", &self.snapshot.revision);
        });
    }
}

/// A web page elsewhere can reach loopback through a name of its own, but cannot change the host
/// that its requests name.
fn require_loopback_host(request: &Parts) -> Result<(), Refusal> {
    let host_header = single_header(&request.headers, &header::HOST)?;
    let from_header = host_header.and_then(|host| host.parse().ok());
    let authority = request.uri.authority().cloned().or(from_header);
    if authority.is_some_and(|authority| is_loopback(authority.host())) {
        return Ok(());
    }
    Err(Refusal::forbidden(
        "with --no-auth the Host must be localhost or a loopback address",
    ))
}
