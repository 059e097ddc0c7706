//! The console's views of the session, the workspaces and a workspace's roles.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Value, json};

use super::viewer::{Page, Shown, Viewer};
use crate::engine::document::{Role, in_home};
use crate::engine::rules::bound_role::KnownWorkspace;
use crate::engine::rules::endpoints;
use crate::engine::text::shortened;
use crate::server::auth::Identity;

const WORKSPACES_PER_PAGE: usize = 50;
const ROLES_PER_PAGE: usize = 100;

fn described(identity: &Identity) -> Value {
    json!({
        "name": identity.name,
        "isServiceAccount": identity.is_service_account,
        "groups": identity.groups,
    })
}

pub fn session(viewer: &Viewer) -> Shown {
    let may_try_to_impersonate = |caller: &Identity| {
        viewer.call().with_actor(caller, |caller| {
            let mut workspaces = viewer.workspace_names();
            workspaces.any(|name| {
                viewer
                    .within_share(|call| call.policy_access(caller, name).may_try_to_impersonate())
            })
        })
    };
    let readable = viewer
        .workspace_names()
        .filter(|name| viewer.may_read(name));
    let readable = Vec::from_iter(readable);
    // They tell how to escape a deny, so they are not for everyone who can sign in.
    let cautions = viewer.server.cautions.load_full();
    let cautions = if readable.is_empty() {
        &[]
    } else {
        cautions.as_slice()
    };
    viewer.shown(&json!({
        "cautions": cautions,
        "caller": viewer.caller.as_deref().map(described),
        "actingAs": viewer.acting_as.as_ref().map(described),
        "mayImpersonate": viewer.caller.as_deref().is_none_or(may_try_to_impersonate),
        "readable": readable,
        "revision": viewer.snapshot.revision,
        "stalenessSeconds": viewer.server.freshness.staleness().as_secs(),
    }))
}

pub fn workspaces(viewer: &Viewer) -> Shown {
    let mut listed = Vec::new();
    for (name, settings) in viewer.document().workspaces.iter() {
        let mut names = settings.aliases.iter().chain([name]);
        if names.any(|name| viewer.filter_matches(name)) && viewer.may_read(name) {
            listed.push((name, settings));
        }
    }
    let bindings_in = |name: &str| viewer.snapshot.inspector.bindings_in(name).count();
    let (column, is_reversed) = viewer.sorting();
    if column == "bindings" {
        listed.sort_by_cached_key(|(name, _)| Reverse(bindings_in(name)));
    }
    if is_reversed {
        listed.reverse();
    }
    viewer.shown(
        &viewer.page(&listed, WORKSPACES_PER_PAGE, |(name, settings)| {
            json!({
                "name": name,
                "aliases": settings.aliases,
                "managedFrom": settings.managed_from,
                "ceiling": settings.ceiling,
                "enforcement": settings.enforcement,
                "closed": settings.closed,
                "bindings": bindings_in(name),
            })
        }),
    )
}

#[derive(Serialize)]
struct Roles<'a> {
    roles: Page<Value>,
    role: Option<ChosenRole<'a>>,
}

#[derive(Serialize)]
struct ChosenRole<'a> {
    key: &'a str,
    rules: Role,
    /// For each resource rule, its condition in words.
    conditions: Vec<Option<String>>,
}

/// The workspace's roles, and the rules of one of them.
pub fn roles(viewer: &Viewer) -> Shown {
    let workspace = viewer.readable_workspace()?;
    let binding_counts = roles_in(viewer, workspace);
    let mut listed: Vec<&str> = binding_counts.keys().copied().collect();
    listed.retain(|key| viewer.filter_matches(key));

    let chosen = viewer.param("role").or(listed.first().copied());
    let chosen = chosen.filter(|key| binding_counts.contains_key(key));
    let chosen = chosen.and_then(|key| {
        let role = viewer.document().role(key)?;
        let rules = rules_in(role, workspace.name);
        let conditions = rules
            .resources
            .iter()
            .map(|rule| rule.when.as_ref().map(shortened))
            .collect();
        Some(ChosenRole {
            key,
            rules,
            conditions,
        })
    });
    let page = viewer.page(&listed, ROLES_PER_PAGE, |key| {
        json!({
            "key": key,
            "bindings": binding_counts.get(key),
            "isCeiling": workspace.settings.ceilings().any(|ceiling| ceiling == key),
        })
    });
    viewer.shown(&Roles {
        roles: page,
        role: chosen,
    })
}

/// The roles that the workspace uses or that its tenant keeps, each with its number of bindings.
fn roles_in<'a>(viewer: &'a Viewer, workspace: KnownWorkspace<'a>) -> BTreeMap<&'a str, usize> {
    let document = viewer.document();
    let managers = workspace.settings.tenants();
    let tenants = managers.filter(|namespace| **namespace != *viewer.server.platform_namespace);
    let mut counts = BTreeMap::new();
    let tenant_roles = tenants
        .flat_map(|namespace| in_home(&document.roles, namespace))
        .map(|(key, _)| key);
    for role in tenant_roles.chain(workspace.settings.ceilings()) {
        counts.insert(role.as_str(), 0);
    }
    for (_, binding) in viewer.snapshot.inspector.bindings_in(workspace.name) {
        *counts.entry(binding.role.as_str()).or_default() += 1;
    }
    counts.retain(|key, _| document.role(key).is_some());
    counts
}

/// A rule for another workspace would tell the viewer that workspace's name.
fn rules_in(role: &Role, workspace: &str) -> Role {
    let mut shown = role.clone();
    let applies = |rule: &_| endpoints::applies_in(rule, workspace);
    shown.endpoints.retain(applies);
    shown
}
