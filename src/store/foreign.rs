//! Tells other tools' data, such as `values.yaml` or `package.json`, from a damaged manifest.
//! Skipping a damaged manifest would drop its denies, so any doubt counts against skipping.

use serde_json::Value;

use crate::api::{GROUP, Kind};
use crate::engine::text::closest;

pub fn is_other_data(document: &Value) -> bool {
    let Some(fields) = document.as_object() else {
        return false;
    };
    let has = |key: &str| fields.contains_key(key);
    let is_chart = has("name") && has("version") && !has("kind");
    let has_part_of_object = has("metadata") || has("spec") || (has("apiVersion") && !is_chart);
    // The output of `ambit schema` describes our objects, and holds none.
    let dialect = fields.get("$schema").and_then(Value::as_str);
    let is_json_schema = dialect.is_some_and(|url| url.contains("://json-schema.org/"));
    !has_part_of_object && (is_json_schema || !mentions_our_objects(document))
}

/// At any depth, since a chart's values may hold whole objects.
fn mentions_our_objects(value: &Value) -> bool {
    match value {
        Value::String(text) => names_our_api(text),
        Value::Array(items) => items.iter().any(mentions_our_objects),
        Value::Object(fields) => fields.iter().any(|(key, value)| {
            is_our_kind(key, value) || names_our_api(key) || mentions_our_objects(value)
        }),
        _ => false,
    }
}

fn names_our_api(text: &str) -> bool {
    let mut after_group = text.split(GROUP).skip(1);
    after_group.any(|rest| rest.starts_with("/v"))
}

/// A subject in a chart's values may be of kind ServiceAccount or RbacGroup, and is no object.
fn is_our_kind(key: &str, value: &Value) -> bool {
    let kind = value.as_str().and_then(Kind::from_name);
    let is_of_object =
        kind.is_some_and(|kind| !matches!(kind, Kind::ServiceAccount | Kind::RbacGroup));
    is_of_object && (key == "kind" || closest(key, ["kind"]).is_some())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn only_what_cannot_be_a_damaged_manifest_is_other_data() {
        let other_data = [
            json!({"name": "shop", "version": "1.0.0", "scripts": {"test": "jest"}}),
            json!({"apiVersion": "v2", "name": "shop", "version": "1.0.0"}),
            json!({"replicas": 2, "owners": [{"kind": "RbacGroup", "name": "leads"}]}),
        ];
        for document in other_data {
            assert!(is_other_data(&document), "{document}");
        }
        let doubtful = [
            json!("half a line"),
            json!({"apiVersion": "rbac.amb"}),
            json!({"spec": {"subjects": []}}),
            json!({"metadata": {"name": "freeze"}}),
            json!({"apiversion": "rbac.ambit.dev/v1"}),
            json!({"Kind": "RbacRole"}),
            json!({"extraObjects": [{"apiVersion": "rbac.ambit.dev/v1"}]}),
        ];
        for document in doubtful {
            assert!(!is_other_data(&document), "{document}");
        }
    }
}
