//! The fields of the committed CRDs, for tests that must cover every one.

use serde_json::Value;

use super::repository;

/// Each kind, with each field below its `spec` as a JSON pointer. A `*` stands for any position in
/// a list.
pub fn every_field() -> Vec<(String, String)> {
    let mut all = Vec::new();
    for file in std::fs::read_dir(repository("crds")).unwrap() {
        let text = std::fs::read_to_string(file.unwrap().path()).unwrap();
        let crd: Value = serde_saphyr::from_str(&text).unwrap();
        let kind = crd["spec"]["names"]["kind"].as_str().unwrap();
        let root = &crd["spec"]["versions"][0]["schema"]["openAPIV3Schema"];
        let fields = fields_below(&root["properties"]["spec"], "/spec");
        all.extend(fields.into_iter().map(|field| (kind.to_owned(), field)));
    }
    all.sort();
    all
}

fn fields_below(schema: &Value, parent: &str) -> Vec<String> {
    if let Some(items) = schema.get("items") {
        return fields_below(items, &format!("{parent}/*"));
    }
    let mut all = Vec::new();
    for (key, field) in schema["properties"].as_object().into_iter().flatten() {
        let pointer = format!("{parent}/{key}");
        all.extend(fields_below(field, &pointer));
        all.push(pointer);
    }
    all
}

/// The pointers without `*` that a pointer stands for in a manifest, and that lead to a value.
pub fn places(manifest: &Value, pointer: &str) -> Vec<String> {
    let Some((list, rest)) = pointer.split_once("/*") else {
        return Vec::from_iter(manifest.pointer(pointer).map(|_| pointer.to_owned()));
    };
    let items = manifest.pointer(list).and_then(Value::as_array);
    let positions = 0..items.map_or(0, Vec::len);
    positions
        .flat_map(|position| places(manifest, &format!("{list}/{position}{rest}")))
        .collect()
}

/// Adds an `x` to the key of a field of the object at `parent`.
pub fn misspell(manifest: &mut Value, parent: &str, key: &str) {
    let object = manifest.pointer_mut(parent).unwrap();
    let fields = object.as_object_mut().unwrap();
    let value = fields.remove(key).unwrap();
    fields.insert(format!("{key}x"), value);
}
