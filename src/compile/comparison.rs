//! What two sets of objects show that their policies cannot: changes that count for nothing only
//! because some other file was not given, and edits that the cluster would refuse.

use std::collections::BTreeSet;
use std::fmt;

use super::builtin;
use super::naming::named_by;
use super::object_id::ObjectId;
use super::objects::{ObjectChange, Objects};
use super::tenancy::{Standing, Tenancy};
use crate::api::Kind;
use crate::engine::DEFAULT_WORKSPACE;
use crate::engine::document::EVERY_WORKSPACE;

/// Something that an object needs in order to count, and that neither set has.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Want {
    Object(ObjectId),
    /// A Workspace that delegates to this Kubernetes namespace.
    Delegation(String),
}

impl fmt::Display for Want {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Object(id) => id.fmt(f),
            Self::Delegation(namespace) => {
                write!(
                    f,
                    "a Workspace that delegates to Kubernetes namespace {namespace}"
                )
            }
        }
    }
}

pub struct ObjectComparison<'a> {
    /// The old set and the new.
    sides: [&'a Objects; 2],
    /// The objects that differ, and those whose meaning depends on one that does.
    affected: BTreeSet<&'a ObjectId>,
}

impl<'a> ObjectComparison<'a> {
    pub fn new(old: &'a Objects, new: &'a Objects) -> Self {
        let changes = new.changes_since(old);
        let mut affected: BTreeSet<_> = changes.iter().map(ObjectChange::id).collect();
        // Each of these kinds names only kinds before it.
        for kind in [Kind::RbacGroup, Kind::Workspace, Kind::RbacBinding] {
            for (id, object) in old.of_kind(kind).chain(new.of_kind(kind)) {
                if named_by(&object.body)
                    .iter()
                    .any(|named| affected.contains(named))
                {
                    affected.insert(id);
                }
            }
        }
        Self {
            sides: [old, new],
            affected,
        }
    }

    /// Each affected object that wants something, with the first thing that it wants. What only one
    /// side lacks is no want: its coming or going is part of the change.
    pub fn wants(&self) -> Vec<(&'a ObjectId, Want)> {
        let tenancies = self.sides.map(Tenancy::new);
        let mut wants = Vec::new();
        for &id in &self.affected {
            let objects = self.sides.iter().filter_map(|side| side.get(id));
            let mut named = objects.flat_map(|object| named_by(&object.body));
            let is_undelegated =
                |tenancy: &Tenancy| tenancy.standing(id.namespace()) == Standing::Undelegated;
            if let Some(missing) = named.find(|named| !self.has(named)) {
                wants.push((id, Want::Object(missing)));
            // A binding's workspaces are there by now, and show that it is not delegated to.
            } else if id.kind != Kind::RbacBinding && tenancies.iter().all(is_undelegated) {
                let namespace = id.namespace().unwrap_or_default();
                wants.push((id, Want::Delegation(namespace.to_owned())));
            }
        }
        wants
    }

    fn has(&self, id: &ObjectId) -> bool {
        let exists_anyway = match id.kind {
            Kind::Workspace => id.key == DEFAULT_WORKSPACE || id.key == EVERY_WORKSPACE,
            Kind::RbacRole => builtin::is_key(&id.key),
            _ => false,
        };
        exists_anyway || self.sides.iter().any(|side| side.get(id).is_some())
    }

    /// Roles and groups that were changed or deleted, and that nothing in either set names. Objects
    /// that are kept elsewhere may.
    pub fn unused_changes(&self) -> Vec<&'a ObjectId> {
        let [old, new] = self.sides;
        let mut unused = BTreeSet::new();
        for change in new.changes_since(old) {
            if let ObjectChange::Changed(id) | ObjectChange::Deleted(id) = change
                && matches!(id.kind, Kind::RbacRole | Kind::RbacGroup)
            {
                unused.insert(id);
            }
        }
        for &id in &self.affected {
            for object in self.sides.iter().filter_map(|side| side.get(id)) {
                for named in named_by(&object.body) {
                    unused.remove(&named);
                }
            }
        }
        unused.into_iter().collect()
    }
}

/// The bindings whose spec differs, although neither version is `editable`.
pub fn refused_edits<'a>(old: &Objects, new: &'a Objects) -> Vec<&'a ObjectId> {
    let mut refused = Vec::new();
    for (id, object) in new.of_kind(Kind::RbacBinding) {
        if let Some(before) = old.get(id).and_then(|object| object.edit_lock)
            && object
                .edit_lock
                .is_some_and(|after| !before.allows_change_to(after))
        {
            refused.push(id);
        }
    }
    refused
}
