//! The server's metrics.

use std::sync::atomic::AtomicU64;
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::service::probes::Register;

/// The answers that one request has got.
#[derive(Default)]
pub struct Tally {
    allowed: u64,
    denied: u64,
    audited: u64,
    refusals: Vec<StatusCode>,
}

impl Tally {
    pub fn add_decision(&mut self, allowed: bool, would_allow: Option<bool>) {
        match (allowed, would_allow) {
            (false, _) => self.denied += 1,
            (true, Some(false)) => self.audited += 1,
            (true, _) => self.allowed += 1,
        }
    }

    pub fn add_refusal(&mut self, status: StatusCode) {
        self.refusals.push(status);
    }
}

pub struct Metrics {
    registry: Registry,
    // The three series of `decisions` are looked up once, since every decision counts.
    allowed: Counter,
    denied: Counter,
    /// Allowed only because the workspace audits.
    audited: Counter,
    refusals: Family<[(&'static str, u16); 1], Counter>,
    revision: Family<[(&'static str, String); 1], Gauge>,
    staleness_seconds: Gauge<f64, AtomicU64>,
    request_seconds: Histogram,
    pub heavy_requests: Gauge,
    pub issuers_without_keys: Gauge,
    pub failed_updates: Counter,
    pub dropped_log_lines: Counter,
}

impl Metrics {
    pub fn new() -> Self {
        let mut registry = Registry::with_prefix("ambit");
        let decisions: Family<_, Counter> = registry.add("decisions", "Decisions, by answer");
        let series = |answer| decisions.get_or_create(&[("answer", answer)]).clone();
        Self {
            allowed: series("allow"),
            denied: series("deny"),
            audited: series("audit"),
            refusals: registry.add("refusals", "Requests that got no decision, by status"),
            revision: registry.add("policy_info", "The revision in use"),
            staleness_seconds: registry.add(
                "policy_staleness_seconds",
                "Time since the policy was last known to be current",
            ),
            request_seconds: registry.add_histogram(
                "request_seconds",
                "Time to answer an AuthZEN call or a gateway",
                exponential_buckets(0.000_005, 4.0, 10),
            ),
            heavy_requests: registry.add(
                "heavy_requests",
                "Requests that are running on a background thread",
            ),
            issuers_without_keys: registry.add(
                "issuers_without_keys",
                "Identity providers that have never given their keys",
            ),
            failed_updates: registry.add(
                "policy_update_failures",
                "Failed attempts to read the policy",
            ),
            dropped_log_lines: registry
                .add("decision_log_dropped", "Decisions that could not be logged"),
            registry,
        }
    }

    pub fn count(&self, tally: &Tally) {
        let counts = [
            (&self.allowed, tally.allowed),
            (&self.denied, tally.denied),
            (&self.audited, tally.audited),
        ];
        for (counter, count) in counts.into_iter().filter(|(_, count)| *count > 0) {
            counter.inc_by(count);
        }
        for status in &tally.refusals {
            self.refusals
                .get_or_create(&[("status", status.as_u16())])
                .inc();
        }
    }

    pub fn time_request(&self, began: Instant) {
        self.request_seconds.observe(began.elapsed().as_secs_f64());
    }

    pub fn set_revision(&self, revision: &str) {
        let labels = [("revision", revision.to_owned())];
        self.revision.clear();
        self.revision.get_or_create(&labels).set(1);
    }

    pub fn registry(&self, staleness: Duration) -> &Registry {
        self.staleness_seconds.set(staleness.as_secs_f64());
        &self.registry
    }
}
