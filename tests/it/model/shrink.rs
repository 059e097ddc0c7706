//! Runs a property over seeded random policies, and shrinks one that breaks it.

use std::cell::RefCell;
use std::fmt;

use fastrand::Rng;
use proptest::prelude::*;
use proptest::test_runner::{Config, TestError, TestRunner};
use serde_json::{Value, json};

use super::{generate, listing, policy};

/// Lists of which any entry can go, as long as one is left.
const LISTS: [&str; 4] = ["endpoints", "resources", "subjects", "routes"];

struct Manifests(Vec<Value>);

impl fmt::Debug for Manifests {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&listing(&self.0))
    }
}

/// Asks `keep` about each object, and about each entry of its lists.
fn pruned(manifests: &[Value], mut keep: impl FnMut() -> bool) -> Vec<Value> {
    let mut kept = Vec::new();
    for mut manifest in manifests.iter().cloned() {
        for key in LISTS {
            if let Some(Value::Array(list)) = manifest["spec"].get_mut(key) {
                let shorter: Vec<_> = list.iter().filter(|_| keep()).cloned().collect();
                if !shorter.is_empty() {
                    *list = shorter;
                }
            }
        }
        if keep() {
            kept.push(manifest);
        }
    }
    kept
}

/// The property gets the seed, the policy, and a generator that is the same in every attempt.
#[track_caller]
pub fn for_policies(
    seeds: u64,
    make: impl Fn(&mut Rng) -> Vec<Value>,
    property: impl FnMut(u64, Vec<Value>, &mut Rng),
) {
    if let Some(TestError::Fail(why, smallest)) = first_failure(seeds, make, property) {
        panic!("{why}\n\nThe smallest policy found that fails:\n{smallest:?}");
    }
}

fn first_failure(
    seeds: u64,
    make: impl Fn(&mut Rng) -> Vec<Value>,
    property: impl FnMut(u64, Vec<Value>, &mut Rng),
) -> Option<TestError<Manifests>> {
    let property = RefCell::new(property);
    let config = Config {
        cases: 1,
        failure_persistence: None,
        max_shrink_iters: 2000,
        ..Config::default()
    };
    (0..seeds).find_map(|seed| {
        let mut rng = Rng::with_seed(seed);
        let manifests = make(&mut rng);
        let mut parts = 0;
        pruned(&manifests, || {
            parts += 1;
            true
        });
        // Every flag starts as true, and proptest shrinks by turning flags off.
        let flags = prop::collection::vec(prop::bool::weighted(1.0), parts);
        let policies = flags.prop_map(|flags| {
            let mut flags = flags.into_iter();
            Manifests(pruned(&manifests, || flags.next().unwrap()))
        });
        let attempt = |Manifests(manifests)| {
            property.borrow_mut()(seed, manifests, &mut rng.clone());
            Ok(())
        };
        TestRunner::new(config.clone())
            .run(&policies, attempt)
            .err()
    })
}

#[test]
fn a_policy_that_breaks_a_property_shrinks_to_what_is_needed_for_that() {
    let nothing_is_allowed = |_, manifests: Vec<Value>, rng: &mut Rng| {
        let ask = generate::Ask {
            workspace: "default",
            ..generate::ask(rng)
        };
        assert_ne!(
            ask.decide(&policy(&manifests)).reason(),
            ambit::Reason::Allowed
        );
    };
    let failure = first_failure(100, generate::manifests, nothing_is_allowed);
    let Some(TestError::Fail(_, Manifests(smallest))) = failure else {
        panic!("the property held");
    };
    // At most a binding, with the role, the group, the account and the workspace that it needs.
    assert!((1..=5).contains(&smallest.len()), "{}", json!(smallest));
}
