//! The input of `compile`: objects, each read once into the form that the document needs.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use jiff::Timestamp;
use serde_json::Value;

use super::edit_lock::EditLock;
use super::identify::{self, ObjectError};
use super::object_id::ObjectId;
use super::read::{self, Body};
use super::usage::{Limits, Usage};
use super::warnings;
use crate::api::fault::Faults;
use crate::api::{DEFAULT_PLATFORM_NAMESPACE, Kind, offline};
use crate::engine::document::SharedMap;
use crate::engine::text::Text;

/// Where client-side `kubectl apply` keeps the manifest as it was written.
const LAST_APPLIED: &str =
    "/metadata/annotations/kubectl.kubernetes.io~1last-applied-configuration";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Object {
    pub generation: i64,
    pub faults: Faults,
    /// Deleted, but held back by someone's finalizer.
    pub terminating: bool,
    /// When its spec was last written, if its metadata says.
    pub changed_at: Option<Timestamp>,
    /// Roughly what it adds to the policy document.
    pub(super) bytes: usize,
    pub(super) body: Body,
    /// Bindings only.
    pub(super) edit_lock: Option<EditLock>,
    pub(super) accepted_warnings: Vec<String>,
    /// For a Workspace: the Kubernetes namespaces that it names and that the cluster is known to lack.
    pub(super) absent_tenants: Vec<Text>,
}

impl Object {
    /// The object without its content. Of a Kubernetes namespace that is far over the limit, only the
    /// sizes are worth keeping.
    pub fn set_aside(&self) -> Self {
        Self {
            faults: Faults::default(),
            body: Body::SetAside,
            accepted_warnings: Vec::new(),
            absent_tenants: Vec::new(),
            ..*self
        }
    }

    /// The object, on a cluster that has these Kubernetes namespaces.
    pub fn among_namespaces(mut self: Arc<Self>, existing: &BTreeSet<String>) -> Arc<Self> {
        if let Body::Workspace(body) = &self.body {
            let tenants = body.workspace.tenants();
            let absent = Vec::from_iter(
                tenants
                    .filter(|name| !existing.contains(name.as_str()))
                    .cloned(),
            );
            if absent != self.absent_tenants {
                Arc::make_mut(&mut self).absent_tenants = absent;
            }
        }
        self
    }

    pub fn is_set_aside(&self) -> bool {
        matches!(self.body, Body::SetAside)
    }

    pub fn usage(&self, kind: Kind) -> Usage {
        Usage::of_one(kind, self.bytes, self.is_set_aside())
    }
}

/// A set of ambit's custom resources. Cloning one is cheap.
#[derive(Clone, Debug)]
pub struct Objects {
    /// The platform namespace.
    pub(crate) platform: Text,
    pub(crate) limits: Limits,
    /// The policy must be one that the first release can read.
    pub(crate) is_for_first_format: bool,
    all: SharedMap<ObjectId, Arc<Object>>,
    /// By Kubernetes namespace. The platform's has no limit, and is not in here.
    usage: SharedMap<Text, Usage>,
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
            is_for_first_format: false,
            all: SharedMap::default(),
            usage: SharedMap::default(),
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
            changed_at: identify::last_change(manifest),
            bytes: id.key.len() + body.bytes(),
            body,
            edit_lock: spec_of_binding.map(EditLock::of),
            accepted_warnings: warnings::accepted_by(manifest),
            absent_tenants: Vec::new(),
        };
        Ok(Some((id, object)))
    }

    /// An empty set with the same platform namespace and the same limits.
    pub(crate) fn emptied(&self) -> Self {
        Self {
            limits: self.limits,
            is_for_first_format: self.is_for_first_format,
            ..Self::new(&self.platform)
        }
    }

    pub(super) fn has_settings_of(&self, other: &Self) -> bool {
        self.platform == other.platform
            && self.limits == other.limits
            && self.is_for_first_format == other.is_for_first_format
    }

    /// Returns whether the set changed.
    pub(crate) fn put(&mut self, id: ObjectId, object: Arc<Object>) -> bool {
        self.set(&id, Some(object))
    }

    /// Returns whether the set changed.
    pub(crate) fn remove(&mut self, id: &ObjectId) -> bool {
        self.set(id, None)
    }

    fn set(&mut self, id: &ObjectId, object: Option<Arc<Object>>) -> bool {
        if let Some(namespace) = self.tenant_namespace(id) {
            let usage_of = |object: Option<&Object>| {
                object
                    .map(|object| object.usage(id.kind))
                    .unwrap_or_default()
            };
            let usage = self
                .usage_of_namespace(namespace)
                .minus(usage_of(self.get(id)));
            let usage = usage.plus(usage_of(object.as_deref()));
            self.usage.set(
                &namespace.into(),
                Some(usage).filter(|usage| usage.objects > 0),
            );
        }
        self.all.set(id, object)
    }

    /// Tells the Workspaces which Kubernetes namespaces exist. Returns whether the set changed.
    pub(crate) fn note_namespaces(&mut self, existing: &BTreeSet<String>) -> bool {
        let before = self.clone();
        let mut has_changed = false;
        for (id, _) in before.of_kind(Kind::Workspace) {
            let object = before.get_shared(id).cloned();
            has_changed |= self.set(id, object.map(|object| object.among_namespaces(existing)));
        }
        has_changed
    }

    pub(crate) fn usage_of_namespace(&self, namespace: &str) -> Usage {
        self.usage.get(namespace).copied().unwrap_or_default()
    }

    /// What the Kubernetes namespaces that manage a workspace hold.
    pub(crate) fn usage_of_workspace(&self, name: &Text) -> Usage {
        let workspace = self.get(&ObjectId::with_key(Kind::Workspace, name));
        let Some(Body::Workspace(body)) = workspace.map(|object| &object.body) else {
            return Usage::default();
        };
        let managers = body.workspace.managed_from.iter();
        managers.fold(Usage::default(), |sum, name| {
            sum.plus(self.usage_of_namespace(name))
        })
    }

    /// Its bytes. A delegation counts as a workspace. `None` if none of them holds anything.
    pub(crate) fn largest_workspace_within_limit(&self) -> Option<usize> {
        let mut usages = Vec::new();
        for (id, object) in self.of_kind(Kind::Workspace) {
            usages.push(self.usage_of_workspace(&id.key));
            if let Body::Workspace(body) = &object.body {
                let delegations = body.workspace.delegations.iter();
                usages.extend(delegations.map(|one| self.usage_of_namespace(&one.from)));
            }
        }
        let within = usages
            .iter()
            .filter(|usage| !usage.is_over(self.limits) && usage.bytes > 0);
        within.map(|usage| usage.bytes).max()
    }

    /// Those that hold any object, apart from the platform's.
    pub(crate) fn tenant_namespaces(&self) -> impl Iterator<Item = &Text> {
        self.usage.keys()
    }

    pub(crate) fn namespaces_with_objects_set_aside(&self) -> impl Iterator<Item = &Text> {
        let with_some = self.usage.iter().filter(|(_, usage)| usage.set_aside > 0);
        with_some.map(|(namespace, _)| namespace)
    }

    pub(crate) fn get(&self, id: &ObjectId) -> Option<&Object> {
        self.all.get(id).map(Arc::as_ref)
    }

    pub(crate) fn get_shared(&self, id: &ObjectId) -> Option<&Arc<Object>> {
        self.all.get(id)
    }

    /// In order of kind, then key.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&ObjectId, &Object)> {
        self.all.iter().map(|(id, object)| (id, object.as_ref()))
    }

    pub(crate) fn of_kind(&self, kind: Kind) -> impl Iterator<Item = (&ObjectId, &Object)> {
        let from_first = self
            .all
            .starting_at(&ObjectId::with_key(kind, &Text::default()));
        from_first
            .take_while(move |(id, _)| id.kind == kind)
            .map(|(id, object)| (id, object.as_ref()))
    }

    pub(crate) fn of_kind_in<'a>(
        &'a self,
        kind: Kind,
        namespace: &str,
    ) -> impl Iterator<Item = (&'a ObjectId, &'a Object)> + use<'a> {
        let first = ObjectId::new(kind, namespace, "");
        let from_first = self.all.starting_at(&first);
        from_first
            .take_while(move |(id, _)| id.kind == kind && id.namespace() == first.namespace())
            .map(|(id, object)| (id, object.as_ref()))
    }

    pub(crate) fn in_namespace<'a>(
        &'a self,
        namespace: &str,
    ) -> impl Iterator<Item = (&'a ObjectId, &'a Object)> + use<'a> {
        let namespace = Text::from(namespace);
        let kinds = Kind::ALL.into_iter().filter(|kind| kind.is_namespaced());
        kinds.flat_map(move |kind| self.of_kind_in(kind, &namespace))
    }

    /// The object's Kubernetes namespace, unless it has none or that is the platform's.
    pub(crate) fn tenant_namespace<'a>(&self, id: &'a ObjectId) -> Option<&'a str> {
        id.namespace()
            .filter(|namespace| self.platform != *namespace)
    }

    /// What was deleted since `before`, and then what was added or changed.
    pub(crate) fn changes_since<'a>(&'a self, before: &'a Self) -> Vec<ObjectChange<'a>> {
        let mut changes = Vec::new();
        for difference in self.all.differences_from(&before.all) {
            changes.push(match (difference.before, difference.after) {
                (_, None) => ObjectChange::Deleted(difference.key),
                (None, Some(_)) => ObjectChange::Added(difference.key),
                (Some(_), Some(_)) => ObjectChange::Changed(difference.key),
            });
        }
        changes.sort_by_key(|change| !matches!(change, ObjectChange::Deleted(_)));
        changes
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
