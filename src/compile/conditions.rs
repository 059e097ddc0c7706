//! Turns a report into the status that its object should have.

use jiff::Timestamp;

use super::review::{Finding, Report};
use crate::api::status::{Condition, MAX_MESSAGE, MAX_WARNINGS, Status, Warning};

impl Report {
    /// The status as of `now`, once the policy is published. Transition times are left for the writer to fill in.
    pub fn status(&self, now: Timestamp) -> Status {
        let condition = |kind: &str, holds: bool, reason: &str, message: String| Condition {
            kind: kind.to_owned(),
            status: if holds { "True" } else { "False" }.to_owned(),
            reason: reason.to_owned(),
            message: bounded(message),
            observed_generation: self.generation,
            last_transition_time: String::new(),
        };
        let mut conditions = vec![match self.problems.first() {
            None => condition(
                "Ready",
                true,
                "Published",
                "This generation is in the published policy.".to_owned(),
            ),
            Some(first) => {
                let all: Vec<_> = self
                    .problems
                    .iter()
                    .take(32)
                    .map(Finding::message)
                    .collect();
                condition("Ready", false, first.reason(), all.join("\n"))
            }
        }];
        if let Some(problem) = self.problems.iter().find(|problem| problem.stalled) {
            conditions.push(condition(
                "Stalled",
                true,
                problem.reason(),
                problem.message(),
            ));
        }
        conditions.extend(self.window.map(|window| match (window.not_before, window.expires_at) {
            (Some(start), _) if window.is_ahead(now) => {
                condition("Active", false, "NotYetActive", format!("spec.notBefore: it starts at {start}."))
            }
            (_, Some(end)) if window.is_over(now) => {
                let message = format!("spec.expiresAt: it expired at {end}; delete it, or create a new binding.");
                condition("Active", false, "Expired", message)
            }
            (_, Some(end)) => condition("Active", true, "Active", format!("It expires at {end}.")),
            (_, None) => condition("Active", true, "Active", "It does not expire.".to_owned()),
        }));
        let warning = |finding: &Finding| Warning {
            reason: finding.reason().into(),
            message: bounded(finding.message()),
        };
        Status {
            observed_generation: self.generation,
            health: if !self.problems.is_empty() {
                "Error"
            } else if self.warnings.is_empty() {
                "Ok"
            } else {
                "Warning"
            }
            .into(),
            conditions,
            warnings: self
                .warnings
                .iter()
                .take(MAX_WARNINGS)
                .map(warning)
                .collect(),
            details: self.details.clone(),
        }
    }
}

fn bounded(mut message: String) -> String {
    if message.len() > MAX_MESSAGE {
        const MORE: &str = "... (`ambit validate` prints the rest)";
        message.truncate(message.floor_char_boundary(MAX_MESSAGE - MORE.len()));
        message.push_str(MORE);
    }
    message
}
