//! The console's view of one workspace: its namespace tree, and the bindings that count on one node
//! of it.

use std::cmp::Reverse;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use serde_json::{Value, json};

use super::viewer::{Shown, Viewer};
use crate::engine::analysis::Who;
use crate::engine::budget::OverBudget;
use crate::engine::document::{Binding, EVERY_WORKSPACE, Principal, Workspace};
use crate::engine::rules::bound_role::KnownWorkspace;
use crate::engine::rules::delegation::Delegated;
use crate::engine::rules::in_play::{Activity, Scope};
use crate::engine::rules::suspension::is_suspending_binding;
use crate::engine::text::{Namespace, Text, is_within, key, shortened};

/// The root of the tree, which stands for the workspace as a whole.
const ROOT: &str = "";

const MAX_NODES: usize = 500;
const STEPS_PER_NODE: usize = 20;
const BYTES_PER_NODE: usize = 128;
const MAX_SUBJECTS: usize = 8;
const BINDINGS_PER_PAGE: usize = 50;

#[derive(Serialize)]
struct Node<'a> {
    namespace: &'a str,
    /// How many bindings name it.
    bindings: usize,
    /// Whether it is in the workspace's tree, if that has one.
    declared: bool,
}

/// A binding that counts on the chosen node.
struct Row<'a> {
    key: &'a Text,
    binding: &'a Binding,
    /// The nearest node that the binding names: the chosen one, or an ancestor.
    named_node: &'a str,
}

pub fn workspace(viewer: &Viewer) -> Shown {
    let workspace = viewer.readable_workspace()?;
    let chosen = viewer.param("namespace").unwrap_or(ROOT);

    let mut nodes = tree(viewer, workspace)?;
    let total_nodes = nodes.len();
    if total_nodes > MAX_NODES {
        nodes.retain(|node| is_near(node.namespace, chosen));
    }
    nodes.sort_by(|one, other| one.namespace.split('.').cmp(other.namespace.split('.')));
    nodes.truncate(MAX_NODES);

    let rows = rows(viewer, workspace, chosen);
    let settings = workspace.settings;
    viewer.shown(&json!({
        "name": workspace.name,
        "aliases": settings.aliases,
        "managedFrom": settings.managed_from,
        "delegations": settings.delegations,
        "ceiling": settings.ceiling,
        "enforcement": settings.enforcement,
        "closed": settings.closed,
        "hiddenNamespaces": total_nodes - nodes.len(),
        "tree": nodes,
        "bindings": viewer.page(&rows, BINDINGS_PER_PAGE, |row| shown(viewer, row, chosen)),
    }))
}

/// The topmost nodes on which the binding counts.
fn named_nodes<'a>(binding: &'a Binding, workspace: &'a Workspace) -> Vec<&'a str> {
    let own = match binding.namespaces.as_deref() {
        None | Some([]) => vec![ROOT],
        Some(entries) => entries.iter().map(Namespace::as_str).collect(),
    };
    let Some(delegated) = Delegated::of(binding, workspace, |_| None) else {
        return own;
    };
    let mut nodes = BTreeSet::new();
    for handed in delegated.namespaces {
        if own
            .iter()
            .any(|node| *node == ROOT || is_within(handed.as_str(), node))
        {
            nodes.insert(handed.as_str());
        } else {
            nodes.extend(own.iter().filter(|node| handed.covers(node)));
        }
    }
    Vec::from_iter(nodes)
}

/// What [`named_nodes`] costs.
fn steps_to_name_nodes(binding: &Binding, workspace: &Workspace) -> usize {
    let delegated = Delegated::of(binding, workspace, |_| None);
    let own = binding.namespaces.as_ref().map_or(1, Vec::len);
    own * delegated.map_or(1, |one| one.namespaces.len())
}

/// The declared namespaces and those that bindings name, with all their ancestors.
fn tree<'a>(
    viewer: &'a Viewer,
    workspace: KnownWorkspace<'a>,
) -> Result<Vec<Node<'a>>, OverBudget> {
    let budget = &viewer.work.budget;
    let declared_tree = workspace.settings.namespaces.as_ref();
    let new_node = |namespace, declared| Node {
        namespace,
        bindings: 0,
        declared,
    };
    let mut nodes = BTreeMap::new();
    let declared = declared_tree.iter().flat_map(|tree| tree.with_ancestors());
    for namespace in declared.chain([ROOT]) {
        budget.keep(BYTES_PER_NODE)?;
        nodes.insert(namespace, new_node(namespace, true));
    }
    let bindings = || viewer.snapshot.inspector.bindings_in(workspace.name);
    let delegations = workspace.settings.delegations.iter();
    let delegated = delegations.flat_map(|delegation| &delegation.namespaces);
    let bound = bindings().flat_map(|(_, binding)| binding.namespaces.iter().flatten());
    for namespace in delegated.chain(bound).flat_map(Namespace::lineage) {
        budget.spend(STEPS_PER_NODE)?;
        if let Entry::Vacant(place) = nodes.entry(namespace) {
            budget.keep(BYTES_PER_NODE)?;
            place.insert(new_node(namespace, declared_tree.is_none()));
        }
    }
    for (_, binding) in bindings() {
        budget.spend(2 * steps_to_name_nodes(binding, workspace.settings))?;
        for namespace in named_nodes(binding, workspace.settings) {
            nodes.entry(namespace).and_modify(|node| node.bindings += 1);
        }
    }
    Ok(nodes.into_values().collect())
}

/// A large tree is shown around the chosen node: its ancestors' children, and its own.
fn is_near(namespace: &str, chosen: &str) -> bool {
    match namespace.rsplit_once('.') {
        Some((parent, _)) => is_within(chosen, parent),
        None => true,
    }
}

/// The node's own bindings come first, then those of each ancestor upwards.
fn rows<'a>(viewer: &'a Viewer, workspace: KnownWorkspace<'a>, chosen: &str) -> Vec<Row<'a>> {
    let mut rows = Vec::new();
    for (key, binding) in viewer.snapshot.inspector.bindings_in(workspace.name) {
        let named = named_nodes(binding, workspace.settings).into_iter();
        let above = named.filter(|node| *node == ROOT || is_within(chosen, node));
        let subjects = binding.subjects.iter().filter_map(Principal::name);
        let mut texts = subjects.chain([key, &binding.role]);
        if let Some(named_node) = above.max()
            && texts.any(|text| viewer.filter_matches(text))
        {
            rows.push(Row {
                key,
                binding,
                named_node,
            });
        }
    }
    rows.sort_unstable_by_key(|row| (Reverse(row.named_node), row.key));
    rows
}

/// Says nothing of the binding's other workspaces, which the viewer may not be allowed to know.
fn shown(viewer: &Viewer, row: &Row, chosen: &str) -> Value {
    let binding = row.binding;
    let subjects = binding.subjects.iter().take(MAX_SUBJECTS).map(Who::from);
    let resources = binding.resources.iter().flatten().map(shortened);
    json!({
        "binding": row.key,
        "role": binding.role,
        "platform": binding.platform,
        "state": state(viewer, binding),
        "everywhere": binding.lists_workspace(EVERY_WORKSPACE),
        "subjects": subjects.collect::<Vec<_>>(),
        "moreSubjects": binding.subjects.len().saturating_sub(MAX_SUBJECTS),
        "resources": resources.collect::<Vec<_>>(),
        "when": binding.when.as_ref().map(shortened),
        "expiresAt": binding.expires_at,
        "inheritedFrom": Some(row.named_node).filter(|node| *node != chosen),
    })
}

fn state(viewer: &Viewer, binding: &Binding) -> &'static str {
    let Some(role) = viewer.document().role(&binding.role) else {
        return "Role missing";
    };
    let scope = Scope::of(binding, Some(role));
    if key::of_missing(&binding.role).is_some() {
        return "Role missing";
    }
    // The role of a suspension is spelt as an unreadable one, and is not damaged.
    let is_sound_suspension = is_suspending_binding(binding) && !binding.inert;
    if scope.require_sound().is_err() && !is_sound_suspension {
        return "Invalid";
    }
    match Activity::of(scope.window, viewer.now) {
        Activity::Expired(_) => "Expired",
        Activity::NotYetActive(_) => "Not yet active",
        Activity::Active => "Active",
    }
}
