//! The API server's checks on `metadata`.

use serde_json::Value;

use super::check::{shown, unknown_field};
use super::fault::{Faults, Path};
use super::fields::{is_dns_label, is_object_name};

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

pub fn check(object: &Value, faults: &mut Faults) {
    let Some(metadata) = object.get("metadata").and_then(Value::as_object) else {
        return;
    };
    for (key, value) in metadata.iter().filter(|(_, value)| !value.is_null()) {
        let mut refuse = |fix: &str| {
            faults.add(
                Path::metadata().key(key),
                format!("it is {}; {fix}", shown(value)),
            )
        };
        match key.as_str() {
            "name" if !value.as_str().is_some_and(is_object_name) => {
                refuse(
                    "use up to 253 of a-z, 0-9, \"-\" and \".\", starting and ending with a letter or digit",
                );
            }
            "namespace"
                if !value
                    .as_str()
                    .is_some_and(|name| name.is_empty() || is_dns_label(name)) =>
            {
                refuse(
                    "use up to 63 of a-z, 0-9 and \"-\", starting and ending with a letter or digit",
                );
            }
            "labels" | "annotations" if !value.is_object() => refuse("write it as KEY: VALUE"),
            "labels" | "annotations" => check_pairs(key, value, faults),
            "finalizers" | "ownerReferences" if !value.is_array() => refuse("it must be a list"),
            known if FIELDS.contains(&known) => {}
            unknown => faults
                .0
                .push(unknown_field(Path::metadata(), unknown, FIELDS.into_iter())),
        }
    }
}

fn check_pairs(field: &str, pairs: &Value, faults: &mut Faults) {
    const NAME: &str = "up to 63 letters, digits, \"-\", \"_\" and \".\", starting and ending with a letter or digit";
    let mut bytes = 0;
    for (key, value) in pairs.as_object().into_iter().flatten() {
        let (prefix, name) = key.split_once('/').unwrap_or(("x", key));
        let prefix_is_legal = is_object_name(prefix)
            || field == "annotations" && is_object_name(&prefix.to_lowercase());
        let message = match value {
            _ if !prefix_is_legal || !is_short_name(name) => {
                format!("the key is malformed; use an optional DOMAIN/ and {NAME}")
            }
            Value::String(text)
                if field == "labels" && !text.is_empty() && !is_short_name(text) =>
            {
                format!("{} is malformed; use {NAME}", shown(value))
            }
            Value::String(_) | Value::Null => {
                bytes += key.len() + value.as_str().map_or(0, str::len);
                continue;
            }
            _ => format!("it is {}, and must be text; put it in quotes", shown(value)),
        };
        faults.add(Path::metadata().key(field).key(key), message);
    }
    if field == "annotations" && bytes > MAX_ANNOTATION_BYTES {
        faults.add(
            Path::metadata().key(field),
            format!("they hold {bytes} bytes, and the limit is 262144; shorten them"),
        );
    }
}

fn is_short_name(text: &str) -> bool {
    let edge = |c: char| c.is_ascii_alphanumeric();
    text.len() <= 63
        && text.starts_with(edge)
        && text.ends_with(edge)
        && text.chars().all(|c| edge(c) || "-_.".contains(c))
}
