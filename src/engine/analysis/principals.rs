//! Whom a workspace's bindings name, and what each of them holds.

use std::collections::BTreeSet;

use foldhash::HashSet;

use crate::engine::budget::{Budget, OverBudget};
use crate::engine::document::Principal;
use crate::engine::index::Inspector;
use crate::engine::request::Subject;
use crate::engine::rules::bound_role::BoundRole;
use crate::engine::rules::user_names::canonical;
use crate::engine::text::Text;

/// What coming across one name costs, and what a set takes for each.
const STEPS_PER_NAME: usize = 10;
const BYTES_PER_NAME: usize = 48;

impl Inspector {
    /// These subjects of bindings, with each RbacGroup replaced by its members.
    pub(super) fn expand_groups<'a>(
        &'a self,
        subjects: impl Iterator<Item = &'a Principal>,
    ) -> impl Iterator<Item = &'a Principal> {
        // A large group is often in many bindings, and is expanded only once.
        let mut groups = HashSet::default();
        subjects
            .filter(move |subject| match subject {
                Principal::RbacGroup(key) => {
                    self.document().group(key).is_some() && groups.insert(key)
                }
                _ => true,
            })
            .flat_map(|subject| self.document().members_of(subject))
    }

    /// Those whom the workspace's bindings name, directly or as members, some of them several times.
    /// It leaves out the hidden groups, and ends early when the budget does.
    pub fn named_in<'a>(
        &'a self,
        workspace: &str,
        hidden_groups: &'a BTreeSet<Text>,
        budget: &'a Budget,
    ) -> impl Iterator<Item = Principal> + use<'a> {
        let subjects = (self.bindings_in(workspace)).flat_map(|(_, binding)| &binding.subjects);
        let affordable = |_: &&Principal| budget.spend(STEPS_PER_NAME).is_ok();
        let is_shown = |one: &&Principal| !matches!(one, Principal::RbacGroup(key) if hidden_groups.contains(key));
        let named = self.expand_groups(subjects.take_while(affordable).filter(is_shown));
        named.take_while(affordable).map(canonical)
    }

    /// The distinct ones of the wanted sort.
    pub(super) fn principals_in(
        &self,
        workspace: &str,
        hidden_groups: &BTreeSet<Text>,
        budget: &Budget,
        is_wanted: impl Fn(&Principal) -> bool,
    ) -> Result<BTreeSet<Principal>, OverBudget> {
        let mut distinct = BTreeSet::new();
        for principal in self
            .named_in(workspace, hidden_groups, budget)
            .filter(is_wanted)
        {
            if distinct.insert(principal) {
                budget.keep(BYTES_PER_NAME)?;
            }
        }
        budget.require_whole()?;
        Ok(distinct)
    }

    /// In order of the bindings' keys. A binding comes once for each way that it reaches the
    /// subject, and by its most specific entry if it lists both the workspace and `*`.
    pub(super) fn sorted_bound_roles(
        &self,
        subject: Subject,
        workspace: &str,
        budget: &Budget,
    ) -> Result<Vec<BoundRole<'_>>, OverBudget> {
        let mut roles = self.policy.bound_roles_within(subject, workspace, budget)?;
        roles.sort_unstable_by(|one, other| {
            (one.binding_key.cmp(other.binding_key))
                .then_with(|| one.through.cmp(&other.through))
                .then(one.coverage.cmp(&other.coverage))
        });
        roles.dedup_by(|one, other| {
            one.binding_key == other.binding_key && one.through == other.through
        });
        Ok(roles)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::engine::rules::in_play::Coverage;
    use crate::engine::testing::{seeded, strategies};

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn a_workspaces_bindings_are_those_that_cover_it(document in strategies::document()) {
            let inspector = Inspector::new(document.clone());
            for name in document.workspaces.keys() {
                let mut found: Vec<_> = inspector.bindings_in(name).map(|(key, _)| key).collect();
                found.sort();
                let covering = document.bindings.iter().filter(|(_, one)| Coverage::of(one, name).is_some());
                prop_assert_eq!(found, covering.map(|(key, _)| key).collect::<Vec<_>>());
            }
        }
    }
}
