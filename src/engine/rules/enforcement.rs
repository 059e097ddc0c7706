//! Rule 2. A workspace whose `enforcement` is `Audit` or `Disabled` allows everything that rule 1
//! admits. Requests on `ambit.policy` are enforced regardless. A closed workspace denies.

use crate::engine::document::{Closed, Enforcement, Workspace};
use crate::engine::request::Operation;

/// What a workspace does with the answer that the rules give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Enforce,
    /// It allows, and reports the answer that it would have given.
    Audit,
    /// It allows, without asking the rules.
    Disabled,
    /// It denies, whatever its `enforcement` says, since that may be what is wrong with it.
    Closed(Closed),
}

impl Mode {
    pub fn of(workspace: &Workspace) -> Self {
        match (workspace.closed, workspace.enforcement) {
            (Some(why), _) => Self::Closed(why),
            (None, Enforcement::Enforce) => Self::Enforce,
            (None, Enforcement::Audit) => Self::Audit,
            (None, Enforcement::Disabled) => Self::Disabled,
        }
    }

    /// Whether a request goes ahead although the rules refuse it.
    #[inline]
    pub fn waives_refusals(self) -> bool {
        matches!(self, Self::Audit | Self::Disabled)
    }

    /// The mode for one request. `ambit.policy` guards ambit's own server, so relaxing an
    /// application's enforcement must not open the console, or impersonation, to everyone.
    #[inline]
    pub fn for_operation(self, operation: &Operation) -> Self {
        let is_on_policy =
            || matches!(operation, Operation::Resource(on) if on.resource.is_policy());
        if self.waives_refusals() && is_on_policy() {
            Self::Enforce
        } else {
            self
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::engine::Reason;
    use crate::engine::testing::{Fixture, endpoint, resource};

    fn workspace(settings: &str) -> Fixture {
        Fixture::new().workspace("default", settings)
    }

    #[test]
    fn audit_allows_and_reports_the_answer_that_it_would_have_given() {
        let decision = workspace("{enforcement: Audit}").decide(endpoint("GET", "/"));
        assert!(decision.allowed());
        assert_eq!(decision.would_allow(), Some(false));
        assert_eq!(decision.reason(), Reason::NoGrant);
    }

    #[test]
    fn disabled_allows_and_reports_nothing() {
        let decision = workspace("{enforcement: Disabled}").decide(endpoint("GET", "/"));
        assert!(decision.allowed());
        assert_eq!(decision.would_allow(), None);
    }

    #[test]
    fn requests_on_the_policy_are_enforced_regardless() {
        for settings in ["{enforcement: Audit}", "{enforcement: Disabled}"] {
            let decision = workspace(settings).decide(resource("read", "Ambit.Policy"));
            assert!(!decision.allowed(), "{settings}");
        }
    }

    #[test]
    fn a_closed_workspace_denies_whatever_its_enforcement() {
        let closed = workspace("{enforcement: Disabled, closed: InvalidSpec}");
        let decision = closed.decide(endpoint("GET", "/"));
        assert!(!decision.allowed());
        assert_eq!(decision.reason(), Reason::WorkspaceClosed);
    }
}
