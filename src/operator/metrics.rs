//! The operator's metrics and readiness.

use std::sync::atomic::AtomicU64;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::service::probes::{Probed, register};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Starting,
    /// It cannot read or write the Lease.
    CutOff,
    Standby,
    Syncing,
    Leading,
}

/// The labels of `ambit_objects`.
pub type ObjectLabels = [(&'static str, String); 4];

pub struct Metrics {
    registry: Registry,
    /// The phase, and since when the oldest unpublished change has waited.
    state: Mutex<(Phase, Option<Instant>)>,
    leader: Gauge,
    unpublished_seconds: Gauge<f64, AtomicU64>,
    errors: Family<[(&'static str, &'static str); 1], Counter>,
    pub compile_seconds: Histogram,
    pub publish_lag_seconds: Histogram,
    pub publications: Counter,
    pub policy_bytes: Gauge,
    pub policy_parts: Gauge,
    pub objects: Family<ObjectLabels, Gauge>,
    pub status_writes: Counter,
    pub status_backlog: Gauge,
}

impl Metrics {
    pub fn new() -> Self {
        let mut registry = Registry::with_prefix("ambit");
        let r = &mut registry;
        let seconds = || Histogram::new(exponential_buckets(0.001, 2.0, 16));
        Self {
            state: Mutex::new((Phase::Starting, None)),
            leader: register(
                r,
                "leader",
                "1 on the replica that publishes",
                Gauge::default(),
            ),
            unpublished_seconds: register(
                r,
                "unpublished_seconds",
                "Age of the oldest unpublished change",
                Gauge::default(),
            ),
            errors: register(
                r,
                "errors",
                "Failed calls to the API server, by task",
                Family::default(),
            ),
            compile_seconds: register(
                r,
                "compile_seconds",
                "Time to compile and lay out the policy",
                seconds(),
            ),
            publish_lag_seconds: register(
                r,
                "publish_lag_seconds",
                "Time from seeing a change to publishing it",
                seconds(),
            ),
            publications: register(
                r,
                "publications",
                "Writes of the policy ConfigMap",
                Counter::default(),
            ),
            policy_bytes: register(
                r,
                "policy_bytes",
                "Size of the policy before compression",
                Gauge::default(),
            ),
            policy_parts: register(
                r,
                "policy_parts",
                "Parts of the policy; 0 while it fits one ConfigMap",
                Gauge::default(),
            ),
            objects: register(
                r,
                "objects",
                "Objects, by kind and condition",
                Family::default(),
            ),
            status_writes: register(r, "status_writes", "Status patches", Counter::default()),
            status_backlog: register(
                r,
                "status_backlog",
                "Statuses that wait to be written",
                Gauge::default(),
            ),
            registry,
        }
    }

    fn state(&self) -> std::sync::MutexGuard<'_, (Phase, Option<Instant>)> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn enter(&self, phase: Phase) {
        let leads = matches!(phase, Phase::Syncing | Phase::Leading);
        self.leader.set(leads.into());
        let mut state = self.state();
        state.0 = phase;
        if phase != Phase::Leading {
            state.1 = leads.then(Instant::now);
            self.objects.clear();
            self.status_backlog.set(0);
        }
    }

    pub fn set_unpublished(&self, since: Option<Instant>) {
        self.state().1 = since;
    }

    pub fn count_error(&self, task: &'static str) {
        self.errors.get_or_create(&[("task", task)]).inc();
    }
}

impl Probed for Metrics {
    fn readiness(&self) -> Result<String, String> {
        match self.state().0 {
            Phase::Starting => Err("checking CRDs and permissions".into()),
            Phase::CutOff => Err("cannot reach the Lease".into()),
            Phase::Syncing => Err("waiting for the first publication".into()),
            Phase::Standby => Ok("standing by".into()),
            Phase::Leading => Ok("leading".into()),
        }
    }

    fn metrics(&self) -> &Registry {
        self.unpublished_seconds.set(
            self.state()
                .1
                .map_or(0.0, |since| since.elapsed().as_secs_f64()),
        );
        &self.registry
    }
}
