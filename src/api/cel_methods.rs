//! The CEL rule on an RbacApi's `otherMethods`, and its counterpart in Rust.

use std::collections::BTreeSet;

use serde_json::Value;

use super::cel_rule::{Validation, entries, validation};
use super::fault::{Faults, FieldPath};
use crate::engine::text::METHODS;

pub fn unusual_name() -> Validation {
    validation(
        format!("!(self.name in {METHODS:?})"),
        "a usual method is always judged as itself; remove this entry",
    )
}

/// A name that is listed twice is found only here, since in CEL that would cost too much.
pub fn add_faults(spec: &Value, faults: &mut Faults) {
    let mut seen = BTreeSet::new();
    for (position, method) in entries(spec, "/otherMethods").enumerate() {
        let path = || FieldPath::spec().key("otherMethods").index(position);
        let Some(name) = method.get("name").and_then(Value::as_str) else {
            continue;
        };
        if METHODS.contains(&name) {
            faults.add(path(), unusual_name().message);
        } else if !seen.insert(name) {
            faults.add(path(), format!("{name} is listed twice; remove one"));
        }
    }
}
