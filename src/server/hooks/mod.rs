//! Gateway hooks. Each family of headers has its own endpoint, because a client can send any other family's.

mod answer;
mod envoy_grpc;
mod guard;
mod roles;

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderName, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::any;

use self::guard::Original;
use super::Server;
use super::auth::{Origin, peer_of};
use super::reply::{Refusal, single};

#[derive(Clone, Copy)]
enum Family {
    /// The check has the original method, and the original path after the RbacApi's name.
    Envoy,
    /// The headers that carry the original method and URI.
    Headers(&'static str, &'static str),
}

const FORWARDED: Family = Family::Headers("x-forwarded-method", "x-forwarded-uri");
const FAMILIES: [(&str, Family); 4] = [
    ("envoy", Family::Envoy),
    (
        "nginx",
        Family::Headers("x-original-method", "x-original-uri"),
    ),
    ("traefik", FORWARDED),
    ("caddy", FORWARDED),
];

pub fn routes(server: &Arc<Server>) -> Router<Arc<Server>> {
    let routes = Router::new().route_service(envoy_grpc::PATH, envoy_grpc::service(server.clone()));
    FAMILIES.into_iter().fold(routes, |routes, (name, family)| {
        routes.route(
            &format!("/hooks/{name}/{{*rest}}"),
            any(move |State(server), request| handle(server, request, name, family)),
        )
    })
}

/// The last entry is the one that the gateway itself added.
fn forwarded_for(headers: &HeaderMap) -> Option<std::net::IpAddr> {
    headers
        .get_all("x-forwarded-for")
        .iter()
        .next_back()?
        .to_str()
        .ok()?
        .rsplit(',')
        .next()?
        .trim()
        .parse()
        .ok()
}

async fn handle(
    server: Arc<Server>,
    request: Request,
    name: &'static str,
    family: Family,
) -> Response {
    let (head, _) = request.into_parts();
    // Split by hand, since a URL library would mend a path that must be refused.
    let whole = head.uri.path_and_query().map_or("", |whole| whole.as_str());
    let rest = whole.splitn(4, '/').nth(3).unwrap_or_default();
    let (api, tail) = rest.split_at(
        rest.match_indices(['/', '?'])
            .nth(1)
            .map_or(rest.len(), |(at, _)| at),
    );
    let header = |name| {
        let missing = || {
            Refusal::malformed(format!(
                "the gateway sent no {name}; check that it uses its own hook"
            ))
        };
        single(&head.headers, &HeaderName::from_static(name))?.ok_or_else(missing)
    };
    let line = match family {
        Family::Envoy => Ok((head.method.as_str(), tail)),
        Family::Headers(method, uri) => {
            header(method).and_then(|method| Ok((method, header(uri)?)))
        }
    };
    let origin = Origin {
        peer: peer_of(&head.extensions),
        client: forwarded_for(&head.headers),
    };
    match guard::check(
        &server,
        &Original {
            via: name,
            api,
            line,
            headers: &head.headers,
            origin,
        },
    )
    .await
    {
        Ok(identity) => identity.into_response(),
        Err(mut denial) => {
            // nginx turns any other status into a 500.
            if name == "nginx"
                && denial.status != StatusCode::UNAUTHORIZED
                && !denial.status.is_server_error()
            {
                denial.status = StatusCode::FORBIDDEN;
            }
            // Envoy's `failure_mode_allow` would let a 5xx through.
            if name == "envoy" && denial.status.is_server_error() {
                denial.status = StatusCode::FORBIDDEN;
            }
            (denial.status, denial.headers, denial.body).into_response()
        }
    }
}
