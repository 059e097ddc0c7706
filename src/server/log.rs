//! The decision log: one JSON line for each decision. When its reader falls behind, lines are dropped and counted.

use std::cell::RefCell;
use std::io::Write;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use jiff::Timestamp;
use prometheus_client::metrics::counter::Counter;
use serde::Serialize;

use super::Server;
use super::auth::Identity;
use super::snapshot::Snapshot;
use crate::engine::document::write_json;
use crate::engine::{Decision, Request, RequestError, Subject, Target};

const MAX_BUFFERED_BYTES: usize = 16 << 20;
const FLUSH_EVERY: Duration = Duration::from_millis(10);

#[derive(Clone, Debug)]
pub enum LogTarget {
    Off,
    Stdout,
    File(PathBuf),
}

#[derive(Default)]
struct Buffer {
    lines: Vec<u8>,
    writing: bool,
}

pub struct DecisionLog {
    buffer: Option<Arc<Mutex<Buffer>>>,
    dropped: Counter,
}

fn lock(buffer: &Mutex<Buffer>) -> MutexGuard<'_, Buffer> {
    buffer.lock().unwrap_or_else(PoisonError::into_inner)
}

impl DecisionLog {
    pub fn open(target: &LogTarget, dropped: Counter) -> Result<Self, String> {
        let mut out: Box<dyn Write + Send> = match target {
            LogTarget::Off => {
                return Ok(Self {
                    buffer: None,
                    dropped,
                });
            }
            LogTarget::Stdout => Box::new(std::io::stdout()),
            LogTarget::File(path) => Box::new(
                std::fs::File::options()
                    .create(true)
                    .append(true)
                    .open(path)
                    .map_err(|error| {
                        format!("cannot open the decision log {}: {error}", path.display())
                    })?,
            ),
        };
        let buffer = Arc::<Mutex<Buffer>>::default();
        let (shared, lost, mut batch) = (buffer.clone(), dropped.clone(), Vec::new());
        std::thread::spawn(move || {
            loop {
                std::thread::sleep(FLUSH_EVERY);
                let mut buffer = lock(&shared);
                std::mem::swap(&mut buffer.lines, &mut batch);
                buffer.writing = true;
                drop(buffer);
                if out.write_all(&batch).is_err() {
                    lost.inc_by(batch.iter().filter(|byte| **byte == b'\n').count() as u64);
                }
                batch.clear();
                lock(&shared).writing = false;
            }
        });
        Ok(Self {
            buffer: Some(buffer),
            dropped,
        })
    }

    fn write(&self, compose: impl FnOnce(&mut Line)) {
        thread_local!(static LINE: RefCell<Line> = const { RefCell::new(Line(Vec::new())) });
        let Some(buffer) = &self.buffer else { return };
        LINE.with_borrow_mut(|line| {
            line.0.clear();
            compose(line);
            line.0.extend_from_slice(b"}\n");
            let mut buffer = lock(buffer);
            if buffer.lines.len() + line.0.len() > MAX_BUFFERED_BYTES {
                self.dropped.inc();
            } else {
                buffer.lines.extend_from_slice(&line.0);
            }
        });
    }

    /// Gives the writer two seconds to finish.
    pub async fn flush(&self) {
        for _ in 0..200 {
            if self
                .buffer
                .as_deref()
                .map(lock)
                .is_none_or(|buffer| buffer.lines.is_empty() && !buffer.writing)
            {
                return;
            }
            tokio::time::sleep(FLUSH_EVERY).await;
        }
    }
}

/// A JSON object under construction.
pub struct Line(Vec<u8>);

impl Line {
    /// `key` needs no escaping.
    pub fn field(&mut self, key: &'static str, value: &(impl Serialize + ?Sized)) {
        self.0
            .extend_from_slice(if self.0.is_empty() { b"{\"" } else { b",\"" });
        self.0.extend_from_slice(key.as_bytes());
        self.0.extend_from_slice(b"\":");
        write_json(&mut self.0, &value);
    }

    pub fn optional(&mut self, key: &'static str, value: Option<impl Serialize>) {
        value.iter().for_each(|value| self.field(key, value));
    }

    pub fn subject(&mut self, subject: &Subject) {
        match *subject {
            Subject::User { name, groups } => {
                self.field("user", name);
                self.optional("groups", Some(groups).filter(|groups| !groups.is_empty()));
            }
            Subject::ServiceAccount(key) => self.field("serviceAccount", key),
        }
    }

    /// Without its query, which may hold a token.
    pub fn path(&mut self, key: &'static str, path: &str) {
        self.field(key, path.split('?').next().unwrap_or(path));
    }
}

/// One call to the server, and what is known so far of who made it.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub server: &'a Server,
    pub snapshot: &'a Snapshot,
    pub now: Timestamp,
    /// `authzen`, `console`, or the gateway's family.
    pub via: &'static str,
    pub id: Option<&'a str>,
    /// The RbacApi, for a gateway.
    pub api: Option<&'a str>,
    /// Who authenticated, where that is not simply the subject.
    pub caller: Option<&'a Identity>,
    /// Who authenticated, where they act as someone else.
    pub impersonator: Option<&'a Identity>,
}

impl<'a> Call<'a> {
    pub fn new(
        server: &'a Server,
        snapshot: &'a Snapshot,
        via: &'static str,
        id: Option<&'a str>,
    ) -> Self {
        let id = id.map(|id| &id[..id.floor_char_boundary(128)]);
        Self {
            server,
            snapshot,
            now: Timestamp::now(),
            via,
            id,
            api: None,
            caller: None,
            impersonator: None,
        }
    }

    /// Counts and logs an answer. `details` adds who, what and why.
    pub fn record(
        &self,
        allowed: bool,
        would_allow: Option<bool>,
        details: impl FnOnce(&mut Line),
    ) {
        self.server.metrics.count_decision(allowed, would_allow);
        self.log(|line| {
            line.field("allowed", &allowed);
            line.optional("wouldAllow", would_allow);
            details(line);
        });
    }

    /// Counts and logs a request that got no decision.
    pub fn refused(&self, refusal: &super::Refusal, details: impl FnOnce(&mut Line)) {
        self.server.metrics.count_refusal(refusal.status);
        self.log(|line| {
            line.field("allowed", &false);
            line.field("status", &refusal.status.as_u16());
            line.field("error", &refusal.message);
            details(line);
        });
    }

    fn log(&self, details: impl FnOnce(&mut Line)) {
        self.server.log.write(|line| {
            line.field("time", &self.now);
            line.field("via", self.via);
            line.optional("requestId", self.id);
            line.optional("api", self.api);
            line.optional("caller", self.caller.map(Identity::label));
            line.optional("impersonator", self.impersonator.map(Identity::label));
            details(line);
            line.field("revision", &self.snapshot.revision);
        });
    }

    /// Decides, counts and logs.
    pub fn decide(&self, request: &Request) -> Result<Decision, RequestError> {
        let decision = self.snapshot.policy().decide(request, self.now)?;
        self.record(decision.allowed(), decision.would_allow(), |line| {
            line.subject(&request.subject);
            line.field("workspace", request.workspace);
            line.field("action", request.action);
            match request.target {
                Target::Endpoint(path) => line.path("endpoint", path),
                Target::Resource(resource) => {
                    line.field("type", resource.kind);
                    line.optional("name", resource.name);
                    line.optional("namespace", resource.namespace);
                    line.optional(
                        "properties",
                        Some(resource.properties)
                            .filter(|all| !all.is_empty())
                            .map(Pairs),
                    );
                }
            }
            line.field("reason", &decision.reason());
            line.optional(
                "binding",
                self.snapshot
                    .policy()
                    .deciding_binding(request, decision, self.now),
            );
        });
        Ok(decision)
    }
}

struct Pairs<'a>(&'a [(&'a str, &'a str)]);

impl Serialize for Pairs<'_> {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_map(self.0.iter().copied())
    }
}
