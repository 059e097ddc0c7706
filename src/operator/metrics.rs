//! The operator's metrics and readiness.

use std::collections::HashMap;
use std::sync::atomic::AtomicU64;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::service::probes::{Probed, Readiness, Register};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Starting,
    /// It cannot read or write the Lease.
    CutOff,
    Standby,
    /// It leads, but a CRD is missing or too old.
    AwaitingCrds,
    Syncing,
    Leading,
}

/// The labels of `ambit_objects`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
pub struct ConditionLabels {
    pub kind: &'static str,
    pub condition: String,
    pub status: String,
    pub reason: String,
}

struct Progress {
    phase: Phase,
    /// Since when the oldest unpublished change has waited.
    unpublished_since: Option<Instant>,
}

pub struct Metrics {
    registry: Registry,
    progress: Mutex<Progress>,
    leader: Gauge,
    unpublished_seconds: Gauge<f64, AtomicU64>,
    errors: Family<[(&'static str, &'static str); 1], Counter>,
    objects: Family<ConditionLabels, Gauge>,
    pub compile_seconds: Histogram,
    pub publish_lag_seconds: Histogram,
    pub publications: Counter,
    pub policy_bytes: Gauge,
    pub policy_parts: Gauge,
    pub policy_format: Gauge,
    pub lost_objects: Gauge,
    pub status_writes: Counter,
    pub status_backlog: Gauge,
}

impl Metrics {
    pub fn new() -> Self {
        let mut registry = Registry::with_prefix("ambit");
        let seconds = || exponential_buckets(0.001, 2.0, 16);
        Self {
            progress: Mutex::new(Progress {
                phase: Phase::Starting,
                unpublished_since: None,
            }),
            leader: registry.add("leader", "1 on the replica that publishes"),
            unpublished_seconds: registry.add(
                "unpublished_seconds",
                "Age of the oldest unpublished change",
            ),
            errors: registry.add("errors", "Failed calls to the API server, by task"),
            compile_seconds: registry.add_histogram(
                "compile_seconds",
                "Time to compile and lay out the policy",
                seconds(),
            ),
            publish_lag_seconds: registry.add_histogram(
                "publish_lag_seconds",
                "Time from seeing a change to publishing it",
                seconds(),
            ),
            publications: registry.add("publications", "Writes of the policy ConfigMap"),
            policy_bytes: registry.add("policy_bytes", "Size of the policy before compression"),
            policy_parts: registry.add(
                "policy_parts",
                "Parts of the policy; 0 while it fits one ConfigMap",
            ),
            policy_format: registry.add("policy_format", "The format that is published"),
            objects: registry.add("objects", "Objects, by kind and condition"),
            lost_objects: registry.add(
                "lost_objects",
                "Objects that went with a CRD and are not back",
            ),
            status_writes: registry.add("status_writes", "Status patches"),
            status_backlog: registry.add("status_backlog", "Statuses that wait to be written"),
            registry,
        }
    }

    fn progress(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn enter(&self, phase: Phase) {
        let leads = matches!(phase, Phase::AwaitingCrds | Phase::Syncing | Phase::Leading);
        self.leader.set(leads.into());
        let mut progress = self.progress();
        progress.phase = phase;
        // What an earlier term measured no longer holds.
        if phase != Phase::Leading {
            let since = progress.unpublished_since.unwrap_or_else(Instant::now);
            progress.unpublished_since = leads.then_some(since);
            self.objects.clear();
            self.lost_objects.set(0);
            self.status_backlog.set(0);
        }
    }

    pub fn set_unpublished(&self, since: Option<Instant>) {
        self.progress().unpublished_since = since;
    }

    pub fn set_census(&self, census: HashMap<ConditionLabels, i64>) {
        self.objects.clear();
        for (labels, count) in census {
            self.objects.get_or_create(&labels).set(count);
        }
    }

    pub fn count_error(&self, task: &'static str) {
        self.errors.get_or_create(&[("task", task)]).inc();
    }
}

impl Probed for Metrics {
    fn readiness(&self) -> Readiness {
        match self.progress().phase {
            Phase::Starting => Readiness::NotReady("checking CRDs and permissions".into()),
            Phase::CutOff => Readiness::NotReady("cannot reach the Lease".into()),
            Phase::AwaitingCrds => Readiness::NotReady("a CRD is missing or too old".into()),
            Phase::Syncing => Readiness::NotReady("waiting for the first publication".into()),
            Phase::Standby => Readiness::Ready("standing by".into()),
            Phase::Leading => Readiness::Ready("leading".into()),
        }
    }

    fn metrics(&self) -> &Registry {
        let since = self.progress().unpublished_since;
        let waited = since.map(|since| since.elapsed()).unwrap_or_default();
        self.unpublished_seconds.set(waited.as_secs_f64());
        &self.registry
    }
}
