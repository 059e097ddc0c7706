//! Closes a schema, so that the API server refuses a field that it does not know.
//!
//! Left to itself it drops such a field, unless the client asks for strict validation. A rule with
//! `efect: Deny` would then be stored as an allow. It drops the field before CEL runs, so each
//! object must first preserve unknown fields, and then have a rule that refuses them.

use serde_json::{Map, Value, json};

/// CEL shows a field that has one of its keywords for a name as `__name__`.
const CEL_KEYWORDS: [&str; 1] = ["namespace"];

/// Closes the manifest's top level, where a field lands that is not indented enough, and every
/// object below `spec`.
pub fn close(root: &mut Value) {
    if let Some(spec) = root.pointer_mut("/properties/spec") {
        close_all(spec);
    }
    if let Value::Object(root) = root {
        refuse_all_but(
            root,
            ["apiVersion", "kind", "metadata", "spec", "status"]
                .map(String::from)
                .into(),
        );
    }
}

fn close_all(schema: &mut Value) {
    let Value::Object(schema) = schema else {
        return;
    };
    if let Some(items) = schema.get_mut("items") {
        close_all(items);
    }
    if let Some(Value::Object(fields)) = schema.get_mut("properties") {
        fields.values_mut().for_each(close_all);
        let names = fields.keys().cloned().collect();
        refuse_all_but(schema, names);
    }
}

fn refuse_all_but(schema: &mut Map<String, Value>, fields: Vec<String>) {
    let keywords = fields
        .iter()
        .filter(|name| CEL_KEYWORDS.contains(&name.as_str()));
    let escaped: Vec<_> = keywords.map(|name| format!("__{name}__")).collect();
    let known = json!([fields.as_slice(), &escaped].concat());
    // The rule cannot name the field: CEL sees an unknown field's name as null.
    let message = format!(
        "unknown field, which `ambit validate` names; the fields here are {}",
        fields.join(", ")
    );
    // Kubernetes 1.32 takes `dyn(self)` for a map of any size, which no cost budget allows. It does
    // find a bound for the variable of a loop, so the object goes through a list of one.
    let rule = format!("[dyn(self)].all(o, o.all(k, k in {known}))");
    let rule = json!({"rule": rule, "message": message});
    schema.insert("x-kubernetes-preserve-unknown-fields".into(), true.into());
    let rules = schema
        .entry("x-kubernetes-validations")
        .or_insert(json!([]));
    if let Value::Array(rules) = rules {
        rules.push(rule);
    }
}
