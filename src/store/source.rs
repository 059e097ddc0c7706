//! The one place where a file's bytes become text.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::diagnostic::Diagnostic;

/// The largest file that is read.
pub const MAX_FILE_BYTES: u64 = 256 << 20;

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

impl Source {
    /// Reads a file, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Arc<Self>, Diagnostic> {
        let stdin = path == Path::new("-");
        let name = if stdin {
            "<stdin>".to_owned()
        } else {
            path.display().to_string()
        };
        let unreadable =
            |error| Diagnostic::about(&name, format!("cannot read it: {error}; check the path"));
        let too_large = || Diagnostic::about(&name, "it is larger than 256 MiB; split it");
        let reader: Box<dyn Read> = if stdin {
            Box::new(std::io::stdin())
        } else {
            let file = std::fs::File::open(path).map_err(unreadable)?;
            if file.metadata().map_err(unreadable)?.len() > MAX_FILE_BYTES {
                return Err(too_large());
            }
            Box::new(file)
        };
        let mut bytes = Vec::new();
        if reader
            .take(MAX_FILE_BYTES + 1)
            .read_to_end(&mut bytes)
            .map_err(unreadable)? as u64
            > MAX_FILE_BYTES
        {
            return Err(too_large());
        }
        Self::decode(name, &bytes)
    }

    /// Decodes UTF-8 or UTF-16. Anything else is refused, because a guess could misread a name.
    pub fn decode(name: String, bytes: &[u8]) -> Result<Arc<Self>, Diagnostic> {
        let (encoding, skip) = match bytes {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
                return Err(Diagnostic::about(&name, "it is UTF-32; save it as UTF-8"));
            }
            [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] => {
                return Err(Diagnostic::about(
                    &name,
                    "it is compressed; unpack it first",
                ));
            }
            [1..0x80, 0, ..] => (UTF_16LE, 0),
            [0, 1..0x80, ..] => (UTF_16BE, 0),
            _ => Encoding::for_bom(bytes).unwrap_or((UTF_8, 0)),
        };
        let (text, damaged) = encoding.decode_without_bom_handling(bytes.split_at(skip).1);
        let mut text = if text.contains('\r') {
            text.replace("\r\n", "\n").replace('\r', "\n")
        } else {
            text.into_owned()
        };
        // Files that were joined with `cat` keep their marks at the start of a line.
        if text.contains('\u{feff}') {
            text = text
                .trim_start_matches('\u{feff}')
                .replace("\n\u{feff}", "\n");
        }
        // Some Windows tools end a file with Ctrl-Z.
        text.truncate(text.trim_end_matches('\u{1a}').len());
        let source = Arc::new(Self { name, text });
        let (found, message) = match damaged {
            true => (
                '\u{fffd}',
                format!(
                    "this is not valid {}; save the file as UTF-8",
                    encoding.name()
                ),
            ),
            false => (
                '\0',
                "this is a NUL byte, so the file is not text; save it as UTF-8".to_owned(),
            ),
        };
        match source.text.find(found) {
            Some(offset) => Err(Diagnostic::at(&source, source.mark_at(offset), message)),
            None => Ok(source),
        }
    }

    /// The mark of a byte offset. It takes time in proportion to the offset.
    pub fn mark_at(&self, offset: usize) -> Mark {
        let before = &self.text[..self.text.floor_char_boundary(offset)];
        let column = before
            .rsplit('\n')
            .next()
            .unwrap_or_default()
            .chars()
            .count()
            + 1;
        Mark {
            line: before.matches('\n').count() as u32 + 1,
            column: column as u32,
            offset: before.len() as u32,
        }
    }

    /// The line around a mark, cut short if it is very long, and the mark's byte position in it.
    pub fn line_at(&self, mark: Mark) -> (&str, usize) {
        let at = |offset: usize| self.text.floor_char_boundary(offset);
        let offset = at(mark.offset as usize);
        let before = self.text[at(offset.saturating_sub(400))..offset]
            .rsplit('\n')
            .next()
            .unwrap_or_default();
        let after = self.text[offset..at(offset + 400)]
            .split('\n')
            .next()
            .unwrap_or_default();
        (
            &self.text[offset - before.len()..offset + after.len()],
            before.len(),
        )
    }
}
