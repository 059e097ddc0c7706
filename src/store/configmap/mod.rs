//! The policy ConfigMap's format, written and read. No I/O.
//!
//! Readers start from one ConfigMap, the listing. A small policy is the document's text under its
//! key `policy.json`. A large one is that same text, cut where its content says so that an edit
//! moves few cuts, with each piece compressed into an immutable ConfigMap named by its digest.

mod cuts;
mod layout;
mod listing;
mod names;
mod part;
#[cfg(test)]
mod tests;

pub use self::layout::Layout;
pub use self::listing::{FormatError, Listing, is_listing};
pub use self::names::{NAME, PART_LABEL, PARTS_KEY, labels};
pub use self::part::{is_name as is_part_name, unpack};
