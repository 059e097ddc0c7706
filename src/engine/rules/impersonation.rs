//! Acting as another subject needs `impersonate` on `ambit.policy`, and neither may be suspended.
//!
//! A tenant must not be able to borrow what it could not grant. So an impersonator whose
//! `impersonate` comes only from tenant bindings gets nothing that the ceiling, or a platform deny
//! on the impersonator, would refuse.

use jiff::Timestamp;

use super::actor::Actor;
use super::decision::{Decision, Reason};
use super::lookup::Lookup;
use super::policy_type::{PolicyAction, label_of};
use super::{admission, resources, tenant_allows};
use crate::engine::request::{POLICY_TYPE, Request, Resource, Subject};

/// The most that an impersonation can give.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Limit {
    /// Platform bindings alone allow it, so it gives all that the other subject has.
    None,
    /// It rests on a tenant binding, so rule 4 holds for all that it gives.
    AsTenant,
}

/// Who asks to act as whom, where and when.
#[derive(Clone, Copy, Debug)]
pub struct Impersonation<'a> {
    pub impersonator: Actor<'a>,
    pub subject: Subject<'a>,
    pub workspace: &'a str,
    pub now: Timestamp,
}

impl Impersonation<'_> {
    /// `None` if it is refused.
    pub fn admit(&self, policy: &impl Lookup) -> Option<Limit> {
        if policy.is_suspended(self.subject, self.workspace, self.now) {
            return None;
        }
        let mut limit = Some(Limit::None);
        self.visit_requests(|request| {
            if limit.is_none() || !policy.allows(request, self.now) {
                limit = None;
            } else if !is_allowed_by_platform(policy, request, self.now) {
                limit = Some(Limit::AsTenant);
            }
        });
        limit
    }

    /// The subject and each of its groups are asked about by name, so that a rule's `names` can narrow
    /// whom one may impersonate.
    pub fn visit_requests(&self, mut visit: impl FnMut(&Request)) {
        let groups = self.subject.groups().iter();
        let names = groups
            .map(|group| format!("group:{group}"))
            .chain([label_of(self.subject)]);
        for name in names {
            let resource = Resource::of_type(POLICY_TYPE).named(&name);
            let action = PolicyAction::Impersonate.as_str();
            let request = Request::resource(self.impersonator.subject, action, resource)
                .with_attributes(self.impersonator.attributes)
                .in_workspace(self.workspace);
            visit(&request);
        }
    }
}

/// For a request on `ambit.policy`: whether platform bindings alone allow it.
pub fn is_allowed_by_platform(policy: &impl Lookup, request: &Request, now: Timestamp) -> bool {
    resources::settle(policy.effects_in_play(request, now).platform).allowed()
}

/// Why an impersonator who is limited as a tenant cannot have this request, if it cannot. The
/// request's subject is the impersonator.
pub fn reason_to_refuse(policy: &impl Lookup, request: &Request, now: Timestamp) -> Option<Reason> {
    let platform = policy.effects_in_play(request, now).platform;
    let workspace = policy.workspace(request.workspace)?;
    let reason = admission::with_operation(request, |operation| {
        tenant_allows::reason_to_drop(&operation, platform, || workspace.ceiling(&operation))
    });
    // A malformed request has no decision to limit.
    reason.unwrap_or(None)
}

/// What is left of the subject's own decision for an impersonator who is limited as a tenant.
pub fn limited(
    policy: &impl Lookup,
    impersonator: Actor,
    request: &Request,
    decision: Decision,
    now: Timestamp,
) -> Decision {
    limited_by(decision, || {
        impersonator.in_place_of(request, |own| reason_to_refuse(policy, own, now))
    })
}

/// `refusal` is [`reason_to_refuse`], and is worked out only if it matters.
pub fn limited_by(decision: Decision, refusal: impl FnOnce() -> Option<Reason>) -> Decision {
    if !decision.allowed_unless_audited() || !decision.reason().comes_from_rules() {
        return decision;
    }
    match refusal() {
        Some(reason) => decision.overruled(reason),
        None => decision,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{Fixture, NOW, USER, resource};

    const IMPERSONATE: &str = "{resources: [{'on': {type: ambit.policy}, actions: [impersonate]}]}";
    const OWNER: Subject = Subject::User {
        name: "owner",
        groups: &[],
    };

    fn admit(policy: &Fixture, subject: Subject) -> Option<Limit> {
        let impersonation = Impersonation {
            impersonator: USER.into(),
            subject,
            workspace: "default",
            now: NOW,
        };
        impersonation.admit(&policy.document)
    }

    #[test]
    fn it_needs_the_user_and_each_of_its_groups() {
        let policy = Fixture::new().platform_role(
            "{resources: [{'on': {type: ambit.policy, names: ['user:*', 'group:a']},
                           actions: [impersonate]}]}",
        );
        assert_eq!(
            admit(&policy, Subject::user("v", &["a"])),
            Some(Limit::None)
        );
        assert_eq!(admit(&policy, Subject::user("v", &["a", "b"])), None);
        assert_eq!(admit(&policy, Subject::ServiceAccount("team/bot")), None);
    }

    #[test]
    fn it_is_limited_unless_platform_bindings_alone_allow_it() {
        let by_tenant = Fixture::new().tenant_role(IMPERSONATE);
        assert_eq!(admit(&by_tenant, OWNER), Some(Limit::AsTenant));
        assert_eq!(
            admit(&by_tenant.platform_role(IMPERSONATE), OWNER),
            Some(Limit::None)
        );
    }

    #[test]
    fn a_limited_impersonator_meets_the_ceiling_and_its_own_platform_denies() {
        let everything = "{resources: [{'on': {type: '*'}, actions: ['*']}]}";
        let policy = Fixture::new()
            .workspace("default", "{ceiling: cap}")
            .role("cap", "{resources: [{'on': {type: flow}, actions: ['*']}]}")
            .platform_role("{resources: [{'on': {type: flow}, actions: [edit], effect: Deny}]}")
            .role("all", everything)
            .binding("{role: all, subjects: [{user: owner}], workspaces: ['*'], platform: true}");
        let reason = |action, kind| {
            let request = resource(action, kind).by(OWNER);
            limited(
                &policy.document,
                USER.into(),
                &request,
                policy.decide(request),
                NOW,
            )
            .reason()
        };
        assert_eq!(reason("read", "flow"), Reason::Allowed);
        assert_eq!(reason("read", "secret"), Reason::AboveCeiling);
        assert_eq!(reason("edit", "flow"), Reason::DeniedByPlatform);
    }
}
