//! The whole comparison of two policies.

use jiff::Timestamp;

use super::change::{Change, DiffError, GatewayChange};
use super::sides::{Sides, named_anywhere};
use super::{credentials, gates, permissions, routes};
use crate::engine::budget::Budget;
use crate::engine::index::Inspector;

/// The budget of a whole comparison, and how many more steps it gets for each workspace, rule and
/// subject of the two policies.
const STEPS: usize = 500_000_000;
const STEPS_PER_ITEM: usize = 50_000;
const BYTES: usize = 2 << 30;

#[derive(Debug)]
pub struct Diff {
    /// Gains come first.
    pub changes: Vec<Change>,
    pub gateways: Vec<GatewayChange>,
    /// Changes to tokens and pod identities, in words. They change no decision.
    pub credentials: Vec<String>,
}

impl Diff {
    pub fn is_same(&self) -> bool {
        self.changes.is_empty() && self.gateways.is_empty()
    }
}

fn size_of_policy(side: &Inspector) -> usize {
    let document = side.document();
    let rules = document
        .roles
        .values()
        .map(|role| role.endpoints.len() + role.resources.len());
    document.workspaces.len() + rules.sum::<usize>() + named_anywhere(side).count()
}

/// Every change of an answer, at `from` or later.
pub fn diff(old: &Inspector, new: &Inspector, from: Timestamp) -> Result<Diff, DiffError> {
    let size: usize = [old, new].map(size_of_policy).iter().sum();
    let budget = Budget::new(STEPS + STEPS_PER_ITEM * size, BYTES);
    diff_within([old, new], from, &budget)
}

pub fn diff_within(
    [old, new]: [&Inspector; 2],
    from: Timestamp,
    budget: &Budget,
) -> Result<Diff, DiffError> {
    let sides = Sides::new(old, new, from, budget);
    let changes = permissions::changes(&sides)?;
    let mut gateways = routes::changes(&sides);
    gateways.extend(gates::changes(&sides)?);
    Ok(Diff {
        changes,
        gateways,
        credentials: credentials::changes(&sides),
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::engine::rules::lookup::Lookup;
    use crate::engine::testing::{Fixture, NOW, seeded, strategies};

    fn impersonation_changes(old_name: &str, new_name: &str) -> Vec<String> {
        let [old, new] = [old_name, new_name].map(|name| {
            let role = format!(
                "{{resources: [{{'on': {{type: ambit.policy, names: ['{name}']}},
                                 actions: [impersonate]}}]}}"
            );
            Inspector::new(Fixture::new().platform_role(&role).document)
        });
        let changes = diff(&old, &new, NOW).unwrap().changes;
        changes
            .into_iter()
            .map(|change| change.region.narrowing())
            .collect()
    }

    #[test]
    fn respelling_whom_one_may_impersonate_matters_only_for_names_without_an_at_sign() {
        assert_eq!(impersonation_changes("user:Boss@x", "user:boss@x"), [""; 0]);
        assert_eq!(
            impersonation_changes("user:Boss*", "user:boss*"),
            [
                "; name \"user:boss*\" (but not \"user:boss*@*\")",
                "; name \"user:Boss*\" (but not \"user:Boss*@*\")"
            ]
        );
    }

    proptest! {
        #![proptest_config(seeded(60))]

        #[test]
        fn a_changed_decision_is_never_called_the_same(
            old in strategies::document(),
            role in strategies::role(),
            requests in prop::collection::vec(strategies::request(), 1..200),
        ) {
            let mut new = old.clone();
            new.roles.insert("p/one".into(), role.into());
            let [old, new] = [old, new].map(Inspector::new);
            if diff(&old, &new, NOW).unwrap().is_same() {
                for asked in &requests {
                    asked.with_request(|request| {
                        let before = old.policy.allows(request, asked.now);
                        assert_eq!(before, new.policy.allows(request, asked.now), "{asked:?}");
                    });
                }
            }
        }
    }
}
