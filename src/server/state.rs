//! What every request handler shares.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use arc_swap::{ArcSwap, ArcSwapOption};
use prometheus_client::registry::Registry;
use serde_json::json;
use tokio::runtime::Handle;

use super::auth::Authenticator;
use super::bodies::Bodies;
use super::config::Hosts;
use super::freshness::Freshness;
use super::log::DecisionLog;
use super::metrics::Metrics;
use super::proxies::TrustedProxies;
use super::reply::Refusal;
use super::snapshot::Snapshot;
use super::turns::Lane;
use super::work::{HeavyWork, Work};
use crate::engine::document::Selection;
use crate::engine::text::Text;
use crate::service::probes::{Probed, Readiness};

pub struct Server {
    pub current: ArcSwapOption<Snapshot>,
    pub freshness: Freshness,
    /// Set if it serves only some workspaces.
    pub selection: Option<Selection>,
    pub auth: Authenticator,
    pub proxies: TrustedProxies,
    pub hosts: Hosts,
    pub cautions: ArcSwap<Vec<String>>,
    pub log: DecisionLog,
    pub metrics: Metrics,
    pub bodies: Bodies,
    pub heavy_work: HeavyWork,
    /// Set in cluster mode, where the console reads problems from the objects' status.
    pub cluster: Option<kube::Client>,
    pub platform_namespace: String,
    pub public_url: String,
    pub no_auth: bool,
    pub draining: AtomicBool,
}

impl Server {
    /// A request takes one snapshot and keeps it, so that no answer mixes two revisions.
    pub fn snapshot(&self) -> Result<Arc<Snapshot>, Refusal> {
        let snapshot = self.current.load_full();
        let snapshot = snapshot.ok_or_else(|| Refusal::unavailable("there is no policy yet"))?;
        self.freshness.require_fresh()?;
        Ok(snapshot)
    }

    /// An error if the work has gone over its budget, and its answer is void.
    pub fn settle(&self, work: &Work) -> Result<(), Refusal> {
        work.settle(&self.log, &self.metrics)
    }

    /// See [`HeavyWork::run`].
    pub async fn run_heavy<T: Send + 'static>(
        self: &Arc<Self>,
        lane: Lane,
        job: impl FnOnce(&Arc<Self>, &Work, &Handle) -> T + Send + 'static,
    ) -> Result<T, Refusal> {
        let server = self.clone();
        let job = move |work: &Work, runtime: &Handle| job(&server, work, runtime);
        self.heavy_work
            .run(lane, &self.log, &self.metrics, job)
            .await
    }

    /// Those that it is to serve.
    pub fn workspaces_missing_from(&self, snapshot: &Snapshot) -> Vec<Text> {
        let wanted = self
            .selection
            .iter()
            .flat_map(|selection| &selection.workspaces);
        wanted
            .filter(|name| snapshot.document().workspace(name).is_none())
            .cloned()
            .collect()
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
        // A rollout with a wrong URL must not replace replicas that work. But one provider that is
        // away must not keep the others' users out.
        let without_keys = self.auth.issuers.without_keys();
        if let Some(url) = without_keys.first()
            && without_keys.len() == self.auth.issuers.providers().count()
        {
            return Readiness::NotReady(format!("no keys from the issuer {url}; the log says why"));
        }
        let mut state = serde_json::Map::new();
        if !without_keys.is_empty() {
            state.insert("issuersWithoutKeys".into(), json!(without_keys));
        }
        state.insert("revision".into(), json!(snapshot.revision));
        state.insert(
            "stalenessSeconds".into(),
            json!(self.freshness.staleness().as_secs()),
        );
        if self.selection.is_some() {
            state.insert(
                "missingWorkspaces".into(),
                json!(self.workspaces_missing_from(&snapshot)),
            );
        }
        Readiness::Ready(json!(state).to_string())
    }

    fn metrics(&self) -> &Registry {
        let without_keys = self.auth.issuers.without_keys().len();
        self.metrics.issuers_without_keys.set(without_keys as i64);
        self.metrics.registry(self.freshness.staleness())
    }
}
