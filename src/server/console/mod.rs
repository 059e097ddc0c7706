//! The read-only console at `/ui`: its pages, and the API behind them. That API is private to the console.

mod asking;
mod browse;
mod pages;
mod problems;
mod sign_in;
mod viewer;

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::map_response;
use axum::response::Response;
use axum::routing::{get, post};
use serde_json::Value;
use tokio::sync::Semaphore;
use tokio::task::block_in_place;

use self::viewer::Viewer;
use super::Server;
use super::reply::{self, Refusal};

/// Nothing but the console's own files may run or load, and no text can become markup.
const CONTENT_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
                              base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

/// Queries take turns, so that the console cannot crowd out decisions.
static TURNS: Semaphore = Semaphore::const_new(1);

type View = fn(&Viewer) -> Result<Value, Refusal>;

const VIEWS: [(&str, View); 7] = [
    ("session", browse::session),
    ("workspaces", browse::workspaces),
    ("workspace", browse::workspace),
    ("roles", browse::roles),
    ("access", asking::access),
    ("who-can", asking::who_can),
    ("check", asking::check),
];

pub fn routes() -> Router<Arc<Server>> {
    let views = VIEWS
        .into_iter()
        .fold(pages::routes(), |routes, (name, view)| {
            routes.route(
                &format!("/ui/api/{name}"),
                get(move |State(server), request| show(server, request, view)),
            )
        });
    views
        .route("/ui/api/problems", get(problems::list))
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
    response
        .headers_mut()
        .extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

async fn in_turn<T>(work: impl FnOnce() -> Result<T, Refusal>) -> Result<T, Refusal> {
    let busy = |_| {
        Refusal::new(
            StatusCode::SERVICE_UNAVAILABLE,
            "the console is busy; try again",
        )
    };
    let _turn = tokio::time::timeout(std::time::Duration::from_secs(20), TURNS.acquire())
        .await
        .map_err(busy)?;
    block_in_place(work)
}

async fn show(server: Arc<Server>, request: Request, view: View) -> Result<Response, Refusal> {
    let viewer = Viewer::admit(server, request).await?;
    in_turn(|| Ok(reply::json(viewer.logged(view(&viewer))?.to_string()))).await
}
