//! How much of a log was seen.

use std::fmt::{self, Display, Formatter};

use jiff::Timestamp;
use serde::Serialize;

use super::line::LogLine;
use crate::engine::text::counted;

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Span {
    pub from: Option<Timestamp>,
    pub to: Option<Timestamp>,
    pub requests: usize,
    /// Lines that servers say they could not write.
    pub dropped: u64,
}

impl Span {
    pub fn add(&mut self, line: &LogLine) {
        self.from = self.from.into_iter().chain(line.time).min();
        self.to = self.to.max(line.time);
        self.requests += usize::from(line.is_request());
        self.dropped = self.dropped.saturating_add(line.dropped);
    }
}

impl Display for Span {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&counted(self.requests, "logged request"))?;
        if let Some((from, to)) = self.from.zip(self.to) {
            write!(f, " from {from:.0} to {to:.0}")?;
        }
        if self.dropped > 0 {
            write!(f, ", without {} that the servers dropped", self.dropped)?;
        }
        Ok(())
    }
}
