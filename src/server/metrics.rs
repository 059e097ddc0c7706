//! The server's metrics.

use std::sync::atomic::AtomicU64;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::service::probes::register;

pub struct Metrics {
    registry: Registry,
    /// Allowed, denied, and allowed only because the workspace audits. Looked up once, since every decision counts.
    decisions: [Counter; 3],
    refusals: Family<[(&'static str, u16); 1], Counter>,
    revision: Family<[(&'static str, String); 1], Gauge>,
    confirmed: Mutex<Instant>,
    staleness_seconds: Gauge<f64, AtomicU64>,
    pub request_seconds: Histogram,
    pub failed_updates: Counter,
    pub dropped_log_lines: Counter,
}

impl Metrics {
    pub fn new() -> Self {
        let mut registry = Registry::with_prefix("ambit");
        let r = &mut registry;
        let decisions = register(
            r,
            "decisions",
            "Decisions, by answer",
            Family::<_, Counter>::default(),
        );
        let latency = Histogram::new(exponential_buckets(0.000_005, 4.0, 10));
        Self {
            decisions: ["allow", "deny", "audit"]
                .map(|answer| decisions.get_or_create(&[("answer", answer)]).clone()),
            refusals: register(
                r,
                "refusals",
                "Requests that got no decision, by status",
                Family::default(),
            ),
            revision: register(r, "policy_info", "The revision in use", Family::default()),
            confirmed: Mutex::new(Instant::now()),
            staleness_seconds: register(
                r,
                "policy_staleness_seconds",
                "Time since the policy was last known to be current",
                Gauge::default(),
            ),
            request_seconds: register(
                r,
                "request_seconds",
                "Time to answer an AuthZEN call or a gateway",
                latency,
            ),
            failed_updates: register(
                r,
                "policy_update_failures",
                "Failed attempts to read the policy",
                Counter::default(),
            ),
            dropped_log_lines: register(
                r,
                "decision_log_dropped",
                "Decisions that could not be logged",
                Counter::default(),
            ),
            registry,
        }
    }

    pub fn count_decision(&self, allowed: bool, would_allow: Option<bool>) {
        let [allow, deny, audit] = &self.decisions;
        match (allowed, would_allow) {
            (false, _) => deny.inc(),
            (true, Some(false)) => audit.inc(),
            (true, _) => allow.inc(),
        };
    }

    pub fn count_refusal(&self, status: StatusCode) {
        self.refusals
            .get_or_create(&[("status", status.as_u16())])
            .inc();
    }

    pub fn set_revision(&self, revision: &str) {
        self.revision.clear();
        self.revision
            .get_or_create(&[("revision", revision.to_owned())])
            .set(1);
    }

    pub fn confirm_current(&self) {
        *self
            .confirmed
            .lock()
            .unwrap_or_else(PoisonError::into_inner) = Instant::now();
    }

    pub fn staleness(&self) -> Duration {
        self.confirmed
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .elapsed()
    }

    pub fn registry(&self) -> &Registry {
        self.staleness_seconds.set(self.staleness().as_secs_f64());
        &self.registry
    }
}
