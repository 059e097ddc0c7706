//! Who is allowed one request.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::Serialize;

use super::query::QueryError;
use super::stand_in::{Stranger, has_stand_in};
use super::who::Who;
use crate::engine::budget::Budget;
use crate::engine::document::Principal;
use crate::engine::explain::{Cause, Explanation, Outcome};
use crate::engine::index::{Inspector, Metered};
use crate::engine::request::{Request, RequestError, Subject};
use crate::engine::rules::admission;
use crate::engine::rules::decision::Reason;
use crate::engine::rules::enforcement::Mode;
use crate::engine::rules::lookup::Lookup;

/// What deciding for one principal costs, besides what the engine counts.
const STEPS_PER_PRINCIPAL: usize = 40;

#[derive(Clone, Debug, Default, Serialize)]
pub struct WhoCan {
    /// The workspace does not enforce, so every user and enabled service account is allowed,
    /// listed or not, unless it is suspended.
    pub everyone: bool,
    /// Why the list is not the whole story, or why it is empty.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    /// A user is judged without external groups, and an external group by a member who holds
    /// nothing else.
    pub subjects: Vec<JudgedSubject>,
    /// Where all users are allowed, those who are not. A suspended subject is listed here also
    /// where the workspace does not enforce.
    pub except: Vec<JudgedSubject>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct JudgedSubject {
    #[serde(flatten)]
    pub who: Who,
    /// The allow, or for an exception the rule that stands in the way.
    pub decided_by: Cause,
}

/// What there is to say of one principal.
pub struct Verdict {
    pub is_allowed: bool,
    pub subject: JudgedSubject,
}

/// One request, ready to be put to each principal. Its own subject plays no part.
pub struct Poll<'a> {
    policy: Metered<'a>,
    request: &'a Request<'a>,
    at: Timestamp,
    stranger: Stranger,
    is_anyone_allowed: bool,
    pub principals: BTreeSet<Principal>,
    /// Its lists are empty.
    pub outline: WhoCan,
}

impl Inspector {
    pub fn who_can(&self, request: &Request, at: Timestamp) -> Result<WhoCan, QueryError> {
        let budget = Budget::unlimited();
        let poll = self.poll(request, at, &budget)?;
        let mut found = poll.outline.clone();
        for principal in &poll.principals {
            match poll.verdict(principal)? {
                Some(verdict) if verdict.is_allowed => found.subjects.push(verdict.subject),
                Some(verdict) => found.except.push(verdict.subject),
                None => {}
            }
        }
        Ok(found)
    }

    /// [`Self::who_can`] a principal at a time, for a caller that keeps only some of the answer.
    pub fn poll<'a>(
        &'a self,
        request: &'a Request<'a>,
        at: Timestamp,
        budget: &'a Budget,
    ) -> Result<Poll<'a>, QueryError> {
        let policy = self.policy.within(budget);
        let principals = self.principals_in(request.workspace, budget, has_stand_in)?;
        let stranger = Stranger::to(principals.iter());
        let for_anyone =
            stranger.as_subject(&[], |subject| policy.explain(&request.by(subject), at))?;
        let mut outline = WhoCan::beginning_with(&for_anyone);
        if for_anyone.reason == Reason::Suspended {
            // Service accounts may still pass, where the workspace does not enforce.
            outline.everyone = self.waives_refusals(request)?;
        }
        Ok(Poll {
            policy,
            request,
            at,
            stranger,
            is_anyone_allowed: for_anyone.allowed_unless_audited(),
            principals,
            outline,
        })
    }

    fn waives_refusals(&self, request: &Request) -> Result<bool, RequestError> {
        let Some(workspace) = self.policy.workspace(request.workspace) else {
            return Ok(false);
        };
        let request = request.by(Subject::user("anyone", &[]));
        admission::with_operation(&request, |operation| {
            let mode = Mode::of(workspace.settings).for_operation(&operation);
            mode.waives_refusals()
        })
    }
}

impl Poll<'_> {
    /// `None` if the principal needs no line.
    pub fn verdict(&self, principal: &Principal) -> Result<Option<Verdict>, QueryError> {
        let verdict = self.stranger.as_subject(&[principal], |subject| {
            self.verdict_on(&self.request.by(subject), principal)
        });
        self.policy.budget.spend(STEPS_PER_PRINCIPAL)?;
        Ok(verdict)
    }

    fn verdict_on(&self, request: &Request, principal: &Principal) -> Option<Verdict> {
        // The rest of the request is well formed, so an error is for a name that none can carry.
        let decision = self.policy.decide(request, self.at).ok()?;
        let is_allowed = decision.allowed_unless_audited();
        let is_allowed_as_anyone =
            self.is_anyone_allowed && matches!(principal, Principal::User(_) | Principal::Group(_));
        let is_exception = is_allowed_as_anyone
            || (self.outline.everyone && decision.reason() == Reason::Suspended);
        if !is_allowed && !is_exception {
            return None;
        }

        let why = self
            .policy
            .explain_decision(request, decision, self.at)
            .ok()?;
        let cause = if is_allowed && is_allowed_as_anyone {
            // Someone who is allowed only as one of all users needs no line of their own.
            why.causes()
                .find(|cause| cause.outcome == Outcome::Allows && !cause.everyone)
        } else {
            why.causes().next()
        };
        let subject = JudgedSubject {
            who: principal.into(),
            decided_by: cause?.clone(),
        };
        Some(Verdict {
            is_allowed,
            subject,
        })
    }
}

impl WhoCan {
    /// What the answer for a user whom no binding names says about everyone.
    fn beginning_with(for_anyone: &Explanation) -> Self {
        let mut found = Self::default();
        if for_anyone.reason == Reason::Suspended {
            found.note = Some("all users are suspended here".to_owned());
        } else if !for_anyone.reason.comes_from_rules() {
            found.everyone = for_anyone.allowed;
            found.note = Some(for_anyone.because.clone());
        } else if for_anyone.would_allow.is_some() {
            let note =
                "the workspace only audits; those listed would be allowed if it were enforced";
            found.everyone = true;
            found.note = Some(note.to_owned());
        }
        found
    }
}
