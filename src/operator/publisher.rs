//! Compiles the mirror's objects when they change, and keeps the cluster's policy equal to the
//! result.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::watch;
use tokio::task::block_in_place;
use tokio::time::{sleep_until, timeout};

use super::metrics::Phase;
use super::mirror::{Mirror, Pending};
use super::storage::Storage;
use crate::compile::{Compiled, Objects, compile};
use crate::service::backoff::Backoff;
use crate::store::cluster::ClusterError;
use crate::store::configmap::{FormatError, Layout};

/// A burst of changes is compiled once it pauses for this long, or at the latest after `MAX_DELAY`.
const QUIET: Duration = Duration::from_millis(50);
const MAX_DELAY: Duration = Duration::from_millis(250);

/// The most objects named in the log line of one revision.
const MAX_LOGGED: usize = 50;

/// What the cluster should hold.
struct Wanted {
    compiled: Arc<Compiled>,
    layout: Layout,
}

pub struct Publisher {
    mirror: Arc<Mirror>,
    storage: Storage,
    published: watch::Sender<Option<Arc<Compiled>>>,
    wanted: Option<Wanted>,
    logged_revision: String,
}

fn due(pending: Pending) -> Instant {
    if pending.is_urgent {
        pending.first
    } else {
        (pending.last + QUIET).min(pending.first + MAX_DELAY)
    }
}

impl Publisher {
    pub fn new(
        mirror: Arc<Mirror>,
        storage: Storage,
        published: watch::Sender<Option<Arc<Compiled>>>,
    ) -> Self {
        Self {
            mirror,
            storage,
            published,
            wanted: None,
            logged_revision: String::new(),
        }
    }

    pub async fn run(mut self) {
        // A policy from half of the lists would lack denies.
        while !self.mirror.lock().is_synced() {
            self.mirror.wake_publisher.notified().await;
        }
        let mut backoff = Backoff::default();
        loop {
            self.wait_until_due().await;
            let outcome = self.publish().await;
            self.mirror.is_publishing.send_replace(false);
            if let Err(error) = outcome {
                self.mirror.metrics.count_error("publish");
                tracing::warn!(%error, "the policy is not published yet");
                backoff.wait().await;
            } else {
                backoff.reset();
                self.tidy_and_rest().await;
            }
        }
    }

    async fn wait_until_due(&self) {
        loop {
            let pending = self.mirror.lock().pending;
            let Some(due) = pending.map(due).filter(|due| *due > Instant::now()) else {
                return;
            };
            // A further change may move the moment either way.
            tokio::select! {
                () = sleep_until(due.into()) => {}
                () = self.mirror.wake_publisher.notified() => {}
            }
        }
    }

    async fn tidy_and_rest(&mut self) {
        let Some(wanted) = &self.wanted else { return };
        let woken = self.mirror.wake_publisher.notified();
        match self.storage.collect_old_parts(&wanted.layout).await {
            Some(until_more_are_due) => _ = timeout(until_more_are_due, woken).await,
            None => woken.await,
        }
    }

    async fn publish(&mut self) -> Result<(), ClusterError> {
        if let Some(objects) = self.take_changes() {
            self.mirror.is_publishing.send_replace(true);
            // Dropped first, so that two large policies are not held at once.
            self.wanted = None;
            self.wanted = Some(self.lay_out(&objects)?);
        }
        let Some(wanted) = &self.wanted else {
            return Ok(());
        };
        let wrote = self.storage.store(&wanted.layout).await?;
        self.mirror.metrics.publications.inc_by(wrote.into());

        let Some(waited_since) = self.finish_changes() else {
            if wrote {
                tracing::warn!(
                    revision = wanted.layout.revision,
                    "restored the policy ConfigMap, which something else had changed"
                );
            }
            return Ok(());
        };
        self.measure(&wanted.layout, waited_since);
        let before = self.published.send_replace(Some(wanted.compiled.clone()));
        self.log(wanted, before.as_deref(), wrote);
        self.logged_revision.clone_from(&wanted.layout.revision);
        Ok(())
    }

    /// The objects, if they have changed since they were last laid out.
    fn take_changes(&self) -> Option<Objects> {
        let mut state = self.mirror.lock();
        let pending = state.pending.take();
        if let Some(pending) = pending {
            state.in_flight_since.get_or_insert(pending.first);
        }
        (pending.is_some() || self.wanted.is_none()).then(|| state.objects.clone())
    }

    /// Marks the changes that were taken as published, and says since when they had waited. `None`
    /// if there were none.
    fn finish_changes(&self) -> Option<Instant> {
        let mut state = self.mirror.lock();
        let waited_since = state.in_flight_since.take();
        self.mirror.note_unpublished(&state);
        waited_since
    }

    fn lay_out(&self, objects: &Objects) -> Result<Wanted, FormatError> {
        let began = Instant::now();
        let compiled = Arc::new(block_in_place(|| compile(objects)));
        let layout = block_in_place(|| Layout::new(compiled.document()))?;
        let seconds = began.elapsed().as_secs_f64();
        self.mirror.metrics.compile_seconds.observe(seconds);
        Ok(Wanted { compiled, layout })
    }

    fn measure(&self, layout: &Layout, waited_since: Instant) {
        let metrics = &self.mirror.metrics;
        let lag = waited_since.elapsed();
        metrics.publish_lag_seconds.observe(lag.as_secs_f64());
        metrics.policy_bytes.set(layout.bytes() as i64);
        metrics.policy_parts.set(layout.part_names().count() as i64);
        metrics.enter(Phase::Leading);
    }

    fn log(&self, wanted: &Wanted, before: Option<&Compiled>, wrote: bool) {
        let revision = &wanted.layout.revision;
        let bytes = wanted.layout.bytes();
        let Some(before) = before else {
            return tracing::info!(revision, bytes, wrote, "synced with the cluster");
        };
        if self.logged_revision == *revision {
            return;
        }
        let changes = wanted.compiled.objects().changes_since(before.objects());
        let first_changes = changes.iter().take(MAX_LOGGED).map(ToString::to_string);
        let changed = first_changes.collect::<Vec<_>>().join(", ");
        tracing::info!(
            revision,
            bytes,
            changes = changes.len(),
            changed,
            "published"
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_waits_for_a_pause_but_not_for_ever_and_a_deletion_does_not_wait() {
        let first = Instant::now();
        let delay = |last_after_ms, is_urgent| {
            let last = first + Duration::from_millis(last_after_ms);
            due(Pending {
                first,
                last,
                is_urgent,
            }) - first
        };
        assert_eq!(delay(0, false), QUIET);
        assert_eq!(delay(30, false), QUIET + Duration::from_millis(30));
        assert_eq!(delay(10_000, false), MAX_DELAY);
        assert_eq!(delay(30, true), Duration::ZERO);
    }
}
