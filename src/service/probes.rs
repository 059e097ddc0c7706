//! Serves `/healthz`, `/readyz` and `/metrics`.

use std::net::SocketAddr;
use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::get;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::{Metric, Registry};
use tokio::net::TcpListener;

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub enum Readiness {
    /// With a word on its state.
    Ready(String),
    /// With the reason.
    NotReady(String),
}

/// What a process says about itself.
pub trait Probed: Send + Sync + 'static {
    fn readiness(&self) -> Readiness;

    /// Its metrics, up to date.
    fn metrics(&self) -> &Registry;
}

/// Registers a new metric, and returns a handle to it.
pub trait Register {
    fn add<M: Metric + Clone + Default>(&mut self, name: &str, help: &str) -> M;

    fn add_histogram(
        &mut self,
        name: &str,
        help: &str,
        buckets: impl Iterator<Item = f64>,
    ) -> Histogram;
}

impl Register for Registry {
    fn add<M: Metric + Clone + Default>(&mut self, name: &str, help: &str) -> M {
        let metric = M::default();
        self.register(name, help, metric.clone());
        metric
    }

    fn add_histogram(
        &mut self,
        name: &str,
        help: &str,
        buckets: impl Iterator<Item = f64>,
    ) -> Histogram {
        let histogram = Histogram::new(buckets);
        self.register(name, help, histogram.clone());
        histogram
    }
}

#[derive(Debug, thiserror::Error)]
#[error("cannot listen on {address}: {source}; choose another address")]
pub struct ListenError {
    address: SocketAddr,
    source: std::io::Error,
}

pub async fn listen(address: SocketAddr) -> Result<TcpListener, ListenError> {
    TcpListener::bind(address)
        .await
        .map_err(|source| ListenError { address, source })
}

pub fn routes<P: Probed>(probed: Arc<P>) -> Router {
    Router::new()
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", get(ready::<P>))
        .route("/metrics", get(metrics::<P>))
        .with_state(probed)
}

pub async fn serve<P: Probed>(listener: TcpListener, probed: Arc<P>) {
    if let Ok(address) = listener.local_addr() {
        tracing::info!(%address, "serving probes and metrics");
    }
    if let Err(error) = axum::serve(listener, routes(probed)).await {
        tracing::error!(%error, "the probe listener failed");
    }
}

async fn ready<P: Probed>(State(probed): State<Arc<P>>) -> impl IntoResponse {
    match probed.readiness() {
        Readiness::Ready(state) => (StatusCode::OK, state + "\n"),
        Readiness::NotReady(reason) => (StatusCode::SERVICE_UNAVAILABLE, reason + "\n"),
    }
}

async fn metrics<P: Probed>(State(probed): State<Arc<P>>) -> impl IntoResponse {
    let mut text = String::new();
    let status = match encode(&mut text, probed.metrics()) {
        Ok(()) => StatusCode::OK,
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR,
    };
    (status, [(header::CONTENT_TYPE, OPEN_METRICS)], text)
}
