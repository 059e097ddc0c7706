//! The console's files, embedded in the binary.

use std::sync::Arc;

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::response::{Html, Redirect};
use axum::routing::get;

use crate::server::Server;

macro_rules! assets {
    ($($name:literal),* $(,)?) => {
        [$(($name, include_str!(concat!("assets/", $name)))),*]
    };
}

const INDEX: &str = include_str!("assets/index.html");

const ASSETS: [(&str, &str); 13] = assets![
    "style.css",
    "icon.svg",
    "main.js",
    "api.js",
    "dom.js",
    "forms.js",
    "sign-in.js",
    "views/workspaces.js",
    "views/roles.js",
    "views/access.js",
    "views/who-can.js",
    "views/check.js",
    "views/problems.js",
];

pub fn routes() -> Router<Arc<Server>> {
    let page = || get(async || Html(INDEX));
    let pages = Router::new()
        .route("/", get(async || Redirect::temporary("/ui")))
        .route("/ui", page())
        .route("/ui/", page());
    ASSETS
        .into_iter()
        .fold(pages.route("/ui/{view}", page()), |routes, (name, text)| {
            let media = match name.rsplit('.').next() {
                Some("css") => "text/css; charset=utf-8",
                Some("svg") => "image/svg+xml",
                _ => "text/javascript; charset=utf-8",
            };
            routes.route(
                &format!("/ui/assets/{name}"),
                get(async move || ([(CONTENT_TYPE, media)], text)),
            )
        })
}
