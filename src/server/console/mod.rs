//! The read-only console at `/ui`: its pages, and the API behind them. That API is private to the
//! console and the command line.

mod apis;
mod asking;
mod binding_row;
mod browse;
mod commands;
mod draft;
mod namespaces;
mod overview;
mod pages;
mod problems;
mod review;
mod search;
mod sign_in;
mod subjects;
mod troubled;
mod viewer;
mod visible;

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::{HeaderValue, header};
use axum::middleware::map_response;
use axum::response::Response;
use axum::routing::{get, post};

use self::viewer::{Shown, Viewer};
use super::state::Server;

/// Nothing but the console's own files may run or load, and no text can become markup.
const CONTENT_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; \
    frame-ancestors 'none'; require-trusted-types-for 'script'";

type View = fn(&Viewer) -> Shown;

const VIEWS: [(&str, View); 23] = [
    ("session", browse::session),
    ("overview", overview::overview),
    ("people", subjects::people),
    ("groups", subjects::groups),
    ("accounts", subjects::accounts),
    ("subject", subjects::subject),
    ("apis", apis::apis),
    ("api", apis::api),
    ("search", search::search),
    ("choices", search::choices),
    ("draft", draft::draft),
    ("commands/review", review::review),
    ("workspaces", browse::workspaces),
    ("workspace", namespaces::workspace),
    ("roles", browse::roles),
    ("access", asking::access),
    ("who-can", asking::who_can),
    ("check", asking::check),
    ("problems", problems::list),
    ("commands/check", commands::check),
    ("commands/who-can", commands::who_can),
    ("commands/access", commands::access),
    ("commands/validate", commands::validate),
];

pub fn routes() -> Router<Arc<Server>> {
    let mut routes = pages::routes();
    for (name, view) in VIEWS {
        let handler = move |State(server), request| viewer::show(server, request, view);
        routes = routes.route(&format!("/ui/api/{name}"), get(handler));
    }
    routes
        .route("/ui/api/sign-in", get(sign_in::providers))
        .route("/ui/api/sign-in/exchange", post(sign_in::exchange))
        .layer(map_response(harden))
}

async fn harden(mut response: Response) -> Response {
    let headers = [
        (header::CONTENT_SECURITY_POLICY, CONTENT_POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    for (name, value) in headers {
        let value = HeaderValue::from_static(value);
        response.headers_mut().insert(name, value);
    }
    response
}
