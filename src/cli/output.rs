//! Everything that the commands print goes through here or through `diagnostics`, so that users'
//! text is escaped.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

use serde::Serialize;
use serde_json::Value;

use super::escape::for_terminal;
use super::verdict::Failure;
pub use crate::engine::text::counted;
use crate::engine::text::harmless_json;
use crate::store::yaml;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
    #[value(alias = "md")]
    Markdown,
    Csv,
    Junit,
    Github,
}

impl Format {
    /// The commands that have it, unless all do.
    pub fn only_for(self) -> Option<&'static [&'static str]> {
        match self {
            Self::Text | Self::Json => None,
            Self::Markdown => Some(&["diff"]),
            Self::Csv => Some(&["review"]),
            Self::Junit => Some(&["test"]),
            Self::Github => Some(&["validate", "test"]),
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Json => "JSON",
            Self::Markdown => "Markdown",
            Self::Csv => "CSV",
            Self::Junit => "JUnit",
            Self::Github => "GitHub",
        }
    }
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
        _ => line(value),
    }
}

/// One document of a stream.
pub fn yaml(value: &Value) -> Result<(), Failure> {
    raw(&format!("---\n{}", yaml::to_text(value)))
}

/// Prints to standard error.
pub fn note(text: impl Display) {
    _ = writeln!(io::stderr(), "{}", for_terminal(&text.to_string()));
}
