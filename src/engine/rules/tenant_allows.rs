//! Rule 4. A tenant binding's allow is dropped if a platform binding denies the request, or if the
//! workspace's ceiling would not allow it.

use super::decision::{Decision, Reason};
use super::effects::{Effect, EffectsInPlay, Level, LevelEffects};
use super::in_play::Coverage;
use super::role_rules;
use crate::engine::document::Role;
use crate::engine::request::Operation;

/// A ceiling belongs to its workspace, so its rules rank as those of a binding that names it.
pub const CEILING_COVERAGE: Coverage = Coverage::Named;

/// What a workspace's ceiling does to one request.
#[derive(Clone, Copy, Debug)]
pub struct Ceiling<'a> {
    /// `None` if the policy lacks the role.
    pub role: Option<&'a Role>,
    pub effects: LevelEffects,
}

impl Ceiling<'_> {
    fn allows(&self, operation: &Operation) -> bool {
        is_sound_ceiling(self.role) && role_rules::settle(operation, self.effects).allowed()
    }
}

/// Under a ceiling that is missing, invalid or being deleted, tenant bindings grant nothing.
pub fn is_sound_ceiling(role: Option<&Role>) -> bool {
    role.is_some_and(|role| !role.inert)
}

/// Why tenant bindings' allows do not count for this request, if they do not. The ceiling is
/// `None` if the workspace has none, and is worked out only if it matters.
#[inline]
pub fn reason_to_drop<'a>(
    operation: &Operation,
    platform: LevelEffects,
    ceiling: impl FnOnce() -> Option<Ceiling<'a>>,
) -> Option<Reason> {
    // At any level: otherwise a tenant would escape a broad deny by writing a narrow allow.
    if platform.has(Effect::Deny) {
        return Some(Reason::DeniedByPlatform);
    }
    match ceiling() {
        Some(ceiling) if !ceiling.allows(operation) => Some(Reason::AboveCeiling),
        _ => None,
    }
}

/// Settles the request by rule 5 or 6, without the tenant's allows where this rule drops them.
#[inline]
pub fn settle<'a>(
    operation: &Operation,
    EffectsInPlay { tenant, platform }: EffectsInPlay,
    ceiling: impl FnOnce() -> Option<Ceiling<'a>>,
) -> Decision {
    // Dropping an allow never turns a refusal into an allow. So the request is first settled with
    // them all, and a refusal blames the platform only where the platform made the difference.
    let with_tenant_allows = role_rules::settle(operation, platform | tenant);
    if tenant.is_above_delegation() && with_tenant_allows.reason() == Reason::NoGrant {
        return Decision::at_level(Reason::AboveCeiling, Level::OF_RESOURCE_RULES);
    }
    if !tenant.has(Effect::Allow) || !with_tenant_allows.allowed() {
        return with_tenant_allows;
    }
    let Some(reason) = reason_to_drop(operation, platform, ceiling) else {
        return with_tenant_allows;
    };
    let without_them = role_rules::settle(operation, platform | tenant.without(Effect::Allow));
    if without_them.allowed() {
        without_them
    } else {
        with_tenant_allows.with_reason(reason)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{Fixture, endpoint, resource};

    const ALLOW_FLOWS: &str = "{resources: [{'on': {type: flow}, actions: ['*']}]}";

    #[test]
    fn a_platform_deny_at_the_lowest_level_beats_a_tenant_allow_at_the_highest() {
        let policy = Fixture::new()
            .tenant_role("{endpoints: [{path: /a, actions: [read]}]}")
            .everywhere_role("{endpoints: [{path: '*', actions: [read], effect: Deny}]}");
        assert_eq!(
            policy.reason(endpoint("GET", "/a")),
            Reason::DeniedByPlatform
        );
    }

    #[test]
    fn a_ceiling_caps_tenant_bindings_and_not_platform_bindings() {
        let capped = Fixture::new()
            .workspace("default", "{ceiling: cap}")
            .role(
                "cap",
                "{resources: [{'on': {type: flow}, actions: [read]}]}",
            )
            .tenant_role(ALLOW_FLOWS);
        assert_eq!(capped.reason(resource("read", "flow")), Reason::Allowed);
        assert_eq!(
            capped.reason(resource("edit", "flow")),
            Reason::AboveCeiling
        );
        let granted = capped.platform_role(ALLOW_FLOWS);
        assert_eq!(granted.reason(resource("edit", "flow")), Reason::Allowed);
    }

    #[test]
    fn under_a_missing_or_inert_ceiling_tenant_bindings_grant_nothing() {
        let missing = Fixture::new()
            .workspace("default", "{ceiling: cap}")
            .tenant_role(ALLOW_FLOWS);
        assert_eq!(
            missing.reason(resource("read", "flow")),
            Reason::AboveCeiling
        );
        let inert = missing.role("cap", &ALLOW_FLOWS.replacen('{', "{inert: true, ", 1));
        assert_eq!(inert.reason(resource("read", "flow")), Reason::AboveCeiling);
    }
}
