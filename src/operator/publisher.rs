//! Compiles the mirror's objects when they change, and keeps the cluster's policy equal to the
//! result. A change is published at once, and those that arrive during a write go into the next.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use kube::Client;
use tokio::sync::watch;
use tokio::task::block_in_place;
use tokio::time::timeout;

use super::crd_guard::CrdGuard;
use super::drafting::Drafter;
use super::losses::{self, Provenance};
use super::metrics::Phase;
use super::mirror::Mirror;
use super::storage::Storage;
use super::{format_choice, restoring};
use crate::api::Kind;
use crate::compile::{Compiled, Objects};
use crate::service::backoff::Backoff;
use crate::store::cluster::ClusterError;
use crate::store::configmap::{Layout, Planner, Sizes, StoredFormat};

/// The most objects named in the log line of one revision.
const MAX_LOGGED: usize = 50;

/// What the cluster should hold.
struct Wanted {
    compiled: Compiled,
    layout: Layout,
    provenance: Provenance,
}

pub struct Publisher {
    client: Client,
    mirror: Arc<Mirror>,
    storage: Storage,
    crds: Arc<CrdGuard>,
    published: watch::Sender<Option<Compiled>>,
    /// The last objects that were known not to come from a change of their CRDs.
    confirmed: Option<Objects>,
    wanted: Option<Wanted>,
    logged_revision: String,
}

impl Publisher {
    pub fn new(
        client: Client,
        mirror: Arc<Mirror>,
        storage: Storage,
        crds: Arc<CrdGuard>,
        published: watch::Sender<Option<Compiled>>,
    ) -> Self {
        Self {
            client,
            mirror,
            storage,
            crds,
            published,
            confirmed: None,
            wanted: None,
            logged_revision: String::new(),
        }
    }

    pub async fn run(mut self, format: Option<StoredFormat>) {
        let mut backoff = Backoff::default();
        let mut drafter = loop {
            match self.drafter(format).await {
                Ok(drafter) => break drafter,
                Err(error) => self.note_failure(&error),
            }
            backoff.wait().await;
        };
        // A policy from half of the lists would lack denies.
        while !self.mirror.lock().is_synced() {
            self.mirror.wake_publisher.notified().await;
        }
        backoff.reset();
        loop {
            let outcome = self.publish(&mut drafter).await;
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

    /// It starts from what the cluster holds.
    async fn drafter(&self, format: Option<StoredFormat>) -> Result<Drafter, ClusterError> {
        let namespace = self.mirror.lock().objects.platform.clone();
        let lost = losses::find(&self.client, &namespace, &self.crds.identity()).await?;
        let format = format_choice::choose(&self.client, &namespace, format).await?;
        self.mirror.metrics.policy_format.set(format as i64);
        Ok(Drafter::new(Planner::new(format, Sizes::default()), lost))
    }

    fn note_failure(&self, error: &ClusterError) {
        self.mirror.metrics.count_error("publish");
        self.mirror.lock().failed_at = Some(Instant::now());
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

    async fn publish(&mut self, drafter: &mut Drafter) -> Result<(), ClusterError> {
        while let Some(objects) = self.take_changes() {
            self.mirror.is_publishing.send_replace(true);
            // Dropped first, so that two texts of a large policy are not held at once.
            self.wanted = None;
            // The check is under way while the objects are compiled and the parts are written.
            let kinds = self.kinds_to_confirm(&objects);
            let (confirmed, wanted) =
                tokio::join!(biased; self.crds.confirm(&kinds), self.prepare(&objects, drafter));
            confirmed?;
            self.confirmed = Some(objects);
            self.wanted = wanted?;
            if self.wanted.is_some() {
                break;
            }
        }
        let Some(wanted) = &self.wanted else {
            return Ok(());
        };
        self.storage.store_parts(&wanted.layout).await?;
        let wrote = self
            .storage
            .publish(&wanted.layout, &wanted.provenance)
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
        self.log(wanted, before.as_ref(), wrote);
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
        state.has_published = true;
        let waited_since = state.in_flight_since.take();
        self.mirror.note_unpublished(&state);
        waited_since
    }

    /// What a CRD's change does shows only in the objects of its own kind.
    fn kinds_to_confirm(&self, objects: &Objects) -> Vec<Kind> {
        let Some(confirmed) = &self.confirmed else {
            return Kind::ALL.to_vec();
        };
        let changes = objects.changes_since(confirmed);
        let kinds: BTreeSet<_> = changes.iter().map(|change| change.id().kind).collect();
        kinds.into_iter().collect()
    }

    /// Does all but write the listing. `None` if the objects must be taken afresh.
    async fn prepare(
        &self,
        objects: &Objects,
        drafter: &mut Drafter,
    ) -> Result<Option<Wanted>, ClusterError> {
        let metrics = &self.mirror.metrics;
        let began = Instant::now();
        drafter
            .lost
            .take_if(|_| self.mirror.lock().are_losses_accepted);
        let (compiled, layout) = block_in_place(|| drafter.draft(objects))?;
        metrics
            .compile_seconds
            .observe(began.elapsed().as_secs_f64());
        metrics.lost_objects.set(
            drafter
                .lost
                .as_ref()
                .map_or(0, |lost| lost.ids().len() as i64),
        );

        // Without these the policy would lack denies.
        let groups = compiled.groups_wanted();
        if !groups.is_empty() {
            self.mirror
                .lock()
                .intake
                .needed
                .extend(groups.iter().cloned());
            restoring::restore(&self.client, &self.mirror, groups).await?;
            return Ok(None);
        }
        self.storage.store_parts(&layout).await?;
        Ok(Some(Wanted {
            compiled,
            layout,
            provenance: Provenance::new(self.crds.identity(), drafter.lost.as_ref()),
        }))
    }

    fn measure(&self, layout: &Layout, waited_since: Instant) {
        let metrics = &self.mirror.metrics;
        let lag = waited_since.elapsed();
        metrics.publish_lag_seconds.observe(lag.as_secs_f64());
        metrics.policy_bytes.set(layout.bytes as i64);
        metrics.policy_parts.set(layout.part_names().count() as i64);
        metrics.enter(Phase::Leading);
    }

    fn log(&self, wanted: &Wanted, before: Option<&Compiled>, wrote: bool) {
        let revision = &wanted.layout.revision;
        let bytes = wanted.layout.bytes;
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
