//! Turns a report into the status that its object should have.

use jiff::Timestamp;

use super::report::{Finding, Report, Severity};
use crate::api::status::{Condition, MAX_MESSAGE, MAX_WARNINGS, Status, Warning};
use crate::engine::document::Window;
use crate::engine::rules::in_play::Activity;

/// More problems than this would not fit the `Ready` condition's message anyway.
const MAX_PROBLEMS: usize = 32;

impl Report {
    /// The status as of `now`, once the policy is published. Transition times are left for the
    /// writer to fill in.
    pub fn status(&self, now: Timestamp) -> Status {
        let mut conditions = vec![self.ready()];
        conditions.extend(self.stalled_condition());
        conditions.extend(self.window.map(|window| self.active(window, now)));
        let warnings = self
            .warnings
            .iter()
            .take(MAX_WARNINGS)
            .map(|finding| Warning {
                reason: finding.reason().into(),
                message: bounded(finding.message()),
            });
        Status {
            observed_generation: self.generation,
            health: self.health().into(),
            conditions,
            warnings: warnings.collect(),
            details: self.details.clone(),
        }
    }

    /// The first moment after `now` at which the status changes by itself.
    pub fn next_change(&self, now: Timestamp) -> Option<Timestamp> {
        self.window?.edges().find(|edge| *edge > now)
    }

    fn health(&self) -> &'static str {
        if !self.problems.is_empty() {
            "Error"
        } else if !self.warnings.is_empty() {
            "Warning"
        } else {
            "Ok"
        }
    }

    fn ready(&self) -> Condition {
        let Some(first) = self.problems.first() else {
            let message = "This generation is in the published policy.".to_owned();
            return self.condition("Ready", true, "Published", message);
        };
        let messages: Vec<_> = self
            .problems
            .iter()
            .take(MAX_PROBLEMS)
            .map(Finding::message)
            .collect();
        self.condition("Ready", false, first.reason(), messages.join("\n"))
    }

    fn stalled_condition(&self) -> Option<Condition> {
        let problem = self
            .problems
            .iter()
            .find(|problem| problem.severity == Severity::Stalled)?;
        Some(self.condition("Stalled", true, problem.reason(), problem.message()))
    }

    fn active(&self, window: Window, now: Timestamp) -> Condition {
        let activity = Activity::of(window, now);
        let (reason, message) = match (activity, window.expires_at) {
            (Activity::NotYetActive(start), _) => (
                "NotYetActive",
                format!("spec.notBefore: it starts at {start}."),
            ),
            (Activity::Expired(end), _) => (
                "Expired",
                format!("spec.expiresAt: it expired at {end}; delete it, or create a new binding."),
            ),
            (Activity::Active, Some(end)) => ("Active", format!("It expires at {end}.")),
            (Activity::Active, None) => ("Active", "It does not expire.".to_owned()),
        };
        self.condition("Active", activity == Activity::Active, reason, message)
    }

    fn condition(&self, kind: &str, holds: bool, reason: &str, message: String) -> Condition {
        Condition {
            kind: kind.to_owned(),
            status: if holds { "True" } else { "False" }.to_owned(),
            reason: reason.to_owned(),
            message: bounded(message),
            observed_generation: self.generation,
            last_transition_time: String::new(),
        }
    }
}

fn bounded(mut message: String) -> String {
    const MORE: &str = "... (`ambit validate` prints the rest)";
    if message.len() > MAX_MESSAGE {
        message.truncate(message.floor_char_boundary(MAX_MESSAGE - MORE.len()));
        message.push_str(MORE);
    }
    message
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compile::compile;
    use crate::compile::testing::objects;
    use crate::engine::testing::NOW;

    /// Each as `TYPE=STATUS/REASON`, for a binding with these fields.
    fn conditions(fields: &str) -> Vec<String> {
        let binding = format!(
            "RbacBinding b {{subjects: [{{kind: AllUsers}}], workspaces: [default], {fields}}}"
        );
        let status = compile(&objects(&[&binding]))
            .reports()
            .next()
            .unwrap()
            .status(NOW);
        let in_short = |one: &Condition| format!("{}={}/{}", one.kind, one.status, one.reason);
        status.conditions.iter().map(in_short).collect()
    }

    #[test]
    fn only_a_problem_that_takes_an_edit_is_stalled() {
        assert_eq!(
            conditions("roleRef: {name: later}"),
            ["Ready=False/RoleNotFound", "Active=True/Active"]
        );
        assert_eq!(
            conditions("roleRef: {name: 7}")[1],
            "Stalled=True/InvalidSpec"
        );
    }

    #[test]
    fn an_expired_binding_is_still_ready() {
        let expired = format!("roleRef: {{name: admin, from: Builtin}}, expiresAt: '{NOW}'");
        assert_eq!(
            conditions(&expired),
            ["Ready=True/Published", "Active=False/Expired"]
        );
    }

    #[test]
    fn a_long_message_is_cut_between_characters() {
        let message = bounded("é".repeat(MAX_MESSAGE));
        assert!(message.len() <= MAX_MESSAGE && message.ends_with("prints the rest)"));
    }
}
