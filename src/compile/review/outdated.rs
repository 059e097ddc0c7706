//! Works out whose reports a change can alter. It may name too many, and a seeded test holds it to
//! never naming too few.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::api::Kind;
use crate::compile::assemble::Assembly;
use crate::compile::naming::named_by;
use crate::compile::object_id::ObjectId;
use crate::compile::objects::{ObjectChange, Objects};
use crate::compile::read::Body;
use crate::engine::Inspector;
use crate::engine::document::{Binding, EVERY_WORKSPACE, Shard};
use crate::engine::text::{Text, key};

/// Each object that names a group or a service account of another Kubernetes namespace, after that
/// namespace.
#[derive(Default)]
pub struct ForeignNames(BTreeSet<(Text, ObjectId)>);

fn foreign_names(id: &ObjectId, objects: &Objects) -> BTreeSet<(Text, ObjectId)> {
    let named = objects.get(id).map(|object| named_by(&object.body));
    let subjects = named
        .iter()
        .flatten()
        .filter(|named| named.kind != Kind::RbacRole);
    let homes = subjects.filter_map(ObjectId::namespace);
    let foreign = homes.filter(|home| Some(*home) != id.namespace());
    foreign.map(|home| (home.into(), id.clone())).collect()
}

impl ForeignNames {
    pub fn of(objects: &Objects) -> Self {
        Self(
            objects
                .iter()
                .flat_map(|(id, _)| foreign_names(id, objects))
                .collect(),
        )
    }

    pub fn update(&mut self, before: &Objects, after: &Objects) {
        for change in after.changes_since(before) {
            for gone in foreign_names(change.id(), before) {
                self.0.remove(&gone);
            }
            self.0.extend(foreign_names(change.id(), after));
        }
    }

    fn naming(&self, home: &str) -> impl Iterator<Item = &ObjectId> {
        let first = (Text::from(home), ObjectId::least());
        let inside = self
            .0
            .range(first..)
            .take_while(move |(named, _)| named == home);
        inside.map(|(_, id)| id)
    }
}

pub fn outdated(
    before: &Assembly,
    after: &Assembly,
    inspector: &Inspector,
    foreign_names: &ForeignNames,
) -> Vec<ObjectId> {
    let changes = after.objects.changes_since(&before.objects);
    let mut search = Search {
        after,
        inspector,
        foreign_names,
        ids: changes.iter().map(|change| change.id().clone()).collect(),
        workspaces: BTreeSet::new(),
        roles: BTreeSet::new(),
        have_owners_changed: false,
        has_platform_binding_changed: false,
    };

    // Any object may name a workspace, a platform role, or a type that the platform declares.
    let bears_on_all = |id: &ObjectId| {
        matches!(id.kind, Kind::RbacRole | Kind::RbacApi)
            && after.objects.tenant_namespace(id).is_none()
    };
    if !Arc::ptr_eq(&before.tenancy, &after.tenancy) || search.ids.iter().any(bears_on_all) {
        search
            .ids
            .extend(after.objects.iter().map(|(id, _)| id.clone()));
    } else {
        search.add_counts(before, &changes);
        search.add_namers(before, &changes);
        search.add_neighbouring_bindings(before);
        search.add_gated_apis();
    }
    search.ids.into_iter().collect()
}

struct Search<'a> {
    after: &'a Assembly,
    inspector: &'a Inspector,
    foreign_names: &'a ForeignNames,
    ids: BTreeSet<ObjectId>,
    /// The entries of `workspaces`, and the roles, of the bindings that may now mean something else.
    workspaces: BTreeSet<Text>,
    roles: BTreeSet<Text>,
    /// A group that owns one of those workspaces is different.
    have_owners_changed: bool,
    has_platform_binding_changed: bool,
}

impl Search<'_> {
    /// The objects whose status counts something that has changed.
    fn add_counts(&mut self, before: &Assembly, changes: &[ObjectChange]) {
        self.ids
            .extend(self.after.uses.changed_since(&before.uses).cloned());
        let namespaces: BTreeSet<_> = changes
            .iter()
            .filter_map(|change| change.id().namespace())
            .collect();
        for namespace in namespaces {
            let workspaces = self.after.tenancy.delegators(namespace).iter();
            self.ids
                .extend(workspaces.map(|name| ObjectId::with_key(Kind::Workspace, name)));
        }
    }

    /// The objects that name a changed role, group, service account or API, or may have meant to.
    fn add_namers(&mut self, before: &Assembly, changes: &[ObjectChange]) {
        let objects = &self.after.objects;
        let document = &self.after.document;
        let ids = changes.iter().map(ObjectChange::id);
        let mut changed: BTreeSet<_> = ids
            .filter(|id| id.kind != Kind::RbacBinding)
            .cloned()
            .collect();
        // These can come into the document, or change there, although their objects stay the same.
        for group in document.groups.differences_from(&before.document.groups) {
            changed.insert(ObjectId::with_key(Kind::RbacGroup, group.key));
        }

        let mut near = BTreeSet::new();
        // A group changes with its service accounts, so its own namers are sought in a second round.
        let mut searched = BTreeSet::<Text>::new();
        for _ in 0..2 {
            let homes = changed
                .iter()
                .filter_map(ObjectId::namespace)
                .map(Text::from);
            for home in homes.filter(|home| searched.insert(home.clone())) {
                near.extend(objects.in_namespace(&home).map(|(id, _)| id));
                near.extend(self.foreign_names.naming(&home));
                if home == objects.platform {
                    near.extend(objects.of_kind(Kind::Workspace).map(|(id, _)| id));
                }
            }
            let groups = near.iter().filter(|id| id.kind == Kind::RbacGroup);
            let naming: Vec<_> = groups
                .filter(|id| names_any(id, objects, &changed))
                .collect();
            changed.extend(naming.into_iter().map(|id| ObjectId::clone(id)));
        }

        for id in near {
            self.ids.insert(id.clone());
            match objects.get(id).map(|object| &object.body) {
                Some(Body::Binding(_)) if names_any(id, objects, &changed) => {
                    document
                        .binding(&id.key)
                        .into_iter()
                        .for_each(|binding| self.note(binding));
                }
                Some(Body::Workspace(_)) if names_any(id, objects, &changed) => {
                    self.workspaces.insert(id.key.clone());
                    self.have_owners_changed = true;
                }
                _ => {}
            }
        }
    }

    /// Under a ceiling, platform bindings say whether anyone can pass a gate.
    fn add_gated_apis(&mut self) {
        let apis = self.after.document.apis.iter();
        for (key, api) in apis.take_while(|_| self.has_platform_binding_changed) {
            if api.routes.iter().any(|route| route.require.roles.is_some()) {
                self.ids.insert(ObjectId::with_key(Kind::RbacApi, key));
            }
        }
    }

    fn note(&mut self, binding: &Binding) {
        self.workspaces.extend(binding.workspaces.iter().cloned());
        self.roles.insert(binding.role.clone());
        self.has_platform_binding_changed |= binding.platform;
    }

    /// The bindings that a changed one may make redundant, shadow or outrank, or be shadowed by.
    fn add_neighbouring_bindings(&mut self, before: &Assembly) {
        let document = &self.after.document;
        for changed in document
            .bindings
            .differences_from(&before.document.bindings)
        {
            for binding in changed.before.into_iter().chain(changed.after) {
                self.note(binding);
            }
        }

        let mut shards = BTreeSet::<&Shard>::new();
        if self.workspaces.contains(EVERY_WORKSPACE) {
            shards.extend(self.inspector.source.shards.keys());
        } else {
            shards.extend(
                self.workspaces
                    .iter()
                    .flat_map(|name| self.inspector.shards_of(name)),
            );
        }
        let may_interact = |role: &Text| {
            self.roles.contains(role)
                || document.role(role).is_some_and(|role| {
                    !role.endpoints.is_empty() || self.have_owners_changed && role.has_deny()
                })
        };
        for shard in shards {
            let roles: BTreeSet<_> = self
                .inspector
                .roles_bound_in(shard)
                .filter(|role| may_interact(role))
                .collect();
            if roles.is_empty() {
                continue;
            }
            for (key, binding) in self.inspector.source.bindings(shard) {
                if roles.contains(&binding.role) && key::namespace(key).is_some() {
                    self.ids.insert(ObjectId::with_key(Kind::RbacBinding, key));
                }
            }
        }
    }
}

fn names_any(id: &ObjectId, objects: &Objects, among: &BTreeSet<ObjectId>) -> bool {
    let named = objects.get(id).map(|object| named_by(&object.body));
    named.iter().flatten().any(|named| among.contains(named))
}
