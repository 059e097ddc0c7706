//! Writes the statuses that differ from what the published policy says they should be.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::{StreamExt, future, stream};
use jiff::Timestamp;
use kube::Client;
use kube::api::{Patch, PatchParams};
use serde_json::json;
use tokio::sync::watch;
use tokio::task::block_in_place;
use tokio::time::sleep;

use super::events;
use super::mirror::{Mirror, Stored};
use crate::api::status::Status;
use crate::compile::{Compiled, Report};
use crate::service::Backoff;
use crate::store::cluster::{self, describe, status_code};

/// Patches in flight. More would drain a backlog no faster, and would slow a revocation through the API server.
const WRITERS: usize = 4;

/// The wall clock may jump, so a long wait for `notBefore` or `expiresAt` is taken in steps.
const CLOCK_CHECK: Duration = Duration::from_secs(10);

pub struct StatusWriter {
    client: Client,
    mirror: Arc<Mirror>,
}

/// Whether two statuses say the same, transition times apart.
fn same(stored: &Status, wanted: &Status) -> bool {
    let mut stored = stored.clone();
    stored
        .conditions
        .iter_mut()
        .for_each(|condition| condition.last_transition_time.clear());
    stored == *wanted
}

fn stamp(wanted: &mut Status, stored: &Status, now: Timestamp) {
    for condition in &mut wanted.conditions {
        let unchanged = stored
            .conditions
            .iter()
            .find(|old| old.kind == condition.kind && old.status == condition.status);
        condition.last_transition_time = unchanged.map_or_else(
            || format!("{now:.0}"),
            |old| old.last_transition_time.clone(),
        );
    }
}

async fn wait_until(moment: Option<Timestamp>) {
    let Some(moment) = moment else {
        return future::pending().await;
    };
    while let Ok(left) = Duration::try_from(moment.duration_since(Timestamp::now())) {
        sleep(left.clamp(Duration::from_millis(1), CLOCK_CHECK)).await;
    }
}

impl StatusWriter {
    pub fn new(client: Client, mirror: Arc<Mirror>) -> Self {
        Self { client, mirror }
    }

    pub async fn run(self, mut published: watch::Receiver<Option<Arc<Compiled>>>) {
        let mut reviewed: Option<(Arc<Compiled>, Vec<Report>)> = None;
        let mut backoff = Backoff::default();
        loop {
            let Some(compiled) = published
                .wait_for(Option::is_some)
                .await
                .ok()
                .and_then(|latest| latest.clone())
            else {
                return;
            };
            let (began, now) = (Instant::now(), Timestamp::now());
            reviewed.take_if(|(known, _)| !Arc::ptr_eq(known, &compiled));
            let (_, reports) = reviewed
                .get_or_insert_with(|| (compiled.clone(), block_in_place(|| compiled.reports())));
            let queue = block_in_place(|| self.plan(reports, now));
            let next_flip = reports
                .iter()
                .filter_map(|report| report.window?.next_change(now))
                .min();
            // Planning takes time in proportion to all objects, so it may use only a fraction of the processor.
            let rest = (began.elapsed() * 4).max(Duration::from_millis(50));
            let rested = Instant::now() + rest;

            let outdated = || {
                published.has_changed().unwrap_or(true)
                    || next_flip.is_some_and(|at| at <= Timestamp::now())
            };
            let give_way = Instant::now() + rest * 5;
            let wanted = stream::iter(queue)
                .take_while(|_| future::ready(Instant::now() < give_way || !outdated()));
            let mut writes = wanted
                .map(|report| self.write(report, &compiled))
                .buffer_unordered(WRITERS)
                .boxed();
            let mut failures = 0;
            while let Some(succeeded) = writes.next().await.filter(|_| failures < 4 * WRITERS) {
                failures += usize::from(!succeeded);
                self.mirror.metrics.status_backlog.dec();
            }
            drop(writes);
            if failures > 0 {
                backoff.wait().await;
            } else {
                backoff.reset();
                tokio::select! {
                    _ = published.changed() => {}
                    () = self.mirror.wake_status_writer.notified() => {}
                    () = wait_until(next_flip) => {}
                }
            }
            tokio::time::sleep_until(rested.into()).await;
        }
    }

    /// The objects whose status is out of date, the most telling first. Also counts objects by condition.
    fn plan<'a>(&self, reports: &'a [Report], now: Timestamp) -> Vec<&'a Report> {
        let (mut queue, mut census) = (Vec::new(), HashMap::<_, i64>::new());
        for report in reports {
            let wanted = report.status(now);
            if let Some(stored) = self
                .mirror
                .lock()
                .stored
                .get(&report.id)
                .filter(|stored| !same(&stored.status, &wanted))
            {
                // A status that has become wrong matters more than one that is yet to be written.
                queue.push((
                    stored.status.conditions.is_empty(),
                    report.problems.is_empty(),
                    report,
                ));
            }
            for condition in wanted.conditions {
                *census
                    .entry((
                        report.id.kind,
                        condition.kind,
                        condition.status,
                        condition.reason,
                    ))
                    .or_default() += 1;
            }
        }
        let metrics = &self.mirror.metrics;
        metrics.objects.clear();
        for ((kind, condition, status, reason), count) in census {
            let labels = [
                ("kind", kind.to_string()),
                ("condition", condition),
                ("status", status),
                ("reason", reason),
            ];
            metrics.objects.get_or_create(&labels).set(count);
        }
        metrics.status_backlog.set(queue.len() as i64);
        queue.sort_by_key(|(unwritten, fine, _)| (*unwritten, *fine));
        queue.into_iter().map(|(_, _, report)| report).collect()
    }

    /// The object's stored state, unless it has changed since `compiled`, in which case a later pass will get to it.
    fn current(&self, report: &Report, compiled: &Compiled) -> Option<Stored> {
        let state = self.mirror.lock();
        state
            .stored
            .get(&report.id)
            .filter(|_| state.objects.get(&report.id) == compiled.objects().get(&report.id))
            .cloned()
    }

    /// Returns false if it should be tried again.
    async fn write(&self, report: &Report, compiled: &Compiled) -> bool {
        _ = self
            .mirror
            .publishing
            .subscribe()
            .wait_for(|publishing| !publishing)
            .await;
        let Some(stored) = self.current(report, compiled) else {
            return true;
        };
        let (id, now) = (&report.id, Timestamp::now());
        let mut status = report.status(now);
        stamp(&mut status, &stored.status, now);
        // The test keeps this status off another object that has since taken the name.
        let operations = json!([
            {"op": "test", "path": "/metadata/uid", "value": stored.uid},
            {"op": "add", "path": "/status", "value": status},
        ]);
        let Ok(patch) = serde_json::from_value(operations).map(Patch::<()>::Json) else {
            return false;
        };
        let params = PatchParams {
            field_manager: Some("ambit".to_owned()),
            ..PatchParams::default()
        };
        match cluster::api(&self.client, id.kind, id.namespace())
            .patch_status(id.name(), &params, &patch)
            .await
        {
            Ok(_) => {
                self.mirror.metrics.status_writes.inc();
                // The watch may not have echoed it yet, and the next pass must not write it again.
                if let Some(known) = self.mirror.lock().stored.get_mut(id)
                    && known.resource_version == stored.resource_version
                {
                    known.status = status.clone();
                }
                events::announce(&self.client, &self.mirror.metrics, id, &stored, &status).await;
                true
            }
            Err(error) if status_code(&error) == Some(404) => true,
            Err(error) => {
                self.mirror.metrics.count_error("status");
                tracing::warn!(object = %id, error = describe(&error), "cannot write a status");
                false
            }
        }
    }
}
