//! Counts how often the document's entries name each object, whether or not that exists.

use std::collections::BTreeMap;

use super::naming::objects_named_by;
use super::object_id::ObjectId;
use crate::api::Kind;
use crate::engine::document::{Binding, SharedMap, Workspace};
use crate::engine::text::{Text, key};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Count {
    /// RbacBindings alone. A workspace's owners are not one.
    by_bindings: i32,
    in_all: i32,
}

#[derive(Clone, Debug, Default)]
pub struct Uses(SharedMap<ObjectId, Count>);

/// What to add to each count.
#[derive(Default)]
pub struct UseChanges(BTreeMap<ObjectId, Count>);

impl Uses {
    pub fn has_any(&self, id: &ObjectId) -> bool {
        self.0.contains_key(id)
    }

    pub fn bindings_naming(&self, id: &ObjectId) -> i32 {
        self.0.get(id).map_or(0, |count| count.by_bindings)
    }

    /// Gives the objects that got their first use, or lost their last.
    pub fn apply(&mut self, changes: UseChanges) -> Vec<ObjectId> {
        let mut switched = Vec::new();
        for (id, change) in changes.0 {
            let before = self.0.get(&id).copied().unwrap_or_default();
            let after = Count {
                by_bindings: before.by_bindings + change.by_bindings,
                in_all: before.in_all + change.in_all,
            };
            self.0
                .set(&id, Some(after).filter(|count| count.in_all > 0));
            if (before.in_all > 0) != (after.in_all > 0) {
                switched.push(id);
            }
        }
        switched
    }

    /// The objects whose counts differ.
    pub fn changed_since<'a>(&'a self, before: &'a Self) -> impl Iterator<Item = &'a ObjectId> {
        let differences = self.0.differences_from(&before.0).into_iter();
        differences.map(|difference| difference.key)
    }
}

impl UseChanges {
    pub fn replace_binding(
        &mut self,
        key: &Text,
        before: Option<&Binding>,
        after: Option<&Binding>,
    ) {
        let is_an_object = key::namespace(key).is_some();
        for (binding, change) in [(before, -1), (after, 1)] {
            let mut named: Vec<_> = binding.into_iter().flat_map(objects_named_by).collect();
            named.sort_unstable();
            named.dedup();
            for id in named {
                let count = self.0.entry(id).or_default();
                count.in_all += change;
                count.by_bindings += if is_an_object { change } else { 0 };
            }
        }
    }

    pub fn replace_workspace(&mut self, before: Option<&Workspace>, after: Option<&Workspace>) {
        for (workspace, change) in [(before, -1), (after, 1)] {
            for key in workspace.into_iter().flat_map(Workspace::ceilings) {
                let id = ObjectId::with_key(Kind::RbacRole, key);
                self.0.entry(id).or_default().in_all += change;
            }
        }
    }
}
