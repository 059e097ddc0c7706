//! The kinds of text that policies and requests are made of.
//!
//! A `Namespace`, a `Word` or a pattern that exists is well formed, so nothing checks one twice.

mod actions;
mod address;
mod attribute_key;
mod characters;
mod checked;
pub mod digest;
pub mod key;
mod name_pattern;
mod namespace;
mod number;
pub mod path;
mod path_pattern;
mod phrases;
mod shared;
pub mod spreadsheet;
mod suspect;
mod template;
mod treacherous;
mod word;

pub use self::actions::{Actions, METHODS};
pub use self::address::{AddressRange, parse_address};
pub use self::attribute_key::{AttributeKey, Entity};
pub use self::characters::{has_upper_case, is_printable};
pub use self::name_pattern::{NamePattern, NamePatterns};
pub use self::namespace::{Namespace, NamespaceTree, in_tree_order, is_namespace, is_within};
pub use self::number::{
    compare_numbers, is_number, is_same_number_among, numbers_beside, respelt_number,
};
pub use self::path_pattern::{PathPattern, WrittenPattern};
pub use self::phrases::{
    closest, counted, did_you_mean, listed, listed_in_full, shortened, slug, suggestion,
};
pub use self::shared::Text;
pub use self::suspect::Suspicion;
pub use self::template::{Template, TemplateSegment};
pub use self::treacherous::{escape_treacherous, harmless_json, is_invisible, is_treacherous};
pub use self::word::{Word, is_word};
