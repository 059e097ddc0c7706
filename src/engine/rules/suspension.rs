//! A platform binding to the built-in role `suspended` refuses its subjects everything in its
//! workspaces, ahead of every other rule.
//!
//! In the document the role is spelt as a deny of everything at the highest level. A release that
//! does not know this rule therefore still refuses whatever a deny can.

use super::in_play::Scope;
use crate::engine::document::Binding;

pub const SUSPENDED_ROLE: &str = "builtin:suspended";

/// A suspension takes access away, so it holds also while its binding is inert.
pub fn is_suspension(role_key: &str, platform: bool, scope: Scope) -> bool {
    // `compile` never narrows one. Narrowed, it would be a deny like any other.
    platform && role_key == SUSPENDED_ROLE && scope.counts_for_endpoints() && scope.when.is_none()
}

pub fn is_suspending_binding(binding: &Binding) -> bool {
    is_suspension(&binding.role, binding.platform, Scope::of(binding, None))
}

#[cfg(test)]
mod tests {
    use crate::engine::rules::decision::Reason;
    use crate::engine::testing::{Fixture, NOW, endpoint, resource};

    const EVERYTHING: &str = "{endpoints: [{path: /a, actions: ['*']}],
                               resources: [{'on': {type: '*'}, actions: ['*']}]}";

    #[test]
    fn it_comes_before_platform_allows_audit_disabled_and_the_auditor() {
        let modes = [
            "",
            "enforcement: Audit",
            "enforcement: Disabled",
            "closed: LimitExceeded",
        ];
        for mode in modes {
            let policy = Fixture::new()
                .workspace("default", &format!("{{{mode}}}"))
                .platform_role(EVERYTHING)
                .suspended("workspaces: ['*'], platform: true");
            for request in [endpoint("GET", "/a"), resource("read", "ambit.policy")] {
                let decision = policy.decide(request);
                assert_eq!(
                    (decision.allowed(), decision.reason()),
                    (false, Reason::Suspended)
                );
            }
        }
    }

    #[test]
    fn it_counts_only_from_the_platform_in_its_workspaces_and_its_window() {
        let suspends = |fields: &str| {
            let policy = Fixture::new().suspended(fields);
            policy.reason(endpoint("GET", "/")) == Reason::Suspended
        };
        assert!(suspends(
            "workspaces: [default], platform: true, inert: true"
        ));
        assert!(!suspends("workspaces: [default]"));
        assert!(!suspends("workspaces: [other], platform: true"));
        assert!(!suspends(&format!(
            "workspaces: ['*'], platform: true, expiresAt: '{NOW}'"
        )));
    }
}
