//! The input of `compile`: objects, each read once into the form that the document needs.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use serde_json::Value;

use super::read::{self, Body};
use crate::api::fault::{Fault, Faults, Path, Step};
use crate::api::{API_VERSION, DEFAULT_PLATFORM_NAMESPACE, GROUP, Kind, check};
use crate::engine::names::{Text, closest, listed, suggestion};

/// Where client-side `kubectl apply` keeps the manifest as it was written.
const LAST_APPLIED: &str =
    "/metadata/annotations/kubectl.kubernetes.io~1last-applied-configuration";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId {
    pub kind: Kind,
    /// `NAMESPACE/NAME`, or the bare name of a Workspace.
    pub key: Text,
}

impl ObjectId {
    pub fn new(kind: Kind, namespace: &str, name: &str) -> Self {
        Self {
            kind,
            key: if kind.is_namespaced() {
                format!("{namespace}/{name}").into()
            } else {
                name.into()
            },
        }
    }

    pub fn namespace(&self) -> Option<&str> {
        self.key.split_once('/').map(|(namespace, _)| namespace)
    }

    pub fn name(&self) -> &str {
        self.key.split_once('/').map_or(&self.key, |(_, name)| name)
    }
}

impl fmt::Display for ObjectId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.kind, self.key)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Object {
    pub generation: i64,
    pub faults: Faults,
    /// Deleted, but held back by someone's finalizer.
    pub terminating: bool,
    /// Roughly what it adds to the policy document.
    pub(super) bytes: usize,
    pub(super) body: Body,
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
    pub(crate) platform: Text,
    pub(crate) limits: Limits,
    all: Arc<BTreeMap<ObjectId, Arc<Object>>>,
}

/// A manifest that cannot be told apart from others, so that nothing safe can be made of it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{path}: {message}")]
pub struct ObjectError {
    pub(crate) path: Path,
    pub(crate) message: String,
}

fn refuse<T>(path: Path, message: impl Into<String>) -> Result<T, ObjectError> {
    Err(ObjectError {
        path,
        message: message.into(),
    })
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

    /// Adds a manifest, replacing one of the same kind and name. Objects of other API groups are skipped, and one
    /// without a Kubernetes namespace lands in the platform namespace.
    ///
    /// An invalid spec is no error here: it grants nothing, keeps its denies, and is reported in the findings.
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
        fallback: &str,
    ) -> Result<Option<(ObjectId, Object)>, ObjectError> {
        let Some(kind) = kind_of(manifest)? else {
            return Ok(None);
        };
        let restored = with_applied_nulls(kind, manifest);
        let manifest = restored.as_ref().unwrap_or(manifest);
        let mut faults = check::check(kind, manifest);
        if let Some(fault) = faults.0.iter().find(|fault| clouds_identity(fault)) {
            return refuse(fault.path.clone(), &fault.message);
        }
        let metadata = |field| {
            manifest
                .get("metadata")?
                .get(field)
                .filter(|value| !value.is_null())
        };
        let Some(name) = metadata("name").and_then(Value::as_str) else {
            return refuse(
                Path::metadata().key("name"),
                "it is missing; give the object a name",
            );
        };
        let namespace = metadata("namespace")
            .and_then(Value::as_str)
            .filter(|text| !text.is_empty());
        let id = ObjectId::new(kind, namespace.unwrap_or(fallback), name);
        let terminating = metadata("deletionTimestamp").is_some();
        let body = read::body(&id, &self.platform, manifest, &mut faults, terminating);
        let generation = metadata("generation").and_then(Value::as_i64).unwrap_or(1);
        let bytes = id.key.len() + body.bytes();
        Ok(Some((
            id,
            Object {
                generation,
                faults,
                terminating,
                bytes,
                body,
            },
        )))
    }

    /// Returns whether the set changed.
    pub(crate) fn put(&mut self, id: ObjectId, object: Arc<Object>) -> bool {
        let changed = self.all.get(&id) != Some(&object);
        if changed {
            Arc::make_mut(&mut self.all).insert(id, object);
        }
        changed
    }

    /// Returns whether the set changed.
    pub(crate) fn remove(&mut self, id: &ObjectId) -> bool {
        self.all.contains_key(id) && Arc::make_mut(&mut self.all).remove(id).is_some()
    }

    pub(crate) fn get(&self, id: &ObjectId) -> Option<&Object> {
        self.all.get(id).map(Arc::as_ref)
    }

    /// In order of kind, then key.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&ObjectId, &Object)> {
        self.all.iter().map(|(id, object)| (id, object.as_ref()))
    }

    /// What was added, changed and deleted since `before`, deletions first.
    pub(crate) fn changes_since<'a>(
        &'a self,
        before: &'a Self,
    ) -> Vec<(&'static str, &'a ObjectId)> {
        let (mut deleted, mut others) = (Vec::new(), Vec::new());
        let mut old = before.all.iter().peekable();
        for (id, object) in self.all.iter() {
            deleted.extend(
                std::iter::from_fn(|| old.next_if(|(earlier, _)| *earlier < id))
                    .map(|(id, _)| ("deleted", id)),
            );
            match old.next_if(|(earlier, _)| *earlier == id) {
                None => others.push(("added", id)),
                Some((_, was)) if !Arc::ptr_eq(was, object) && was != object => {
                    others.push(("changed", id))
                }
                Some(_) => {}
            }
        }
        deleted
            .into_iter()
            .chain(old.map(|(id, _)| ("deleted", id)))
            .chain(others)
            .collect()
    }

    pub(crate) fn of_kind(&self, kind: Kind) -> impl Iterator<Item = (&ObjectId, &Object)> {
        let from = self.all.range(
            ObjectId {
                kind,
                key: "".into(),
            }..,
        );
        from.take_while(move |(id, _)| id.kind == kind)
            .map(|(id, object)| (id, object.as_ref()))
    }
}

/// A misspelt `namespace` would put a tenant's object in the platform namespace.
fn clouds_identity(fault: &Fault) -> bool {
    matches!(&fault.path.0[..], [Step::Key(first), Step::Key(field)]
        if &**first == "metadata" && (fault.unknown_field || matches!(&**field, "name" | "namespace")))
}

fn with_applied_nulls(kind: Kind, manifest: &Value) -> Option<Value> {
    let applied = manifest
        .pointer(LAST_APPLIED)?
        .as_str()
        .filter(|text| text.contains(":null"))?;
    let applied: Value = serde_json::from_str(applied).ok()?;
    let mut restored = manifest.clone();
    check::restore_nulls(kind, restored.get_mut("spec")?, applied.get("spec")?);
    Some(restored)
}

fn kind_of(manifest: &Value) -> Result<Option<Kind>, ObjectError> {
    let at = |field| Path::default().key(field);
    let text = |field| manifest.get(field).and_then(Value::as_str);
    let (Some(version), Some(name)) = (text("apiVersion"), text("kind")) else {
        let field = if text("apiVersion").is_none() {
            "apiVersion"
        } else {
            "kind"
        };
        let fix = format!(
            "it is missing; an object needs `apiVersion: {API_VERSION}` and a kind (is there a stray `---`?)"
        );
        return refuse(at(field), fix);
    };
    let kind = Kind::from_name(name);
    if version == API_VERSION {
        let kinds = Kind::ALL.map(Kind::name);
        let fix = || {
            format!(
                "{name:?} is unknown; {}the kinds are {}",
                suggestion(name, kinds),
                listed(kinds)
            )
        };
        return if kind.is_some() {
            Ok(kind)
        } else {
            refuse(at("kind"), fix())
        };
    }
    // Skipping one of our objects over a slip in its apiVersion would drop its denies.
    let group = version.split('/').next().unwrap_or(version);
    let only_ours = kind.is_some() && name.starts_with("Rbac");
    let near = group == GROUP
        || closest(group, [GROUP]).is_some()
        || kind.is_some() && group.contains("ambit");
    if near || only_ours && (!version.contains('/') || group.ends_with(".k8s.io")) {
        return refuse(
            at("apiVersion"),
            format!("{version:?} is not served; did you mean {API_VERSION:?}?"),
        );
    }
    Ok(None)
}
