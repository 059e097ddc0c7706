//! Whether the API server would accept an edit of a binding. This is the offline twin of the rule
//! `cel::immutable`.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::quality::FixedState;
use serde_json::Value;

use crate::api::parse_time;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EditLock {
    is_editable: bool,
    /// Equal for two specs that the API server takes for the same. The specs are not kept, since
    /// there may be a hundred thousand.
    spec_hash: u64,
}

impl EditLock {
    pub fn of(spec: &Value) -> Self {
        let fields = spec.as_object().into_iter().flatten();
        let hashes = fields.map(|(key, value)| hash_of_field(key, value));
        Self {
            is_editable: spec.get("editable") == Some(&Value::Bool(true)),
            // A sum does not depend on the order of the fields.
            spec_hash: hashes.fold(0, u64::wrapping_add),
        }
    }

    pub fn allows_change_to(self, new: Self) -> bool {
        self.is_editable || new.is_editable || self.spec_hash == new.spec_hash
    }
}

fn hash_of_field(key: &str, value: &Value) -> u64 {
    let mut hasher = FixedState::default().build_hasher();
    key.hash(&mut hasher);
    match key {
        // The API server fills in the default before it compares.
        "roleRef" => {
            value.get("name").hash(&mut hasher);
            let source = value.get("from").and_then(Value::as_str);
            source.unwrap_or("Local").hash(&mut hasher);
        }
        // It compares moments, and not their spelling.
        "notBefore" | "expiresAt" => value.as_str().and_then(parse_time).hash(&mut hasher),
        _ => value.hash(&mut hasher),
    }
    hasher.finish()
}
