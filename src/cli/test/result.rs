//! What came of one case.

use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Value, json};

use crate::cli::escape::one_line;
use crate::cli::verdict::Failure;
use crate::engine::analysis::{ApiError, ApiQuestion};
use crate::engine::budget::Budget;
use crate::engine::{Inspector, Request};
use crate::store::cases::{Case, Expectation};
use crate::store::source::Diagnostic;

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Answer {
    Allow,
    Deny,
    Error,
}

pub struct CaseResult {
    pub case: Case,
    got: Answer,
    /// Under `Audit`, what the answer would be if it were enforced.
    would_allow: Option<bool>,
    why: String,
}

impl CaseResult {
    pub fn of(case: Case, inspector: &Inspector, now: Timestamp) -> Result<Self, Failure> {
        let at = case.at.unwrap_or(now);
        let judge = |request: &Request| {
            if case.question.api.is_none() {
                let why = inspector.policy.explain(request, at)?;
                return Ok((why.allowed, why.would_allow, why.to_string()));
            }
            let question = ApiQuestion::of(&case.question, request);
            let why = inspector.explain_at_gateway(question, at, &Budget::unlimited())?;
            Ok((why.allowed, why.would_allow, why.to_string()))
        };
        let (got, would_allow, why) = match case.question.with_request(judge)? {
            Ok((true, would_allow, why)) => (Answer::Allow, would_allow, why),
            Ok((false, _, why)) => (Answer::Deny, None, why),
            // These are mistakes in the file, whatever the case expects.
            Err(error @ (ApiError::UnknownApi { .. } | ApiError::OtherWorkspace(_))) => {
                let located = Diagnostic::at(&case.source, case.mark, error.to_string());
                return Err(Failure(vec![located]));
            }
            Err(error) => (Answer::Error, None, error.to_string()),
        };
        Ok(Self {
            case,
            got,
            would_allow,
            why,
        })
    }

    fn is_allowed_only_by_audit(&self) -> bool {
        self.would_allow == Some(false)
    }

    pub fn passed(&self) -> bool {
        match self.case.expect {
            Expectation::Allow => self.got == Answer::Allow,
            Expectation::Deny => self.got == Answer::Deny,
            Expectation::Error => self.got == Answer::Error,
            Expectation::WouldAllow => {
                self.got == Answer::Allow && !self.is_allowed_only_by_audit()
            }
            Expectation::WouldDeny => self.got == Answer::Deny || self.is_allowed_only_by_audit(),
        }
    }

    /// For a case that failed.
    pub fn complaint(&self) -> String {
        let mut text = format!("expected {}, but got\n{}", self.case.expect, self.why);
        if self.case.expect == Expectation::Deny && self.is_allowed_only_by_audit() {
            text += "\nto test what Enforce would answer, write `expect: wouldDeny`";
        }
        text
    }

    pub fn failure_text(&self) -> String {
        let file = one_line(&self.case.source.name);
        let line = self.case.mark.line;
        let name = one_line(&self.case.name);
        let complaint = self.complaint().replace('\n', "\n  ");
        format!("FAIL {file}:{line}: {name}\n  {complaint}\n")
    }

    pub fn failure_at_its_place(&self) -> Diagnostic {
        let text = format!("{}: {}", self.case.name, self.complaint());
        Diagnostic::at(&self.case.source, self.case.mark, text).because("CaseFailed")
    }

    pub fn to_json(&self) -> Value {
        let mut fields = json!({
            "name": self.case.name,
            "file": self.case.source.name,
            "line": self.case.mark.line,
            "expect": self.case.expect.to_string(),
            "got": self.got,
            "passed": self.passed(),
            "why": self.why,
        });
        if let Some((fields, would_allow)) = fields.as_object_mut().zip(self.would_allow) {
            fields.insert("wouldAllow".into(), would_allow.into());
        }
        fields
    }
}
