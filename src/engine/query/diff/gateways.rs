//! What changes at gateways although no permission may: routes, and who holds the roles that a gate asks for.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use jiff::Timestamp;
use serde::Serialize;

use super::{DiffError, Direction, diff};
use crate::engine::DEFAULT_WORKSPACE;
use crate::engine::document::{
    Document, Effect, Enforcement, Principal, ResourceRule, Role, Selector, Workspace,
};
use crate::engine::names::{Text, Word, listed};
use crate::engine::protected::{Api, Route};
use crate::engine::query::Inspector;

/// A change that may turn a gateway's answer.
#[derive(Clone, Debug, Serialize)]
pub struct GatewayChange {
    /// The RbacApis that it concerns.
    pub apis: Vec<Text>,
    pub what: String,
}

/// The workspaces that a route can ask about.
fn reach<'a>(side: &'a Inspector, key: &str, api: &Api, route: &Route) -> Vec<&'a Text> {
    let all = side
        .document
        .workspaces
        .iter()
        .map(|(name, settings)| (name, &**settings));
    let reached: Vec<_> = match route.takes_workspace() {
        true => all.collect(),
        false => side
            .policy
            .workspace(api.workspace.as_deref().unwrap_or(DEFAULT_WORKSPACE))
            .into_iter()
            .collect(),
    };
    reached
        .into_iter()
        .filter(|(_, settings)| api.reaches(key, settings))
        .map(|(name, _)| name)
        .collect()
}

/// In words that do not depend on any order.
fn needs(route: &Route) -> String {
    if route.public {
        return "is public".into();
    }
    let resources = route.require.resources.iter().map(|permission| {
        let action = permission
            .action
            .as_ref()
            .map_or("the method's action", Word::as_str);
        let place = if permission.workspace_wide {
            " in the whole workspace"
        } else {
            ""
        };
        format!("{action} on {}{place}", permission.kind.as_str()).to_ascii_lowercase()
    });
    let roles = route.require.roles.iter().map(|gate| {
        let required: BTreeSet<_> = gate.required.iter().collect();
        let source = gate
            .claim
            .as_ref()
            .map(|claim| format!(" in the claim {claim:?}"))
            .unwrap_or_default();
        let how = if gate.strict || required.len() < 2 {
            "all"
        } else {
            "one"
        };
        format!("{how} of the roles {:?}{source}", Vec::from_iter(required))
    });
    let endpoint = route
        .require
        .endpoint
        .then(|| "the endpoint's permission".to_owned());
    let all: BTreeSet<_> = resources.chain(roles).chain(endpoint).collect();
    format!("needs {}", Vec::from_iter(all).join(" and "))
}

/// Everything about an API that bears on its answers, by what it is said of.
fn statements(side: &Inspector, key: &str) -> BTreeMap<String, String> {
    let Some(api) = side.document.apis.get(key) else {
        return BTreeMap::new();
    };
    let mut all = BTreeMap::<_, BTreeSet<String>>::new();
    let mut state = |of: String, what: String| all.entry(of).or_default().insert(what);
    for route in &api.routes {
        let prefix = route
            .optional_workspace
            .as_ref()
            .map_or(String::new(), |form| {
                format!(
                    "[/WORKSPACE, but not {:?}]",
                    Vec::from_iter(form.except.iter().collect::<BTreeSet<_>>())
                )
            });
        let any = route.methods.is_none().then_some("any method on");
        for method in route
            .methods
            .iter()
            .flatten()
            .map(|method| &**method)
            .chain(any)
        {
            state(
                format!("{method} {prefix}{}", route.path.as_str()),
                needs(route),
            );
        }
    }
    // The platform's APIs reach every workspace, and a new one shows among the permissions.
    let guarded = api
        .routes
        .iter()
        .filter(|route| !(route.public || api.platform && route.takes_workspace()));
    for route in
        BTreeMap::from_iter(guarded.map(|route| (route.takes_workspace(), route))).into_values()
    {
        for workspace in reach(side, key, api, route) {
            let from = if route.takes_workspace() {
                "a path"
            } else {
                "the API"
            };
            state(
                format!("workspace {workspace}, named by {from},"),
                "is reached".into(),
            );
        }
    }
    if let Some(name) = api.workspace.as_ref().filter(|_| {
        api.routes
            .iter()
            .any(|one| one.optional_workspace.is_some())
    }) {
        state("a path without a workspace".into(), format!("is in {name}"));
    }
    all.into_iter()
        .map(|(of, what)| (of, Vec::from_iter(what).join(", or ")))
        .collect()
}

fn route_changes(old: &Inspector, new: &Inspector) -> Vec<GatewayChange> {
    let mut changes = Vec::new();
    for key in old
        .document
        .apis
        .keys()
        .chain(new.document.apis.keys())
        .collect::<BTreeSet<_>>()
    {
        let [before, after] = [old, new].map(|side| statements(side, key));
        for of in before.keys().chain(after.keys()).collect::<BTreeSet<_>>() {
            let what = match (before.get(of), after.get(of)) {
                (Some(was), Some(is)) if was != is => {
                    format!("changed: {of} {is}; until now it {was}")
                }
                (None, Some(is)) => format!("added: {of} {is}"),
                (Some(was), None) => format!("removed: {of} {was}"),
                _ => continue,
            };
            changes.push(GatewayChange {
                apis: vec![key.clone()],
                what,
            });
        }
    }
    changes
}

/// A policy in which holding one role, as a gate counts it, is the only permission.
fn holders(whole: &Document, role: &Text, workspaces: &BTreeSet<&Text>) -> Document {
    let mut only = Document::default();
    let rule = ResourceRule {
        on: Selector::of_type(Word::all()),
        actions: vec![Word::all()],
        effect: Effect::Allow,
    };
    if whole.roles.get(role).is_some_and(|role| !role.inert) {
        only.roles.insert(
            role.clone(),
            Arc::new(Role {
                resources: vec![rule],
                ..Role::default()
            }),
        );
    }
    for (name, settings) in workspaces
        .iter()
        .filter_map(|name| whole.workspaces.get_key_value(*name))
    {
        // A ceiling that names no role leaves only platform bindings.
        let (namespaces, ceiling) = (
            settings.namespaces.clone(),
            settings.ceiling.as_ref().map(|_| "".into()),
        );
        let enforced = Workspace {
            namespaces,
            ceiling,
            enforcement: Enforcement::Enforce,
            ..Workspace::default()
        };
        only.workspaces.insert(name.clone(), Arc::new(enforced));
    }
    for (key, binding) in whole
        .bindings
        .iter()
        .filter(|(_, one)| one.role == *role && one.resources.is_none())
    {
        only.bindings.insert(key.clone(), binding.clone());
        let groups = binding
            .subjects
            .iter()
            .filter(|subject| matches!(subject, Principal::RbacGroup(_)));
        let found = groups.filter_map(|group| whole.groups.get_key_value(group.name()?));
        only.groups
            .extend(found.map(|(key, group)| (key.clone(), group.clone())));
    }
    Document {
        service_accounts: whole.service_accounts.clone(),
        ..only
    }
}

fn gate_changes(
    old: &Inspector,
    new: &Inspector,
    from: Timestamp,
) -> Result<Vec<GatewayChange>, DiffError> {
    let mut gated = BTreeMap::<&Text, (BTreeSet<&Text>, BTreeSet<&Text>)>::new();
    for (key, api) in &new.document.apis {
        for route in &api.routes {
            let Some(gate) = route
                .require
                .roles
                .as_ref()
                .filter(|gate| gate.claim.is_none())
            else {
                continue;
            };
            let reached = reach(new, key, api, route);
            for role in &gate.required {
                let (apis, workspaces) = gated.entry(role).or_default();
                apis.insert(key);
                workspaces.extend(&reached);
            }
        }
    }
    let mut changes = Vec::new();
    for (role, (apis, workspaces)) in gated {
        let [before, after] = [old, new].map(|side| holders(&side.document, role, &workspaces));
        if before == after {
            continue;
        }
        for change in diff(&Inspector::new(before), &Inspector::new(after), from)? {
            let verb = if change.change == Direction::Gain {
                "gained"
            } else {
                "lost"
            };
            let (who, workspaces) = (
                listed(change.subjects.iter().map(|one| &one.text)),
                listed(&change.workspaces),
            );
            let narrowing = change
                .what
                .find("; ")
                .and_then(|at| change.what.get(at..))
                .unwrap_or_default();
            let what = format!("role gate: {role} is {verb} by {who} in {workspaces}{narrowing}");
            changes.push(GatewayChange {
                apis: apis.iter().copied().cloned().collect(),
                what,
            });
        }
    }
    Ok(changes)
}

/// Routes are compared as they are written, so one that another makes needless is listed too.
pub fn gateway_diff(
    old: &Inspector,
    new: &Inspector,
    from: Timestamp,
) -> Result<Vec<GatewayChange>, DiffError> {
    Ok([route_changes(old, new), gate_changes(old, new, from)?].concat())
}
