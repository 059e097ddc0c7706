//! Rule 5. Resource rules add up. Any deny wins. Otherwise any allow wins. Otherwise the request is
//! denied. No tenant's deny stops a `read` of `ambit.policy` that platform bindings allow.

use super::decision::{Decision, Reason};
use super::effects::{Effect, Level, LevelEffects};
use super::{attributes, conditions, user_names};
use crate::engine::document::{ResourceRule, Selector};
use crate::engine::request::{Operation, Resource, ResourceOperation};
use crate::engine::text::{Text, is_same_number_among};

#[inline]
pub fn settle(effects: LevelEffects) -> Decision {
    if effects.has(Effect::Deny) {
        Decision::at_level(Reason::Denied, Level::OF_RESOURCE_RULES)
    } else if effects.has(Effect::Allow) {
        Decision::at_level(Reason::Allowed, Level::OF_RESOURCE_RULES)
    } else {
        Decision::because(Reason::NoGrant)
    }
}

/// The decision for someone whom platform bindings alone allow to read `ambit.policy`. A tenant
/// must not be able to hide its workspace from the platform's auditors.
#[inline]
pub fn platform_auditor(operation: &Operation, platform: LevelEffects) -> Option<Decision> {
    let Operation::Resource(ResourceOperation {
        action, resource, ..
    }) = operation
    else {
        return None;
    };
    if !resource.is_policy() || !action.eq_ignore_ascii_case("read") {
        return None;
    }
    let by_platform = settle(platform);
    by_platform
        .allowed()
        .then(|| by_platform.with_reason(Reason::PlatformAuditor))
}

/// What one rule does to the request, if it matches and its condition lets it count.
#[inline]
pub fn effect_of(rule: &ResourceRule, operation: &ResourceOperation) -> Option<Effect> {
    let effect = Effect::from(rule.effect);
    let counts = matches(rule, operation)
        && conditions::counts(rule.when.as_ref(), effect, operation.request);
    counts.then_some(effect)
}

/// Leaving its condition aside.
#[inline]
pub fn matches(rule: &ResourceRule, operation: &ResourceOperation) -> bool {
    lists_action(rule, operation.action) && selects(&rule.on, operation, rule.effect.into())
}

#[inline]
pub fn lists_action(rule: &ResourceRule, action: &str) -> bool {
    rule.actions.iter().any(|listed| listed.covers(action))
}

/// Whether the resource is one of the selector's, for a rule with this effect.
#[inline]
pub fn selects(selector: &Selector, operation: &ResourceOperation, effect: Effect) -> bool {
    let resource = operation.resource;
    // The name comes first, because selectors that are tried together tend to share their type.
    selects_name(selector, resource)
        && selector.kind.covers(resource.kind)
        && selector.properties.iter().all(|(key, values)| {
            selects_value(values, attributes::property(key, operation.request), effect)
        })
}

/// A selector with `names` does not match a request without a name, not even for a deny: such a
/// request asks about the type as a whole.
#[inline]
pub fn selects_name(selector: &Selector, resource: &Resource) -> bool {
    let Some(names) = &selector.names else {
        return true;
    };
    if user_names::caseless_user(resource).is_some() {
        let mut patterns = names.as_slice().iter();
        return patterns.any(|pattern| user_names::pattern_matches(pattern, resource));
    }
    names.any_matches(resource.name)
}

/// If the request lacks the property, a deny matches and an allow does not, so that leaving a
/// property out gains nothing. Nor does spelling a number otherwise: a deny on `3` matches `3.0`.
#[inline]
pub fn selects_value(listed: &[Text], given: Option<&str>, effect: Effect) -> bool {
    let Some(given) = given else {
        return effect == Effect::Deny;
    };
    listed.iter().any(|value| value == given)
        || (effect == Effect::Deny && is_same_number_among(given, listed.iter().map(Text::as_str)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::request::Request;
    use crate::engine::testing::USER;
    use crate::engine::testing::{Fixture, parse, resource};

    fn role(effect: &str, kind: &str) -> String {
        format!("{{resources: [{{'on': {{type: '{kind}'}}, actions: ['*'], effect: {effect}}}]}}")
    }

    #[test]
    fn any_deny_wins_and_otherwise_any_allow() {
        let policy = Fixture::new()
            .platform_role(&role("Allow", "flow"))
            .platform_role(&role("Allow", "secret"))
            .everywhere_role(&role("Deny", "SECRET"));
        assert_eq!(policy.reason(resource("read", "FLOW")), Reason::Allowed);
        assert_eq!(policy.reason(resource("read", "secret")), Reason::Denied);
        assert_eq!(policy.reason(resource("read", "topic")), Reason::NoGrant);
    }

    #[test]
    fn no_tenant_stops_the_platforms_read_of_the_policy() {
        let policy = Fixture::new()
            .platform_role(&role("Allow", "*"))
            .tenant_role(&role("Deny", "*"));
        let read = resource("read", "ambit.policy");
        let evaluate = resource("evaluate", "ambit.policy");
        assert_eq!(policy.reason(read), Reason::PlatformAuditor);
        assert_eq!(policy.reason(evaluate), Reason::Denied);

        let over_limit = policy.workspace("default", "{closed: LimitExceeded}");
        assert_eq!(over_limit.reason(read), Reason::PlatformAuditor);
        assert_eq!(over_limit.reason(evaluate), Reason::WorkspaceClosed);
    }

    fn selects(selector: &Selector, resource: &Resource, effect: Effect) -> bool {
        let operation = ResourceOperation {
            action: "read",
            resource,
            request: &Request::resource(USER, "read", *resource),
        };
        super::selects(selector, &operation, effect)
    }

    #[test]
    fn a_missing_property_matches_a_deny_and_not_an_allow() {
        let selector = parse("{type: topic, properties: {cluster: [eu]}}");
        let topic = Resource::of_type("topic");
        let elsewhere = topic.with_properties(&[("cluster", "us")]);
        assert!(selects(&selector, &topic, Effect::Deny));
        assert!(!selects(&selector, &topic, Effect::Allow));
        assert!(!selects(&selector, &elsewhere, Effect::Deny));
    }

    #[test]
    fn only_a_lone_star_matches_a_request_without_a_name() {
        let topic = Resource::of_type("topic");
        let prefix = parse("{type: topic, names: ['a*']}");
        assert!(selects(&prefix, &topic.named("ab"), Effect::Deny));
        assert!(!selects(&prefix, &topic, Effect::Deny));
        assert!(selects(
            &parse("{type: topic, names: ['*']}"),
            &topic,
            Effect::Allow
        ));
    }
}
