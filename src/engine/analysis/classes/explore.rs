//! Judges one request of each class: of endpoints, and of resources.

use std::sync::LazyLock;

use jiff::Timestamp;

use super::allowance::{Allowance, TooComplex};
use super::paths::PathTree;
use super::region::Dimension;
use super::sample::Sample;
use super::scoped_rule::{ScopedRule, scoped_rules};
use super::split::{Examples, Judge, Splitter};
use super::{confine, path_labels};
use crate::engine::document::{ResourceRule, Role, RuleEffect};
use crate::engine::request::POLICY_TYPE;
use crate::engine::rules::in_play::Scope;
use crate::engine::text::AttributeKey;

/// Sets apart the requests that rules 2 and 5 treat specially, whether or not a role names them.
static SPECIAL_CASES: LazyLock<Role> = LazyLock::new(|| Role {
    resources: vec![
        ResourceRule::constant(RuleEffect::Allow, "*", POLICY_TYPE),
        ResourceRule::constant(RuleEffect::Allow, "read", POLICY_TYPE),
    ],
    ..Role::default()
});

/// Adds rules to a list for [`explore`]. They can be as many as a role's rules times a binding's
/// `resources`.
pub fn gather<'a>(
    list: &mut Vec<ScopedRule<'a>>,
    rules: impl Iterator<Item = ScopedRule<'a>>,
    allowance: &mut Allowance,
) -> Result<(), TooComplex> {
    for rule in rules {
        // The list may have as much room again to spare.
        allowance.hold(2 * size_of::<ScopedRule>())?;
        list.push(rule);
    }
    Ok(())
}

/// Judges the classes that a request falls into, once it gives the properties that it lacks. The rules
/// are those for its action, and its type or its path.
pub fn explore_unknowns<'a, O: Ord + Clone>(
    rules: &[ScopedRule<'a>],
    request: &Sample,
    allowance: Allowance,
    judge: Judge<'_, 'a, O>,
) -> Result<Examples<O>, TooComplex> {
    let rules = Vec::from_iter(rules);
    // Without a name or a namespace, a request is about the type as a whole. Only to a condition are
    // they attributes that it lacks.
    let is_tested = |dimension| confine::tested_key(dimension, &rules).is_some();
    let name_is_open = request.name.is_none() && is_tested(&Dimension::Name);
    let namespace_is_open = request.namespace.is_none() && is_tested(&Dimension::Namespace);
    let is_settled = |dimension: &Dimension| match dimension {
        Dimension::Name => !name_is_open,
        Dimension::Namespace => !namespace_is_open,
        Dimension::Property(name) => {
            let key = AttributeKey::property(name).to_string();
            request.properties.contains_key(name) || request.attributes.0.contains_key(&key)
        }
        _ => true,
    };
    let mut splitter = Splitter {
        judge,
        allowance: allowance.for_exploration(rules.len()),
        is_settled: &is_settled,
    };
    splitter.split(Some(Dimension::Type), &rules, request)
}

/// Judges every class of request, from the moment `from` on, that a rule in focus matches.
pub fn explore<'a, O: Ord + Clone>(
    rules: &[ScopedRule<'a>],
    from: Timestamp,
    allowance: Allowance,
    judge: Judge<'_, 'a, O>,
) -> Result<Examples<O>, TooComplex> {
    let special_cases: Vec<_> = scoped_rules(&SPECIAL_CASES, Scope::default()).collect();
    let (on_resources, on_endpoints): (Vec<_>, Vec<_>) =
        (rules.iter().chain(&special_cases)).partition(|rule| rule.resource_rule().is_some());
    let sample = Sample {
        at: from,
        ..Sample::default()
    };
    let allowance = allowance.for_exploration(rules.len());
    let mut splitter = Splitter {
        judge,
        allowance,
        is_settled: &|_| false,
    };

    let paths = PathTree::grow(&mut splitter, &on_endpoints, &sample)?;
    let mut examples = path_labels::describe(&paths, &mut splitter.allowance)?;
    examples.append(&mut splitter.split(Some(Dimension::Type), &on_resources, &sample)?);
    Ok(examples)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::analysis::classes::split::examples_of;
    use crate::engine::budget::Budget;
    use crate::engine::testing::{NOW, parse};

    /// The regions in which the role's first rule matches, by whether its second does too.
    fn regions(role: &str) -> Vec<(bool, String)> {
        let role = parse(role);
        let mut rules: Vec<_> = scoped_rules(&role, Scope::default()).collect();
        rules[0].in_focus = true;
        rules[1].source = Some(1);
        let budget = Budget::unlimited();
        let examples = explore(
            &rules,
            NOW,
            Allowance::for_query(&budget),
            &mut |sample, matching, _| {
                let second_matches = matching.iter().any(|rule| rule.source.is_some());
                Ok(examples_of(vec![second_matches], sample))
            },
        );
        let classes = examples.unwrap().into_keys();
        classes
            .map(|class| (class.outcome, class.region.to_string()))
            .collect()
    }

    #[test]
    fn a_deny_on_a_prefix_cuts_an_allow_in_two() {
        let found = regions(
            "{resources: [{'on': {type: topic}, actions: [read]},
                          {'on': {type: topic, names: ['secret-*']}, actions: ['*'], effect: Deny}]}",
        );
        let expected = [
            (
                false,
                "read on topic; name any (but not \"secret-*\")".to_owned(),
            ),
            (true, "read on topic; name \"secret-*\"".to_owned()),
        ];
        assert_eq!(found, expected);
    }

    #[test]
    fn a_deny_on_a_path_cuts_an_allow_in_two() {
        let found = regions(
            "{endpoints: [{path: '*', actions: [read]}, {path: /a/**, actions: [read], effect: \
             Deny}]}",
        );
        let expected = [
            (
                false,
                "all actions on any endpoint (but not /a/**)".to_owned(),
            ),
            (true, "all actions on /a/**".to_owned()),
        ];
        assert_eq!(found, expected);
    }
}
