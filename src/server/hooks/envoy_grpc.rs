//! Envoy's ext_authz over gRPC.

use std::net::IpAddr;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderName, HeaderValue};
use axum::response::Response;
use envoy_types::pb::envoy::config::core::v3 as core;
use envoy_types::pb::envoy::service::auth::v3::attribute_context::{HttpRequest, Peer};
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
use tower_service::Service;

use super::answer::Denial;
use super::judge::judge;
use super::request::{ClientRequest, RequestLine};
use crate::server::auth::Origin;
use crate::server::bodies::MAX_BODY_BYTES;
use crate::server::listener::peer_of;
use crate::server::reply::Refusal;
use crate::server::state::Server;
use crate::server::turns::Lane;

pub const PATH: &str = "/envoy.service.auth.v3.Authorization/Check";

struct ExtAuthz(Arc<Server>);

/// The token is inside the message, which must therefore be read for anyone. So it is read under
/// the limits of any other body.
pub async fn handle(
    State(server): State<Arc<Server>>,
    request: Request,
) -> Result<Response, Refusal> {
    let (head, body) = request.into_parts();
    let lane = || Lane {
        workspace: None,
        caller: Some(peer_of(&head.extensions).to_string().into()),
    };
    let message = server.bodies.read(body, MAX_BODY_BYTES, lane).await?;
    let request = Request::from_parts(head, Body::from(message.bytes.clone()));
    let Ok(response) = AuthorizationServer::new(ExtAuthz(server))
        .call(request)
        .await;
    Ok(response.map(Body::new))
}

#[tonic::async_trait]
impl Authorization for ExtAuthz {
    /// A refusal is always an ordinary response, since `failure_mode_allow` would let a gRPC error
    /// through.
    async fn check(
        &self,
        request: tonic::Request<CheckRequest>,
    ) -> tonic::Result<tonic::Response<CheckResponse>> {
        let peer = peer_of(request.extensions());
        let attributes = request.into_inner().attributes.unwrap_or_default();
        let http = attributes.request.and_then(|request| request.http);
        let http = http.unwrap_or_default();
        let api_key = match attributes.context_extensions.get("api") {
            Some(api_key) => Ok(api_key.as_str()),
            None => self.0.hosts.api_of(&http.host),
        };
        let line = RequestLine {
            method: &http.method,
            uri: &http.path,
        };
        let headers = &headers_of(&http);
        let client = attributes.source.and_then(address_of);
        // Without the source, nothing shows that the header's last entry is Envoy's own.
        let address = client.and_then(|_| self.0.proxies.client_behind(peer, client, headers));
        let request = ClientRequest {
            via: "envoy-grpc",
            api_key,
            line: Ok(line),
            contradiction: None,
            headers,
            origin: Origin {
                peer,
                client,
                address,
            },
        };
        let response = match judge(&self.0, &request).await {
            Ok(identity_headers) => allowing(&identity_headers),
            Err(denial) => denying(denial),
        };
        Ok(tonic::Response::new(response))
    }
}

fn address_of(source: Peer) -> Option<IpAddr> {
    match source.address?.address? {
        core::address::Address::SocketAddress(socket) => socket.address.parse().ok(),
        _ => None,
    }
}

/// Envoy fills `headers`, or with `encode_raw_headers` it fills `header_map`.
fn headers_of(http: &HttpRequest) -> HeaderMap {
    let mut headers = HeaderMap::new();
    // Pseudo-headers such as `:path` are not valid names, and so are left out.
    let mut append = |name: &str, value: &[u8]| {
        if let Ok(name) = HeaderName::try_from(name)
            && let Ok(value) = HeaderValue::from_bytes(value)
        {
            _ = headers.try_append(name, value);
        }
    };
    for (name, value) in &http.headers {
        append(name, value.as_bytes());
    }
    for header in http.header_map.iter().flat_map(|map| &map.headers) {
        if header.raw_value.is_empty() {
            append(&header.key, header.value.as_bytes());
        } else {
            append(&header.key, &header.raw_value);
        }
    }
    headers
}

fn allowing(identity_headers: &HeaderMap) -> CheckResponse {
    let response = OkHttpResponse {
        headers: overwriting(identity_headers),
        ..OkHttpResponse::default()
    };
    check_response(Code::Ok, HttpResponse::OkResponse(response))
}

fn denying(denial: Denial) -> CheckResponse {
    let response = DeniedHttpResponse {
        status: Some(HttpStatus {
            code: denial.status.as_u16().into(),
        }),
        headers: overwriting(&denial.headers),
        body: denial.body,
    };
    check_response(
        Code::PermissionDenied,
        HttpResponse::DeniedResponse(response),
    )
}

fn check_response(code: Code, response: HttpResponse) -> CheckResponse {
    CheckResponse {
        status: Some(Status {
            code: code.into(),
            ..Status::default()
        }),
        http_response: Some(response),
        ..CheckResponse::default()
    }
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
