//! Gateway hooks. Each family of headers has its own endpoint, because a client can send any other
//! family's.

mod answer;
mod envoy_grpc;
mod http;
mod judge;
mod role_claim;

use std::sync::Arc;

use axum::Router;

use super::state::Server;

pub fn routes(server: &Arc<Server>) -> Router<Arc<Server>> {
    http::routes().route_service(envoy_grpc::PATH, envoy_grpc::service(server.clone()))
}
