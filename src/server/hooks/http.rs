//! The hooks that gateways call over plain HTTP, at `/hooks/GATEWAY/NAMESPACE/NAME`.

use std::convert::Infallible;
use std::net::IpAddr;
use std::sync::Arc;

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, Version, header};
use axum::response::{IntoResponse, IntoResponseParts, Response};
use axum::routing::any;

use super::families::{self, Family};
use super::judge::judge;
use super::request::{ClientRequest, RequestLine};
use crate::engine::text::path::without_query;
use crate::server::auth::Origin;
use crate::server::listener::peer_of;
use crate::server::reply::{Refusal, single_header};
use crate::server::state::Server;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Gateway {
    Envoy,
    /// Its URL names no RbacApi: the request's host chooses one.
    EnvoyByHost,
    Nginx,
    IngressNginx,
    NginxGatewayFabric,
    Traefik,
    Caddy,
}

impl Gateway {
    const ALL: [Self; 7] = [
        Self::Envoy,
        Self::EnvoyByHost,
        Self::Nginx,
        Self::IngressNginx,
        Self::NginxGatewayFabric,
        Self::Traefik,
        Self::Caddy,
    ];

    fn name(self) -> &'static str {
        match self {
            Self::Envoy => "envoy",
            Self::EnvoyByHost => "envoy-by-host",
            Self::Nginx => "nginx",
            Self::IngressNginx => "ingress-nginx",
            Self::NginxGatewayFabric => "nginx-gateway-fabric",
            Self::Traefik => "traefik",
            Self::Caddy => "caddy",
        }
    }

    /// Envoy has none. It asks with the client's own method, and appends the path to the hook's.
    fn family(self) -> Option<&'static Family> {
        match self {
            Self::Envoy | Self::EnvoyByHost => None,
            Self::Nginx => Some(&families::NGINX),
            Self::IngressNginx => Some(&families::INGRESS_NGINX),
            Self::NginxGatewayFabric => Some(&families::GATEWAY_FABRIC),
            Self::Traefik | Self::Caddy => Some(&families::FORWARDED),
        }
    }

    /// `appended` is what follows the hook's own URL.
    fn request_line<'a>(
        self,
        head: &'a Parts,
        appended: &'a str,
    ) -> Result<RequestLine<'a>, Refusal> {
        match (self.family(), without_query(appended)) {
            (Some(family), "" | "/") => family.line(&head.headers),
            (Some(_), _) => Err(Refusal::malformed(
                "a path follows the RbacApi in this hook's URL; if the gateway is built on Envoy, \
                 its hook is envoy",
            )),
            (None, "") => Err(fixed_url(head)),
            (None, "/") if asks_as_nginx_does(head) => Err(fixed_url(head)),
            (None, _) => Ok(RequestLine {
                method: head.method.as_str(),
                uri: appended,
            }),
        }
    }

    /// The status that makes this gateway refuse the client.
    fn refusal_status(self, status: StatusCode) -> StatusCode {
        match self {
            // nginx turns any status but 401 and 403 into a 500.
            Self::Nginx | Self::IngressNginx | Self::NginxGatewayFabric
                if status != StatusCode::UNAUTHORIZED && !status.is_server_error() =>
            {
                StatusCode::FORBIDDEN
            }
            // Envoy's `failure_mode_allow` would let a 5xx through.
            Self::Envoy | Self::EnvoyByHost if status.is_server_error() => StatusCode::FORBIDDEN,
            _ => status,
        }
    }

    fn origin(self, server: &Server, head: &Parts) -> Origin {
        let peer = peer_of(&head.extensions);
        // It adds no address of its own, so any that comes is the client's word.
        let headers = (self != Self::NginxGatewayFabric).then_some(&head.headers);
        Origin {
            peer,
            client: headers.and_then(forwarded_for),
            address: headers.and_then(|headers| server.proxies.client_behind(peer, None, headers)),
        }
    }

    /// Envoy may be set to copy every header of the answer to the client's request, where ours for
    /// the length of a body would cut the client's body off. A stream has no `Content-Length`, and
    /// Envoy is told to drop the header that comes in its place.
    fn permit(self, identity_headers: impl IntoResponseParts) -> Response {
        if self.family().is_some() {
            return (identity_headers, Body::empty()).into_response();
        }
        let to_drop = [("x-envoy-auth-headers-to-remove", "transfer-encoding")];
        let stream = Body::from_stream(futures::stream::empty::<Result<Bytes, Infallible>>());
        (identity_headers, to_drop, stream).into_response()
    }
}

/// Given the Envoy hook with a slash at its end, nginx would have every request judged as `GET /`.
fn asks_as_nginx_does(head: &Parts) -> bool {
    let connection = head.headers.get(header::CONNECTION);
    head.version == Version::HTTP_10 || connection.is_some_and(|value| value == "close")
}

fn fixed_url(head: &Parts) -> Refusal {
    let advice = families::advice_on_hook(&head.headers);
    Refusal::malformed(format!(
        "the gateway did not append the request's path to this hook's URL, as Envoy does; {}",
        advice.as_deref().unwrap_or("use the gateway's own hook")
    ))
}

pub fn routes() -> Router<Arc<Server>> {
    let mut routes = Router::new();
    for gateway in Gateway::ALL {
        let handler = move |State(server), request| handle(server, request, gateway);
        for rest in ["", "/", "/{*rest}"] {
            routes = routes.route(&format!("/hooks/{}{rest}", gateway.name()), any(handler));
        }
    }
    routes
}

async fn handle(server: Arc<Server>, request: Request, gateway: Gateway) -> Response {
    let (head, _body) = request.into_parts();
    let own_uri = head.uri.path_and_query().map_or("", |uri| uri.as_str());
    let after_gateway = own_uri.get("/hooks/".len() + gateway.name().len()..);
    let after_gateway = after_gateway.unwrap_or_default();
    let (api_key, appended) = if gateway == Gateway::EnvoyByHost {
        let api_key = host_of(&head).and_then(|host| server.hosts.api_of(host));
        (api_key, after_gateway)
    } else {
        let (api_key, appended) = split_at_api_key(after_gateway);
        (Ok(api_key), appended)
    };
    let line = gateway.request_line(&head, appended);
    let judged = line.as_ref().ok();
    let request = ClientRequest {
        via: gateway.name(),
        api_key,
        contradiction: judged.and_then(|line| families::contradiction(&head.headers, *line)),
        line,
        headers: &head.headers,
        origin: gateway.origin(&server, &head),
    };
    match judge(&server, &request).await {
        Ok(identity_headers) => gateway.permit(identity_headers),
        Err(denial) => {
            let status = gateway.refusal_status(denial.status);
            (status, denial.headers, denial.body).into_response()
        }
    }
}

/// `/team/shop/a?b` gives `team/shop` and `/a?b`. It is split by hand, since a URL library would
/// mend a path that must be refused.
fn split_at_api_key(after_gateway: &str) -> (&str, &str) {
    let rest = after_gateway.strip_prefix('/').unwrap_or_default();
    // The first slash is the one inside the key.
    let end_of_key = match rest.match_indices(['/', '?']).nth(1) {
        Some((position, _)) => position,
        None => rest.len(),
    };
    rest.split_at(end_of_key)
}

/// In HTTP/2 it is part of the URI.
fn host_of(head: &Parts) -> Result<&str, Refusal> {
    let in_header = single_header(&head.headers, &header::HOST)?;
    Ok(head.uri.host().or(in_header).unwrap_or_default())
}

/// The last entry is the one that the gateway itself added.
fn forwarded_for(headers: &HeaderMap) -> Option<IpAddr> {
    let last_header = headers.get_all("x-forwarded-for").iter().next_back()?;
    let last_entry = last_header.to_str().ok()?.rsplit(',').next()?;
    last_entry.trim().parse().ok()
}
