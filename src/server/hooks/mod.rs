//! Gateway hooks. Each family of headers has its own endpoint, because a client can send any other
//! family's.

mod answer;
mod envoy_grpc;
mod families;
mod http;
mod judge;
mod record;
mod request;
mod role_claim;

use std::sync::Arc;

use axum::Router;
use axum::routing::post;

use super::state::Server;

pub fn routes() -> Router<Arc<Server>> {
    http::routes().route(envoy_grpc::PATH, post(envoy_grpc::handle))
}
