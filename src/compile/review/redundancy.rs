//! Warns of a binding that another, on an ancestor namespace, already covers in full.

use foldhash::HashMap;

use super::Report;
use crate::api::fault::Path;
use crate::engine::document::{Binding, Document, EVERY_WORKSPACE, Principal};
use crate::engine::names::{Namespace, Text, listed};

/// The most bindings compared with one, which keeps the work linear.
const MAX_CANDIDATES: usize = 256;

/// A role, a subject and a workspace.
type Held<'a> = (&'a str, &'a Principal, &'a str);

pub struct Redundancy<'a> {
    /// Bindings, those with the broadest namespaces first.
    holders: HashMap<Held<'a>, Vec<(&'a Text, &'a Binding)>>,
}

impl<'a> Redundancy<'a> {
    pub fn new(document: &'a Document) -> Self {
        let mut holders = HashMap::<_, Vec<(&Text, &Binding)>>::default();
        // A binding can only be covered by one that has its first subject and its first workspace.
        for binding in document
            .bindings
            .values()
            .filter(|binding| binding.namespaces.is_some())
        {
            holders.extend(lookups(binding).map(|key| (key, Vec::new())));
        }
        for (key, binding) in document
            .bindings
            .iter()
            .filter(|(_, binding)| !binding.inert)
        {
            for (subject, workspace) in binding
                .subjects
                .iter()
                .flat_map(|s| binding.workspaces.iter().map(move |w| (s, w)))
            {
                if let Some(list) = holders.get_mut(&(&*binding.role, subject, &**workspace)) {
                    list.push((key, binding));
                }
            }
        }
        let depth = |binding: &Binding| {
            binding
                .namespaces
                .iter()
                .flatten()
                .map(|entry| entry.lineage().count())
                .min()
        };
        holders
            .values_mut()
            .for_each(|list| list.sort_by_cached_key(|(_, binding)| depth(binding)));
        Self { holders }
    }

    pub fn check(&self, binding: &Binding, report: &mut Report) {
        if binding.namespaces.is_none() {
            return;
        }
        let candidates = lookups(binding).filter_map(|key| self.holders.get(&key));
        let found = candidates
            .flat_map(|list| list.iter().take(MAX_CANDIDATES))
            .find(|(_, wide)| covers(wide, binding));
        if let Some((key, wide)) = found {
            let reach = wide
                .namespaces
                .as_ref()
                .map_or("the whole workspace".into(), |all| {
                    format!("{} and below", listed(all))
                });
            let text = format!(
                "RbacBinding {key} already gives these subjects the same role in {reach}; delete this binding, or narrow that one"
            );
            report.warn("RedundantBinding", Path::spec().key("namespaces"), text);
        }
    }
}

fn lookups(binding: &Binding) -> impl Iterator<Item = Held<'_>> {
    let first = binding.subjects.first().zip(binding.workspaces.first());
    first.into_iter().flat_map(|(subject, workspace)| {
        [&**workspace, EVERY_WORKSPACE].map(|w| (&*binding.role, subject, w))
    })
}

/// Whether deleting `narrow` would change nothing while `wide`, of the same role, stays.
fn covers(wide: &Binding, narrow: &Binding) -> bool {
    let has_ancestor = |entry: &Namespace| {
        wide.namespaces.as_ref().is_none_or(|all| {
            all.iter()
                .any(|above| above != entry && above.covers(entry.as_str()))
        })
    };
    narrow.namespaces.iter().flatten().all(has_ancestor)
        && (wide.platform || !narrow.platform)
        && (wide.resources.is_none() || wide.resources == narrow.resources)
        && wide.window().includes(&narrow.window())
        && narrow
            .workspaces
            .iter()
            .all(|workspace| wide.covers_workspace(workspace))
        && narrow
            .subjects
            .iter()
            .all(|subject| wide.subjects.contains(subject))
}
