//! Breaks a manifest in one random place, in the ways that people and other releases do.

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::schema::misspell;

fn pointers(value: &Value, here: String, all: &mut Vec<String>) {
    match value {
        Value::Object(fields) => fields
            .iter()
            .for_each(|(key, inner)| pointers(inner, format!("{here}/{key}"), all)),
        Value::Array(items) => items
            .iter()
            .enumerate()
            .for_each(|(at, inner)| pointers(inner, format!("{here}/{at}"), all)),
        _ => {}
    }
    all.push(here);
}

/// The result is usually, but not always, invalid.
pub fn spoil(manifest: &mut Value, rng: &mut Rng) {
    let mut all = Vec::new();
    pointers(&manifest["spec"], "/spec".to_owned(), &mut all);
    let pointer = &all[rng.usize(..all.len())];
    let (parent, key) = pointer.rsplit_once('/').unwrap();
    let is_field = manifest.pointer(parent).unwrap().is_object();
    let junk = [
        json!(null),
        json!(7),
        json!("\n"),
        json!(""),
        json!([]),
        json!([[]]),
        json!({"x": 1}),
    ];
    match rng.u32(..6) {
        // Misspelt.
        0 | 1 if is_field => misspell(manifest, parent, key),
        // Indented too little.
        2 if parent == "/spec" => {
            manifest[key] = manifest["spec"]
                .as_object_mut()
                .unwrap()
                .remove(key)
                .unwrap()
        }
        // Missing, or from a later release.
        2 if is_field => {
            _ = manifest
                .pointer_mut(parent)
                .unwrap()
                .as_object_mut()
                .unwrap()
                .remove(key)
        }
        3 if is_field => manifest.pointer_mut(parent).unwrap()["later"] = true.into(),
        _ => *manifest.pointer_mut(pointer).unwrap() = junk[rng.usize(..junk.len())].clone(),
    }
}
