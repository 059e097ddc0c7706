//! Compiles the mirror's objects when they change, and keeps the cluster's policy equal to the
//! result. A change is published at once, and those that arrive during a write go into the next.

use std::sync::Arc;
use std::time::Instant;

use kube::Client;
use tokio::sync::watch;
use tokio::task::block_in_place;
use tokio::time::timeout;

use super::crd_guard::CrdGuard;
use super::losses::{self, Provenance};
use super::metrics::Phase;
use super::mirror::Mirror;
use super::storage::Storage;
use crate::compile::{Compiled, Lost, Objects, compile};
use crate::engine::Document;
use crate::engine::text::listed;
use crate::service::backoff::Backoff;
use crate::store::cluster::ClusterError;
use crate::store::configmap::{FormatError, Layout};

/// The most objects named in the log line of one revision.
const MAX_LOGGED: usize = 50;

/// What the cluster should hold.
struct Wanted {
    compiled: Arc<Compiled>,
    layout: Layout,
    provenance: Provenance,
}

pub struct Publisher {
    mirror: Arc<Mirror>,
    storage: Storage,
    crds: Arc<CrdGuard>,
    published: watch::Sender<Option<Arc<Compiled>>>,
    lost: Option<Lost>,
    wanted: Option<Wanted>,
    logged_revision: String,
}

impl Publisher {
    pub fn new(
        mirror: Arc<Mirror>,
        storage: Storage,
        crds: Arc<CrdGuard>,
        published: watch::Sender<Option<Arc<Compiled>>>,
    ) -> Self {
        Self {
            mirror,
            storage,
            crds,
            published,
            lost: None,
            wanted: None,
            logged_revision: String::new(),
        }
    }

    pub async fn run(mut self, client: Client) {
        self.lost = self.find_losses(&client).await;
        // A policy from half of the lists would lack denies.
        while !self.mirror.lock().is_synced() {
            self.mirror.wake_publisher.notified().await;
        }
        let mut backoff = Backoff::default();
        loop {
            let outcome = self.publish().await;
            self.mirror.is_publishing.send_replace(false);
            if let Err(error) = outcome {
                self.note_failure(&error);
                backoff.wait().await;
            } else {
                backoff.reset();
                self.tidy_and_rest().await;
            }
        }
    }

    async fn find_losses(&self, client: &Client) -> Option<Lost> {
        let namespace = self.mirror.lock().objects.platform.clone();
        let mut backoff = Backoff::default();
        loop {
            match losses::find(client, &namespace, &self.crds.identity()).await {
                Ok(lost) => return lost,
                Err(error) => self.note_failure(&error),
            }
            backoff.wait().await;
        }
    }

    fn note_failure(&self, error: &ClusterError) {
        self.mirror.metrics.count_error("publish");
        tracing::warn!(%error, "the policy is not published yet");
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
            let crds = self.crds.clone();
            // The check is under way while the objects are compiled.
            let (confirmed, wanted) =
                tokio::join!(biased; crds.confirm(), async { self.lay_out(&objects) });
            confirmed?;
            self.wanted = Some(wanted?);
        }
        let Some(wanted) = &self.wanted else {
            return Ok(());
        };
        let wrote = self
            .storage
            .store(&wanted.layout, &wanted.provenance)
            .await?;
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
        let pending = state.pending_since.take();
        state.in_flight_since = state.in_flight_since.or(pending);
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

    fn lay_out(&mut self, objects: &Objects) -> Result<Wanted, FormatError> {
        let began = Instant::now();
        let compiled = Arc::new(block_in_place(|| compile(objects)));
        let with_lost = block_in_place(|| self.with_lost_objects(&compiled));
        let document = with_lost.as_ref().unwrap_or(compiled.document());
        let layout = block_in_place(|| Layout::new(document))?;
        let seconds = began.elapsed().as_secs_f64();
        self.mirror.metrics.compile_seconds.observe(seconds);
        Ok(Wanted {
            compiled,
            layout,
            provenance: Provenance::new(self.crds.identity(), self.lost.as_ref()),
        })
    }

    /// `None` if nothing is lost.
    fn with_lost_objects(&mut self, compiled: &Compiled) -> Option<Document> {
        let gauge = &self.mirror.metrics.lost_objects;
        gauge.set(0);
        let are_accepted = self.mirror.lock().are_losses_accepted;
        let mut lost = self.lost.take().filter(|_| !are_accepted)?;
        let mut document = compiled.document().clone();
        lost.carry_into(&mut document, compiled.objects());
        if lost.ids().is_empty() {
            return None;
        }
        gauge.set(lost.ids().len() as i64);
        tracing::warn!(
            objects = listed(lost.ids()),
            fix = losses::advice(&compiled.objects().platform),
            "objects were lost with a CRD; they grant nothing, and go on denying"
        );
        self.lost = Some(lost);
        Some(document)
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
