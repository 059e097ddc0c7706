//! Who is allowed one request.

use jiff::Timestamp;
use serde::Serialize;

use super::{Inspector, Who, as_subject, stranger};
use crate::engine::decide::Reason;
use crate::engine::document::Principal;
use crate::engine::explain::{Cause, Outcome};
use crate::engine::request::{Request, RequestError};

#[derive(Clone, Debug, Default, Serialize)]
pub struct WhoCan {
    /// The workspace does not enforce, so every user and enabled service account is allowed, listed or not.
    pub everyone: bool,
    /// Why the list is not the whole story, or why it is empty.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    /// A user is judged without external groups, and an external group by a member who holds nothing else.
    pub subjects: Vec<Entry>,
    /// Where all users are allowed, those who are not.
    pub except: Vec<Entry>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Entry {
    #[serde(flatten)]
    pub who: Who,
    /// The allow, or for an exception the rule that stands in the way.
    pub decided_by: Cause,
}

impl Inspector {
    /// The request's own subject plays no part.
    pub fn who_can(&self, request: &Request, at: Timestamp) -> Result<WhoCan, RequestError> {
        let (policy, stranger) = (&self.policy, stranger(&[self]));
        let decide = |who: &Principal| {
            as_subject(&[who], &stranger, |subject| {
                policy.decide(
                    &Request {
                        subject,
                        ..*request
                    },
                    at,
                )
            })
        };
        let explain = |who: &Principal| {
            as_subject(&[who], &stranger, |subject| {
                policy.explain(
                    &Request {
                        subject,
                        ..*request
                    },
                    at,
                )
            })
        };
        let anyone = explain(&Principal::AllUsers)?;
        let mut found = WhoCan::default();
        if matches!(
            anyone.reason,
            Reason::UnknownWorkspace | Reason::WorkspaceClosed | Reason::EnforcementDisabled
        ) {
            (found.everyone, found.note) = (anyone.allowed, Some(anyone.because));
        } else if anyone.would_allow.is_some() {
            (found.everyone, found.note) = (
                true,
                Some(
                    "the workspace only audits; those listed would be allowed if it were enforced"
                        .into(),
                ),
            );
        }
        let open_to_all = anyone.would_allow.unwrap_or(anyone.allowed);
        for principal in self
            .individuals(request.workspace)
            .iter()
            .filter(|who| **who != Principal::AllServiceAccounts)
        {
            // A name that no request can carry is allowed nothing.
            let Ok(decision) = decide(principal) else {
                continue;
            };
            let allowed = decision.would_allow().unwrap_or(decision.allowed());
            let is_covered =
                open_to_all && matches!(principal, Principal::User(_) | Principal::Group(_));
            if !allowed && !is_covered {
                continue;
            }
            let why = explain(principal)?;
            let mut causes = why.decided_by.into_iter().chain(why.others);
            // Someone who is allowed only as one of all users needs no line of their own.
            let cause = causes.find(|cause| {
                !allowed || !is_covered || cause.outcome == Outcome::Allows && !cause.everyone
            });
            let list = if allowed {
                &mut found.subjects
            } else {
                &mut found.except
            };
            list.extend(cause.map(|decided_by| Entry {
                who: principal.into(),
                decided_by,
            }));
        }
        Ok(found)
    }
}
