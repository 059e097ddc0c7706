//! The guard of a request through a gateway, applied step by step to valid manifests. It shares no
//! code with the product.

use serde_json::Value;

use super::generate::{Ask, PLATFORM, What, Who};
use super::naive::{self, below, has, items, texts};

/// A request to a gateway, from someone who has authenticated.
#[derive(Clone, Copy, Debug)]
pub struct ApiCall {
    pub who: Who,
    /// The roles in the token's claim, if it has that claim.
    pub claimed_roles: Option<&'static [&'static str]>,
    pub method: &'static str,
    pub path: &'static str,
    pub at: ambit::Timestamp,
}

/// The key of the refusal, if there is one.
pub type Refusal = Option<&'static str>;

const FORBIDDEN: Refusal = Some("RBAC_FORBIDDEN");
const NO_ROUTE: Refusal = Some("RBAC_NO_ROUTE");
const NO_USER_ROLE: Refusal = Some("RBAC_NO_USER_ROLE");

fn segments(path: &str) -> Vec<&str> {
    path.split('/')
        .filter(|segment| !segment.is_empty())
        .collect()
}

fn template(route: &Value) -> Vec<&str> {
    segments(route["path"].as_str().unwrap())
}

fn is_variable(segment: &str) -> bool {
    segment == "*" || segment.starts_with('{')
}

fn fits(template: &[&str], path: &[&str], same: fn(&str, &str) -> bool) -> bool {
    match (template, path) {
        (["**"], _) | ([], []) => true,
        ([wanted, template @ ..], [found, path @ ..]) => {
            (is_variable(wanted) || same(wanted, found)) && fits(template, path, same)
        }
        _ => false,
    }
}

fn lists_method(route: &Value, method: &str) -> bool {
    has(&route["methods"], method) || (method == "HEAD" && has(&route["methods"], "GET"))
}

/// Lower is more specific.
fn rank(route: &Value) -> (Vec<u8>, bool) {
    let of_segment = |segment: &str| match segment {
        "**" => 2,
        _ if is_variable(segment) => 1,
        _ => 0,
    };
    let by_path = template(route).into_iter().map(of_segment).collect();
    (by_path, route["methods"].is_null())
}

fn route<'a>(api: &'a Value, call: &ApiCall) -> Option<&'a Value> {
    let path = segments(call.path);
    let matching: Vec<_> = items(&api["routes"])
        .filter(|route| route["methods"].is_null() || lists_method(route, call.method))
        .filter(|route| fits(&template(route), &path, str::eq_ignore_ascii_case))
        .collect();
    let best = matching.iter().map(|route| rank(route)).min()?;
    let best: Vec<_> = matching
        .into_iter()
        .filter(|route| rank(route) == best)
        .collect();
    match best[..] {
        [only] if fits(&template(only), &path, |wanted, found| wanted == found) => Some(only),
        _ => None,
    }
}

fn variable(route: &Value, call: &ApiCall, name: &str) -> Option<&'static str> {
    let position = template(route)
        .iter()
        .position(|one| *one == format!("{{{name}}}"))?;
    Some(segments(call.path)[position])
}

/// The identity of the role that a reference means.
fn role_key(reference: &Value, home: &str) -> String {
    let place = match reference["from"].as_str() {
        Some("Builtin") => "(built in)",
        Some("Platform") => PLATFORM,
        _ => home,
    };
    format!("{place}/{}", reference["name"])
}

fn held_roles(
    all: &[Value],
    ask: &Ask,
    name: Option<&'static str>,
    namespace: Option<&'static str>,
) -> Vec<String> {
    let here = naive::workspace(all, ask.workspace).unwrap();
    let (_, spec) = &here;
    let is_declared = |entry: &str| {
        spec["namespaces"].is_null() || texts(&spec["namespaces"]).any(|one| below(one, entry))
    };
    let reaches =
        |entry: &str| namespace.is_some_and(|asked| below(asked, entry)) && is_declared(entry);
    let tenants_count = spec["ceiling"].is_null() && !naive::has_platform_deny(all, &here, ask);
    let what = What::Resource {
        kind: "",
        name,
        namespace,
        properties: &[],
    };
    naive::bindings_in_play(all, &here, &Ask { what, ..*ask })
        .into_iter()
        .filter(|(home, binding)| {
            (*home == PLATFORM || tenants_count)
                && naive::delegation(spec, home).is_none()
                && binding[naive::GRANTS_NOTHING] != true
                && binding["resources"].is_null()
                && (binding["namespaces"].is_null() || texts(&binding["namespaces"]).any(reaches))
                && naive::role(all, &binding["roleRef"], home).is_some()
        })
        .map(|(home, binding)| role_key(&binding["roleRef"], home))
        .collect()
}

fn gate(gate: &Value, held: Option<Vec<String>>, key: impl Fn(&Value) -> String) -> Refusal {
    let Some(held) = held else {
        return NO_USER_ROLE;
    };
    let required: Vec<String> = items(&gate["required"]).map(key).collect();
    let passes = if required.is_empty() || gate["strict"] != false {
        required.iter().all(|role| held.contains(role))
    } else {
        required.iter().any(|role| held.contains(role))
    };
    if passes { None } else { FORBIDDEN }
}

/// `api` is the manifest of an RbacApi.
pub fn refusal(all: &[Value], api: &Value, call: &ApiCall) -> Refusal {
    let home = api["metadata"]["namespace"].as_str().unwrap();
    let name = api["metadata"]["name"].as_str().unwrap();
    let Some(api) = naive::find(all, "RbacApi", home, name) else {
        return NO_ROUTE;
    };
    let Some(route) = route(api, call) else {
        return NO_ROUTE;
    };
    if route["public"] == true {
        return None;
    }

    let own = ["a", "b"]
        .into_iter()
        .find(|name| api["workspace"] == *name);
    let workspace = variable(route, call, "workspace")
        .or(own)
        .unwrap_or("default");
    let Some((_, spec)) = naive::workspace(all, workspace) else {
        return FORBIDDEN;
    };
    if home != PLATFORM && !has(&spec["managedFrom"], home) {
        return FORBIDDEN;
    }

    let action = match call.method {
        "GET" | "HEAD" => "read",
        "POST" => "create",
        _ => "delete",
    };
    let ask = Ask {
        who: call.who,
        workspace,
        action,
        what: What::Endpoint(call.path),
        attributes: &[],
        at: call.at,
    };
    if naive::is_suspended(all, &naive::workspace(all, workspace).unwrap(), &ask) {
        return FORBIDDEN;
    }
    let namespace = variable(route, call, "namespace");
    let require = &route["require"];
    let is_enforced = spec["enforcement"]
        .as_str()
        .is_none_or(|mode| mode == "Enforce");
    if !require["roles"].is_null() && is_enforced {
        let refusal = if require["roles"]["claim"].is_null() {
            let name = variable(route, call, "name");
            let held = Some(held_roles(all, &ask, name, namespace)).filter(|held| !held.is_empty());
            gate(&require["roles"], held, |role| role_key(role, home))
        } else {
            let held = call
                .claimed_roles
                .map(|roles| roles.iter().map(ToString::to_string).collect());
            gate(&require["roles"], held, |role| {
                role["name"].as_str().unwrap().to_owned()
            })
        };
        if refusal.is_some() {
            return refusal;
        }
    }

    let mut asks = Vec::from_iter((require["endpoint"] == true).then_some(ask));
    for permission in items(&require["resources"]) {
        if permission["type"] == "ambit.everywhere" {
            if !naive::is_granted_everywhere(all, &ask) {
                return FORBIDDEN;
            }
            asks.push(ask);
            continue;
        }
        let what = What::Resource {
            kind: "flow",
            name: variable(route, call, "name"),
            namespace: namespace.filter(|_| permission["workspaceWide"] != true),
            properties: &[],
        };
        let action = if permission["action"] == "edit" {
            "edit"
        } else {
            action
        };
        asks.push(Ask {
            action,
            what,
            ..ask
        });
    }
    if asks.iter().all(|ask| naive::decide(all, ask).0) {
        None
    } else {
        FORBIDDEN
    }
}
