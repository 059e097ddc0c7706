//! The configurations in `deploy/gateways`, with only their ports changed.

use super::paces::{developer, put_through};
use super::stage::{Program, Stage, shipped};

fn behind(program: Program, replacements: &[(&str, String)]) {
    let mut stage = Stage::start(program, replacements);
    let token = developer(&stage);
    let denied = stage.call("DELETE /services/billing", &token, &[]);
    assert_eq!(denied.header("x-ambit-error"), Some("RBAC_FORBIDDEN"));
    let echoed = stage.call("GET /services", &token, &["X_Ambit_User: forged"]);
    assert!(
        echoed.status == 200 && !echoed.body.contains("forged"),
        "{echoed:?}"
    );
    put_through(&mut stage);
}

#[test]
fn envoy_over_grpc() {
    behind(Program::Envoy("envoy-grpc.yaml"), &[]);
}

#[test]
fn envoy_over_grpc_with_joined_headers() {
    let name = "envoy-grpc.yaml";
    let joined = shipped(name).replace("encode_raw_headers: true", "encode_raw_headers: false");
    behind(Program::Envoy(name), &[(name, joined)]);
}

#[test]
fn envoy_over_http() {
    behind(Program::Envoy("envoy-http.yaml"), &[]);
}

#[test]
fn nginx() {
    behind(Program::Nginx, &[]);
}

#[test]
fn traefik() {
    behind(Program::Traefik, &[]);
}

#[test]
fn caddy() {
    behind(Program::Caddy, &[]);
}
