//! Finds out which object a manifest is. A doubt here is an error, since nothing safe can be made
//! of a manifest that might be any object, in any Kubernetes namespace.

use jiff::Timestamp;
use serde_json::{Map, Value};

use super::object_id::ObjectId;
use crate::api::fault::{Fault, Faults, FieldPath};
use crate::api::{API_VERSION, GROUP, Kind};
use crate::engine::text::{closest, is_invisible, listed, suggestion};

/// A manifest that cannot be told apart from others, so that nothing safe can be made of it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{path}: {message}")]
pub struct ObjectError {
    pub(crate) path: FieldPath,
    message: String,
}

impl ObjectError {
    fn new(path: FieldPath, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { path, message }
    }
}

/// `None` if the manifest belongs to another API group.
pub fn kind_of(manifest: &Value) -> Result<Option<Kind>, ObjectError> {
    let version = required_text(manifest, "apiVersion")?;
    let name = required_text(manifest, "kind")?;
    let kind = Kind::from_name(name);
    if version == API_VERSION && kind.is_none() {
        let kinds = Kind::ALL.map(Kind::name);
        let guess = suggestion(name, kinds);
        let message = format!(
            "{name:?} is unknown; {guess}the kinds are {}",
            listed(kinds)
        );
        return Err(ObjectError::new(FieldPath::root().key("kind"), message));
    }
    if version == API_VERSION {
        return Ok(kind);
    }
    // Skipping one of our objects over a slip in its apiVersion would drop its denies.
    if is_meant_for_us(version, kind) {
        let message = format!("{version:?} is not served; did you mean {API_VERSION:?}?");
        return Err(ObjectError::new(
            FieldPath::root().key("apiVersion"),
            message,
        ));
    }
    Ok(None)
}

fn required_text<'a>(manifest: &'a Value, field: &str) -> Result<&'a str, ObjectError> {
    if let Some(text) = manifest.get(field).and_then(Value::as_str) {
        return Ok(text);
    }
    let looks_the_same = |key: &&String| {
        let seen = key.replace(is_invisible, "");
        *key != field && (seen == field || closest(&seen, [field]).is_some())
    };
    let mut keys = manifest.as_object().into_iter().flat_map(Map::keys);
    if let Some(key) = keys.find(looks_the_same) {
        let message = format!("unknown field; did you mean {field:?}? an object needs that");
        return Err(ObjectError::new(FieldPath::root().key(key), message));
    }
    let message = format!(
        "it is missing; an object needs `apiVersion: {API_VERSION}` and a kind (is there a stray \
         `---`?)"
    );
    Err(ObjectError::new(FieldPath::root().key(field), message))
}

fn is_meant_for_us(version: &str, kind: Option<Kind>) -> bool {
    let group = version.split_once('/').map_or(version, |(group, _)| group);
    if group == GROUP || closest(group, [GROUP]).is_some() {
        return true;
    }
    let Some(kind) = kind else {
        return false;
    };
    // Kubernetes has a ServiceAccount of its own, but no kind that starts with "Rbac".
    let is_kubernetes_group = !version.contains('/') || group.ends_with(".k8s.io");
    group.contains("ambit") || (is_kubernetes_group && kind.name().starts_with("Rbac"))
}

/// A field of `metadata` that has a value.
pub fn metadata<'a>(manifest: &'a Value, field: &str) -> Option<&'a Value> {
    manifest
        .get("metadata")?
        .get(field)
        .filter(|value| !value.is_null())
}

pub fn id_of(
    kind: Kind,
    manifest: &Value,
    faults: &Faults,
    default_namespace: &str,
) -> Result<ObjectId, ObjectError> {
    if let Some(fault) = faults.iter().find(|fault| clouds_identity(fault)) {
        return Err(ObjectError::new(fault.path.clone(), &fault.message));
    }
    let text = |field| metadata(manifest, field).and_then(Value::as_str);
    let Some(name) = text("name") else {
        let message = "it is missing; give the object a name";
        return Err(ObjectError::new(FieldPath::metadata().key("name"), message));
    };
    let namespace = text("namespace").filter(|namespace| !namespace.is_empty());
    Ok(ObjectId::new(
        kind,
        namespace.unwrap_or(default_namespace),
        name,
    ))
}

/// A misspelt `namespace` would put a tenant's object in the platform namespace.
fn clouds_identity(fault: &Fault) -> bool {
    let [parent, field] = fault.path.0.as_slice() else {
        return false;
    };
    parent.as_key() == Some("metadata")
        && (fault.unknown_field || matches!(field.as_key(), Some("name" | "namespace")))
}

/// The latest of its creation, and of the writes by those who manage a part of its spec.
pub fn last_change(manifest: &Value) -> Option<Timestamp> {
    let managers = metadata(manifest, "managedFields").and_then(Value::as_array);
    let of_spec = managers.into_iter().flatten();
    let of_spec = of_spec.filter(|entry| entry.pointer("/fieldsV1/f:spec").is_some());
    let times = of_spec.filter_map(|entry| entry.get("time"));
    let times = times.chain(metadata(manifest, "creationTimestamp"));
    times.filter_map(|time| time.as_str()?.parse().ok()).max()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_slip_in_the_api_version_is_an_error_and_another_group_is_skipped() {
        let kind = |version, kind| kind_of(&json!({"apiVersion": version, "kind": kind}));
        assert_eq!(kind(API_VERSION, "RbacRole"), Ok(Some(Kind::RbacRole)));
        assert_eq!(kind("v1", "ServiceAccount"), Ok(None));
        assert_eq!(kind("tekton.dev/v1", "Workspace"), Ok(None));
        for version in [
            "rbac.ambit.dev/v2",
            "rbac.ambit.io/v1",
            "v1",
            "rbac.authorization.k8s.io/v1",
        ] {
            assert!(kind(version, "RbacRole").is_err(), "{version}");
        }
    }
}
