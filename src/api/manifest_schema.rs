//! The JSON Schema of a manifest, for editors.

use serde_json::{Value, json};

use super::json_schema::json_schema;
use super::kind::Kind;
use super::offline::spec_schema;
use super::{API_VERSION, metadata};

/// It lets other API groups' objects pass, since they share files with ours.
pub fn manifest_schema() -> Value {
    let names = Kind::ALL.map(Kind::name);
    let only_ours = Vec::from_iter(names.iter().filter(|name| name.starts_with("Rbac")));
    let mut rules = vec![
        when(
            json!({"apiVersion": {"const": API_VERSION}}),
            json!({"kind": {"enum": ([names.map(String::from), names.map(list_kind)].concat())}}),
        ),
        when(
            json!({"kind": {"enum": only_ours}}),
            json!({"apiVersion": {"const": API_VERSION}}),
        ),
        when(
            json!({"kind": {"type": "string", "pattern": "List$"}}),
            json!({"items": {"type": "array", "items": {"$ref": "#"}}}),
        ),
    ];
    rules.extend(Kind::ALL.map(rule_for));
    json!({
        "title": "An ambit manifest",
        // An empty document is null.
        "type": ["object", "null"],
        "required": ["apiVersion", "kind"],
        "properties": {
            "apiVersion": {"type": "string", "examples": [API_VERSION]},
            "kind": {"type": "string", "examples": names},
        },
        "allOf": rules,
    })
}

fn list_kind(name: &str) -> String {
    format!("{name}List")
}

/// An object whose fields fit `condition` must also fit `fields`.
fn when(condition: Value, fields: Value) -> Value {
    json!({"if": having(condition), "then": {"type": "object", "properties": fields}})
}

fn having(fields: Value) -> Value {
    let keys = Vec::from_iter(fields.as_object().into_iter().flat_map(|all| all.keys()));
    json!({"type": "object", "required": keys, "properties": fields})
}

fn rule_for(kind: Kind) -> Value {
    let spec = spec_schema(kind);
    let mut spec_fields = json_schema(spec);
    let mut required = vec!["metadata"];
    match spec.default {
        Some(_) => spec_fields = json!({"anyOf": [spec_fields, {"type": "null"}]}),
        None => required.push("spec"),
    }
    json!({
        "if": having(json!({"apiVersion": {"const": API_VERSION}, "kind": {"const": kind.name()}})),
        "then": {
            "type": "object",
            "required": required,
            "additionalProperties": false,
            "properties": {
                "apiVersion": {},
                "kind": {},
                "metadata": metadata::json_schema(),
                "spec": spec_fields,
                "status": {},
            },
        },
    })
}
