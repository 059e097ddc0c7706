//! Who is allowed one request.

use jiff::Timestamp;
use serde::Serialize;

use super::inspector::Inspector;
use super::stand_in::{Stranger, has_stand_in};
use super::who::Who;
use crate::engine::document::Principal;
use crate::engine::explain::{Cause, Explanation, Outcome};
use crate::engine::request::{Request, RequestError, Subject};
use crate::engine::rules::admission;
use crate::engine::rules::decision::Reason;
use crate::engine::rules::enforcement::Mode;
use crate::engine::rules::lookup::Lookup;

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

impl Inspector {
    /// The request's own subject plays no part.
    pub fn who_can(&self, request: &Request, at: Timestamp) -> Result<WhoCan, RequestError> {
        let stranger = Stranger::to(&[self]);
        let decide = |who: &Principal| {
            stranger.as_subject(&[who], |subject| {
                self.policy.decide(&request.by(subject), at)
            })
        };
        let explain = |who: &Principal| {
            stranger.as_subject(&[who], |subject| {
                self.policy.explain(&request.by(subject), at)
            })
        };
        let for_anyone = explain(&Principal::AllUsers)?;
        let mut found = WhoCan::beginning_with(&for_anyone);
        if for_anyone.reason == Reason::Suspended {
            // Service accounts may still pass, where the workspace does not enforce.
            found.everyone = self.waives_refusals(request)?;
        }
        for principal in &self.principals_in(request.workspace, has_stand_in) {
            // The rest of the request is well formed, so this is a name that no request can carry.
            let Ok(decision) = decide(principal) else {
                continue;
            };
            let allowed = decision.allowed_unless_audited();
            let is_allowed_as_anyone = for_anyone.allowed_unless_audited()
                && matches!(principal, Principal::User(_) | Principal::Group(_));
            let is_exception =
                is_allowed_as_anyone || (found.everyone && decision.reason() == Reason::Suspended);
            if !allowed && !is_exception {
                continue;
            }
            let why = explain(principal)?;
            let cause = if allowed && is_allowed_as_anyone {
                // Someone who is allowed only as one of all users needs no line of their own.
                why.causes()
                    .find(|cause| cause.outcome == Outcome::Allows && !cause.everyone)
            } else {
                why.causes().next()
            };
            let list = if allowed {
                &mut found.subjects
            } else {
                &mut found.except
            };
            list.extend(cause.map(|cause| JudgedSubject {
                who: principal.into(),
                decided_by: cause.clone(),
            }));
        }
        Ok(found)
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
