//! Rule 6. Endpoint rules go by level.
//!
//! From level 1 down: a deny that lists the action denies, and otherwise an allow that lists it
//! allows. An allow that matches the path without listing the action shadows: it denies, and the
//! lower levels are not reached. If no level settles the request, it is denied.

use super::decision::{Decision, Reason};
use super::effects::{Effect, Level, LevelEffects};
use crate::engine::document::{EndpointRule, RuleEffect};
use crate::engine::request::EndpointOperation;
use crate::engine::text::path::segments;
use crate::engine::text::{Actions, PathPattern};

#[inline]
pub fn settle(effects: LevelEffects) -> Decision {
    let Some(level) = effects.highest_level() else {
        return Decision::because(Reason::NoGrant);
    };
    let reason = if effects.has_at(Effect::Deny, level) {
        Reason::Denied
    } else if effects.has_at(Effect::Allow, level) {
        Reason::Allowed
    } else {
        Reason::Shadowed
    };
    Decision::at_level(reason, level)
}

/// The manual's table of levels.
pub fn level_of(rule: &EndpointRule, binding_names_workspace: bool) -> Level {
    let names_workspace = binding_names_workspace || rule.workspace.is_some() || rule.pinned;
    match (rule.path.is_any(), names_workspace) {
        (false, true) => Level::PatternHere,
        (false, false) => Level::PatternEverywhere,
        (true, true) => Level::AnyEndpointHere,
        (true, false) => Level::AnyEndpointEverywhere,
    }
}

/// What one rule does to the request, if anything. The workspace is given by its own name.
pub fn effect_of(
    rule: &EndpointRule,
    operation: &EndpointOperation,
    workspace: &str,
) -> Option<Effect> {
    if !applies_in(rule, workspace) {
        return None;
    }
    let case = match_path(&rule.path, operation.path)?;
    effect_on(rule, operation.action, case)
}

/// A rule with a `workspace` counts in that one only.
#[inline]
pub fn applies_in(rule: &EndpointRule, workspace: &str) -> bool {
    rule.workspace.as_ref().is_none_or(|only| only == workspace)
}

/// What a rule whose pattern matches the path does to one action.
///
/// The backend may or may not ignore letter case. So a deny ignores it, and an allow in another
/// case shadows and never grants.
pub fn effect_on(rule: &EndpointRule, action: Actions, case: LetterCase) -> Option<Effect> {
    let lists_action = rule.actions.contains(action);
    match rule.effect {
        RuleEffect::Deny if lists_action => Some(Effect::Deny),
        RuleEffect::Deny => None,
        RuleEffect::Allow if lists_action && case == LetterCase::Same => Some(Effect::Allow),
        RuleEffect::Allow => Some(Effect::Shadow),
    }
}

/// How a path is spelt, beside a pattern that matches it when ASCII case is ignored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum LetterCase {
    Same,
    Other,
}

/// Within a pattern, `*` is exactly one segment and a last `**` is zero or more.
pub fn match_path(pattern: &PathPattern, path: &str) -> Option<LetterCase> {
    let mut rest = segments(path);
    let mut case = LetterCase::Same;
    for wanted in pattern.segments() {
        case = case.max(match_segment(wanted, rest.next()?)?);
    }
    let is_matched_whole = pattern.is_open() || rest.next().is_none();
    is_matched_whole.then_some(case)
}

pub fn match_segment(wanted: &str, segment: &str) -> Option<LetterCase> {
    if wanted == "*" || wanted == segment {
        Some(LetterCase::Same)
    } else if wanted.eq_ignore_ascii_case(segment) {
        Some(LetterCase::Other)
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{Fixture, endpoint, parse};

    fn role(path: &str, actions: &str, effect: &str) -> String {
        format!("{{endpoints: [{{path: '{path}', actions: [{actions}], effect: {effect}}}]}}")
    }

    #[test]
    fn levels_are_those_of_the_manuals_table() {
        let level = |fields: &str, binding_names_workspace| {
            let rule = parse(&format!("{{actions: [read], {fields}}}"));
            level_of(&rule, binding_names_workspace).number()
        };
        assert_eq!(level("path: /a/*", true), 1);
        assert_eq!(level("path: /a/*, workspace: w", false), 1);
        assert_eq!(level("path: /a/*", false), 2);
        assert_eq!(level("path: '*'", true), 3);
        assert_eq!(level("path: /**", false), 4);
    }

    #[test]
    fn within_a_level_a_deny_beats_an_allow_and_an_allow_beats_a_shadow() {
        let policy = Fixture::new()
            .platform_role(&role("/a", "read, create", "Allow"))
            .platform_role(&role("/*", "update", "Allow"))
            .platform_role(&role("/a", "create", "Deny"));
        assert_eq!(policy.reason(endpoint("POST", "/a")), Reason::Denied);
        assert_eq!(policy.reason(endpoint("GET", "/a")), Reason::Allowed);
        assert_eq!(policy.reason(endpoint("DELETE", "/a")), Reason::Shadowed);
        assert_eq!(policy.reason(endpoint("GET", "/a/b")), Reason::NoGrant);
    }

    #[test]
    fn a_higher_level_hides_the_allows_and_the_denies_below_it() {
        let policy = Fixture::new()
            .platform_role(&role("*", "read", "Allow"))
            .everywhere_role(&role("*", "'*'", "Allow"))
            .everywhere_role(&role("*", "read", "Deny"));
        assert_eq!(policy.reason(endpoint("GET", "/a")), Reason::Allowed);
        assert_eq!(policy.reason(endpoint("POST", "/a")), Reason::Shadowed);
    }

    #[test]
    fn in_another_letter_case_a_deny_holds_and_an_allow_shadows() {
        let policy = Fixture::new()
            .platform_role(&role("*", "'*'", "Allow"))
            .platform_role(&role("/open", "read", "Allow"))
            .platform_role(&role("/shut", "read", "Deny"));
        assert_eq!(policy.reason(endpoint("GET", "/Open")), Reason::Shadowed);
        assert_eq!(policy.reason(endpoint("GET", "/SHUT")), Reason::Denied);
    }

    #[test]
    fn a_star_is_one_segment_and_a_last_double_star_is_any_number() {
        let matches = |pattern, path| match_path(&PathPattern::constant(pattern), path).is_some();
        assert!(matches("/a/*", "/a/b") && matches("/a/*", "/a/b/"));
        assert!(!matches("/a/*", "/a") && !matches("/a/*", "/a/b/c"));
        assert!(matches("/a/**", "/a") && matches("/a/**", "/a/b/c"));
        assert!(matches("/", "/") && !matches("/", "/a"));
    }
}
