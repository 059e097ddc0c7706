//! Changes to what RbacApis require, and to the workspaces that they reach.
//!
//! Routes are compared as they are written, so one that another makes needless is listed too.

use std::collections::{BTreeMap, BTreeSet};

use super::change::GatewayChange;
use super::sides::Sides;
use crate::engine::analysis::inspector::Inspector;
use crate::engine::document::{Api, Permission, Requirements, RoleGate, Route};
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::routes;
use crate::engine::text::{Text, Word};

/// All that bears on an API's answers. Each key is a topic, such as `GET /a`, and its value has
/// what is said of that. Neither depends on the order in which things are written.
#[derive(Default)]
struct Statements(BTreeMap<String, BTreeSet<String>>);

impl Statements {
    fn add(&mut self, topic: String, said: impl Into<String>) {
        self.0.entry(topic).or_default().insert(said.into());
    }

    fn about(&self, topic: &str) -> Option<String> {
        let said: Vec<_> = self.0.get(topic)?.iter().map(String::as_str).collect();
        Some(said.join(", or "))
    }
}

pub fn changes(sides: &Sides) -> Vec<GatewayChange> {
    let keys: BTreeSet<_> = sides
        .both()
        .into_iter()
        .flat_map(|side| side.document.apis.keys())
        .collect();
    let mut changes = Vec::new();
    for key in keys {
        let [before, after] = sides.both().map(|side| statements(side, key));
        let topics: BTreeSet<_> = before.0.keys().chain(after.0.keys()).collect();
        for topic in topics {
            let what = match (before.about(topic), after.about(topic)) {
                (Some(was), Some(is)) if was != is => {
                    format!("changed: {topic} {is}; until now it {was}")
                }
                (None, Some(is)) => format!("added: {topic} {is}"),
                (Some(was), None) => format!("removed: {topic} {was}"),
                _ => continue,
            };
            let apis = vec![key.clone()];
            changes.push(GatewayChange { apis, what });
        }
    }
    changes
}

/// The workspaces that a route can ask about, by their own names.
pub fn reach<'a>(side: &'a Inspector, api_key: &str, api: &Api, route: &Route) -> Vec<&'a Text> {
    let mut reached = Vec::new();
    if routes::takes_workspace(route) {
        for (name, settings) in &side.document.workspaces {
            if routes::reaches(api_key, api, settings) {
                reached.push(name);
            }
        }
    } else if let Some(workspace) = side.policy.workspace(routes::fallback_workspace(api))
        && routes::reaches(api_key, api, workspace.settings)
    {
        reached.push(workspace.name);
    }
    reached
}

fn statements(side: &Inspector, api_key: &str) -> Statements {
    let mut statements = Statements::default();
    let Some(api) = side.document.api(api_key) else {
        return statements;
    };
    for route in &api.routes {
        for topic in request_lines(route) {
            statements.add(topic, requirements_in_words(route));
        }
    }
    for (takes_workspace, source) in [(false, "the API"), (true, "a path")] {
        // The platform's APIs reach every workspace, and a new one shows among the permissions.
        if takes_workspace && api.platform {
            continue;
        }
        // All such routes reach the same workspaces.
        let mut guarded = api.routes.iter().filter(|route| !route.public);
        if let Some(route) = guarded.find(|route| routes::takes_workspace(route) == takes_workspace)
        {
            for workspace in reach(side, api_key, api, route) {
                statements.add(
                    format!("workspace {workspace}, named by {source},"),
                    "is reached",
                );
            }
        }
    }
    let has_optional_workspace = api
        .routes
        .iter()
        .any(|route| route.optional_workspace.is_some());
    if has_optional_workspace && let Some(name) = &api.workspace {
        statements.add("a path without a workspace".into(), format!("is in {name}"));
    }
    statements
}

/// One for each of the route's methods, such as `GET /a`.
fn request_lines(route: &Route) -> Vec<String> {
    let mut path = route.path.to_string();
    if let Some(optional) = &route.optional_workspace {
        path = format!("[/WORKSPACE, but not {:?}]{path}", sorted(&optional.except));
    }
    match &route.methods {
        Some(methods) => methods
            .iter()
            .map(|method| format!("{method} {path}"))
            .collect(),
        None => vec![format!("any method on {path}")],
    }
}

fn requirements_in_words(route: &Route) -> String {
    if route.public {
        return "is public".into();
    }
    // No `..` here: a new requirement must be compared.
    let Requirements {
        endpoint,
        resources,
        roles,
    } = &route.require;
    let mut needs = BTreeSet::new();
    needs.extend(resources.iter().map(permission_in_words));
    needs.extend(roles.iter().map(gate_in_words));
    if *endpoint {
        needs.insert("the endpoint's permission".to_owned());
    }
    format!("needs {}", Vec::from_iter(needs).join(" and "))
}

fn permission_in_words(permission: &Permission) -> String {
    let Permission {
        kind,
        action,
        workspace_wide,
    } = permission;
    let action = action.as_ref().map_or("the method's action", Word::as_str);
    let place = if *workspace_wide {
        " in the whole workspace"
    } else {
        ""
    };
    format!("{action} on {kind}{place}").to_ascii_lowercase()
}

fn gate_in_words(gate: &RoleGate) -> String {
    let RoleGate {
        claim,
        required,
        strict,
    } = gate;
    let required = sorted(required);
    let how_many = if *strict || required.len() < 2 {
        "all"
    } else {
        "one"
    };
    let source = claim
        .as_ref()
        .map(|claim| format!(" in the claim {claim:?}"));
    format!(
        "{how_many} of the roles {required:?}{}",
        source.unwrap_or_default()
    )
}

fn sorted(texts: &[Text]) -> Vec<&Text> {
    texts.iter().collect::<BTreeSet<_>>().into_iter().collect()
}
