//! Our schemas as plain JSON Schema, for editors and for Helm.

use serde_json::{Map, Value, json};

use super::schema::{Schema, TEXT_OR_LIST};

/// Python's regular expressions lack Unicode's classes, and JavaScript's need a flag for them. Our
/// patterns have them only inside brackets.
fn portable(pattern: &str) -> String {
    let spaces = " \u{a0}\u{1680}\u{2000}-\u{200a}\u{2028}\u{2029}\u{202f}\u{205f}\u{3000}";
    pattern
        .replace(r"\p{Cc}", r"\x00-\x1f\x7f-\x9f")
        .replace(r"\p{Z}", spaces)
}

/// It refuses what [`Schema::validate`] does: unknown fields, and fields without a value.
pub fn json_schema(schema: &Schema) -> Value {
    let mut all = Map::new();
    let mut set = |keyword: &str, value: Option<Value>| {
        all.extend(value.map(|value| (keyword.to_owned(), value)));
    };
    let (kind, measure) = match schema.kind.as_str() {
        TEXT_OR_LIST => (json!(["string", "array"]), "Items"),
        "array" => (json!("array"), "Items"),
        "object" => (json!("object"), "Properties"),
        other => (json!(other), "Length"),
    };
    set("type", Some(kind));
    set(
        "description",
        schema.description.as_ref().map(|text| json!(text)),
    );
    let choices = Vec::from_iter(schema.choices.iter().filter(|choice| !choice.is_null()));
    set("enum", (!choices.is_empty()).then(|| json!(choices)));
    set(
        "pattern",
        schema.pattern.as_ref().map(|one| json!(portable(one))),
    );
    set(
        &format!("min{measure}"),
        (schema.min_length > 0).then(|| json!(schema.min_length)),
    );
    set(&format!("max{measure}"), schema.max_length.map(Value::from));
    set("minimum", schema.minimum.map(|bound| json!(bound as i64)));
    set("maximum", schema.maximum.map(|bound| json!(bound as i64)));
    set("items", schema.items.as_deref().map(json_schema));
    set(
        "required",
        (!schema.required.is_empty()).then(|| json!(schema.required)),
    );
    set(
        "additionalProperties",
        schema.additional_properties.as_deref().map(json_schema),
    );
    if !schema.properties.is_empty() {
        let fields = schema.properties.iter();
        let fields = fields.map(|(name, field)| (name.clone(), json_schema(field)));
        set("properties", Some(fields.collect()));
        set("additionalProperties", Some(false.into()));
    }
    Value::Object(all)
}
