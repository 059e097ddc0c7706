//! Holds the index, with all its faster forms, to the plain rules.

use std::collections::BTreeSet;
use std::sync::Arc;

use proptest::prelude::*;

use super::filter::GrantFilter;
use super::inspector::Inspector;
use super::policy::Policy;
use super::table::Table;
use crate::engine::budget::Budget;
use crate::engine::document::{Document, Selection, Sharded};
use crate::engine::request::Subject;
use crate::engine::rules::admission;
use crate::engine::rules::bound_role::BoundRole;
use crate::engine::rules::decision::Reason;
use crate::engine::rules::in_play::Miss;
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::suspension::is_suspending_binding;
use crate::engine::testing::parse;
use crate::engine::testing::seeded;
use crate::engine::testing::strategies::{self, TestRequest};

fn requests() -> impl Strategy<Value = Vec<TestRequest>> {
    prop::collection::vec(strategies::request(), 1..60)
}

fn assert_same_decisions(policy: &Policy, document: &Document, requests: &[TestRequest]) {
    for asked in requests {
        asked.with_request(|request| {
            let plain = Lookup::decide(document, request, asked.now);
            assert_eq!(policy.decide(request, asked.now), plain, "{asked:?}");
        });
    }
}

/// All that there is to know about each, in a form that can be sorted.
fn described(roles: &[BoundRole]) -> BTreeSet<String> {
    roles.iter().map(|bound| format!("{bound:?}")).collect()
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn the_index_decides_as_the_plain_rules_do(
        document in strategies::document(),
        requests in requests(),
    ) {
        assert_same_decisions(&Policy::new(&document), &document, &requests);
    }

    /// Each step takes some entries from another document, so that most of the index is kept.
    #[test]
    fn an_index_that_is_changed_step_by_step_decides_as_the_plain_rules_do(
        mut document in strategies::document(),
        other in strategies::document(),
        steps in prop::collection::vec(any::<prop::sample::Index>(), 1..12),
        requests in requests(),
    ) {
        let mut inspector = Inspector::new(document.clone());
        for step in steps {
            let before = document.clone();
            let changes: Vec<_> = other.changes_since(&before).collect();
            let Some(change) = changes.get(step.index(changes.len().max(1))) else { break };
            match (&change.before, &change.after) {
                (_, Some(entry)) => document.put(change.key, entry.clone()),
                (gone, None) => document.remove(gone.as_ref().unwrap().section(), change.key),
            }
            inspector = inspector.followed_by(document.clone());
            assert_same_decisions(&inspector.policy, &document, &requests);
        }
    }

    #[test]
    fn under_any_budget_there_is_the_right_decision_or_none(
        document in strategies::document(),
        requests in requests(),
        steps in 0..120usize,
    ) {
        let policy = Policy::new(&document);
        for asked in &requests {
            asked.with_request(|request| {
                let budget = Budget::new(steps, usize::MAX);
                let decision = policy.within(&budget).decide(request, asked.now);
                match budget.require_whole() {
                    Ok(()) => assert_eq!(decision, policy.decide(request, asked.now)),
                    Err(_) => assert!(decision.is_err()),
                }
            });
        }
    }

    #[test]
    fn a_selection_decides_its_workspaces_as_the_whole_does_and_refuses_the_rest(
        document in strategies::document(),
        requests in requests(),
    ) {
        let selection = Selection { workspaces: ["a".into()].into(), platform: "p".into() };
        let selected = selection.select_from(&document);
        let policy = Policy::new(&selected);
        for asked in &requests {
            asked.with_request(|request| {
                let Ok(decision) = policy.decide(request, asked.now) else { return };
                let has_account = match request.subject {
                    Subject::ServiceAccount(key) => selected.service_account(key).is_some(),
                    Subject::User { .. } => true,
                };
                match Lookup::workspace(&document, request.workspace) {
                    Some(found) if found.name == "a" && has_account => {
                        assert_eq!(Ok(decision), Lookup::decide(&document, request, asked.now));
                    }
                    // Only `compile` keeps two workspaces from having one alias.
                    Some(found) if policy.workspace(request.workspace).is_some() && found.name != "a" => {}
                    _ => assert!(!decision.allowed(), "{asked:?}"),
                }
            });
        }
    }

    /// In particular, it is not the filter that keeps a narrowed binding from granting endpoints.
    #[test]
    fn no_answer_depends_on_the_filter(document in strategies::document(), requests in requests()) {
        let mut policy = Policy::new(&document);
        // The workspaces hold the layers too, so they are made again once those have been changed.
        policy.workspaces = Table::default();
        let shards: Vec<_> = policy.layers.keys().cloned().collect();
        for shard in shards {
            let mut layer = policy.layers.remove(&shard).unwrap();
            for grant in Arc::get_mut(&mut layer).unwrap().grants.iter_mut() {
                grant.filter = GrantFilter::PASSES_ALL;
            }
            policy.layers.insert(shard, layer);
        }
        let source = Sharded::new(document.clone());
        let policy = policy.updated(&source, &source);
        assert_same_decisions(&policy, &document, &requests);
    }

    #[test]
    fn the_index_finds_the_bindings_that_name_the_subject_and_cover_the_workspace(
        document in strategies::document(),
        asked in strategies::request(),
    ) {
        let policy = Policy::new(&document);
        asked.with_request(|request| {
            let indexed = policy.bound_roles(request.subject, request.workspace);
            let plain = document.bound_roles(request.subject, request.workspace);
            assert_eq!(described(&indexed), described(&plain));
        });
    }

    #[test]
    fn the_logs_deciding_binding_has_a_rule_on_which_the_decision_rests(
        document in strategies::document(),
        requests in requests(),
    ) {
        let policy = Policy::new(&document);
        for asked in &requests {
            asked.with_request(|request| {
                let Ok(decision) = policy.decide(request, asked.now) else { return };
                let mut deciding = Vec::new();
                admission::with_operation(request, |operation| {
                    for bound in document.bound_roles(request.subject, request.workspace) {
                        let settles = bound.matching_rules(&operation).any(|rule| {
                            let counts = match bound.counts(&rule, &operation, asked.now) {
                                Err(Miss::AboveDelegation) => decision.reason() == Reason::AboveCeiling,
                                outcome => outcome.is_ok(),
                            };
                            counts && decision.rests_on(rule.effect, rule.level, bound.platform)
                        });
                        deciding.extend(settles.then_some(bound.binding_key));
                    }
                })
                .unwrap();
                match policy.within(&Budget::unlimited()).deciding_binding(request, decision, asked.now) {
                    Some(key) if decision.reason() == Reason::Suspended => {
                        assert!(is_suspending_binding(document.binding(key).unwrap()));
                    }
                    Some(key) => assert!(deciding.contains(&key), "{asked:?}"),
                    None => assert_eq!(deciding, [""; 0], "{asked:?}"),
                }
            });
        }
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    /// Long lists of grants and of rules each have an index of their own.
    #[test]
    fn the_index_decides_as_the_plain_rules_do_past_the_widths_that_it_packs(
        document in strategies::crowded_document(),
        requests in requests(),
    ) {
        assert_same_decisions(&Policy::new(&document), &document, &requests);
    }
}

/// The names of the shards whose layers a change builds again.
fn rebuilt_by(change: impl FnOnce(&mut Document)) -> Vec<String> {
    let binding = |role: &str, group: &str, workspace: &str| {
        format!(
            "{{role: p/{role}, subjects: [{{rbacGroup: p/{group}}}], workspaces: ['{workspace}']}}"
        )
    };
    let mut document: Document = parse(&format!(
        "{{ambitPolicy: 1, serviceAccounts: {{}}, apis: {{}}, workspaces: {{a: {{}}, b: {{}}}},
          roles: {{p/one: {{}}, p/other: {{}}}},
          groups: {{p/small: {{members: [{{user: u}}]}},
                    p/large: {{members: [{{user: u}}, {{user: v}}, {{user: w}}]}}}},
          bindings: {{p/a: {}, p/b: {}}}}}",
        binding("one", "small", "a"),
        binding("other", "large", "b"),
    ));
    let before = Inspector::new(document.clone());
    change(&mut document);
    let after = before.followed_by(document);
    let is_kept = |shard, layer| {
        before
            .policy
            .layers
            .get(shard)
            .is_some_and(|old| Arc::ptr_eq(old, layer))
    };
    let rebuilt = after
        .policy
        .layers
        .iter()
        .filter(|(shard, layer)| !is_kept(*shard, layer));
    rebuilt.map(|(shard, _)| shard.name().to_owned()).collect()
}

#[test]
fn a_change_builds_only_the_layers_that_it_touches_again() {
    let suspension = "{role: 'builtin:suspended', subjects: [allUsers], workspaces: ['*']}";
    let new_role = "{resources: [{'on': {type: new}, actions: [read]}]}";
    let fewer = "{members: [{user: u}, {user: x}, {user: z}]}";
    assert_eq!(rebuilt_by(|all| _ = all.bindings.remove("p/a")), ["a"]);
    assert_eq!(
        rebuilt_by(|all| all.bindings.insert("p/s".into(), parse(suspension))),
        ["*"]
    );
    assert_eq!(
        rebuilt_by(|all| all.roles.insert("p/other".into(), parse(new_role))),
        ["b"]
    );
    assert_eq!(
        rebuilt_by(|all| all.roles.insert("p/added".into(), parse(new_role))),
        [""; 0]
    );
    assert_eq!(
        rebuilt_by(|all| all.groups.insert("p/small".into(), parse(fewer))),
        ["a"]
    );
    assert_eq!(
        rebuilt_by(|all| all.groups.insert("p/large".into(), parse(fewer))),
        [""; 0]
    );
}
