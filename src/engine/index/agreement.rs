//! Holds the index, with all its faster forms, to the plain rules.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::filter::GrantFilter;
use super::policy::Policy;
use crate::engine::document::Document;
use crate::engine::rules::admission;
use crate::engine::rules::bound_role::BoundRole;
use crate::engine::rules::decision::Reason;
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::suspension::is_suspending_binding;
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

    /// In particular, it is not the filter that keeps a narrowed binding from granting endpoints.
    #[test]
    fn no_answer_depends_on_the_filter(document in strategies::document(), requests in requests()) {
        let mut policy = Policy::new(&document);
        for grant in policy.grants.iter_mut() {
            grant.filter = GrantFilter::PASSES_ALL;
        }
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
                            bound.counts(&rule, &operation, asked.now).is_ok()
                                && decision.rests_on(rule.effect, rule.level, bound.platform)
                        });
                        deciding.extend(settles.then_some(bound.binding_key));
                    }
                })
                .unwrap();
                match policy.deciding_binding(request, decision, asked.now) {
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
