//! The one place where a file's bytes become text, and messages about places in that text.

use std::cmp::Ordering;
use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::engine::text::is_invisible;

/// The largest file that is read.
const MAX_FILE_BYTES: u64 = 256 << 20;

/// How much of a very long line is shown on each side of a mark.
const CONTEXT_BYTES: usize = 400;

const BYTE_ORDER_MARK: char = '\u{feff}';

#[derive(Debug)]
pub struct Source {
    pub name: String,
    /// Without byte-order marks, and with `\n` for every line ending.
    pub text: String,
}

/// A place in a [`Source`]. Lines and columns count from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mark {
    pub line: u32,
    pub column: u32,
    pub offset: u32,
}

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

impl Source {
    /// Reads a file, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Arc<Self>, Diagnostic> {
        let name = if is_stdin(path) {
            "<stdin>".to_owned()
        } else {
            path.display().to_string()
        };
        match read_within_limit(path) {
            Ok(Some(bytes)) => Self::decode(name, &bytes),
            Ok(None) => Err(Diagnostic::about(
                &name,
                "it is larger than 256 MiB; split it",
            )),
            Err(error) => {
                let message = format!("cannot read it: {error}; check the path");
                Err(Diagnostic::about(&name, message).passing())
            }
        }
    }

    /// Decodes UTF-8 or UTF-16. Anything else is refused, because a guess could misread a name.
    pub fn decode(name: String, bytes: &[u8]) -> Result<Arc<Self>, Diagnostic> {
        if let Some(message) = known_other_format(bytes) {
            return Err(Diagnostic::about(&name, message));
        }
        let (encoding, mark_length) = encoding_of(bytes);
        let (_mark, content) = bytes.split_at(mark_length);
        let (text, is_damaged) = encoding.decode_without_bom_handling(content);
        let text = normalized(text.into_owned());
        let source = Arc::new(Self { name, text });

        let fault_at = |offset, message| Diagnostic::at(&source, source.mark_at(offset), message);
        if is_damaged && let Some(offset) = source.text.find(char::REPLACEMENT_CHARACTER) {
            let message = format!(
                "this is not valid {}; save the file as UTF-8",
                encoding.name()
            );
            return Err(fault_at(offset, message));
        }
        if let Some(offset) = source.text.find('\0') {
            let message = "this is a NUL byte, so the file is not text; save it as UTF-8";
            return Err(fault_at(offset, message.to_owned()));
        }
        Ok(source)
    }

    /// The mark of a byte offset. It takes time in proportion to the offset.
    pub fn mark_at(&self, offset: usize) -> Mark {
        let before = &self.text[..self.text.floor_char_boundary(offset)];
        Mark {
            line: before.matches('\n').count() as u32 + 1,
            column: last_line(before).chars().count() as u32 + 1,
            offset: before.len() as u32,
        }
    }

    /// The error, or else a misplaced space at or above it. What follows from one would mislead.
    pub fn with_likely_cause(self: &Arc<Self>, error: Diagnostic) -> Diagnostic {
        let line = |diagnostic: &Diagnostic| diagnostic.mark().map(|mark| mark.line);
        let cause = self.misplaced_space();
        cause
            .filter(|cause| line(cause) <= line(&error))
            .unwrap_or_else(|| error.naming_invisible_character())
    }

    /// A space other than the plain one, where YAML needs a plain one: in the indentation, or after
    /// a `:` or a `-`. Text that is copied from a web page has them.
    fn misplaced_space(self: &Arc<Self>) -> Option<Diagnostic> {
        let is_odd_space = |c: char| c.is_whitespace() && !c.is_ascii();
        let (offset, space) = self.text.match_indices(is_odd_space).find(|(offset, _)| {
            let before = self.text[..*offset].trim_end_matches(' ');
            before.is_empty() || before.ends_with(['\n', ':', '-'])
        })?;
        let code = u32::from(space.chars().next()?);
        let message = format!(
            "this is the no-break or special space U+{code:04X}, which YAML takes for a letter; \
             replace each with a plain space"
        );
        Some(Diagnostic::at(self, self.mark_at(offset), message))
    }

    /// The line around a mark, cut short if it is very long, and the mark's byte position in it.
    pub fn line_at(&self, mark: Mark) -> (&str, usize) {
        let boundary = |offset: usize| self.text.floor_char_boundary(offset);
        let offset = boundary(mark.offset as usize);
        let before = last_line(&self.text[boundary(offset.saturating_sub(CONTEXT_BYTES))..offset]);
        let after = first_line(&self.text[offset..boundary(offset + CONTEXT_BYTES)]);
        let line = &self.text[offset - before.len()..offset + after.len()];
        (line, before.len())
    }
}

/// Those that the text has in the form `\u{a0}`.
fn escaped_characters(text: &str) -> impl Iterator<Item = char> {
    text.split("\\u{").skip(1).filter_map(|rest| {
        let (digits, _) = rest.split_once('}')?;
        char::from_u32(u32::from_str_radix(digits, 16).ok()?)
    })
}

fn first_line(text: &str) -> &str {
    text.split('\n').next().unwrap_or_default()
}

fn last_line(text: &str) -> &str {
    text.rsplit('\n').next().unwrap_or_default()
}

/// `None` if there is more than the limit.
fn read_within_limit(path: &Path) -> io::Result<Option<Vec<u8>>> {
    let reader: Box<dyn Read> = if is_stdin(path) {
        Box::new(io::stdin())
    } else {
        let file = File::open(path)?;
        if file.metadata()?.len() > MAX_FILE_BYTES {
            return Ok(None);
        }
        Box::new(file)
    };
    // A pipe has no size to ask for, so the limit is also kept while reading.
    let mut bytes = Vec::new();
    reader.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    Ok(Some(bytes).filter(|bytes| bytes.len() as u64 <= MAX_FILE_BYTES))
}

fn known_other_format(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Some("it is UTF-32; save it as UTF-8"),
        [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] => Some("it is compressed; unpack it first"),
        _ => None,
    }
}

/// Also gives the length of the byte-order mark.
fn encoding_of(bytes: &[u8]) -> (&'static Encoding, usize) {
    match bytes {
        // Without a mark, UTF-16 shows in the zero byte of a first character that is ASCII.
        [1..0x80, 0, ..] => (UTF_16LE, 0),
        [0, 1..0x80, ..] => (UTF_16BE, 0),
        _ => Encoding::for_bom(bytes).unwrap_or((UTF_8, 0)),
    }
}

fn normalized(mut text: String) -> String {
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    // Files that were joined with `cat` keep their marks at the start of a line.
    if text.contains(BYTE_ORDER_MARK) {
        let without_first = text.trim_start_matches(BYTE_ORDER_MARK);
        text = without_first.replace("\n\u{feff}", "\n");
    }
    // Some Windows tools end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    text
}

/// A message about a place in a file.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    /// The file's name as the user gave it; empty for an object in the cluster.
    pub file: String,
    pub position: Option<Position>,
    pub message: String,
    pub is_warning: bool,
    reason: Option<String>,
    /// The system failed to read the file, so another try may work although nothing has changed.
    pub may_pass: bool,
}

#[derive(Clone, Debug)]
pub struct Position {
    pub source: Arc<Source>,
    pub mark: Mark,
}

impl Diagnostic {
    pub fn at(source: &Arc<Source>, mark: Mark, message: impl Into<String>) -> Self {
        let source = source.clone();
        let about = Self::about(&source.name, message);
        Self {
            position: Some(Position { source, mark }),
            ..about
        }
    }

    pub fn about(file: &str, message: impl Into<String>) -> Self {
        Self {
            file: file.to_owned(),
            position: None,
            message: message.into(),
            is_warning: false,
            reason: None,
            may_pass: false,
        }
    }

    pub fn passing(mut self) -> Self {
        self.may_pass = true;
        self
    }

    pub fn into_warning(mut self) -> Self {
        self.is_warning = true;
        self
    }

    pub fn because(mut self, reason: &str) -> Self {
        self.reason = Some(reason.to_owned());
        self
    }

    /// The cause as one word. What is wrong with a file, and not with an object, has a general one.
    pub fn reason(&self) -> &str {
        match &self.reason {
            Some(reason) => reason,
            None if self.is_warning => "SuspectInput",
            None => "InvalidInput",
        }
    }

    pub fn severity(&self) -> &'static str {
        if self.is_warning { "warning" } else { "error" }
    }

    /// Adds what its reader could not see by looking at the line.
    pub fn naming_invisible_character(mut self) -> Self {
        let line = self
            .position
            .as_ref()
            .map(|at| at.source.line_at(at.mark).0);
        let in_line = line.unwrap_or_default().chars();
        // A value that the message quotes may be on a later line.
        let quoted = escaped_characters(&self.message);
        let found = in_line.chain(quoted).find(|c| is_invisible(*c));
        if let Some(found) = found {
            self.message += &format!(
                " (the text here has the no-break space or invisible character U+{:04X}, which YAML \
                 takes for a letter; type it afresh)",
                u32::from(found)
            );
        }
        self
    }

    pub fn mark(&self) -> Option<Mark> {
        Some(self.position.as_ref()?.mark)
    }

    /// Errors come before warnings, and then by their places.
    pub fn reading_order(&self, other: &Self) -> Ordering {
        let offset = |diagnostic: &Self| diagnostic.mark().map(|mark| mark.offset);
        Ordering::Equal
            .then(self.is_warning.cmp(&other.is_warning))
            .then_with(|| self.file.cmp(&other.file))
            .then_with(|| offset(self).cmp(&offset(other)))
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(Position { mark, .. }) = &self.position {
            write!(f, "{}:{}:{}: ", self.file, mark.line, mark.column)?;
        } else if !self.file.is_empty() {
            write!(f, "{}: ", self.file)?;
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Diagnostic {}
