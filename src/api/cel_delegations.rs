//! The CEL rules on a Workspace's `delegations`, and their counterparts in Rust.

use std::collections::BTreeSet;

use serde_json::Value;

use super::cel_rule::{Validation, entries, validation};
use super::fault::{Faults, FieldPath};

pub fn listed_once() -> Validation {
    validation(
        "!has(self.delegations) \
         || self.delegations.all(d, self.delegations.exists_one(e, e.from == d.from))",
        "a Kubernetes namespace has one delegation; list all its namespaces there",
    )
}

pub fn not_a_manager() -> Validation {
    validation(
        "!has(self.delegations) || !has(self.managedFrom) \
         || self.delegations.all(d, !(d.from in self.managedFrom))",
        "a Kubernetes namespace in managedFrom has the whole workspace, so it cannot also be in \
         delegations; take it out of one of them",
    )
}

pub fn add_faults(spec: &Value, faults: &mut Faults) {
    let managers = BTreeSet::from_iter(entries(spec, "/managedFrom").filter_map(Value::as_str));
    let mut seen = BTreeSet::new();
    for (position, delegation) in entries(spec, "/delegations").enumerate() {
        let Some(from) = delegation.get("from").and_then(Value::as_str) else {
            continue;
        };
        let path = FieldPath::spec().key("delegations").index(position);
        if managers.contains(from) {
            faults.add(path.key("from"), not_a_manager().message);
        } else if !seen.insert(from) {
            faults.add(path.key("from"), listed_once().message);
        }
    }
}
