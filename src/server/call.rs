//! One call to the server. Every answer passes through here, to be counted and logged.

use std::net::IpAddr;
use std::sync::Arc;

use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, header};
use jiff::Timestamp;

use super::auth::{Credentials, Identity, Origin};
use super::config::is_loopback;
use super::listener::peer_of;
use super::log::{AttributesRead, LogLines};
use super::reply::{Refusal, single_header};
use super::snapshot::Snapshot;
use super::state::Server;
use super::turns::Lane;
use super::work::Work;
use crate::engine::Plan;
use crate::engine::attribute::{Attribute, Value};
use crate::engine::budget::Budget;
use crate::engine::document::Condition;
use crate::engine::rules::actor::Actor;
use crate::engine::rules::attributes;
use crate::engine::rules::impersonation::{self, Impersonation, Limit};
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::policy_access::PolicyAccess;
use crate::engine::rules::policy_type::PolicyAction;
use crate::engine::text::{AttributeKey, Entity};
use crate::engine::{Decision, Metered, Request, RequestError, Target};

pub const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

const MAX_REQUEST_ID_BYTES: usize = 128;

const STEPS_PER_DECISION: usize = 100;
const STEPS_PER_NAME: usize = 10;

fn names_in(request: &Request) -> usize {
    let of_target = match request.target {
        Target::Endpoint(path) => path.len() / 32,
        Target::Resource(resource) => {
            let texts = resource
                .properties
                .iter()
                .flat_map(|(key, value)| [*key, *value]);
            let texts = texts.chain(resource.name).chain(resource.namespace);
            texts.map(|text| 1 + text.len() / 32).sum()
        }
    };
    let groups = request.subject.groups().iter();
    of_target + request.attributes.len() + groups.map(|name| 1 + name.len() / 32).sum::<usize>()
}

pub fn request_id(headers: &HeaderMap) -> Option<&str> {
    let id = headers.get(REQUEST_ID)?.to_str().ok()?;
    Some(&id[..id.floor_char_boundary(MAX_REQUEST_ID_BYTES)])
}

/// A call, and what is known so far of who made it.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub server: &'a Server,
    pub snapshot: &'a Snapshot,
    pub work: &'a Work,
    /// The snapshot's, charged to the work's budget.
    pub policy: Metered<'a>,
    pub now: Timestamp,
    /// `authzen`, `console`, or the gateway's family.
    pub via: &'static str,
    pub request_id: Option<&'a str>,
    /// The RbacApi, for a gateway.
    pub api: Option<&'a str>,
    /// The client's, if it can be trusted.
    pub address: Option<IpAddr>,
    /// Who authenticated, where that is not simply the subject.
    pub caller: Option<&'a Identity>,
    /// Who authenticated, where they act as someone else.
    pub impersonator: Option<&'a Identity>,
    /// The most that acting as someone else gives them.
    pub limit: Limit,
}

impl<'a> Call<'a> {
    pub fn new(
        server: &'a Server,
        snapshot: &'a Snapshot,
        work: &'a Work,
        via: &'static str,
    ) -> Self {
        Self {
            server,
            snapshot,
            work,
            policy: snapshot.policy().within(&work.budget),
            now: Timestamp::now(),
            via,
            request_id: None,
            api: None,
            address: None,
            caller: None,
            impersonator: None,
            limit: Limit::None,
        }
    }

    /// The lane of a request by this caller, about the workspace with this name or alias.
    pub fn lane(&self, caller: Option<&Identity>, workspace: Option<&str>) -> Lane {
        let workspace = workspace.and_then(|asked| self.policy.workspace(asked));
        Lane {
            workspace: workspace.map(|workspace| workspace.name.clone()),
            caller: caller.map(Identity::lane_name),
        }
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
            to_api: None,
            origin: Origin {
                peer,
                client: Some(peer),
                address: self.server.proxies.caller_of(request),
            },
        };
        let auth = &self.server.auth;
        let identity = auth.authenticate(credentials, self.snapshot, self.now);
        Ok(Some(identity.await?))
    }

    /// The same call, charged to a share of its budget.
    pub fn within<'s>(&'s self, share: &'s Budget) -> Call<'s> {
        Call {
            policy: self.snapshot.policy().within(share),
            ..*self
        }
    }

    /// Lends someone who makes this call, with all that conditions may read of them.
    pub fn with_actor<T>(&self, who: &Identity, then: impl FnOnce(Actor) -> T) -> T {
        let address = self.address.map(|address| address.to_string());
        let address = address
            .as_deref()
            .map(|text| Attribute::of(Entity::Context, "ip", Value::One(text)));
        who.with_subject(|subject| {
            who.attributes.lend(|claims| {
                let attributes = &[claims, address.as_slice()].concat();
                then(Actor {
                    subject,
                    attributes,
                })
            })
        })
    }

    /// What this caller may do to `ambit.policy` in the workspace, acting as itself.
    pub fn policy_access<'s>(
        &'s self,
        caller: Actor<'s>,
        workspace: &'s str,
    ) -> PolicyAccess<'s, Metered<'a>> {
        PolicyAccess {
            policy: &self.policy,
            caller,
            limited_impersonator: None,
            workspace,
            now: self.now,
        }
    }

    /// Whether the call's caller may do this to `ambit.policy`. Without a caller, anything goes.
    pub fn may(&self, action: PolicyAction, workspace: &str) -> bool {
        let Some(caller) = self.caller else {
            return true;
        };
        self.with_limited_impersonator(|limited_impersonator| {
            self.with_actor(caller, |caller| {
                let access = PolicyAccess {
                    limited_impersonator,
                    ..self.policy_access(caller, workspace)
                };
                access.may(action)
            })
        })
    }

    /// The same call, with its caller acting as `other` in the workspace, if the policy allows that.
    pub fn acting_as(self, other: &'a Identity, workspace: &str) -> Option<Self> {
        let Some(impersonator) = self.caller else {
            return Some(Self {
                caller: Some(other),
                ..self
            });
        };
        let limit = self.with_actor(impersonator, |impersonator| {
            other.with_subject(|subject| {
                let now = self.now;
                Impersonation {
                    impersonator,
                    subject,
                    workspace,
                    now,
                }
                .admit(&self.policy)
            })
        })?;
        Some(Self {
            caller: Some(other),
            impersonator: Some(impersonator),
            limit,
            ..self
        })
    }

    fn with_limited_impersonator<T>(&self, then: impl FnOnce(Option<Actor>) -> T) -> T {
        match self.impersonator.filter(|_| self.limit == Limit::AsTenant) {
            Some(identity) => self.with_actor(identity, |actor| then(Some(actor))),
            None => then(None),
        }
    }

    /// A request by the caller itself gets no more than its impersonator may have. One about
    /// someone else only asks what is so.
    fn with_limit_on<T>(&self, request: &Request, then: impl FnOnce(Option<Actor>) -> T) -> T {
        self.with_limited_impersonator(|impersonator| {
            let is_own = || self.caller.is_some_and(|caller| caller.is(request.subject));
            then(impersonator.filter(|_| is_own()))
        })
    }

    pub fn plan(&self, request: &Request) -> Result<Plan, Refusal> {
        Ok(self.with_limit_on(request, |limit| self.policy.plan(request, limit, self.now))?)
    }

    pub fn decide(&self, request: &Request) -> Result<Decision, RequestError> {
        let policy = &self.policy;
        // Checking a request takes longer the more it names.
        _ = policy
            .budget
            .spend(STEPS_PER_DECISION + STEPS_PER_NAME * names_in(request));
        let decision = policy.decide(request, self.now)?;
        Ok(
            self.with_limit_on(request, |impersonator| match impersonator {
                Some(who) => impersonation::limited(policy, who, request, decision, self.now),
                None => decision,
            }),
        )
    }

    /// `more` adds to its line, and is given the attributes that the line has.
    pub fn record_decision(
        &self,
        request: &Request,
        decision: Decision,
        more: impl FnOnce(&mut LogLines, AttributesRead),
    ) {
        self.record_answer(decision.allowed(), decision.would_allow(), |line| {
            line.request(request);
            let read = match decision.reason().comes_from_rules() {
                true => self.attributes_read_for(request),
                false => AttributesRead::new(),
            };
            line.attributes("attributes", &read);
            line.field("reason", &decision.reason());
            let binding = self.policy.deciding_binding(request, decision, self.now);
            line.optional("binding", binding);
            more(line, read);
        });
    }

    /// Logs a search, a plan or a page of the console. Those are no decisions, and are not counted.
    pub fn record_use(&self, details: impl FnOnce(&mut LogLines)) {
        self.log(|line| {
            line.field("allowed", &true);
            details(line);
        });
    }

    /// Adds to the last line that this attempt has logged.
    pub fn amend_log(&self, details: impl FnOnce(&mut LogLines)) {
        self.work.amend_log(details);
    }

    pub fn attributes_read_for(&self, request: &Request) -> AttributesRead {
        self.attributes_read(request, |visit| {
            self.policy.visit_conditions(request, self.now, visit);
        })
    }

    /// Only those that the visited conditions read, since the rest may be nobody's business.
    pub fn attributes_read(
        &self,
        request: &Request,
        visit_conditions: impl FnOnce(&mut dyn FnMut(&Condition)),
    ) -> AttributesRead {
        let mut read = AttributesRead::new();
        if request.attributes.is_empty() {
            return read;
        }
        visit_conditions(&mut |condition| {
            let keys = condition
                .keys()
                .take_while(|_| self.policy.can_afford(2 + request.attributes.len()));
            for key in keys {
                if let AttributeKey::Given(entity, name) = key
                    && let Some(value) = attributes::unchecked(*entity, name, request)
                {
                    read.entry(key.clone()).or_insert_with(|| value.into());
                }
            }
        });
        read
    }

    /// Counts and logs an answer. `details` adds who, what and why.
    pub fn record_answer(
        &self,
        allowed: bool,
        would_allow: Option<bool>,
        details: impl FnOnce(&mut LogLines),
    ) {
        self.work
            .count(|tally| tally.add_decision(allowed, would_allow));
        self.log(|line| {
            line.field("allowed", &allowed);
            line.optional("wouldAllow", would_allow);
            details(line);
        });
    }

    /// Counts and logs a request that got no decision.
    pub fn record_refusal(&self, refusal: &Refusal, details: impl FnOnce(&mut LogLines)) {
        self.work.count(|tally| tally.add_refusal(refusal.status));
        self.log(|line| {
            line.field("allowed", &false);
            line.field("status", &refusal.status.as_u16());
            line.field("error", &refusal.message);
            details(line);
        });
    }

    /// Counts and logs a refusal that no attempt has given, such as that of a request over its budget.
    pub fn report_refusal(&self, refusal: &Refusal, details: impl FnOnce(&mut LogLines)) {
        let work = &Work::light();
        Call { work, ..*self }.record_refusal(refusal, details);
        _ = self.server.settle(work);
    }

    fn log(&self, details: impl FnOnce(&mut LogLines)) {
        if !self.server.log.is_on() {
            return;
        }
        self.work.log(|line| {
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
