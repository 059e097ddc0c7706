//! One subject's request to an RbacApi, with the reasons for each step of the answer.

use std::fmt::{self, Display, Formatter};

use jiff::Timestamp;
use serde::Serialize;

use super::{ApiError, ApiQuestion, unreachable_workspace};
use crate::engine::budget::Budget;
use crate::engine::document::RoleGate;
use crate::engine::explain::{Explanation, subject_in_words};
use crate::engine::index::{Inspector, Metered};
use crate::engine::request::{RequestError, Target};
use crate::engine::rules::actor::Actor;
use crate::engine::rules::admission::{self, WellFormedParts};
use crate::engine::rules::guard::{Caller, Step};
use crate::engine::rules::guard_error::GuardError;
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::role_gate::{GateDecision, GateRequest, Obstacle, RoleClaim};
use crate::engine::text::path::without_query;
use crate::engine::text::{Text, listed};

#[derive(Clone, Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ApiExplanation {
    pub allowed: bool,
    /// Under `Audit`, what the answer would be if it were enforced.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub would_allow: Option<bool>,
    /// For a refusal, the key that a gateway's client gets.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key: Option<&'static str>,
    pub summary: String,
    pub because: String,
    /// The paths of the routes that it must satisfy.
    pub routes: Vec<String>,
    /// What was asked on the way, up to the first refusal.
    pub steps: Vec<StepExplanation>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum StepExplanation {
    Gate {
        passed: bool,
        required: Vec<Text>,
        because: String,
    },
    Permission(Box<Explanation>),
    Everywhere {
        passed: bool,
        because: String,
    },
}

impl Inspector {
    pub fn explain_at_gateway(
        &self,
        question: ApiQuestion,
        now: Timestamp,
        budget: &Budget,
    ) -> Result<ApiExplanation, ApiError> {
        admission::require_subject(question.request.subject, WellFormedParts::default())?;
        let mut found = ApiExplanation::default();
        match self.guard_for(question)? {
            Err(why) => {
                found.key = Some(GuardError::from(why).key());
                found.because = why.to_string();
            }
            Ok(guard) => {
                let policy = self.policy.within(budget);
                let role_claim = |_: &str| match question.roles {
                    [] => RoleClaim::Absent,
                    roles => RoleClaim::Roles(roles.to_vec()),
                };
                let caller = Caller {
                    actor: Actor {
                        subject: question.request.subject,
                        attributes: question.request.attributes,
                    },
                    impersonator: None,
                    role_claim: &role_claim,
                };
                found.routes = guard.paths_of_routes().map(str::to_owned).collect();
                found.because = match guard.is_public() {
                    true => "its route is public".to_owned(),
                    false => "it meets all that its route requires".to_owned(),
                };
                let mut recorded = Ok(());
                let outcome = guard.judge(&policy, &caller, now, |step| {
                    if recorded.is_ok() {
                        recorded = found.record(step, policy, now);
                    }
                });
                recorded?;
                match outcome {
                    Ok(_) => found.allowed = true,
                    Err(error) if error.is_malformed() => return Err(error.into()),
                    Err(error) => found.key = Some(error.key()),
                }
            }
        }
        budget.require_whole()?;
        found.summary = summary(question, found.allowed);
        Ok(found)
    }
}

fn summary(question: ApiQuestion, allowed: bool) -> String {
    let request = question.request;
    let path = match request.target {
        Target::Endpoint(uri) => without_query(uri),
        Target::Resource(_) => "",
    };
    let who = subject_in_words(request.subject);
    let verb = if allowed { "may" } else { "may not" };
    format!(
        "{who} {verb} {} {path:?} at RbacApi {}",
        request.action, question.api
    )
}

impl ApiExplanation {
    fn record(&mut self, step: Step, policy: Metered, now: Timestamp) -> Result<(), RequestError> {
        let (passes, would_allow, because) = match step {
            Step::OutOfReach { workspace, exists } => {
                (false, None, unreachable_workspace(workspace, exists))
            }
            Step::Gate {
                gate,
                request,
                decision,
            } => {
                let because = gate_in_words(gate, request, decision, policy);
                let passed = decision.refusal().is_none();
                self.steps.push(StepExplanation::Gate {
                    passed,
                    required: gate.required.clone(),
                    because: because.clone(),
                });
                (passed, decision.would_allow(), because)
            }
            Step::Permission { request, decision } => {
                let why = policy.explain_decision(request, decision, now)?;
                let because = why.because.clone();
                self.steps.push(StepExplanation::Permission(Box::new(why)));
                (decision.allowed(), decision.would_allow(), because)
            }
            Step::Everywhere { passed, .. } => {
                let has = if passed { "has" } else { "lacks" };
                let because = format!(
                    "the endpoint reaches beyond the workspace, so it needs a binding to \"*\" that \
                     allows it, with no platform deny; the subject {has} that"
                );
                self.steps.push(StepExplanation::Everywhere {
                    passed,
                    because: because.clone(),
                });
                (passed, None, because)
            }
        };
        if !passes || would_allow == Some(false) {
            self.because = because;
        }
        if let Some(now) = would_allow {
            self.would_allow = Some(now && self.would_allow.unwrap_or(true));
        }
        Ok(())
    }
}

fn gate_in_words(
    gate: &RoleGate,
    request: &GateRequest,
    decision: GateDecision,
    policy: Metered,
) -> String {
    let needed = needed_at(gate);
    let workspace = policy.workspace(request.visit.request.workspace);
    let has_ceiling = workspace.is_some_and(|found| found.settings.ceiling.is_some());
    match (decision.obstacle, &gate.claim) {
        (None, _) => format!("the gate needs {needed}, and the subject has that"),
        (Some(Obstacle::Suspended), _) => "the subject is suspended here".to_owned(),
        (Some(Obstacle::NoRole), Some(_)) => {
            format!("the gate needs {needed}, and none was given; give the token's roles")
        }
        (Some(_), None) if has_ceiling => format!(
            "the gate needs {needed}, and under the workspace's ceiling only platform bindings count"
        ),
        (Some(_), _) => format!("the gate needs {needed}, and the subject does not pass"),
    }
}

/// Such as `the role shop/clerk`.
pub fn needed_at(gate: &RoleGate) -> String {
    let names = listed(&gate.required);
    let roles = match (gate.required.len(), gate.strict) {
        (0, _) => "any role".to_owned(),
        (1, _) => format!("the role {names}"),
        (_, true) => format!("all of the roles {names}"),
        (_, false) => format!("one of the roles {names}"),
    };
    match &gate.claim {
        Some(claim) => format!("{roles} in the token's claim {claim:?}"),
        None => roles,
    }
}

impl Display for ApiExplanation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let answer = if self.allowed { "ALLOW" } else { "DENY" };
        write!(
            f,
            "{answer}: {}\n  because   {}",
            self.summary, self.because
        )?;
        for route in &self.routes {
            write!(f, "\n  route     {route}")?;
        }
        if let Some(key) = self.key {
            write!(f, "\n  key       {key}")?;
        }
        for step in &self.steps {
            let text = match step {
                StepExplanation::Gate {
                    passed, because, ..
                }
                | StepExplanation::Everywhere { passed, because } => {
                    format!("{}: {because}", if *passed { "PASS" } else { "STOP" })
                }
                StepExplanation::Permission(why) => why.to_string(),
            };
            write!(f, "\n\n  {}", text.replace('\n', "\n  "))?;
        }
        Ok(())
    }
}
