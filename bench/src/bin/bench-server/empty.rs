//! The ceiling: tokio, hyper and axum as the server uses them, with a handler that does nothing.

use anyhow::Result;
use axum::Router;
use axum::routing::{get, post};
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto::Builder;
use hyper_util::service::TowerToHyperService;

#[tokio::main]
pub async fn serve(address: &str) -> Result<()> {
    let routes = Router::new().route("/readyz", get("")).route(
        "/{workspace}/access/v1/evaluation",
        post(r#"{"decision":true}"#),
    );
    let (listener, service) = (
        tokio::net::TcpListener::bind(address).await?,
        TowerToHyperService::new(routes.with_state(())),
    );
    loop {
        let (stream, service) = (listener.accept().await?.0, service.clone());
        stream.set_nodelay(true)?;
        tokio::spawn(async move {
            Builder::new(TokioExecutor::new())
                .serve_connection(TokioIo::new(stream), service)
                .await
        });
    }
}
