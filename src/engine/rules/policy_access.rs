//! The type `ambit.policy` guards ambit's own server, workspace by workspace.

use jiff::Timestamp;

use super::effects::Effect;
use super::impersonation;
use super::in_play::{Coverage, Extent};
use super::lookup::Lookup;
use super::policy_type::PolicyAction;
use super::resources;
use crate::engine::document::{ResourceRule, Role, RuleEffect};
use crate::engine::request::{POLICY_TYPE, Request, Resource, Subject};

/// What one caller may do to `ambit.policy` in one workspace.
pub struct PolicyAccess<'a, P> {
    pub policy: &'a P,
    pub caller: Subject<'a>,
    /// Set if someone acts as the caller, and is limited as a tenant.
    pub limited_impersonator: Option<Subject<'a>>,
    pub workspace: &'a str,
    pub now: Timestamp,
}

impl<P: Lookup> PolicyAccess<'_, P> {
    pub fn may(&self, action: PolicyAction) -> bool {
        let request =
            Request::resource(self.caller, action.as_str(), Resource::of_type(POLICY_TYPE));
        let request = request.in_workspace(self.workspace);
        let is_within_limit = |impersonator| {
            impersonation::reason_to_refuse(self.policy, &request.by(impersonator), self.now)
                .is_none()
        };
        self.policy.allows(&request, self.now)
            && self.limited_impersonator.is_none_or(is_within_limit)
    }

    /// Whether some rule allows impersonating, for any name. This grants nothing. It only says
    /// whether the console should offer the form.
    pub fn may_try_to_impersonate(&self) -> bool {
        let roles = self.policy.bound_roles(self.caller, self.workspace);
        let mut roles = roles.iter().filter_map(|bound| bound.role);
        roles.any(|role| has_allow(role, PolicyAction::Impersonate))
            && !self
                .policy
                .is_suspended(self.caller, self.workspace, self.now)
    }

    /// Whether a binding to `*` lets the caller read, which makes it the platform's auditor and not
    /// just this workspace's.
    pub fn reads_by_binding_to_all(&self) -> bool {
        let roles = self.policy.bound_roles(self.caller, self.workspace);
        roles.iter().any(|bound| {
            let settings = bound.workspace.settings;
            let counts = bound
                .scope
                .counts(Effect::Allow, Extent::Whole(None), settings, self.now);
            bound.coverage != Coverage::Named
                && counts.is_ok()
                && bound
                    .role
                    .is_some_and(|role| has_allow(role, PolicyAction::Read))
        })
    }
}

/// Whether the role is sound and has an allow for the action on `ambit.policy`, for whatever name.
pub fn has_allow(role: &Role, action: PolicyAction) -> bool {
    let allows = |rule: &ResourceRule| {
        rule.effect == RuleEffect::Allow
            && rule.on.kind.covers(POLICY_TYPE)
            && resources::lists_action(rule, action.as_str())
    };
    !role.inert && role.resources.iter().any(allows)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::document::Document;
    use crate::engine::testing::{Fixture, NOW, USER};

    fn access(fixture: &Fixture) -> PolicyAccess<'_, Document> {
        PolicyAccess {
            policy: &fixture.document,
            caller: USER,
            limited_impersonator: None,
            workspace: "default",
            now: NOW,
        }
    }

    #[test]
    fn a_rule_for_some_names_is_enough_to_offer_the_form() {
        let policy = Fixture::new().platform_role(
            "{resources: [{'on': {type: ambit.policy, names: ['user:c*']},
                           actions: [impersonate]}]}",
        );
        let access = access(&policy);
        assert!(access.may_try_to_impersonate() && !access.may(PolicyAction::Impersonate));
    }

    #[test]
    fn only_an_active_binding_to_all_workspaces_makes_the_platforms_auditor() {
        let reader = "{resources: [{'on': {type: '*'}, actions: [read]}]}";
        let is_auditor = |fields: &str| {
            let policy = Fixture::new().bound(reader, fields);
            access(&policy).reads_by_binding_to_all()
        };
        assert!(is_auditor("workspaces: ['*']"));
        assert!(!is_auditor("workspaces: [default]"));
        assert!(!is_auditor("workspaces: ['*'], namespaces: [prod]"));
        assert!(!is_auditor(&format!(
            "workspaces: ['*'], expiresAt: '{NOW}'"
        )));
    }
}
