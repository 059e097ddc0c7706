//! The input of `compile`: objects, each read once into the form that the document needs.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use serde_json::Value;

use super::edit_lock::EditLock;
use super::identify::{self, ObjectError};
use super::object_id::ObjectId;
use super::read::{self, Body};
use super::warnings;
use crate::api::fault::Faults;
use crate::api::{DEFAULT_PLATFORM_NAMESPACE, Kind, offline};
use crate::engine::text::Text;

/// Where client-side `kubectl apply` keeps the manifest as it was written.
const LAST_APPLIED: &str =
    "/metadata/annotations/kubectl.kubernetes.io~1last-applied-configuration";

#[derive(Clone, Debug, PartialEq)]
pub struct Object {
    pub generation: i64,
    pub faults: Faults,
    /// Deleted, but held back by someone's finalizer.
    pub terminating: bool,
    /// Roughly what it adds to the policy document.
    pub(super) bytes: usize,
    pub(super) body: Body,
    /// Bindings only.
    pub(super) edit_lock: Option<EditLock>,
    pub(super) accepted_warnings: Vec<String>,
}

/// What one workspace's Kubernetes namespaces may hold in all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    pub objects: usize,
    pub bytes: usize,
}

impl Limits {
    pub const DEFAULT: Self = Self {
        objects: 100_000,
        bytes: 32 << 20,
    };
}

/// A set of ambit's custom resources. Cloning one is cheap.
#[derive(Clone, Debug)]
pub struct Objects {
    /// The platform namespace.
    pub(crate) platform: Text,
    pub(crate) limits: Limits,
    all: Arc<BTreeMap<ObjectId, Arc<Object>>>,
}

/// How one object differs between two sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ObjectChange<'a> {
    Deleted(&'a ObjectId),
    Added(&'a ObjectId),
    Changed(&'a ObjectId),
}

impl<'a> ObjectChange<'a> {
    pub fn id(&self) -> &'a ObjectId {
        match *self {
            Self::Deleted(id) | Self::Added(id) | Self::Changed(id) => id,
        }
    }
}

impl fmt::Display for ObjectChange<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Deleted(id) => write!(f, "deleted {id}"),
            Self::Added(id) => write!(f, "added {id}"),
            Self::Changed(id) => write!(f, "changed {id}"),
        }
    }
}

impl Default for Objects {
    /// An empty set whose platform namespace is `ambit-system`.
    fn default() -> Self {
        Self::new(DEFAULT_PLATFORM_NAMESPACE)
    }
}

impl Objects {
    /// An empty set.
    pub fn new(platform_namespace: &str) -> Self {
        Self {
            platform: platform_namespace.into(),
            limits: Limits::DEFAULT,
            all: Arc::default(),
        }
    }

    /// Adds a manifest, replacing one of the same kind and name. Objects of other API groups are
    /// skipped, and one without a Kubernetes namespace lands in the platform namespace.
    ///
    /// An invalid spec is no error here: it grants nothing, keeps its denies, and is reported in
    /// the findings.
    pub fn insert(&mut self, manifest: &Value) -> Result<(), ObjectError> {
        if let Some((id, object)) = self.read(manifest, &self.platform)? {
            self.put(id, Arc::new(object));
        }
        Ok(())
    }

    /// Reads a manifest without adding it. `None` if it belongs to another API group.
    pub(crate) fn read(
        &self,
        manifest: &Value,
        default_namespace: &str,
    ) -> Result<Option<(ObjectId, Object)>, ObjectError> {
        let Some(kind) = identify::kind_of(manifest)? else {
            return Ok(None);
        };
        let restored = with_applied_nulls(kind, manifest);
        let manifest = restored.as_ref().unwrap_or(manifest);
        let mut faults = offline::faults_of(kind, manifest);
        let id = identify::id_of(kind, manifest, &faults, default_namespace)?;
        let terminating = identify::metadata(manifest, "deletionTimestamp").is_some();
        let generation = identify::metadata(manifest, "generation").and_then(Value::as_i64);
        let body = read::body(&id, &self.platform, manifest, &mut faults, terminating);
        let spec_of_binding = manifest.get("spec").filter(|_| kind == Kind::RbacBinding);
        let object = Object {
            generation: generation.unwrap_or(1),
            faults,
            terminating,
            bytes: id.key.len() + body.bytes(),
            body,
            edit_lock: spec_of_binding.map(EditLock::of),
            accepted_warnings: warnings::accepted_by(manifest),
        };
        Ok(Some((id, object)))
    }

    /// Returns whether the set changed.
    pub(crate) fn put(&mut self, id: ObjectId, object: Arc<Object>) -> bool {
        let is_new = self.all.get(&id) != Some(&object);
        // The map is shared with every clone, and copied on the first change.
        if is_new {
            Arc::make_mut(&mut self.all).insert(id, object);
        }
        is_new
    }

    /// Returns whether the set changed.
    pub(crate) fn remove(&mut self, id: &ObjectId) -> bool {
        let is_there = self.all.contains_key(id);
        if is_there {
            Arc::make_mut(&mut self.all).remove(id);
        }
        is_there
    }

    pub(crate) fn get(&self, id: &ObjectId) -> Option<&Object> {
        self.all.get(id).map(Arc::as_ref)
    }

    /// In order of kind, then key.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&ObjectId, &Object)> {
        self.all.iter().map(|(id, object)| (id, object.as_ref()))
    }

    pub(crate) fn of_kind(&self, kind: Kind) -> impl Iterator<Item = (&ObjectId, &Object)> {
        let key = Text::default();
        self.all
            .range(ObjectId { kind, key }..)
            .take_while(move |(id, _)| id.kind == kind)
            .map(|(id, object)| (id, object.as_ref()))
    }

    /// The object's Kubernetes namespace, unless it has none or that is the platform's.
    pub(crate) fn tenant_namespace<'a>(&self, id: &'a ObjectId) -> Option<&'a str> {
        id.namespace()
            .filter(|namespace| self.platform != *namespace)
    }

    /// What was deleted since `before`, and then what was added or changed.
    pub(crate) fn changes_since<'a>(&'a self, before: &'a Self) -> Vec<ObjectChange<'a>> {
        let mut deletions = Vec::new();
        let mut others = Vec::new();
        // Both maps are sorted, so one pass through each is enough.
        let mut earlier = before.all.iter().peekable();
        for (id, object) in self.all.iter() {
            while let Some((gone, _)) = earlier.next_if(|(old, _)| *old < id) {
                deletions.push(ObjectChange::Deleted(gone));
            }
            match earlier.next_if(|(old, _)| *old == id) {
                None => others.push(ObjectChange::Added(id)),
                Some((_, was)) if Arc::ptr_eq(was, object) || was == object => {}
                Some(_) => others.push(ObjectChange::Changed(id)),
            }
        }
        deletions.extend(earlier.map(|(gone, _)| ObjectChange::Deleted(gone)));
        deletions.append(&mut others);
        deletions
    }
}

/// Client-side `kubectl apply` removes nulls before the API server sees them, which would turn a
/// `names:` that lost its entries into "all names". Its last-applied annotation still shows them.
fn with_applied_nulls(kind: Kind, manifest: &Value) -> Option<Value> {
    let applied = manifest.pointer(LAST_APPLIED)?.as_str()?;
    if !applied.contains(":null") {
        return None;
    }
    let applied: Value = serde_json::from_str(applied).ok()?;
    let mut restored = manifest.clone();
    offline::spec_schema(kind).restore_nulls(restored.get_mut("spec")?, applied.get("spec")?);
    Some(restored)
}

#[cfg(test)]
mod tests {
    use crate::compile::testing::objects;

    #[test]
    fn changes_list_deletions_first() {
        let before = objects(&[
            "Workspace b {}",
            "Workspace c {}",
            "Workspace d {}",
            "Workspace e {}",
        ]);
        let after = objects(&[
            "Workspace a {}",
            "Workspace c {enforcement: Audit}",
            "Workspace d {}",
        ]);
        let changes: Vec<_> = after
            .changes_since(&before)
            .iter()
            .map(ToString::to_string)
            .collect();
        let expected = [
            "deleted Workspace b",
            "deleted Workspace e",
            "added Workspace a",
            "changed Workspace c",
        ];
        assert_eq!(changes, expected);
    }
}
