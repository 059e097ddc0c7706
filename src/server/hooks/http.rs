//! The hooks that gateways call over plain HTTP, at `/hooks/GATEWAY/NAMESPACE/NAME`.

use std::net::IpAddr;
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::any;

use super::judge::{ClientRequest, RequestLine, judge};
use crate::server::auth::Origin;
use crate::server::listener::peer_of;
use crate::server::reply::{Refusal, single_header};
use crate::server::state::Server;

#[derive(Clone, Copy)]
enum Gateway {
    Envoy,
    Nginx,
    Traefik,
    Caddy,
}

impl Gateway {
    const ALL: [Self; 4] = [Self::Envoy, Self::Nginx, Self::Traefik, Self::Caddy];

    fn name(self) -> &'static str {
        match self {
            Self::Envoy => "envoy",
            Self::Nginx => "nginx",
            Self::Traefik => "traefik",
            Self::Caddy => "caddy",
        }
    }

    /// `after_api` is what follows the RbacApi's key in the URI of the gateway's own request.
    fn request_line<'a>(
        self,
        head: &'a Parts,
        after_api: &'a str,
    ) -> Result<RequestLine<'a>, Refusal> {
        let from_headers = |method, uri| {
            Ok(RequestLine {
                method: required_header(&head.headers, method)?,
                uri: required_header(&head.headers, uri)?,
            })
        };
        match self {
            Self::Envoy => Ok(RequestLine {
                method: head.method.as_str(),
                uri: after_api,
            }),
            Self::Nginx => from_headers("x-original-method", "x-original-uri"),
            Self::Traefik | Self::Caddy => from_headers("x-forwarded-method", "x-forwarded-uri"),
        }
    }

    /// The status that makes this gateway refuse the client.
    fn refusal_status(self, status: StatusCode) -> StatusCode {
        match self {
            // nginx turns any status but 401 and 403 into a 500.
            Self::Nginx if status != StatusCode::UNAUTHORIZED && !status.is_server_error() => {
                StatusCode::FORBIDDEN
            }
            // Envoy's `failure_mode_allow` would let a 5xx through.
            Self::Envoy if status.is_server_error() => StatusCode::FORBIDDEN,
            _ => status,
        }
    }
}

pub fn routes() -> Router<Arc<Server>> {
    let mut routes = Router::new();
    for gateway in Gateway::ALL {
        let path = format!("/hooks/{}/{{*rest}}", gateway.name());
        let handler = move |State(server), request| handle(server, request, gateway);
        routes = routes.route(&path, any(handler));
    }
    routes
}

async fn handle(server: Arc<Server>, request: Request, gateway: Gateway) -> Response {
    let (head, _body) = request.into_parts();
    let own_uri = head.uri.path_and_query().map_or("", |uri| uri.as_str());
    let (api_key, after_api) = split_at_api_key(own_uri);
    let peer = peer_of(&head.extensions);
    let request = ClientRequest {
        address: server.proxies.client_behind(peer, None, &head.headers),
        via: gateway.name(),
        api_key,
        line: gateway.request_line(&head, after_api),
        headers: &head.headers,
        origin: Origin {
            peer,
            client: forwarded_for(&head.headers),
        },
    };
    match judge(&server, &request).await {
        Ok(identity_headers) => identity_headers.into_response(),
        Err(denial) => {
            let status = gateway.refusal_status(denial.status);
            (status, denial.headers, denial.body).into_response()
        }
    }
}

/// `/hooks/envoy/team/shop/a?b` gives `team/shop` and `/a?b`. It is split by hand, since a URL
/// library would mend a path that must be refused.
fn split_at_api_key(uri: &str) -> (&str, &str) {
    let after_gateway = uri.splitn(4, '/').nth(3).unwrap_or_default();
    // The first slash is the one inside the key.
    let end_of_key = match after_gateway.match_indices(['/', '?']).nth(1) {
        Some((position, _)) => position,
        None => after_gateway.len(),
    };
    after_gateway.split_at(end_of_key)
}

fn required_header<'a>(headers: &'a HeaderMap, name: &'static str) -> Result<&'a str, Refusal> {
    single_header(headers, &HeaderName::from_static(name))?.ok_or_else(|| {
        Refusal::malformed(format!(
            "the gateway sent no {name}; check that it uses its own hook"
        ))
    })
}

/// The last entry is the one that the gateway itself added.
fn forwarded_for(headers: &HeaderMap) -> Option<IpAddr> {
    let last_header = headers.get_all("x-forwarded-for").iter().next_back()?;
    let last_entry = last_header.to_str().ok()?.rsplit(',').next()?;
    last_entry.trim().parse().ok()
}
