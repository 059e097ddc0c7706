//! Envoy's ext_authz over gRPC.

use std::sync::Arc;

use axum::http::{HeaderMap, HeaderName, HeaderValue};
use envoy_types::pb::envoy::config::core::v3 as core;
use envoy_types::pb::envoy::service::auth::v3::attribute_context::HttpRequest;
use envoy_types::pb::envoy::service::auth::v3::authorization_server::{
    Authorization, AuthorizationServer,
};
use envoy_types::pb::envoy::service::auth::v3::check_response::HttpResponse;
use envoy_types::pb::envoy::service::auth::v3::{
    CheckRequest, CheckResponse, DeniedHttpResponse, OkHttpResponse,
};
use envoy_types::pb::envoy::r#type::v3::HttpStatus;
use envoy_types::pb::google::rpc::Status;
use tonic::Code;

use super::guard::{self, Original};
use crate::server::Server;
use crate::server::auth::{Origin, peer_of};
use crate::server::reply::Refusal;

pub const PATH: &str = "/envoy.service.auth.v3.Authorization/Check";

pub struct Checker(Arc<Server>);

pub fn service(server: Arc<Server>) -> AuthorizationServer<Checker> {
    AuthorizationServer::new(Checker(server)).max_decoding_message_size(1 << 20)
}

/// Envoy fills `headers`, or with `encode_raw_headers` fills `header_map`. Pseudo-headers are left out.
fn headers_of(http: &HttpRequest) -> HeaderMap {
    let joined = http
        .headers
        .iter()
        .map(|(name, value)| (name, value.as_bytes()));
    let raw = http.header_map.iter().flat_map(|map| &map.headers);
    let raw = raw.map(|one| {
        (
            &one.key,
            if one.raw_value.is_empty() {
                one.value.as_bytes()
            } else {
                &one.raw_value
            },
        )
    });
    let mut headers = HeaderMap::new();
    for (name, value) in joined.chain(raw) {
        if let (Ok(name), Ok(value)) = (HeaderName::try_from(name), HeaderValue::from_bytes(value))
        {
            _ = headers.try_append(name, value);
        }
    }
    headers
}

fn overwriting(headers: &HeaderMap) -> Vec<core::HeaderValueOption> {
    let option = |(name, value): (&HeaderName, &HeaderValue)| core::HeaderValueOption {
        header: Some(core::HeaderValue {
            key: name.to_string(),
            value: value.to_str().unwrap_or("-").to_owned(),
            raw_value: Vec::new(),
        }),
        append_action: core::header_value_option::HeaderAppendAction::OverwriteIfExistsOrAdd.into(),
        ..Default::default()
    };
    headers.iter().map(option).collect()
}

#[tonic::async_trait]
impl Authorization for Checker {
    /// A refusal is always an ordinary response: `failure_mode_allow` would let a gRPC error through.
    async fn check(
        &self,
        request: tonic::Request<CheckRequest>,
    ) -> tonic::Result<tonic::Response<CheckResponse>> {
        let peer = peer_of(request.extensions());
        let attributes = request.into_inner().attributes.unwrap_or_default();
        let client = match attributes.source.and_then(|source| source.address?.address) {
            Some(core::address::Address::SocketAddress(socket)) => socket.address.parse().ok(),
            _ => None,
        };
        let http = attributes
            .request
            .and_then(|request| request.http)
            .unwrap_or_default();
        let api = attributes.context_extensions.get("api");
        let unnamed = || {
            Refusal::malformed(
                "name the RbacApi in the route's context_extensions, as `api: NAMESPACE/NAME`",
            )
        };
        let original = Original {
            via: "envoy-grpc",
            api: api.map_or("", String::as_str),
            line: api
                .map(|_| (&*http.method, &*http.path))
                .ok_or_else(unnamed),
            headers: &headers_of(&http),
            origin: Origin { peer, client },
        };
        let (code, response) = match guard::check(&self.0, &original).await {
            Ok(identity) => (
                Code::Ok,
                HttpResponse::OkResponse(OkHttpResponse {
                    headers: overwriting(&identity),
                    ..Default::default()
                }),
            ),
            Err(denial) => {
                let (status, headers) = (
                    Some(HttpStatus {
                        code: denial.status.as_u16().into(),
                    }),
                    overwriting(&denial.headers),
                );
                (
                    Code::PermissionDenied,
                    HttpResponse::DeniedResponse(DeniedHttpResponse {
                        status,
                        headers,
                        body: denial.body,
                    }),
                )
            }
        };
        let status = Some(Status {
            code: code.into(),
            ..Status::default()
        });
        Ok(tonic::Response::new(CheckResponse {
            status,
            http_response: Some(response),
            ..CheckResponse::default()
        }))
    }
}
