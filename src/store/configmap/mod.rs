//! The policy ConfigMap's formats, written and read. No I/O.
//!
//! Readers start from one ConfigMap, the listing. A small policy is the document's text under its
//! key `policy.json`. A large one is in parts: immutable ConfigMaps of compressed text, each named by
//! its digest.
//!
//! - In format 1 the parts are the document's whole text, cut up.
//! - In format 2 they are `pieces`. Each piece is a small document of its own, with a few shards or
//!   some of a large one. So a change is written, fetched and parsed without the rest.

mod assembler;
mod cuts;
mod layout;
mod listing;
mod names;
mod part;
mod pieces;
#[cfg(test)]
mod tests;

pub use self::assembler::{Assembler, Progress};
pub use self::layout::{Layout, Planner, Sizes};
pub use self::listing::{FormatError, Listing, StoredFormat, is_listing};
pub use self::names::{NAME, PART_LABEL, PARTS_KEY, labels};
pub use self::part::{is_name as is_part_name, unpack};
