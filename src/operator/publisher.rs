//! Compiles the mirror's objects when they change, and keeps the cluster's policy equal to the result.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::watch;
use tokio::task::block_in_place;
use tokio::time::{sleep_until, timeout};

use super::metrics::Phase;
use super::mirror::{Mirror, Pending};
use super::storage::Storage;
use crate::compile::{Compiled, Objects, compile};
use crate::service::Backoff;
use crate::store::cluster::ClusterError;
use crate::store::configmap::Layout;

/// A burst of changes is compiled once it pauses for this long, or at the latest after `MAX_DELAY`.
const QUIET: Duration = Duration::from_millis(50);
const MAX_DELAY: Duration = Duration::from_millis(250);

/// The most objects named in the log line of one revision.
const MAX_LOGGED: usize = 50;

pub struct Publisher {
    mirror: Arc<Mirror>,
    storage: Storage,
    published: watch::Sender<Option<Arc<Compiled>>>,
    /// What the cluster should hold.
    wanted: Option<(Arc<Compiled>, Layout)>,
    /// The revision last logged.
    logged: String,
}

fn due(pending: Pending) -> Instant {
    if pending.urgent {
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
            logged: String::new(),
        }
    }

    pub async fn run(mut self) {
        while !self.mirror.lock().is_synced() {
            self.mirror.wake_publisher.notified().await;
        }
        let mut backoff = Backoff::default();
        loop {
            self.debounce().await;
            let outcome = self.publish().await;
            self.mirror.publishing.send_replace(false);
            if let Err(error) = outcome {
                self.mirror.metrics.count_error("publish");
                tracing::warn!(%error, "the policy is not published yet");
                backoff.wait().await;
                continue;
            }
            backoff.reset();
            let Some((_, layout)) = &self.wanted else {
                continue;
            };
            let woken = self.mirror.wake_publisher.notified();
            match self.storage.collect(layout).await {
                Some(next) => _ = timeout(next, woken).await,
                None => woken.await,
            }
        }
    }

    async fn debounce(&self) {
        loop {
            let pending = self.mirror.lock().pending;
            let Some(due) = pending.map(due).filter(|due| *due > Instant::now()) else {
                return;
            };
            tokio::select! {
                () = sleep_until(due.into()) => {}
                () = self.mirror.wake_publisher.notified() => {}
            }
        }
    }

    /// The objects, if they have changed since they were last laid out.
    fn take_changes(&self) -> Option<Objects> {
        let mut state = self.mirror.lock();
        let pending = state.pending.take();
        state.in_flight = state.in_flight.or(pending.map(|pending| pending.first));
        (pending.is_some() || self.wanted.is_none()).then(|| state.objects.clone())
    }

    async fn publish(&mut self) -> Result<(), ClusterError> {
        let metrics = self.mirror.metrics.clone();
        if let Some(objects) = self.take_changes() {
            self.mirror.publishing.send_replace(true);
            self.wanted = None;
            let began = Instant::now();
            let compiled = block_in_place(|| compile(&objects));
            let layout = block_in_place(|| Layout::new(compiled.document()))?;
            metrics
                .compile_seconds
                .observe(began.elapsed().as_secs_f64());
            self.wanted = Some((Arc::new(compiled), layout));
        }
        let Some((compiled, layout)) = &self.wanted else {
            return Ok(());
        };
        let wrote = self.storage.store(layout).await?;
        metrics.publications.inc_by(wrote.into());
        let mut state = self.mirror.lock();
        let waited = state.in_flight.take();
        self.mirror.note_unpublished(&state);
        drop(state);
        let Some(since) = waited else {
            if wrote {
                tracing::warn!(
                    revision = layout.revision,
                    "restored the policy ConfigMap, which something else had changed"
                );
            }
            return Ok(());
        };
        metrics
            .publish_lag_seconds
            .observe(since.elapsed().as_secs_f64());
        metrics.policy_bytes.set(layout.bytes() as i64);
        metrics.policy_parts.set(layout.part_names().count() as i64);
        metrics.enter(Phase::Leading);
        let before = self.published.send_replace(Some(compiled.clone()));
        match before {
            None => {
                tracing::info!(
                    revision = layout.revision,
                    bytes = layout.bytes(),
                    wrote,
                    "synced with the cluster"
                )
            }
            Some(before) if self.logged != layout.revision => {
                let changes = compiled.objects().changes_since(before.objects());
                let changed: Vec<_> = changes
                    .iter()
                    .take(MAX_LOGGED)
                    .map(|(verb, id)| format!("{verb} {id}"))
                    .collect();
                let (revision, bytes) = (&layout.revision, layout.bytes());
                tracing::info!(
                    revision,
                    bytes,
                    changes = changes.len(),
                    changed = changed.join(", "),
                    "published"
                );
            }
            Some(_) => {}
        }
        self.logged.clone_from(&layout.revision);
        Ok(())
    }
}
