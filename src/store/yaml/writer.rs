//! Writes a value as YAML that reads back as the same.

use serde_json::Value;

use super::reader::documents;
use crate::engine::text::{harmless_json, is_treacherous};
use crate::store::source::Source;

pub fn to_text(value: &Value) -> String {
    let is_faithful = |text: &String| !text.contains(is_treacherous) && reads_back_as(text, value);
    let block_style = serde_saphyr::to_string(value).ok().filter(is_faithful);
    // JSON is YAML too, and has an escape for whatever the block style would print as it is or read
    // back otherwise.
    block_style.unwrap_or_else(|| harmless_json(&format!("{value:#}\n")))
}

fn reads_back_as(text: &str, value: &Value) -> bool {
    let mut read = Vec::new();
    let outcome = Source::decode(String::new(), text.as_bytes())
        .and_then(|source| documents(&source, |node| read.push(node.value)));
    outcome.is_ok() && read == std::slice::from_ref(value)
}
