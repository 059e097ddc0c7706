//! Everything that the commands print goes through here, so that users' text cannot drive the terminal.

use std::fmt::Display;
use std::io::{ErrorKind, IsTerminal, Write};

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use serde::Serialize;
use serde_json::{Value, json};

use crate::store::diagnostic::{Diagnostic, Position};
use crate::store::source::Source;
use crate::store::yaml;

/// The most diagnostics printed as text. JSON has them all.
const MAX_SHOWN: usize = 200;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
    /// For diff only
    #[value(alias = "md")]
    Markdown,
}

/// Allowed, valid or same; or not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Yes,
    No,
}

impl From<bool> for Verdict {
    fn from(yes: bool) -> Self {
        if yes { Self::Yes } else { Self::No }
    }
}

/// Why a command could not give a verdict. Empty if it has already said why.
pub struct Failure(pub Vec<Diagnostic>);

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::new(error)
    }
}

impl Failure {
    pub fn new(message: impl Display) -> Self {
        Self(vec![Diagnostic::about("", message.to_string())])
    }

    pub fn print(&self, format: Format, asks_for_decision: bool) {
        diagnostics(&self.0);
        if format == Format::Json && !self.0.is_empty() {
            let error = self
                .0
                .iter()
                .map(ToString::to_string)
                .collect::<Vec<_>>()
                .join("\n");
            _ = json(&if asks_for_decision {
                json!({"allowed": false, "error": error})
            } else {
                json!({"error": error})
            });
        }
    }
}

/// Control characters, and those that reorder or hide text.
fn is_treacherous(c: char) -> bool {
    c.is_control() && c != '\n'
        || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn escaped(text: &str, escape: impl Fn(char) -> String) -> String {
    text.chars()
        .fold(String::with_capacity(text.len()), |mut out, c| {
            if is_treacherous(c) {
                out.push_str(&escape(c))
            } else {
                out.push(c)
            }
            out
        })
}

fn harmless(text: &str) -> String {
    escaped(text, |c| c.escape_default().to_string())
}

/// One line of text, for a name that must not start a line of its own.
pub fn one_line(text: &str) -> String {
    text.replace('\n', "\\n")
}

/// Writes exactly these bytes. A reader that has gone away, as `head` does, is no error.
pub fn raw(text: &str) -> Result<(), Failure> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::new(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn line(text: impl Display) -> Result<(), Failure> {
    raw(&harmless(&format!("{text}\n")))
}

pub fn json(value: &impl Serialize) -> Result<(), Failure> {
    raw(&(escaped(&serde_json::to_string_pretty(value)?, |c| {
        format!("\\u{:04x}", u32::from(c))
    }) + "\n"))
}

/// One document of a stream.
pub fn yaml(value: &Value) -> Result<(), Failure> {
    let text = serde_saphyr::to_string(value)?;
    // JSON is YAML too, and has an escape for whatever the block style would print as it is or read back otherwise.
    let mut read = Vec::new();
    _ = Source::decode(String::new(), text.as_bytes())
        .and_then(|it| yaml::documents(&it, |node| read.push(node.value)));
    raw("---\n")?;
    if text.contains(is_treacherous) || read != std::slice::from_ref(value) {
        json(value)
    } else {
        raw(&text)
    }
}

pub fn note(text: impl Display) {
    _ = writeln!(std::io::stderr(), "{}", harmless(&text.to_string()));
}

/// Prints to standard error, each with its line of the file.
pub fn diagnostics(all: &[Diagnostic]) {
    let coloured = std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let renderer = if coloured {
        Renderer::styled()
    } else {
        Renderer::plain()
    };
    for diagnostic in all.iter().take(MAX_SHOWN) {
        let level = if diagnostic.warning {
            Level::WARNING
        } else {
            Level::ERROR
        };
        let file = harmless(&one_line(&diagnostic.file));
        let mut group = Group::with_title(level.primary_title(harmless(&diagnostic.message)));
        if let Some(Position { source, mark }) = &diagnostic.position {
            let (line, at) = source.line_at(*mark);
            // Replacing each character by a single one keeps the columns.
            let shown = |text: &str| text.replace(|c| is_treacherous(c) && c != '\t', "\u{fffd}");
            let (before, after) = (shown(&line[..at]), shown(&line[at..]));
            let token = after
                .split([' ', ',', ':', '}', ']'])
                .next()
                .unwrap_or_default()
                .len();
            let span = AnnotationKind::Primary.span(before.len()..before.len() + token);
            group = group.element(
                Snippet::source(before + &after)
                    .line_start(mark.line as usize)
                    .path(file)
                    .annotation(span),
            );
        } else if !file.is_empty() {
            group = group.element(Origin::path(file));
        }
        _ = writeln!(
            std::io::stderr(),
            "{}{}",
            renderer.render(&[group]),
            if all.len() > 1 { "\n" } else { "" }
        );
    }
    if all.len() > MAX_SHOWN {
        note(format!(
            "... and {} more; `ambit validate -o json` lists them all",
            all.len() - MAX_SHOWN
        ));
    }
}

pub fn diagnostic_json(diagnostic: &Diagnostic) -> Value {
    let mark = diagnostic.position.as_ref().map(|position| position.mark);
    json!({
        "severity": if diagnostic.warning { "warning" } else { "error" },
        "file": Some(&diagnostic.file).filter(|file| !file.is_empty()),
        "line": mark.map(|mark| mark.line),
        "column": mark.map(|mark| mark.column),
        "message": diagnostic.message,
    })
}

/// `1 error`, `2 errors`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
