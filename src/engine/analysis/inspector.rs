//! A policy together with its document, and the look-ups that need both.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use foldhash::{HashMap, HashSet};

use crate::engine::document::{Binding, Document, EVERY_WORKSPACE, Principal};
use crate::engine::index::Policy;
use crate::engine::request::Subject;
use crate::engine::rules::bound_role::BoundRole;
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::user_names::canonical;
use crate::engine::text::Text;

pub struct Inspector {
    pub document: Document,
    pub policy: Policy,
    /// Each binding under `*` if it lists that, and otherwise under each workspace that it lists.
    /// It is built on first use, since a server that only decides never needs it.
    by_workspace: OnceLock<HashMap<Text, Vec<KeyedBinding>>>,
}

struct KeyedBinding {
    key: Text,
    binding: Arc<Binding>,
}

impl Inspector {
    pub fn new(document: Document) -> Self {
        Self {
            policy: Policy::new(&document),
            document,
            by_workspace: OnceLock::new(),
        }
    }

    /// The bindings that cover a workspace, which is given by its name or an alias. This is a
    /// faster form of asking `Coverage::of` about each binding, and a test holds it to that.
    pub fn bindings_in(&self, workspace: &str) -> impl Iterator<Item = (&Text, &Binding)> {
        let by_workspace = self
            .by_workspace
            .get_or_init(|| group_by_workspace(&self.document));
        let workspace = self.policy.workspace(workspace);
        workspace
            .into_iter()
            .flat_map(|workspace| [workspace.name.as_str(), EVERY_WORKSPACE])
            .filter_map(|entry| by_workspace.get(entry))
            .flatten()
            .map(|keyed| (&keyed.key, keyed.binding.as_ref()))
    }

    /// These subjects of bindings, with each RbacGroup replaced by its members.
    pub(super) fn expand_groups<'a>(
        &'a self,
        subjects: impl Iterator<Item = &'a Principal>,
    ) -> impl Iterator<Item = &'a Principal> {
        // A large group is often in many bindings, and is expanded only once.
        let distinct: HashSet<_> = subjects.collect();
        distinct
            .into_iter()
            .flat_map(|subject| self.document.members_of(subject))
    }

    /// Those of the wanted sort whom the workspace's bindings name, directly or as members.
    pub fn principals_in(
        &self,
        workspace: &str,
        is_wanted: impl Fn(&Principal) -> bool,
    ) -> BTreeSet<Principal> {
        let subjects = (self.bindings_in(workspace)).flat_map(|(_, binding)| &binding.subjects);
        self.expand_groups(subjects)
            .filter(|principal| is_wanted(principal))
            .map(canonical)
            .collect()
    }

    /// In order of the bindings' keys. A binding comes once for each way that it reaches the
    /// subject, and by its most specific entry if it lists both the workspace and `*`.
    pub(super) fn sorted_bound_roles(
        &self,
        subject: Subject,
        workspace: &str,
    ) -> Vec<BoundRole<'_>> {
        let mut roles = self.policy.bound_roles(subject, workspace);
        roles.sort_by(|one, other| {
            (one.binding_key.cmp(other.binding_key))
                .then_with(|| one.through.cmp(&other.through))
                .then(one.coverage.cmp(&other.coverage))
        });
        roles.dedup_by(|one, other| {
            one.binding_key == other.binding_key && one.through == other.through
        });
        roles
    }
}

fn group_by_workspace(document: &Document) -> HashMap<Text, Vec<KeyedBinding>> {
    let every_workspace = [Text::from(EVERY_WORKSPACE)];
    let mut by_workspace = HashMap::<Text, Vec<KeyedBinding>>::default();
    for (key, binding) in &document.bindings {
        let entries = if binding.lists_workspace(EVERY_WORKSPACE) {
            every_workspace.as_slice()
        } else {
            &binding.workspaces
        };
        for entry in entries {
            let list = by_workspace.entry(entry.clone()).or_default();
            let is_listed_twice = list.last().is_some_and(|last| last.key == *key);
            if !is_listed_twice {
                list.push(KeyedBinding {
                    key: key.clone(),
                    binding: binding.clone(),
                });
            }
        }
    }
    by_workspace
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
