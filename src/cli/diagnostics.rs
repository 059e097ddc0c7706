//! Shows errors and warnings, each with its line of the file.

use std::fmt;
use std::io::{self, IsTerminal, Write};

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use serde_json::{Value, json};

use super::escape::{for_terminal, one_line};
use super::output::{counted, note};
use crate::engine::text::is_treacherous;
use crate::store::source::{Diagnostic, Position};

/// The most diagnostics printed as text. JSON has them all.
const MAX_SHOWN: usize = 200;

/// Prints to standard error.
pub fn print(all: &[Diagnostic]) {
    let is_coloured = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let renderer = if is_coloured {
        Renderer::styled()
    } else {
        Renderer::plain()
    };
    let gap = if all.len() > 1 { "\n" } else { "" };
    for diagnostic in all.iter().take(MAX_SHOWN) {
        let text = renderer.render(&[group(diagnostic)]);
        _ = writeln!(io::stderr(), "{text}{gap}");
    }
    if all.len() > MAX_SHOWN {
        let hidden = all.len() - MAX_SHOWN;
        note(format!(
            "... and {hidden} more; `ambit validate -o json` lists them all"
        ));
    }
}

fn group(diagnostic: &Diagnostic) -> Group<'static> {
    let level = if diagnostic.is_warning {
        Level::WARNING
    } else {
        Level::ERROR
    };
    let group = Group::with_title(level.primary_title(for_terminal(&diagnostic.message)));
    let file = for_terminal(&one_line(&diagnostic.file));
    match &diagnostic.position {
        Some(position) => group.element(snippet(position).path(file)),
        None if file.is_empty() => group,
        None => group.element(Origin::path(file)),
    }
}

/// The line, with the word at the position underlined.
fn snippet(Position { source, mark }: &Position) -> Snippet<'static, Annotation<'static>> {
    let (line, at) = source.line_at(*mark);
    // Replacing each character by a single one keeps the columns.
    let shown = |text: &str| text.replace(|c| is_treacherous(c) && c != '\t', "\u{fffd}");
    let before = shown(&line[..at]);
    let after = shown(&line[at..]);
    let word_length = after.find([' ', ',', ':', '}', ']']).unwrap_or(after.len());
    let underline = AnnotationKind::Primary.span(before.len()..before.len() + word_length);
    Snippet::source(before + &after)
        .line_start(mark.line as usize)
        .annotation(underline)
}

pub fn to_json(all: &[Diagnostic]) -> Vec<Value> {
    let one = |diagnostic: &Diagnostic| {
        let mark = diagnostic.mark();
        json!({
            "severity": diagnostic.severity(),
            "reason": diagnostic.reason(),
            "file": Some(&diagnostic.file).filter(|file| !file.is_empty()),
            "line": mark.map(|mark| mark.line),
            "column": mark.map(|mark| mark.column),
            "message": diagnostic.message,
        })
    };
    all.iter().map(one).collect()
}

pub struct Counts {
    pub errors: usize,
    pub warnings: usize,
}

impl Counts {
    pub fn of(all: &[Diagnostic]) -> Self {
        let warnings = all.iter().filter(|one| one.is_warning).count();
        Self {
            errors: all.len() - warnings,
            warnings,
        }
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let errors = counted(self.errors, "error");
        let warnings = counted(self.warnings, "warning");
        write!(f, "{errors}, {warnings}")
    }
}
