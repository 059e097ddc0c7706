//! Findings as the workflow commands that GitHub shows beside a pull request's lines.

use super::escape::for_terminal;
use super::output;
use super::verdict::Failure;
use crate::store::source::Diagnostic;

pub fn print(all: &[Diagnostic]) -> Result<(), Failure> {
    all.iter().try_for_each(|one| output::line(command(one)))
}

fn command(diagnostic: &Diagnostic) -> String {
    let mut properties = Vec::new();
    if !diagnostic.file.is_empty() {
        // GitHub matches the path against the repository's as it is written.
        let file = diagnostic.file.trim_start_matches("./");
        properties.push(format!("file={}", property(file)));
    }
    if let Some(mark) = diagnostic.mark() {
        properties.push(format!("line={},col={}", mark.line, mark.column));
    }
    properties.push(format!("title={}", property(diagnostic.reason())));
    format!(
        "::{} {}::{}",
        diagnostic.severity(),
        properties.join(","),
        message(&diagnostic.message)
    )
}

/// On one line, so that users' text cannot start a command of its own.
fn message(text: &str) -> String {
    for_terminal(text).replace('%', "%25").replace('\n', "%0A")
}

fn property(text: &str) -> String {
    message(text).replace(':', "%3A").replace(',', "%2C")
}
