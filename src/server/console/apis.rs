//! The console's list of RbacApis, and the routes of one.

use std::cmp::Reverse;

use serde_json::json;

use super::viewer::{Shown, Viewer};
use super::visible::Visible;
use crate::engine::analysis::requirements_in_words;
use crate::engine::rules::routes::takes_workspace;
use crate::server::reply::Refusal;

const APIS_PER_PAGE: usize = 50;
const ROUTES_PER_PAGE: usize = 100;
const MAX_WORKSPACES_SHOWN: usize = 5;

pub fn apis(viewer: &Viewer) -> Shown {
    let visible = Visible::to(viewer)?;
    let mut rows = Vec::from_iter(visible.apis().filter(|(key, _)| viewer.filter_matches(key)));
    let (column, is_reversed) = viewer.sorting();
    if column == "routes" {
        rows.sort_by_key(|(_, api)| Reverse(api.routes.len()));
    }
    if is_reversed {
        rows.reverse();
    }
    viewer.shown(&viewer.page(&rows, APIS_PER_PAGE, |(key, api)| {
        let workspaces = Vec::from_iter(visible.workspaces_of_api(key, api));
        json!({
            "key": key,
            "routes": api.routes.len(),
            "publicRoutes": api.routes.iter().filter(|route| route.public).count(),
            "workspaces": Vec::from_iter(workspaces.iter().take(MAX_WORKSPACES_SHOWN)),
            "moreWorkspaces": workspaces.len().saturating_sub(MAX_WORKSPACES_SHOWN),
        })
    }))
}

pub fn api(viewer: &Viewer) -> Shown {
    let visible = Visible::to(viewer)?;
    let found = visible
        .apis()
        .find(|(key, _)| viewer.param("api") == Some(key));
    let (key, api) = found.ok_or_else(|| {
        Refusal::forbidden("there is no such RbacApi for a workspace whose policy you may read")
    })?;
    let mut routes = Vec::from_iter(&api.routes);
    routes.retain(|route| viewer.filter_matches(route.path.as_str()));
    let page = viewer.page(&routes, ROUTES_PER_PAGE, |route| {
        let gate = route
            .require
            .roles
            .iter()
            .filter(|gate| gate.claim.is_none());
        json!({
            "path": route.path,
            "methods": route.methods,
            "public": route.public,
            "takesWorkspace": takes_workspace(route),
            "needs": requirements_in_words(route),
            "roles": Vec::from_iter(gate.flat_map(|gate| &gate.required)),
        })
    });
    let workspace = visible.workspaces_of_api(key, api).next();
    viewer.shown(&json!({"key": key, "workspace": workspace, "routes": page}))
}
