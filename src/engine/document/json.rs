//! Helpers for writing the document as JSON.

use serde::Serialize;

/// For `skip_serializing_if`: a field that has its default is left out of the stored text.
pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[expect(
    clippy::expect_used,
    reason = "these types have string keys only, and writing to memory cannot fail"
)]
pub fn write_json(out: &mut Vec<u8>, value: &impl Serialize) {
    serde_json::to_writer(out, value).expect("policy types serialise");
}
