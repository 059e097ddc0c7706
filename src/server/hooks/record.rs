//! Logs each step of one request through a gateway. The last line has all that it takes to put the
//! request to the guard again.

use std::cell::RefCell;
use std::collections::BTreeMap;

use super::request::ClientRequest;
use crate::engine::rules::guard::Step;
use crate::engine::rules::guard_error::GuardError;
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::role_gate::{Obstacle, RoleClaim};
use crate::server::auth::Identity;
use crate::server::call::Call;
use crate::server::log::AttributesRead;
use crate::server::trace::Trace;

pub struct Recorder<'a> {
    call: &'a Call<'a>,
    request: &'a ClientRequest<'a>,
    who: &'a Identity,
    steps: usize,
    attributes: AttributesRead,
}

/// The roles that gates have read from the token, by claim.
#[derive(Default)]
pub struct TokenRoles(RefCell<BTreeMap<String, Vec<String>>>);

impl TokenRoles {
    pub fn note(&self, claim: &str, found: &RoleClaim) {
        if let RoleClaim::Roles(roles) = found {
            self.0.borrow_mut().insert(claim.to_owned(), roles.clone());
        }
    }
}

impl<'a> Recorder<'a> {
    pub fn new(call: &'a Call, request: &'a ClientRequest, who: &'a Identity) -> Self {
        Self {
            call,
            request,
            who,
            steps: 0,
            attributes: AttributesRead::new(),
        }
    }

    pub fn record(&mut self, step: Step) {
        let (call, client_request) = (self.call, self.request);
        if self.steps > 0 {
            call.amend_log(|line| line.field("continued", &true));
        }
        self.steps += 1;
        match step {
            Step::OutOfReach { workspace, exists } => call.record_answer(false, None, |line| {
                self.who.with_subject(|subject| line.subject(subject));
                line.field("workspace", workspace);
                client_request.describe(line);
                let reason = match exists {
                    true => "NotDelegated",
                    false => "UnknownWorkspace",
                };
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
                    let read = call.attributes_read(asked, |visit| {
                        let held = call.policy.bound_roles(asked.subject, asked.workspace);
                        let conditions = held.iter().filter_map(|bound| bound.scope.when);
                        conditions.filter(|_| gate.claim.is_none()).for_each(visit);
                    });
                    line.attributes("attributes", &read);
                    self.attributes.extend(read);
                    client_request.describe(line);
                    line.field("roles", &gate.required);
                    line.field("reason", gate_reason(decision.obstacle));
                });
            }
            Step::Permission { request, decision } => {
                call.record_decision(request, decision, |line, read| {
                    self.attributes.extend(read);
                    client_request.describe(line);
                });
            }
            Step::Everywhere { request, passed } => call.record_answer(passed, None, |line| {
                line.subject(request.subject);
                line.field("workspace", request.workspace);
                self.attributes.extend(call.attributes_read_for(request));
                client_request.describe(line);
                let reason = match passed {
                    true => "Allowed",
                    false => "NoGrantEverywhere",
                };
                line.field("reason", reason);
            }),
        }
    }

    pub fn finish<'w>(self, roles: TokenRoles, workspaces: impl Iterator<Item = &'w str>) {
        if self.steps == 0 {
            return;
        }
        let call = self.call;
        let workspaces = workspaces.take_while(|_| call.impersonator.is_some());
        let trace = Trace::of(call, None, Some(self.who), workspaces);
        let roles = Some(roles.0.into_inner()).filter(|roles| !roles.is_empty());
        call.amend_log(|line| {
            if self.steps > 1 {
                line.attributes("allAttributes", &self.attributes);
            }
            line.optional("tokenRoles", roles);
            trace.write(call, line);
        });
    }
}

fn gate_reason(obstacle: Option<Obstacle>) -> &'static str {
    match obstacle {
        None => "Allowed",
        Some(Obstacle::Suspended) => "Suspended",
        Some(other) => GuardError::Gate(other).key(),
    }
}
