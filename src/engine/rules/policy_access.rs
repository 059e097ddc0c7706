//! The type `ambit.policy` guards ambit's own server, workspace by workspace.

use jiff::Timestamp;

use super::actor::Actor;
use super::bound_role::BoundRole;
use super::effects::Effect;
use super::impersonation;
use super::in_play::{Coverage, Extent};
use super::lookup::Lookup;
use super::policy_type::PolicyAction;
use super::resources;
use super::{conditions, cost};
use crate::engine::document::{ResourceRule, Role, RuleEffect};
use crate::engine::request::{POLICY_TYPE, Request, Resource};

/// What one caller may do to `ambit.policy` in one workspace.
pub struct PolicyAccess<'a, P> {
    pub policy: &'a P,
    pub caller: Actor<'a>,
    /// Set if someone acts as the caller, and is limited as a tenant.
    pub limited_impersonator: Option<Actor<'a>>,
    pub workspace: &'a str,
    pub now: Timestamp,
}

impl<P: Lookup> PolicyAccess<'_, P> {
    fn request(&self, action: PolicyAction) -> Request<'_> {
        Request::resource(
            self.caller.subject,
            action.as_str(),
            Resource::of_type(POLICY_TYPE),
        )
        .with_attributes(self.caller.attributes)
        .in_workspace(self.workspace)
    }

    pub fn may(&self, action: PolicyAction) -> bool {
        let request = self.request(action);
        let is_within_limit = |impersonator: Actor| {
            let refusal =
                |own: &Request| impersonation::reason_to_refuse(self.policy, own, self.now);
            impersonator.in_place_of(&request, refusal).is_none()
        };
        self.policy.allows(&request, self.now)
            && self.limited_impersonator.is_none_or(is_within_limit)
    }

    /// Whether some rule allows impersonating, for any name. This grants nothing. It only says
    /// whether the console should offer the form.
    pub fn may_try_to_impersonate(&self) -> bool {
        let roles = self.policy.bound_roles(self.caller.subject, self.workspace);
        let mut roles = roles.iter().filter_map(|bound| bound.role);
        roles.any(|role| has_allow(role, PolicyAction::Impersonate))
            && !self
                .policy
                .is_suspended(self.caller.subject, self.workspace, self.now)
    }

    /// Whether a binding to `*` lets the caller read, which makes it the platform's auditor and not
    /// just this workspace's.
    pub fn reads_by_binding_to_all(&self) -> bool {
        let request = self.request(PolicyAction::Read);
        let is_met =
            |rule: &ResourceRule| conditions::counts(rule.when.as_ref(), Effect::Allow, &request);
        let roles = self.policy.bound_roles(self.caller.subject, self.workspace);
        let steps = |bound: &BoundRole| {
            let in_role = bound.role.into_iter().flat_map(Role::conditions);
            let all = in_role.chain(bound.scope.when);
            all.map(|when| cost::of_condition(Some(when), &request))
                .sum()
        };
        let mut affordable = roles
            .iter()
            .take_while(|bound| self.policy.can_afford(steps(bound)));
        affordable.any(|bound| {
            let settings = bound.workspace.settings;
            let counts =
                bound
                    .scope
                    .counts(Effect::Allow, Extent::Whole(&request), settings, self.now);
            bound.coverage != Coverage::Named
                && counts.is_ok()
                && bound
                    .role
                    .is_some_and(|role| allows_in(role, PolicyAction::Read).any(is_met))
        })
    }
}

/// For whatever name, and under whatever condition.
pub fn has_allow(role: &Role, action: PolicyAction) -> bool {
    allows_in(role, action).next().is_some()
}

/// The role's allows for the action on `ambit.policy`. One that is not sound has none.
fn allows_in(role: &Role, action: PolicyAction) -> impl Iterator<Item = &ResourceRule> {
    let allows = move |rule: &&ResourceRule| {
        rule.effect == RuleEffect::Allow
            && rule.on.kind.covers(POLICY_TYPE)
            && resources::lists_action(rule, action.as_str())
    };
    role.resources.iter().filter(|_| !role.inert).filter(allows)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::document::Document;
    use crate::engine::testing::{Fixture, NOW, USER};

    fn access(fixture: &Fixture) -> PolicyAccess<'_, Document> {
        PolicyAccess {
            policy: &fixture.document,
            caller: USER.into(),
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
