//! Serves `/healthz`, `/readyz` and `/metrics`.

use std::net::SocketAddr;
use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::get;
use prometheus_client::encoding::text::encode;
use prometheus_client::registry::{Metric, Registry};
use tokio::net::TcpListener;

/// What a process says about itself.
pub trait Probed: Send + Sync + 'static {
    /// `Ok` with a word on its state if it is ready, `Err` with the reason if it is not.
    fn readiness(&self) -> Result<String, String>;

    /// Its metrics, up to date.
    fn metrics(&self) -> &Registry;
}

/// Registers a metric, and returns a handle to it.
pub fn register<M: Metric + Clone>(
    registry: &mut Registry,
    name: &str,
    help: &str,
    metric: M,
) -> M {
    registry.register(name, help, metric.clone());
    metric
}

#[derive(Debug, thiserror::Error)]
#[error("cannot listen on {0}: {1}; choose another address")]
pub struct ListenError(SocketAddr, std::io::Error);

pub async fn listen(address: SocketAddr) -> Result<TcpListener, ListenError> {
    TcpListener::bind(address)
        .await
        .map_err(|error| ListenError(address, error))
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
        Ok(state) => (StatusCode::OK, state + "\n"),
        Err(reason) => (StatusCode::SERVICE_UNAVAILABLE, reason + "\n"),
    }
}

async fn metrics<P: Probed>(State(probed): State<Arc<P>>) -> impl IntoResponse {
    let mut text = String::new();
    let status = encode(&mut text, probed.metrics())
        .map_or(StatusCode::INTERNAL_SERVER_ERROR, |()| StatusCode::OK);
    (
        status,
        [(
            header::CONTENT_TYPE,
            "application/openmetrics-text; version=1.0.0; charset=utf-8",
        )],
        text,
    )
}
