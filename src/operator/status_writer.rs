//! Writes the statuses that differ from what the published policy says they should be.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::{StreamExt, future, stream};
use jiff::Timestamp;
use kube::Client;
use kube::api::{Patch, PatchParams};
use serde_json::json;
use tokio::sync::watch;
use tokio::task::block_in_place;
use tokio::time::{sleep, sleep_until};

use super::crd_guard::CrdGuard;
use super::events;
use super::mirror::{Mirror, Stored};
use super::status_plan::{plan, with_transition_times};
use crate::api::status::Status;
use crate::compile::{Compiled, ObjectId, Report};
use crate::service::backoff::Backoff;
use crate::store::cluster::{self, FIELD_MANAGER, describe, status_code};

/// Patches in flight. More would drain a backlog no faster, and would slow a revocation through the
/// API server.
const WRITERS: usize = 4;

/// A pass is given up after this many failures, since the API server is then probably away.
const MAX_FAILURES: usize = 4 * WRITERS;

/// Planning takes time in proportion to all objects, so after it the writer rests for this many
/// times as long, to leave the processor to the publisher.
const REST_FACTOR: u32 = 4;
const MIN_REST: Duration = Duration::from_millis(50);

/// An outdated plan is still followed for this many rests, so that statuses get written also while
/// the policy keeps changing.
const PERSISTENCE: u32 = 5;

/// The wall clock may jump, so a long wait for `notBefore` or `expiresAt` is taken in steps.
const CLOCK_CHECK: Duration = Duration::from_secs(10);

type Published = watch::Receiver<Option<Arc<Compiled>>>;

/// A published policy, and what there is to say about its objects.
struct Reviewed {
    compiled: Arc<Compiled>,
    reports: Vec<Report>,
}

pub struct StatusWriter {
    client: Client,
    mirror: Arc<Mirror>,
    crds: Arc<CrdGuard>,
}

impl StatusWriter {
    pub fn new(client: Client, mirror: Arc<Mirror>, crds: Arc<CrdGuard>) -> Self {
        Self {
            client,
            mirror,
            crds,
        }
    }

    pub async fn run(self, mut published: Published) {
        let mut last_reviewed: Option<Reviewed> = None;
        let mut backoff = Backoff::default();
        while let Some(compiled) = latest(&mut published).await {
            let began = Instant::now();
            let now = Timestamp::now();
            last_reviewed.take_if(|reviewed| !Arc::ptr_eq(&reviewed.compiled, &compiled));
            let reviewed = last_reviewed.get_or_insert_with(|| Reviewed {
                reports: block_in_place(|| compiled.reports()),
                compiled,
            });
            let plan = block_in_place(|| plan(&self.mirror, &reviewed.reports, now));
            self.mirror.metrics.set_census(plan.census);
            let changes = reviewed
                .reports
                .iter()
                .filter_map(|report| report.next_change(now));
            let next_change = changes.min();

            let rest = (began.elapsed() * REST_FACTOR).max(MIN_REST);
            let rested_at = Instant::now() + rest;
            let persists_until = Instant::now() + rest * PERSISTENCE;
            let should_go_on = || {
                let is_outdated = published.has_changed().unwrap_or(true)
                    || next_change.is_some_and(|at| at <= Timestamp::now());
                !is_outdated || Instant::now() < persists_until
            };
            let failures = self
                .write_all(plan.queue, &reviewed.compiled, should_go_on)
                .await;

            if failures > 0 {
                backoff.wait().await;
            } else {
                backoff.reset();
                tokio::select! {
                    _ = published.changed() => {}
                    () = self.mirror.wake_status_writer.notified() => {}
                    () = wait_until(next_change) => {}
                }
            }
            sleep_until(rested_at.into()).await;
        }
    }

    /// Returns how many writes failed.
    async fn write_all(
        &self,
        queue: Vec<&Report>,
        compiled: &Compiled,
        should_go_on: impl Fn() -> bool + Send + Sync,
    ) -> usize {
        let metrics = &self.mirror.metrics;
        metrics.status_backlog.set(queue.len() as i64);
        // A write under an older CRD would remove the fields that it lacks.
        if !queue.is_empty() && self.crds.confirm().await.is_err() {
            metrics.count_error("status");
            return 1;
        }
        let mut writes = stream::iter(queue)
            .take_while(|_| future::ready(should_go_on()))
            .map(|report| async move { (&report.id, self.write(report, compiled).await) })
            .buffer_unordered(WRITERS)
            .boxed();
        let mut failures = 0;
        while failures < MAX_FAILURES
            && let Some((id, outcome)) = writes.next().await
        {
            metrics.status_backlog.dec();
            if let Err(error) = outcome {
                failures += 1;
                metrics.count_error("status");
                tracing::warn!(object = %id, error = describe(&error), "cannot write a status");
            }
        }
        failures
    }

    async fn write(&self, report: &Report, compiled: &Compiled) -> kube::Result<()> {
        let mut is_publishing = self.mirror.is_publishing.subscribe();
        _ = is_publishing.wait_for(|is_publishing| !is_publishing).await;
        let id = &report.id;
        let Some(stored) = self.stored_if_unchanged(id, compiled) else {
            return Ok(());
        };
        let now = Timestamp::now();
        let status = with_transition_times(report.status(now), &stored.status, now);
        match self.patch(id, &stored.uid, &status).await {
            Err(error) if status_code(&error) == Some(404) => return Ok(()),
            outcome => outcome?,
        }
        self.mirror.metrics.status_writes.inc();
        // The watch may not have echoed it yet, and the next pass must not write it again.
        if let Some(known) = self.mirror.lock().stored.get_mut(id)
            && known.resource_version == stored.resource_version
        {
            known.status = status.clone();
        }
        events::announce(&self.client, &self.mirror.metrics, id, &stored, &status).await;
        Ok(())
    }

    /// If the object has changed since `compiled`, a later pass will get to it.
    fn stored_if_unchanged(&self, id: &ObjectId, compiled: &Compiled) -> Option<Stored> {
        let state = self.mirror.lock();
        if state.objects.get(id) != compiled.objects().get(id) {
            return None;
        }
        state.stored.get(id).cloned()
    }

    async fn patch(&self, id: &ObjectId, uid: &str, status: &Status) -> kube::Result<()> {
        // The test keeps this status off another object that has since taken the name.
        let operations = json!([
            {"op": "test", "path": "/metadata/uid", "value": uid},
            {"op": "add", "path": "/status", "value": status},
        ]);
        let patch = serde_json::from_value(operations).map_err(kube::Error::SerdeError)?;
        let params = PatchParams {
            field_manager: Some(FIELD_MANAGER.to_owned()),
            ..PatchParams::default()
        };
        let api = cluster::api(&self.client, id.kind, id.namespace());
        api.patch_status(id.name(), &params, &Patch::<()>::Json(patch))
            .await?;
        Ok(())
    }
}

/// Waits for the first publication. `None` once the publisher is gone.
async fn latest(published: &mut Published) -> Option<Arc<Compiled>> {
    published.wait_for(Option::is_some).await.ok()?.clone()
}

async fn wait_until(moment: Option<Timestamp>) {
    let Some(moment) = moment else {
        return future::pending().await;
    };
    // The conversion fails once the time left is negative.
    while let Ok(left) = Duration::try_from(moment.duration_since(Timestamp::now())) {
        sleep(left.clamp(Duration::from_millis(1), CLOCK_CHECK)).await;
    }
}
