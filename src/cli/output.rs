//! Everything that the commands print goes through here or through `diagnostics`, so that users'
//! text is escaped.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

use serde::Serialize;
use serde_json::Value;

use super::escape::for_terminal;
use super::verdict::Failure;
use crate::engine::text::{harmless_json, is_treacherous};
use crate::store::source::Source;
use crate::store::yaml;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
    /// For diff only
    #[value(alias = "md")]
    Markdown,
}

/// Writes exactly these bytes. A reader that has gone away, as `head` does, is no error.
pub fn raw(text: &str) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::new(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn line(text: impl Display) -> Result<(), Failure> {
    raw(&for_terminal(&format!("{text}\n")))
}

pub fn json(value: &impl Serialize) -> Result<(), Failure> {
    let text = serde_json::to_string_pretty(value)? + "\n";
    raw(&harmless_json(&text))
}

/// In words, or as JSON.
pub fn answer(value: &(impl Serialize + Display), format: Format) -> Result<(), Failure> {
    match format {
        Format::Json => json(value),
        Format::Text | Format::Markdown => line(value),
    }
}

/// One document of a stream.
pub fn yaml(value: &Value) -> Result<(), Failure> {
    let text = serde_saphyr::to_string(value)?;
    raw("---\n")?;
    // JSON is YAML too, and has an escape for whatever the block style would print as it is or read
    // back otherwise.
    if text.contains(is_treacherous) || !reads_back_as(&text, value) {
        json(value)
    } else {
        raw(&text)
    }
}

fn reads_back_as(text: &str, value: &Value) -> bool {
    let mut read = Vec::new();
    let outcome = Source::decode(String::new(), text.as_bytes())
        .and_then(|source| yaml::documents(&source, |node| read.push(node.value)));
    outcome.is_ok() && read == std::slice::from_ref(value)
}

/// Prints to standard error.
pub fn note(text: impl Display) {
    _ = writeln!(io::stderr(), "{}", for_terminal(&text.to_string()));
}

/// `1 error`, `2 errors`.
pub fn counted(count: usize, noun: &str) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!("{count} {noun}{plural}")
}
