//! The console's files, embedded in the binary.

use std::sync::Arc;

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::response::{Html, Redirect};
use axum::routing::get;

use crate::server::state::Server;

macro_rules! assets {
    ($($name:literal),* $(,)?) => {
        [$(($name, include_str!(concat!("assets/", $name)))),*]
    };
}

const INDEX: &str = include_str!("assets/index.html");

const ASSETS: [(&str, &str); 20] = assets![
    "style.css",
    "icon.svg",
    "main.js",
    "api.js",
    "dom.js",
    "forms.js",
    "sign-in.js",
    "bindings.js",
    "times.js",
    "views/overview.js",
    "views/subjects.js",
    "views/apis.js",
    "views/search.js",
    "views/draft.js",
    "views/workspaces.js",
    "views/roles.js",
    "views/access.js",
    "views/who-can.js",
    "views/check.js",
    "views/problems.js",
];

pub fn routes() -> Router<Arc<Server>> {
    let page = || get(async || Html(INDEX));
    let mut routes = Router::new()
        .route("/", get(async || Redirect::temporary("/ui")))
        .route("/ui", page())
        .route("/ui/", page())
        .route("/ui/{view}", page());
    for (name, text) in ASSETS {
        let asset = async move || ([(CONTENT_TYPE, media_type(name))], text);
        routes = routes.route(&format!("/ui/assets/{name}"), get(asset));
    }
    routes
}

fn media_type(file_name: &str) -> &'static str {
    match file_name.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    }
}
