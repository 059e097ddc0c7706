//! The console's views of what a workspace holds.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::viewer::Viewer;
use crate::engine::document::{Binding, EVERY_WORKSPACE, Role};
use crate::engine::names::{Namespace, Text};
use crate::engine::query::Who;
use crate::server::auth::Identity;
use crate::server::reply::Refusal;

const MAX_TREE: usize = 500;
const MAX_SUBJECTS: usize = 8;

fn described(identity: &Identity) -> Value {
    json!({"name": identity.name, "isServiceAccount": identity.is_service_account, "groups": identity.groups})
}

pub fn session(viewer: &Viewer) -> Result<Value, Refusal> {
    let (call, names) = (viewer.call(), || {
        viewer.snapshot.document().workspaces.keys()
    });
    // A rule may be narrowed to some names, so any rule that allows it is enough to offer the form.
    let may_try = |caller: &Identity| {
        names().any(|name| {
            caller.with_subject(|who| {
                viewer
                    .snapshot
                    .policy()
                    .has_policy_allow(who, name, "impersonate")
            })
        })
    };
    Ok(json!({
        "caller": viewer.caller.as_deref().map(described),
        "actingAs": viewer.acting_as.as_ref().map(|other| described(&other.0)),
        "mayImpersonate": viewer.caller.as_deref().is_none_or(may_try),
        "readable": names().filter(|name| viewer.may_read(&call, name)).collect::<Vec<_>>(),
        "revision": viewer.snapshot.revision,
        "stalenessSeconds": viewer.server.metrics.staleness().as_secs(),
    }))
}

pub fn workspaces(viewer: &Viewer) -> Result<Value, Refusal> {
    let call = viewer.call();
    let all = viewer.snapshot.document().workspaces.iter();
    let found = all.filter(|(name, settings)| {
        viewer.finds(settings.aliases.iter().chain([*name]).map(|text| &**text))
    });
    let readable: Vec<_> = found
        .filter(|(name, _)| viewer.may_read(&call, name))
        .collect();
    Ok(viewer.page(&readable, 50, |(name, settings)| {
        json!({
            "name": name, "aliases": settings.aliases, "managedFrom": settings.managed_from, "ceiling": settings.ceiling,
            "enforcement": settings.enforcement, "closed": settings.closed,
            "bindings": viewer.snapshot.inspector.bindings_in(name).count(),
        })
    }))
}

/// Says nothing of the binding's other workspaces, which the viewer may not be allowed to know.
fn row(viewer: &Viewer, key: &Text, binding: &Binding, from: Option<&str>) -> Value {
    let (now, window) = (jiff::Timestamp::now(), binding.window());
    let state = match viewer.snapshot.document().roles.get(&binding.role) {
        None => "Role missing",
        Some(role) if role.inert || binding.inert => "Invalid",
        Some(_) if window.is_over(now) => "Expired",
        Some(_) if window.is_ahead(now) => "Not yet active",
        Some(_) => "Active",
    };
    json!({
        "binding": key, "role": binding.role, "platform": binding.platform, "state": state,
        "everywhere": binding.names_workspace(EVERY_WORKSPACE),
        "subjects": binding.subjects.iter().take(MAX_SUBJECTS).map(Who::from).collect::<Vec<_>>(),
        "moreSubjects": binding.subjects.len().saturating_sub(MAX_SUBJECTS),
        "resources": binding.resources.iter().flatten().map(ToString::to_string).collect::<Vec<_>>(),
        "expiresAt": binding.expires_at, "inheritedFrom": from,
    })
}

/// The namespace tree, and the bindings that count on one node of it. The root is the empty namespace.
pub fn workspace(viewer: &Viewer) -> Result<Value, Refusal> {
    let (name, settings) = viewer.workspace()?;
    let node = viewer.param("namespace").unwrap_or_default();
    // For each namespace: how many bindings name it, and whether allows count there.
    let declared = settings
        .namespaces
        .iter()
        .flatten()
        .flat_map(Namespace::lineage);
    let mut tree: BTreeMap<&str, (usize, bool)> = declared
        .chain([""])
        .map(|namespace| (namespace, (0, true)))
        .collect();
    let mut here = Vec::new();
    for (key, binding) in viewer.snapshot.inspector.bindings_in(name) {
        let entries = binding.namespaces.as_deref().unwrap_or_default();
        for above in entries.iter().flat_map(Namespace::lineage) {
            tree.entry(above)
                .or_insert((0, settings.namespaces.is_none()));
        }
        for own in entries
            .iter()
            .map(Namespace::as_str)
            .chain(entries.is_empty().then_some(""))
        {
            tree.entry(own).and_modify(|(count, _)| *count += 1);
        }
        let nearest = entries
            .iter()
            .filter(|entry| entry.covers(node))
            .map(Namespace::as_str)
            .max()
            .or(entries.is_empty().then_some(""));
        let subjects = binding.subjects.iter().filter_map(|subject| subject.name());
        if let Some(from) = nearest
            .filter(|_| viewer.finds(subjects.chain([key, &binding.role]).map(|text| &**text)))
        {
            here.push((std::cmp::Reverse(from), key, binding));
        }
    }
    here.sort_unstable_by_key(|(from, key, _)| (*from, *key));
    // A large tree is shown around the chosen node: its ancestors' children, and its own.
    let is_near = |namespace: &str| {
        let parent = namespace.rsplit_once('.').map_or("", |(parent, _)| parent);
        parent.is_empty()
            || node
                .strip_prefix(parent)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    };
    let mut nodes: Vec<_> = tree
        .iter()
        .filter(|(namespace, _)| tree.len() <= MAX_TREE || is_near(namespace))
        .collect();
    nodes.sort_by(|(one, _), (other, _)| one.split('.').cmp(other.split('.')));
    nodes.truncate(MAX_TREE);
    let shown = nodes
        .iter()
        .map(|(namespace, (count, declared))| json!({"namespace": namespace, "bindings": count, "declared": declared}));
    Ok(json!({
        "name": name, "aliases": settings.aliases, "managedFrom": settings.managed_from, "ceiling": settings.ceiling,
        "enforcement": settings.enforcement, "closed": settings.closed,
        "tree": shown.collect::<Vec<_>>(), "hiddenNamespaces": tree.len() - nodes.len(),
        "bindings": viewer.page(&here, 50, |(from, key, binding)| row(viewer, key, binding, Some(from.0).filter(|from| *from != node))),
    }))
}

/// The roles that the workspace uses or that its tenant keeps, and the rules of one of them.
pub fn roles(viewer: &Viewer) -> Result<Value, Refusal> {
    let ((name, settings), document) = (viewer.workspace()?, viewer.snapshot.document());
    let is_tenants = |key: &&Text| {
        settings
            .managed_from
            .iter()
            .any(|home| key.split('/').next() == Some(home) && **home != *viewer.server.platform)
    };
    let mut uses: BTreeMap<&Text, usize> = document
        .roles
        .keys()
        .filter(is_tenants)
        .chain(&settings.ceiling)
        .map(|key| (key, 0))
        .collect();
    viewer
        .snapshot
        .inspector
        .bindings_in(name)
        .for_each(|(_, binding)| *uses.entry(&binding.role).or_default() += 1);
    uses.retain(|key, _| document.roles.contains_key(*key));
    let listed: Vec<_> = uses
        .iter()
        .filter(|(key, _)| viewer.finds([&****key]))
        .collect();
    let chosen = viewer
        .param("role")
        .or(listed.first().map(|(key, _)| &****key));
    let role = chosen
        .and_then(|key| document.roles.get_key_value(key))
        .filter(|(key, _)| uses.contains_key(key))
        .map(|(key, role)| {
            let endpoints = role
                .endpoints
                .iter()
                .filter(|rule| rule.workspace.as_ref().is_none_or(|only| only == name))
                .cloned()
                .collect();
            json!({"key": key, "rules": Role { endpoints, ..Role::clone(role) }})
        });
    let row = |(key, count): &(&&Text, &usize)| json!({"key": key, "bindings": count, "isCeiling": settings.ceiling.as_ref() == Some(key)});
    Ok(json!({"roles": viewer.page(&listed, 100, row), "role": role}))
}
