//! Warns of a binding that another, on an ancestor namespace, already covers in full.

use foldhash::HashMap;

use crate::api::fault::FieldPath;
use crate::compile::report::Report;
use crate::engine::document::{Binding, Document, EVERY_WORKSPACE, Principal};
use crate::engine::rules::in_play::{Coverage, Scope};
use crate::engine::text::{Namespace, Text, listed};

/// The most bindings compared with one, which keeps the work linear.
const MAX_CANDIDATES: usize = 256;

/// One thing that a binding gives.
#[derive(PartialEq, Eq, Hash)]
struct Assignment<'a> {
    role: &'a str,
    subject: &'a Principal,
    /// An entry of its `workspaces`.
    workspace: &'a str,
}

pub struct Redundancy<'a> {
    /// The bindings that give each, with their keys, those with the broadest namespaces first.
    givers: HashMap<Assignment<'a>, Vec<(&'a Text, &'a Binding)>>,
}

impl<'a> Redundancy<'a> {
    pub fn new(document: &'a Document) -> Self {
        // Only the assignments that `review` will ask about are kept.
        let mut givers = HashMap::<_, Vec<(&Text, &Binding)>>::default();
        for binding in document.bindings.values() {
            givers.extend(needed_to_cover(binding).map(|assignment| (assignment, Vec::new())));
        }
        for (key, binding) in document
            .bindings
            .iter()
            .filter(|(_, binding)| !binding.inert)
        {
            for subject in &binding.subjects {
                for workspace in &binding.workspaces {
                    let role = &binding.role;
                    if let Some(list) = givers.get_mut(&Assignment {
                        role,
                        subject,
                        workspace,
                    }) {
                        list.push((key, binding));
                    }
                }
            }
        }
        for list in givers.values_mut() {
            list.sort_by_cached_key(|(_, binding)| least_depth(binding));
        }
        Self { givers }
    }

    pub fn review(&self, binding: &Binding, report: &mut Report) {
        let lists = needed_to_cover(binding).filter_map(|assignment| self.givers.get(&assignment));
        let mut candidates = lists.flat_map(|list| list.iter().take(MAX_CANDIDATES));
        let Some((key, wide)) = candidates.find(|(_, wide)| covers(wide, binding)) else {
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

/// `None`, which sorts first, for a binding without namespaces.
fn least_depth(binding: &Binding) -> Option<usize> {
    let entries = binding.namespaces.iter().flatten();
    entries.map(|entry| entry.lineage().count()).min()
}

/// A binding that covers this one must give one of these: its role to its first subject, in its
/// first workspace or in all. Without namespaces it has no ancestor, and there are none.
fn needed_to_cover(binding: &Binding) -> impl Iterator<Item = Assignment<'_>> {
    let first = binding.subjects.first().zip(binding.workspaces.first());
    let first = first.filter(|_| binding.namespaces.is_some());
    first.into_iter().flat_map(|(subject, workspace)| {
        [workspace.as_str(), EVERY_WORKSPACE].map(|workspace| Assignment {
            role: &binding.role,
            subject,
            workspace,
        })
    })
}

/// Whether deleting `narrow` would change nothing while `wide`, of the same role, stays.
fn covers(wide: &Binding, narrow: &Binding) -> bool {
    // No `..` here: a new condition on the wide binding would make it cover less. Inert ones are
    // never candidates, and the role is the same.
    let Scope {
        namespaces,
        resources,
        window,
        inert_role: _,
        inert_binding: _,
    } = Scope::of(wide, None);
    let has_ancestor = |entry: &Namespace| {
        let is_above = |other: &Namespace| other != entry && other.covers(entry.as_str());
        namespaces.is_none_or(|entries| entries.iter().any(is_above))
    };
    narrow.namespaces.iter().flatten().all(has_ancestor)
        && (wide.platform || !narrow.platform)
        && (resources.is_none() || resources == narrow.resources.as_deref())
        && window.includes(narrow.window())
        && narrow
            .workspaces
            .iter()
            .all(|workspace| Coverage::of(wide, workspace).is_some())
        && narrow
            .subjects
            .iter()
            .all(|subject| wide.subjects.contains(subject))
}
