//! Helpers for reading and writing the document as JSON.

use serde::{Deserialize, Deserializer, Serialize};

/// For `deserialize_with`. A list that is read from text has room for four entries at least, and
/// most have one.
pub fn tight<'de, D: Deserializer<'de>, T: Deserialize<'de>>(from: D) -> Result<Vec<T>, D::Error> {
    let mut list = Vec::deserialize(from)?;
    list.shrink_to_fit();
    Ok(list)
}

/// [`tight`], for a list that is optional.
pub fn tight_if_any<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    from: D,
) -> Result<Option<Vec<T>>, D::Error> {
    let mut list = Option::<Vec<T>>::deserialize(from)?;
    list.iter_mut().for_each(Vec::shrink_to_fit);
    Ok(list)
}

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
