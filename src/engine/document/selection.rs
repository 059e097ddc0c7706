//! The part of a document that decides the requests in some workspaces.

use std::collections::BTreeSet;

use super::binding::{Binding, EVERY_WORKSPACE};
use super::entry::Entry;
use super::root::Document;
use super::shard::Shard;
use super::subjects::Principal;
use crate::engine::text::{Text, key};

#[derive(Clone, Debug)]
pub struct Selection {
    /// By their own names.
    pub workspaces: BTreeSet<Text>,
    /// The platform namespace.
    pub platform: Text,
}

/// What the selected workspaces use, as far as a document shows.
struct Used<'a> {
    /// The Kubernetes namespaces that manage them or have a delegation, and the platform's.
    managers: BTreeSet<&'a str>,
    /// The keys of the roles, groups and service accounts that their bindings and ceilings name.
    named: BTreeSet<&'a Text>,
}

impl Selection {
    fn is_covered_by(&self, binding: &Binding) -> bool {
        let mut entries = binding.workspaces.iter();
        entries.any(|entry| entry == EVERY_WORKSPACE || self.workspaces.contains(entry))
    }

    fn used<'a>(&'a self, document: &'a Document) -> Used<'a> {
        let mut used = Used {
            managers: BTreeSet::from([self.platform.as_str()]),
            named: BTreeSet::new(),
        };
        for workspace in self
            .workspaces
            .iter()
            .filter_map(|name| document.workspace(name))
        {
            used.managers.extend(workspace.tenants().map(Text::as_str));
            used.named.extend(workspace.ceilings());
        }

        let mut subjects = BTreeSet::new();
        for binding in document
            .bindings
            .values()
            .filter(|binding| self.is_covered_by(binding))
        {
            used.named.insert(&binding.role);
            subjects.extend(
                binding
                    .subjects
                    .iter()
                    .filter(|subject| is_an_object(subject)),
            );
        }
        for subject in subjects {
            let members = document
                .members_of(subject)
                .iter()
                .filter(|member| is_an_object(member));
            used.named
                .extend(members.chain([subject]).filter_map(Principal::name));
        }
        used
    }

    /// The shards that are needed, as far as the document shows. Once those are in it, it may show
    /// that more are.
    pub fn shards_needed(&self, document: &Document) -> BTreeSet<Shard> {
        let used = self.used(document);
        let mut shards = BTreeSet::from([Shard::Everywhere]);
        shards.extend(self.workspaces.iter().cloned().map(Shard::Workspace));
        for manager in used.managers {
            shards.extend([Shard::Home(manager.into()), Shard::Spanning(manager.into())]);
        }
        shards.extend(used.named.into_iter().map(|key| Shard::home_of(key)));
        shards
    }

    /// It has no other workspace, and no service account that these have nothing to do with.
    pub fn select_from(&self, document: &Document) -> Document {
        let used = self.used(document);
        let mut selected = Document::default();
        for (key, entry) in document.entries() {
            let is_managers = used.managers.contains(key::home(key));
            let is_kept = match &entry {
                Entry::Workspace(_) => self.workspaces.contains(key),
                Entry::Binding(binding) => self.is_covered_by(binding),
                Entry::Api(api) => is_managers || api.platform,
                Entry::Role(_) | Entry::ServiceAccount(_) => {
                    is_managers || used.named.contains(key)
                }
                Entry::Group(_) => used.named.contains(key),
            };
            if is_kept {
                selected.put(key, entry);
            }
        }
        selected
    }
}

fn is_an_object(principal: &Principal) -> bool {
    matches!(
        principal,
        Principal::RbacGroup(_) | Principal::ServiceAccount(_)
    )
}
