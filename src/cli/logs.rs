//! Reads the decision logs that a command was given.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use super::diagnostics;
use super::escape::{for_terminal, one_line};
use super::verdict::Failure;
use crate::engine::analysis::LogLine;
use crate::store::logs::LogReader;
use crate::store::source::is_stdin;

/// Goes to the start of the line, and clears it.
const CLEAR_LINE: &str = "\r\x1b[K";

/// Shows how far it is, if standard error is a terminal.
pub fn read(paths: &[PathBuf], take: &mut dyn FnMut(&LogLine)) -> Result<(), Failure> {
    let is_watched = io::stderr().is_terminal();
    let show = |text: &str| {
        if is_watched {
            _ = write!(
                io::stderr(),
                "{CLEAR_LINE}{}",
                for_terminal(&one_line(text))
            );
        }
    };
    let mut reader = LogReader {
        take,
        report_progress: &mut |name, lines| show(&format!("{name}: {lines} lines read")),
    };
    let outcome = reader.read_all(paths);
    show("");
    diagnostics::print(&outcome.map_err(|error| Failure(vec![error]))?);
    Ok(())
}

pub fn require_one_stdin<'a>(paths: impl Iterator<Item = &'a PathBuf>) -> Result<(), Failure> {
    if paths.filter(|path| is_stdin(path)).count() > 1 {
        return Err(Failure::new(
            "standard input can be only one of the inputs; give a path for the other",
        ));
    }
    Ok(())
}
