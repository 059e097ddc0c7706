//! The API server's checks on `metadata`.

use serde_json::{Map, Value};

use super::fault::{Faults, FieldPath, shown};
use super::names::{is_dns_label, is_object_name};

const FIELDS: [&str; 15] = [
    "name",
    "namespace",
    "labels",
    "annotations",
    "generateName",
    "finalizers",
    "ownerReferences",
    "uid",
    "generation",
    "resourceVersion",
    "creationTimestamp",
    "deletionTimestamp",
    "deletionGracePeriodSeconds",
    "managedFields",
    "selfLink",
];

const MAX_ANNOTATION_BYTES: usize = 256 * 1024;

/// What [`is_short_name`] accepts, in words.
const SHORT_NAME: &str =
    "up to 63 letters, digits, \"-\", \"_\" and \".\", starting and ending with a letter or digit";

/// For editors. It has every field, but the shapes of only those that people write.
#[cfg(feature = "cli")]
pub fn json_schema() -> Value {
    use serde_json::json;

    let texts = json!({"type": ["object", "null"], "additionalProperties": {"type": "string"}});
    let shape_of = |field| match field {
        "name" => json!({"type": "string", "description": "The object's name."}),
        "namespace" => json!({
            "type": "string",
            "description": "Its Kubernetes namespace. A Workspace has none.",
        }),
        "labels" | "annotations" => texts.clone(),
        _ => json!({}),
    };
    let fields = FIELDS.map(|field| (field.to_owned(), shape_of(field)));
    json!({
        "type": "object",
        "required": ["name"],
        "additionalProperties": false,
        "properties": Map::from_iter(fields),
    })
}

pub fn add_faults(object: &Value, faults: &mut Faults) {
    let metadata = object.get("metadata").and_then(Value::as_object);
    for (key, value) in metadata.into_iter().flatten() {
        if value.is_null() {
            continue;
        }
        if !FIELDS.contains(&key.as_str()) {
            faults.add_unknown_among(FieldPath::metadata(), key, FIELDS.into_iter());
        } else if let Some(fix) = fix_for(key, value) {
            faults.add(
                FieldPath::metadata().key(key),
                format!("it is {}; {fix}", shown(value)),
            );
        } else if let ("labels" | "annotations", Value::Object(pairs)) = (key.as_str(), value) {
            add_pair_faults(key, pairs, faults);
        }
    }
}

/// What to do about a known field, if its value is wrong.
fn fix_for(key: &str, value: &Value) -> Option<&'static str> {
    let is_namespace = |name: &str| name.is_empty() || is_dns_label(name);
    match key {
        "name" | "namespace" if value.is_boolean() || value.is_number() => {
            Some("YAML does not read it as text, so put it in quotes")
        }
        "name" if !value.as_str().is_some_and(is_object_name) => Some(
            "use up to 253 of a-z, 0-9, \"-\" and \".\", starting and ending with a letter or \
             digit",
        ),
        "namespace" if !value.as_str().is_some_and(is_namespace) => {
            Some("use up to 63 of a-z, 0-9 and \"-\", starting and ending with a letter or digit")
        }
        "labels" | "annotations" if !value.is_object() => Some("write it as KEY: VALUE"),
        "finalizers" | "ownerReferences" if !value.is_array() => Some("it must be a list"),
        _ => None,
    }
}

/// `field` is `labels` or `annotations`.
fn add_pair_faults(field: &str, pairs: &Map<String, Value>, faults: &mut Faults) {
    let are_labels = field == "labels";
    let mut bytes = 0;
    for (key, value) in pairs {
        match pair_fault(key, value, are_labels) {
            Some(message) => faults.add(FieldPath::metadata().key(field).key(key), message),
            None => bytes += key.len() + value.as_str().map_or(0, str::len),
        }
    }
    if !are_labels && bytes > MAX_ANNOTATION_BYTES {
        let message = format!("they hold {bytes} bytes, and the limit is 262144; shorten them");
        faults.add(FieldPath::metadata().key(field), message);
    }
}

fn pair_fault(key: &str, value: &Value, is_label: bool) -> Option<String> {
    let is_legal_key = match key.split_once('/') {
        None => is_short_name(key),
        Some((domain, name)) if is_label => is_object_name(domain) && is_short_name(name),
        // Kubernetes takes an annotation's domain in any letter case.
        Some((domain, name)) => is_object_name(&domain.to_lowercase()) && is_short_name(name),
    };
    if !is_legal_key {
        return Some(format!(
            "the key is malformed; use an optional DOMAIN/ and {SHORT_NAME}"
        ));
    }
    match value {
        Value::String(text) if is_label && !text.is_empty() && !is_short_name(text) => {
            Some(format!("{} is malformed; use {SHORT_NAME}", shown(value)))
        }
        Value::String(_) | Value::Null => None,
        _ => Some(format!(
            "it is {}, and must be text; put it in quotes",
            shown(value)
        )),
    }
}

fn is_short_name(text: &str) -> bool {
    let is_alphanumeric = |c: char| c.is_ascii_alphanumeric();
    text.len() <= 63
        && text.starts_with(is_alphanumeric)
        && text.ends_with(is_alphanumeric)
        && text
            .chars()
            .all(|c| is_alphanumeric(c) || "-_.".contains(c))
}
