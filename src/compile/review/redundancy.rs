//! Warns of a binding that another, on an ancestor namespace, already covers in full.

use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use foldhash::HashSet;
use foldhash::quality::FixedState;

use super::context::Context;
use super::memo::Memo;
use crate::api::fault::FieldPath;
use crate::compile::report::Report;
use crate::engine::document::{Binding, EVERY_WORKSPACE, Entry, Principal, Shard};
use crate::engine::rules::in_play::Scope;
use crate::engine::text::{Namespace, Text, listed};

/// The most bindings of one shard that are compared with one.
const MAX_CANDIDATES: usize = 256;

/// One binding gives one role to one subject. Those with the broadest namespaces sort first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Gift {
    /// A hash of the role and the subject.
    assignment: u64,
    least_depth: u32,
    /// Of the binding, among its shard's entries.
    position: u32,
}

#[derive(Default)]
pub struct Redundancy {
    /// Sorted.
    gifts: Memo<Shard, [Gift]>,
}

fn assignment(role: &Text, subject: &Principal) -> u64 {
    FixedState::default().hash_one((role, subject))
}

fn gifts_in(entries: &[(Text, Entry)]) -> Arc<[Gift]> {
    let mut gifts = Vec::new();
    for (position, (_, entry)) in (0..).zip(entries) {
        if let Entry::Binding(binding) = entry
            && !binding.inert
        {
            let least_depth = least_depth(binding);
            gifts.extend(binding.subjects.iter().map(|subject| Gift {
                assignment: assignment(&binding.role, subject),
                least_depth,
                position,
            }));
        }
    }
    gifts.sort_unstable();
    gifts.into()
}

impl Redundancy {
    pub fn forget(&mut self, shard: &Shard) {
        self.gifts.forget(shard);
    }

    /// A binding that covers this one gives its role to its first subject in its first workspace, and
    /// higher up.
    fn find_wider<'a>(
        &self,
        context: &Context<'a>,
        narrow: &Binding,
    ) -> Option<(&'a Text, &'a Binding)> {
        // Without namespaces it has no ancestor.
        narrow.namespaces.as_ref()?;
        let sought = assignment(&narrow.role, narrow.subjects.first()?);
        let depth = least_depth(narrow);
        let shards: Vec<_> = match narrow.workspaces.first()?.as_str() {
            EVERY_WORKSPACE => vec![&Shard::Everywhere],
            name => context.inspector.shards_of(name).collect(),
        };

        for shard in shards {
            let entries = context.inspector.source.entries(shard);
            let gifts = self.gifts.recall(shard, || gifts_in(entries));
            let (_, from_first) =
                gifts.split_at(gifts.partition_point(|gift| gift.assignment < sought));
            let is_higher = |gift: &&Gift| gift.assignment == sought && gift.least_depth < depth;
            for gift in from_first.iter().take_while(is_higher).take(MAX_CANDIDATES) {
                if let Some((key, Entry::Binding(wide))) = entries.get(gift.position as usize)
                    && context.can_afford(steps_to_compare(wide, narrow))
                    && covers(wide, narrow)
                {
                    return Some((key, wide));
                }
            }
        }
        None
    }

    pub fn review(&self, context: &Context, binding: &Binding, report: &mut Report) {
        let Some((key, wide)) = self.find_wider(context, binding) else {
            return;
        };
        let reach = match &wide.namespaces {
            Some(entries) => format!("{} and below", listed(entries)),
            None => "the whole workspace".to_owned(),
        };
        let text = format!(
            "RbacBinding {key} already gives these subjects the same role in {reach}; delete this \
             binding, or narrow that one"
        );
        report.warn(
            "RedundantBinding",
            FieldPath::spec().key("namespaces"),
            text,
        );
    }
}

/// It is 0 for a binding without namespaces.
fn least_depth(binding: &Binding) -> u32 {
    let entries = binding.namespaces.iter().flatten();
    entries
        .map(|entry| entry.lineage().count() as u32)
        .min()
        .unwrap_or(0)
}

fn steps_to_compare(wide: &Binding, narrow: &Binding) -> usize {
    let entries = |binding: &Binding| binding.namespaces.as_ref().map_or(0, Vec::len);
    let listed = |binding: &Binding| binding.subjects.len() + binding.workspaces.len();
    entries(wide) * entries(narrow) + 4 * (listed(wide) + listed(narrow))
}

fn includes<T: Eq + Hash>(all: &[T], some: &[T]) -> bool {
    let all: HashSet<_> = all.iter().collect();
    some.iter().all(|item| all.contains(item))
}

/// Whether deleting `narrow` would change nothing while `wide` stays.
fn covers(wide: &Binding, narrow: &Binding) -> bool {
    // No `..` here: a new condition on the wide binding would make it cover less. Inert ones are
    // never candidates.
    let Scope {
        namespaces,
        resources,
        when,
        window,
        delegation,
        inert_role: _,
        inert_binding: _,
    } = Scope::of(wide, None);
    let has_ancestor = |entry: &Namespace| {
        let is_above = |other: &Namespace| other != entry && other.covers(entry.as_str());
        namespaces.is_none_or(|entries| entries.iter().any(is_above))
    };
    wide.role == narrow.role
        && narrow.namespaces.iter().flatten().all(has_ancestor)
        && (delegation.is_none() || wide.delegate == narrow.delegate)
        && (wide.platform || !narrow.platform)
        && (resources.is_none() || resources == narrow.resources.as_deref())
        && (when.is_none() || when == narrow.when.as_ref())
        && window.includes(narrow.window())
        && (wide.lists_workspace(EVERY_WORKSPACE) || includes(&wide.workspaces, &narrow.workspaces))
        && includes(&wide.subjects, &narrow.subjects)
}
