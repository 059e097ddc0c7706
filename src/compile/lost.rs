//! Keeps the denies of objects that were lost together with their CRD.
//!
//! Nobody decided to delete them. So until they are back, they count as being deleted: they grant
//! nothing, and go on denying and shadowing.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::object_id::ObjectId;
use super::objects::Objects;
use super::{builtin, first_format};
use crate::api::Kind;
use crate::engine::DEFAULT_WORKSPACE;
use crate::engine::document::{Binding, Closed, Document, Principal, Section, Workspace};
use crate::engine::text::{Text, key};

/// What the last policy before the loss had, and no later one has had again.
pub struct Lost {
    before: Document,
    ids: BTreeSet<ObjectId>,
}

fn is_of_object(key: &str) -> bool {
    let is_made_up = builtin::is_key(key) || key::of_missing(key).is_some();
    key::namespace(key).is_some() && !is_made_up
}

fn is_in(document: &Document, objects: &Objects, id: &ObjectId) -> bool {
    match id.kind {
        Kind::RbacRole => document.roles.contains_key(&id.key),
        Kind::RbacGroup => document.groups.contains_key(&id.key),
        Kind::RbacBinding => document.bindings.contains_key(&id.key),
        _ => objects.get(id).is_some(),
    }
}

fn groups_among(subjects: &[Principal]) -> impl Iterator<Item = &Text> {
    subjects.iter().filter_map(|subject| match subject {
        Principal::RbacGroup(key) => Some(key),
        _ => None,
    })
}

/// Copies an entry that is absent, with a change, and says whether it did.
fn restore<T: Clone>(
    from: &Section<T>,
    to: &mut Section<T>,
    key: &Text,
    change: impl FnOnce(&mut T),
) -> bool {
    let Some(entry) = from.get(key).filter(|_| !to.contains_key(key)) else {
        return false;
    };
    let mut copy = T::clone(entry);
    change(&mut copy);
    to.insert(key.clone(), Arc::new(copy));
    true
}

impl Lost {
    /// Without any other kind of object, or any other workspace, requests are denied anyway.
    pub fn new(before: Document) -> Self {
        let mut ids = BTreeSet::new();
        let mut add = |kind, key: &Text| {
            let key = key.clone();
            ids.insert(ObjectId { kind, key });
        };
        for (key, binding) in before.bindings.iter() {
            let Some(role) = before.role(&binding.role) else {
                continue;
            };
            // An endpoint rule of any effect can shadow.
            if !role.has_deny() && role.endpoints.is_empty() {
                continue;
            }
            let groups = groups_among(&binding.subjects).filter(|key| before.group(key).is_some());
            let named = groups.map(|key| (Kind::RbacGroup, key));
            let own = [(Kind::RbacBinding, key), (Kind::RbacRole, &binding.role)];
            for (kind, key) in named.chain(own).filter(|(_, key)| is_of_object(key)) {
                add(kind, key);
            }
        }
        let default = before.workspaces.get(DEFAULT_WORKSPACE);
        if default.is_some_and(|workspace| **workspace != Workspace::default()) {
            add(Kind::Workspace, &DEFAULT_WORKSPACE.into());
        }
        Self { before, ids }
    }

    pub fn ids(&self) -> &BTreeSet<ObjectId> {
        &self.ids
    }

    /// Forgets what is back, so that it can be deleted as usual, and adds the rest to the document
    /// of these objects.
    pub fn carry_into(&mut self, document: &mut Document, objects: &Objects) {
        self.ids.retain(|id| !is_in(document, objects, id));
        let before = &self.before;
        for ObjectId { kind, key } in &self.ids {
            match kind {
                Kind::RbacRole => {
                    restore(&before.roles, &mut document.roles, key, |role| {
                        role.inert = true
                    });
                    let role = document.roles.get(key).cloned();
                    document
                        .roles
                        .set(key, role.map(|role| first_format::role(role, objects)));
                }
                Kind::RbacGroup => {
                    restore(&before.groups, &mut document.groups, key, |group| {
                        group.inert = true
                    });
                }
                Kind::RbacBinding => {
                    self.carry_binding(key, document);
                    let binding = document.bindings.get(key).cloned();
                    document.bindings.set(
                        key,
                        binding.map(|binding| first_format::binding(binding, objects)),
                    );
                }
                _ => {
                    let mut workspace = document.workspace(key).cloned().unwrap_or_default();
                    workspace.closed = Some(Closed::Terminating);
                    document.workspaces.insert(key.clone(), Arc::new(workspace));
                }
            }
        }
    }

    /// The built-in role and the stand-ins that it names come with it.
    fn carry_binding(&self, key: &Text, document: &mut Document) {
        let before = &self.before;
        let make_inert = |binding: &mut Binding| binding.inert = true;
        let is_restored = restore(&before.bindings, &mut document.bindings, key, make_inert);
        let Some(binding) = before.binding(key).filter(|_| is_restored) else {
            return;
        };
        if !is_of_object(&binding.role) {
            restore(&before.roles, &mut document.roles, &binding.role, |_| {});
        }
        for group in groups_among(&binding.subjects).filter(|key| !is_of_object(key)) {
            restore(&before.groups, &mut document.groups, group, |_| {});
        }
    }
}
