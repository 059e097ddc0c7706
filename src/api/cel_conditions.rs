//! The CEL rules on the tests of a `when`. In Rust, the same checks are those by which the engine reads
//! a test. They also parse its numbers and ranges, which in CEL would cost too much.

use serde::Deserialize;
use serde_json::Value;

use super::cel_rule::{Validation, entries, validation};
use super::fault::{Faults, FieldPath};
use crate::engine::document::{Test, WrittenTest};

pub fn operands() -> Validation {
    validation(
        "self.operator in ['In', 'NotIn'] ? has(self.values) != has(self.valueFrom) \
         : !has(self.valueFrom) && (self.operator in ['Exists', 'DoesNotExist'] ? !has(self.values) \
         : has(self.values) && (size(self.values) == 1 || self.operator in ['InCidr', 'NotInCidr']))",
        "In and NotIn take either values or valueFrom; AtMost and AtLeast take one value; InCidr \
         and NotInCidr take values; Exists and DoesNotExist take neither",
    )
}

pub fn no_range_on_resource() -> Validation {
    validation(
        "!(self.operator in ['InCidr', 'NotInCidr'] && self.key.startsWith('resource.'))",
        "a plan could not test a resource's address; use a key such as context.ip",
    )
}

/// `owner` is a binding's spec or a rule, which stands at `place`.
pub fn add_faults(owner: &Value, place: impl Fn() -> FieldPath, faults: &mut Faults) {
    for (position, test) in entries(owner, "/when").enumerate() {
        // The schema has reported a test whose fields are wrong in themselves.
        if let Ok(written) = WrittenTest::deserialize(test)
            && let Err(error) = Test::try_from(written)
        {
            let path = place().key("when").index(position).key(error.field);
            faults.add(path, error.message);
        }
    }
}
