//! The budget of one request, and where its work runs.
//!
//! A request is first tried where it arrived, under a budget so small that it holds up no other. If
//! that does not suffice, it starts again on a background thread, under the full budget. It ends there
//! as soon as its client leaves.

use std::num::NonZero;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use axum::http::StatusCode;
use tokio::runtime::Handle;
use tokio::sync::oneshot;
use tokio::time::timeout;

use super::log::{DecisionLog, LogLines};
use super::metrics::{Metrics, Tally};
use super::reply::Refusal;
use super::turns::{Lane, Turns};
use crate::engine::budget::Budget;
use crate::service::background;

const LIGHT_STEPS: usize = 12_000;
const LIGHT_BYTES: usize = 1 << 20;

const FULL_STEPS: usize = 300_000_000;
const FULL_BYTES: usize = 24 << 20;
const FULL_TIME: Duration = Duration::from_secs(10);

/// One attempt at a request.
pub struct Work {
    pub budget: Budget,
    record: Mutex<Record>,
}

/// What an attempt has decided. It is logged and counted only if the attempt gives the answer.
#[derive(Default)]
struct Record {
    lines: LogLines,
    tally: Tally,
}

impl Work {
    fn new(budget: Budget) -> Self {
        let record = Mutex::default();
        Self { budget, record }
    }

    pub fn light() -> Self {
        Self::new(Budget::new(LIGHT_STEPS, LIGHT_BYTES))
    }

    fn record(&self) -> MutexGuard<'_, Record> {
        self.record.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn count(&self, add: impl FnOnce(&mut Tally)) {
        add(&mut self.record().tally);
    }

    pub fn log(&self, compose: impl FnOnce(&mut LogLines)) {
        if self.budget.require_whole().is_ok() {
            let bytes = self.record().lines.add(compose);
            // The buffer may have as much room again, and is copied to the log.
            _ = self.budget.keep(3 * bytes);
        }
    }

    pub fn amend_log(&self, compose: impl FnOnce(&mut LogLines)) {
        if self.budget.require_whole().is_ok() {
            let bytes = self.record().lines.amend(compose);
            _ = self.budget.keep(3 * bytes);
        }
    }

    /// Logs and counts its decisions, unless it has gone over its budget. Then its answer is void.
    pub fn settle(&self, log: &DecisionLog, metrics: &Metrics) -> Result<(), Refusal> {
        self.budget.require_whole()?;
        let record = self.record();
        log.write(&record.lines);
        metrics.count(&record.tally);
        Ok(())
    }
}

/// Runs the requests that a light budget does not suffice for.
pub struct HeavyWork {
    turns: Turns,
}

/// The request's future is dropped when its client leaves, and this with it.
struct CancelOnDrop(Arc<Work>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.budget.cancel();
    }
}

impl HeavyWork {
    pub fn new() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        let per_lane = (cores / 2).clamp(1, 4);
        Self {
            turns: Turns::new(per_lane, (4 * per_lane).max(8)),
        }
    }

    /// `job` may block on futures. It should take its snapshot of the policy itself, since it may
    /// start much later.
    pub async fn run<T: Send + 'static>(
        &self,
        lane: Lane,
        log: &DecisionLog,
        metrics: &Metrics,
        job: impl FnOnce(&Work, &Handle) -> T + Send + 'static,
    ) -> Result<T, Refusal> {
        let turn = self.turns.take(lane).await?;
        let guard = CancelOnDrop(Arc::new(Work::new(Budget::new(FULL_STEPS, FULL_BYTES))));
        let work = guard.0.clone();
        let runtime = Handle::current();
        let running = metrics.heavy_requests.clone();
        let (reply, outcome) = oneshot::channel();
        let on_thread = move || {
            running.inc();
            _ = reply.send(job(&work, &runtime));
            running.dec();
            // Only now has its memory been given back.
            drop(turn);
        };
        background::spawn("heavy request", on_thread)
            .map_err(|error| Refusal::unavailable(format!("cannot start a thread: {error}")))?;

        match timeout(FULL_TIME, outcome).await {
            Ok(Ok(outcome)) => guard.0.settle(log, metrics).map(|()| outcome),
            Ok(Err(_)) => Err(Refusal::new(
                StatusCode::INTERNAL_SERVER_ERROR,
                "the request failed",
            )),
            Err(_) => Err(Refusal::unavailable(
                "the request took longer than 10 s; ask for less at once",
            )),
        }
    }
}
