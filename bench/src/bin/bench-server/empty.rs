//! The ceiling: tokio, hyper and axum as the server uses them, with handlers that do nothing.

use anyhow::Result;
use axum::Router;
use axum::routing::{get, post};
use envoy_types::pb::envoy::service::auth::v3::authorization_server::{
    Authorization, AuthorizationServer,
};
use envoy_types::pb::envoy::service::auth::v3::{CheckRequest, CheckResponse};
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto::Builder;
use hyper_util::service::TowerToHyperService;

struct AllowAll;

#[tonic::async_trait]
impl Authorization for AllowAll {
    async fn check(
        &self,
        _: tonic::Request<CheckRequest>,
    ) -> tonic::Result<tonic::Response<CheckResponse>> {
        Ok(tonic::Response::new(CheckResponse {
            status: Some(Default::default()),
            ..CheckResponse::default()
        }))
    }
}

#[tokio::main]
pub async fn serve(address: &str) -> Result<()> {
    let routes = Router::new().route("/readyz", get("")).route(
        "/{workspace}/access/v1/evaluation",
        post(r#"{"decision":true}"#),
    );
    let routes = routes.route_service(
        "/envoy.service.auth.v3.Authorization/Check",
        AuthorizationServer::new(AllowAll),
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
