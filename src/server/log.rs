//! The decision log: one JSON line for each decision. When its reader falls behind, lines are
//! dropped, and a line says how many, so that a slow disk never delays an answer.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use prometheus_client::metrics::counter::Counter;
use serde::Serialize;

use super::log_output::{LogTarget, OpenLogError, Output};
use crate::engine::attribute::HeldValue;
use crate::engine::document::write_json;
use crate::engine::text::path::without_secrets;
use crate::engine::text::{AttributeKey, harmless_json};
use crate::engine::{Request, Subject, Target};

const MAX_BUFFERED_BYTES: usize = 16 << 20;

/// The lines of one decision are seldom longer than this.
const USUAL_LINE_BYTES: usize = 4096;

const LINE_END: &[u8] = b"}\n";

const WRITE_EVERY: Duration = Duration::from_millis(10);

/// How long a server that is stopping waits for the last lines to be written.
const LAST_WAIT: Duration = Duration::from_secs(2);

/// The attributes that conditions have read.
pub type AttributesRead = BTreeMap<AttributeKey, HeldValue>;

#[derive(Default)]
struct Buffer {
    lines: Vec<u8>,
    /// The writer has taken some lines, and has not yet written them.
    is_writing: bool,
}

pub struct DecisionLog {
    /// `None` if the log is off.
    buffer: Option<Arc<Mutex<Buffer>>>,
    dropped: Counter,
}

fn lock(buffer: &Mutex<Buffer>) -> MutexGuard<'_, Buffer> {
    buffer.lock().unwrap_or_else(PoisonError::into_inner)
}

fn write_for_ever(buffer: &Mutex<Buffer>, mut output: Output, dropped: &Counter) {
    let mut batch = Vec::new();
    // How many dropped lines the log itself has told of.
    let mut told = 0;
    let mut has_failed = false;
    loop {
        std::thread::sleep(WRITE_EVERY);
        // The lock is held only for the swap, so requests never wait for the output.
        let mut locked = lock(buffer);
        std::mem::swap(&mut locked.lines, &mut batch);
        locked.is_writing = true;
        drop(locked);

        let untold = dropped.get() - told;
        if untold > 0 {
            // A write that failed may have left half a line.
            let start: &[u8] = if has_failed { b"\n" } else { b"" };
            has_failed = output.write(&[start, &gap(untold)].concat()).is_err();
            told += if has_failed { 0 } else { untold };
        }
        if !batch.is_empty() && output.write(&batch).is_err() {
            let lines = batch.iter().filter(|byte| **byte == b'\n').count();
            dropped.inc_by(lines as u64);
            has_failed = true;
        }
        batch.clear();
        lock(buffer).is_writing = false;
    }
}

/// The line that stands for those that were dropped.
fn gap(lines: u64) -> Vec<u8> {
    let mut gap = LogLines::default();
    gap.add(|line| {
        line.field("time", &Timestamp::now());
        line.field("dropped", &lines);
    });
    gap.text
}

impl DecisionLog {
    pub fn open(target: &LogTarget, dropped: Counter) -> Result<Self, OpenLogError> {
        let buffer = Output::open(target)?.map(|output| {
            let buffer = Arc::<Mutex<Buffer>>::default();
            let shared = buffer.clone();
            let dropped = dropped.clone();
            std::thread::spawn(move || write_for_ever(&shared, output, &dropped));
            buffer
        });
        Ok(Self { buffer, dropped })
    }

    pub fn is_on(&self) -> bool {
        self.buffer.is_some()
    }

    /// The lines of one request go in together, or not at all.
    pub fn write(&self, lines: &LogLines) {
        let Some(buffer) = self.buffer.as_ref().filter(|_| lines.count > 0) else {
            return;
        };
        let mut buffer = lock(buffer);
        // The last of the room is kept for single decisions, so that no batches can crowd them out.
        let room = match lines.text.len() {
            ..=USUAL_LINE_BYTES => MAX_BUFFERED_BYTES,
            _ => MAX_BUFFERED_BYTES - MAX_BUFFERED_BYTES / 4,
        };
        if buffer.lines.len() + lines.text.len() > room {
            self.dropped.inc_by(lines.count);
        } else {
            buffer.lines.extend_from_slice(&lines.text);
        }
    }

    pub async fn flush(&self) {
        let Some(buffer) = &self.buffer else { return };
        let is_written = || {
            let buffer = lock(buffer);
            buffer.lines.is_empty() && !buffer.is_writing
        };
        let began = Instant::now();
        while !is_written() && began.elapsed() < LAST_WAIT {
            tokio::time::sleep(WRITE_EVERY).await;
        }
    }
}

/// Some lines, the last of which may be under construction.
#[derive(Default)]
pub struct LogLines {
    text: Vec<u8>,
    /// Of those that are complete.
    count: u64,
}

impl LogLines {
    /// Gives the bytes of the new line.
    pub fn add(&mut self, compose: impl FnOnce(&mut Self)) -> usize {
        let start = self.text.len();
        self.text.reserve(USUAL_LINE_BYTES / 8);
        compose(self);
        if self.text.iter().skip(start).any(|byte| *byte >= 0x7f) {
            let line = self.text.split_off(start);
            self.text
                .extend(harmless_json(&String::from_utf8_lossy(&line)).bytes());
        }
        self.text.extend_from_slice(LINE_END);
        self.count += 1;
        self.text.len() - start
    }

    /// Adds to the last line, if there is one. Gives the bytes that are added.
    pub fn amend(&mut self, compose: impl FnOnce(&mut Self)) -> usize {
        if !self.text.ends_with(LINE_END) {
            return 0;
        }
        self.text.truncate(self.text.len() - LINE_END.len());
        self.count -= 1;
        self.add(compose)
    }

    /// `key` needs no escaping.
    pub fn field(&mut self, key: &'static str, value: &(impl Serialize + ?Sized)) {
        let is_first = matches!(self.text.last(), None | Some(b'\n'));
        self.text
            .extend_from_slice(if is_first { b"{\"" } else { b",\"" });
        self.text.extend_from_slice(key.as_bytes());
        self.text.extend_from_slice(b"\":");
        write_json(&mut self.text, &value);
    }

    pub fn optional(&mut self, key: &'static str, value: Option<impl Serialize>) {
        if let Some(value) = value {
            self.field(key, &value);
        }
    }

    pub fn attributes(&mut self, key: &'static str, read: &AttributesRead) {
        self.optional(key, Some(read).filter(|read| !read.is_empty()));
    }

    pub fn path(&mut self, key: &'static str, path: &str) {
        self.field(key, &*without_secrets(path));
    }

    pub fn subject(&mut self, subject: Subject) {
        match subject {
            Subject::User { name, .. } => self.field("user", name),
            Subject::ServiceAccount(key) => self.field("serviceAccount", key),
        }
        if !subject.groups().is_empty() {
            self.field("groups", subject.groups());
        }
    }

    pub fn request(&mut self, request: &Request) {
        self.subject(request.subject);
        self.field("workspace", request.workspace);
        self.field("action", request.action);
        self.target(request.target);
    }

    pub fn target(&mut self, target: Target) {
        match target {
            Target::Endpoint(path) => self.path("endpoint", path),
            Target::Resource(resource) => {
                self.field("type", resource.kind);
                self.optional("name", resource.name);
                self.optional("namespace", resource.namespace);
                if !resource.properties.is_empty() {
                    self.field("properties", &AsObject(resource.properties));
                }
            }
        }
    }
}

struct AsObject<'a>(&'a [(&'a str, &'a str)]);

impl Serialize for AsObject<'_> {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_map(self.0.iter().copied())
    }
}
