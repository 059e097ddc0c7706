//! What the CEL rules and their counterparts in Rust share.

use serde_json::Value;

pub struct Validation {
    pub expression: String,
    pub message: String,
}

pub fn validation(expression: impl Into<String>, message: impl Into<String>) -> Validation {
    Validation {
        expression: expression.into(),
        message: message.into(),
    }
}

/// The entries of the list at a JSON pointer. Anything but a list has none.
pub fn entries<'a>(value: &'a Value, pointer: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    value
        .pointer(pointer)
        .and_then(Value::as_array)
        .into_iter()
        .flatten()
}
