//! Changes to what RbacApis require, and to the workspaces that they reach.
//!
//! Routes are compared as they are written, so one that another makes needless is listed too.

use std::collections::{BTreeMap, BTreeSet};

use super::change::GatewayChange;
use super::sides::Sides;
use crate::engine::document::{
    Api, PathFeature, Permission, Requirements, Response, RoleGate, Route, TokenCookie,
};
use crate::engine::index::Inspector;
use crate::engine::rules::enforcement::Mode;
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::{everywhere, routes};
use crate::engine::text::{Text, Word};

/// All that bears on an API's answers. Each key is a topic, such as `GET /a`, and its value has
/// what is said of that. Neither depends on the order in which things are written.
#[derive(Default)]
struct Statements(BTreeMap<String, Vec<String>>);

impl Statements {
    fn add(&mut self, topic: String, said: impl Into<String>) {
        let all_said = self.0.entry(topic).or_default();
        all_said.push(said.into());
        all_said.sort();
    }

    fn about(&self, topic: &str) -> Option<String> {
        Some(match self.0.get(topic)?.as_slice() {
            [only] => only.clone(),
            // Only routes can say more than one thing of a topic.
            several => format!(
                "is refused, since routes tie for it ({})",
                several.join("; ")
            ),
        })
    }
}

pub fn changes(sides: &Sides) -> Vec<GatewayChange> {
    let keys: BTreeSet<_> = sides
        .both()
        .into_iter()
        .flat_map(|side| side.document().apis.keys())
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
        for (name, settings) in side.document().workspaces.iter() {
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
    let Some(api) = side.document().api(api_key) else {
        return statements;
    };
    // No `..` here: a new field must be compared. `platform` shows in what is reached, and the
    // types change no answer.
    let Api {
        workspace,
        token_header,
        token_cookie,
        token_subprotocol_prefix,
        audiences,
        allow_preflights,
        allow_in_paths,
        other_methods,
        routes,
        responses,
        platform: _,
        resource_types: _,
    } = api;
    for route in routes {
        for topic in request_lines(route) {
            statements.add(topic, requirements_in_words(route));
        }
    }
    add_workspaces(side, api_key, api, &mut statements);
    let has_optional_workspace = routes
        .iter()
        .any(|route| route.optional_workspace.is_some());
    if has_optional_workspace && let Some(name) = workspace {
        statements.add("a path without a workspace".into(), format!("is in {name}"));
    }
    if let Some(name) = token_header {
        let topic = format!("the header {}", name.to_ascii_lowercase());
        statements.add(topic, "may carry the token");
    }
    if let Some(TokenCookie { name, origins }) = token_cookie {
        let said = format!("may carry the token for the pages of {:?}", sorted(origins));
        statements.add(format!("the cookie {name}"), said);
    }
    if let Some(prefix) = token_subprotocol_prefix {
        let topic = format!("a WebSocket subprotocol that starts with {prefix}");
        statements.add(topic, "may carry the token");
    }
    if !audiences.is_empty() {
        statements.add(
            "a token".into(),
            format!("needs one of the audiences {:?}", sorted(audiences)),
        );
    }
    if *allow_preflights {
        statements.add("a CORS preflight".into(), "needs no token");
    }
    for feature in PathFeature::ALL
        .iter()
        .filter(|one| allow_in_paths.contains(one))
    {
        statements.add(format!("a path with {feature:?}"), "is accepted");
    }
    for method in other_methods {
        statements.add(
            format!("the method {}", method.name),
            format!("is judged as {}", method.judged_as),
        );
    }
    // Of two responses for one key, the first is used.
    let by_key: BTreeMap<_, _> = responses.iter().rev().map(|one| (&one.key, one)).collect();
    for (key, response) in by_key {
        statements.add(format!("the refusal {key}"), response_in_words(response));
    }
    statements
}

fn add_workspaces(side: &Inspector, api_key: &str, api: &Api, statements: &mut Statements) {
    let mut gated = BTreeSet::new();
    for (takes_workspace, source) in [(false, "the API"), (true, "a path")] {
        let is_of_the_sort =
            |route: &&Route| !route.public && routes::takes_workspace(route) == takes_workspace;
        let alike: Vec<_> = api.routes.iter().filter(is_of_the_sort).collect();
        // All such routes reach the same workspaces.
        let Some(route) = alike.first() else { continue };
        // Without a gate, nobody gets in but by a decision. So a workspace or an alias that comes
        // or goes shows among the permissions, if it matters at all.
        let has_gate = alike.iter().any(|route| route.require.roles.is_some());
        let asks_beyond_decisions =
            has_gate || alike.iter().any(|route| everywhere::is_required_by(route));
        let reaches_every_workspace = takes_workspace && api.platform;
        for workspace in reach(side, api_key, api, route) {
            if has_gate || !reaches_every_workspace {
                statements.add(
                    format!("workspace {workspace}, named by {source},"),
                    "is reached",
                );
            }
            let settings = side.document().workspace(workspace);
            let Some(settings) = settings.filter(|_| asks_beyond_decisions) else {
                continue;
            };
            if has_gate
                && gated.insert(workspace)
                && let Some(said) = unusual_gates(Mode::of(settings))
            {
                statements.add(format!("a role gate in workspace {workspace}"), said);
            }
            for alias in sorted(&settings.aliases)
                .into_iter()
                .filter(|_| takes_workspace)
            {
                let topic = format!("the alias {alias:?} in a path");
                statements.add(topic, format!("means workspace {workspace}"));
            }
        }
    }
}

fn unusual_gates(mode: Mode) -> Option<&'static str> {
    match mode {
        Mode::Enforce => None,
        Mode::Audit | Mode::Disabled => Some("lets everyone through"),
        Mode::Closed(_) => Some("refuses everyone"),
    }
}

fn response_in_words(response: &Response) -> String {
    let Response {
        status,
        headers,
        body,
        key: _,
    } = response;
    let status = status.map_or("its usual status".to_owned(), |status| {
        format!("status {status}")
    });
    let body = body.as_ref().map_or("its usual body".to_owned(), |body| {
        format!("the body {body:?}")
    });
    format!("has {status}, the headers {headers:?} and {body}")
}

/// One for each of the route's methods, such as `GET /a`.
fn request_lines(route: &Route) -> Vec<String> {
    let mut path = route.path.to_string();
    if let Some(optional) = &route.optional_workspace {
        path = format!("[/WORKSPACE, but not {:?}]{path}", sorted(&optional.except));
    }
    match &route.methods {
        Some(methods) => sorted(methods)
            .into_iter()
            .map(|method| format!("{method} {path}"))
            .collect(),
        None => vec![format!("any method on {path}")],
    }
}

pub fn requirements_in_words(route: &Route) -> String {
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
    if everywhere::is_meant_by(permission) {
        return "a grant on \"*\"".to_owned();
    }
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
