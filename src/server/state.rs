//! What every request handler shares.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use arc_swap::ArcSwapOption;
use prometheus_client::registry::Registry;
use serde_json::json;

use super::auth::Authenticator;
use super::log::DecisionLog;
use super::metrics::Metrics;
use super::reply::Refusal;
use super::snapshot::Snapshot;
use crate::service::probes::{Probed, Readiness};

pub struct Server {
    pub current: ArcSwapOption<Snapshot>,
    pub auth: Authenticator,
    pub log: DecisionLog,
    pub metrics: Metrics,
    /// Set in cluster mode, where the console reads problems from the objects' status.
    pub cluster: Option<kube::Client>,
    pub platform_namespace: String,
    pub public_url: String,
    pub no_auth: bool,
    pub client_timeout: Duration,
    pub draining: AtomicBool,
}

impl Server {
    /// A request takes one snapshot and keeps it, so that no answer mixes two revisions.
    pub fn snapshot(&self) -> Result<Arc<Snapshot>, Refusal> {
        let snapshot = self.current.load_full();
        snapshot.ok_or_else(|| Refusal::unavailable("there is no policy yet"))
    }
}

impl Probed for Server {
    fn readiness(&self) -> Readiness {
        let snapshot = match self.snapshot() {
            Ok(snapshot) => snapshot,
            Err(refusal) => return Readiness::NotReady(refusal.message),
        };
        if self.draining.load(Relaxed) {
            return Readiness::NotReady("shutting down".into());
        }
        let state = json!({
            "revision": snapshot.revision,
            "stalenessSeconds": self.metrics.staleness().as_secs(),
        });
        Readiness::Ready(state.to_string())
    }

    fn metrics(&self) -> &Registry {
        self.metrics.registry()
    }
}
