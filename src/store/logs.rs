//! Reads decision logs as people have them: rotated, compressed, piped, prefixed by `kubectl logs`, mixed
//! with other lines, and cut short.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::path::{Path, PathBuf};

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;
use serde::Deserialize;

use super::files;
use super::source::{Diagnostic, is_stdin};
use crate::engine::analysis::LogLine;
use crate::engine::text::counted;

/// No line of ours comes near this, so a longer one is skipped without being held.
const MAX_LINE_BYTES: u64 = 4 << 20;

const BUFFER_BYTES: usize = 256 << 10;
const LINES_PER_REPORT: usize = 100_000;

const OUR_START: &str = "{\"time\":";
const GZIP: &[u8] = b"\x1f\x8b";

/// The first bytes of what is not read, and how to unpack it.
const OTHER_ARCHIVES: [(&[u8], &str); 4] = [
    (b"\x28\xb5\x2f\xfd", "zstdcat"),
    (b"\xfd7zXZ", "xzcat"),
    (b"BZh", "bzcat"),
    (b"PK\x03\x04", "unzip -p"),
];

/// One line of Docker's own log files.
#[derive(Deserialize)]
struct Wrapped {
    log: String,
}

#[derive(Default)]
struct Counts {
    lines: usize,
    ours: usize,
    /// They begin as ours do, and are not whole.
    damaged: usize,
    first_damaged: usize,
}

pub struct LogReader<'a> {
    pub take: &'a mut dyn FnMut(&LogLine),
    /// Called now and then with a file's name and the lines read of it.
    pub report_progress: &'a mut dyn FnMut(&str, usize),
}

impl LogReader<'_> {
    /// A folder stands for the files in it. Gives the warnings.
    pub fn read_all(&mut self, paths: &[PathBuf]) -> Result<Vec<Diagnostic>, Diagnostic> {
        let mut warnings = Vec::new();
        let mut ours = 0;
        for path in files_of(paths)? {
            let name = match is_stdin(&path) {
                true => "<stdin>".to_owned(),
                false => path.display().to_string(),
            };
            let mut warn =
                |text: String| warnings.push(Diagnostic::about(&name, text).into_warning());
            let mut counts = Counts::default();
            match open(&path).and_then(|input| self.read(input, &name, &mut counts)) {
                Ok(()) => {}
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                    warn("the archive is cut short, so its last requests are missing".to_owned());
                }
                Err(error) => {
                    return Err(Diagnostic::about(&name, format!("cannot read it: {error}")));
                }
            }
            if counts.damaged > 0 {
                let (how_many, first) = (counted(counts.damaged, "line"), counts.first_damaged);
                warn(format!(
                    "skipped {how_many} cut short or damaged, from line {first} on"
                ));
            }
            if counts.ours == 0 && counts.lines > 0 {
                warn("it has no line of a decision log".to_owned());
            }
            ours += counts.ours;
        }
        if ours == 0 {
            let message = "the logs have no decision, so they say nothing about what is used; give the \
                           JSON lines that `ambit serve` writes, one on a line";
            return Err(Diagnostic::about("", message));
        }
        Ok(warnings)
    }

    fn read(&mut self, mut input: impl BufRead, name: &str, counts: &mut Counts) -> io::Result<()> {
        let mut line = Vec::new();
        loop {
            line.clear();
            let length = (&mut input)
                .take(MAX_LINE_BYTES)
                .read_until(b'\n', &mut line)?;
            if length == 0 {
                return Ok(());
            }
            if length as u64 == MAX_LINE_BYTES && !line.ends_with(b"\n") {
                input.skip_until(b'\n')?;
            }
            counts.lines += 1;
            if counts.lines.is_multiple_of(LINES_PER_REPORT) {
                (self.report_progress)(name, counts.lines);
            }
            // The strict check is much the quicker.
            match str::from_utf8(&line) {
                Ok(text) => self.read_line(text, counts),
                Err(_) => self.read_line(&String::from_utf8_lossy(&line), counts),
            }
        }
    }

    fn read_line(&mut self, text: &str, counts: &mut Counts) {
        // Whatever comes before the JSON is a pod's name or a time.
        let Some(json) = text.find('{').map(|start| &text[start..]) else {
            return;
        };
        if json.starts_with("{\"log\":") {
            if let Ok(Wrapped { log }) = serde_json::from_str(json)
                && !log.contains("{\"log\":")
            {
                self.read_line(&log, counts);
            }
            return;
        }
        if self.take_if_ours(json, counts) {
            return;
        }
        if json.trim_end().contains('\r') {
            // Some programs end lines with a carriage return alone.
            return json.split('\r').for_each(|one| self.read_line(one, counts));
        }
        // After a crash, the next line follows directly on what there is of the last.
        let Some(last_start) = json.rfind(OUR_START) else {
            return;
        };
        let is_whole = last_start > 0 && self.take_if_ours(&json[last_start..], counts);
        let is_other_json = || serde_json::from_str::<serde::de::IgnoredAny>(json).is_ok();
        if (json.starts_with(OUR_START) || !is_whole) && !is_other_json() {
            counts.damaged += 1;
            if counts.damaged == 1 {
                counts.first_damaged = counts.lines;
            }
        }
    }

    fn take_if_ours(&mut self, json: &str, counts: &mut Counts) -> bool {
        let line = serde_json::from_str::<LogLine>(json);
        let Some(line) = line.as_ref().ok().filter(|line| line.is_ours()) else {
            return false;
        };
        counts.ours += 1;
        (self.take)(line);
        true
    }
}

/// Each once, since a request that is read twice would count twice.
fn files_of(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Diagnostic> {
    let mut files = Vec::new();
    for path in paths {
        match path.is_dir() {
            true => files.extend(files::all_below(path)?),
            false => files.push(path.clone()),
        }
    }
    let mut seen = BTreeSet::new();
    files.retain(|file| seen.insert(file.canonicalize().unwrap_or_else(|_| file.clone())));
    Ok(files)
}

fn open(path: &Path) -> io::Result<impl BufRead> {
    let mut raw: Box<dyn Read> = match is_stdin(path) {
        true => Box::new(io::stdin()),
        false => Box::new(File::open(path)?),
    };
    // A pipe may give fewer bytes at a time than tell what it holds.
    let mut start = Vec::new();
    (&mut raw).take(8).read_to_end(&mut start)?;
    if let Some((_, tool)) = OTHER_ARCHIVES
        .iter()
        .find(|(mark, _)| start.starts_with(mark))
    {
        let message = format!("only gzip is unpacked; pipe it through `{tool}` into --log -");
        return Err(io::Error::other(message));
    }
    let is_gzip = start.starts_with(GZIP);
    let whole = io::Cursor::new(start).chain(raw);
    let unpacked: Box<dyn Read> = match is_gzip {
        true => Box::new(MultiGzDecoder::new(BufReader::new(whole))),
        false => Box::new(whole),
    };
    // PowerShell saves what a command prints as UTF-16.
    let mut decoder = DecodeReaderBytesBuilder::new();
    let text = decoder.utf8_passthru(true).strip_bom(true).build(unpacked);
    Ok(BufReader::with_capacity(BUFFER_BYTES, text))
}
