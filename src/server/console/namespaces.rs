//! The console's view of one workspace: its namespace tree, and the bindings that count on one node
//! of it.

use std::cmp::Reverse;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use serde_json::{Value, json};

use super::binding_row::{self, BINDINGS_PER_PAGE, Setting};
use super::viewer::{Shown, Viewer};
use crate::engine::budget::OverBudget;
use crate::engine::document::{Binding, Principal, Workspace};
use crate::engine::rules::bound_role::KnownWorkspace;
use crate::engine::rules::delegation::Delegated;
use crate::engine::text::{Namespace, Text, is_within};

/// The root of the tree, which stands for the workspace as a whole.
const ROOT: &str = "";

const MAX_NODES: usize = 500;
const STEPS_PER_NODE: usize = 20;
const BYTES_PER_NODE: usize = 128;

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
    /// Its groups that have a member who was looked for.
    through: Vec<&'a Text>,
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

    let rows = rows(viewer, workspace, chosen)?;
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
fn rows<'a>(
    viewer: &'a Viewer,
    workspace: KnownWorkspace<'a>,
    chosen: &str,
) -> Result<Vec<Row<'a>>, OverBudget> {
    let hidden_groups = match viewer.param("q") {
        Some(_) => viewer.hidden_groups(workspace.name)?,
        None => BTreeSet::new(),
    };
    let mut has_match = BTreeMap::new();
    let mut has_matching_member = |key: &'a Text| {
        *has_match.entry(key).or_insert_with(|| {
            let group = viewer
                .document()
                .group(key)
                .filter(|_| !hidden_groups.contains(key));
            let mut names = group
                .iter()
                .flat_map(|one| &one.members)
                .filter_map(Principal::name);
            viewer.param("q").is_some() && names.any(|name| viewer.filter_matches(name))
        })
    };
    let mut rows = Vec::new();
    for (key, binding) in viewer.snapshot.inspector.bindings_in(workspace.name) {
        let named = named_nodes(binding, workspace.settings).into_iter();
        let above = named.filter(|node| *node == ROOT || is_within(chosen, node));
        // Someone who looks for a name wants its bindings on every namespace, unless one is chosen.
        let is_sought_anywhere = chosen == ROOT && viewer.param("q").is_some();
        let Some(named_node) = above.max().or(is_sought_anywhere.then_some(ROOT)) else {
            continue;
        };
        let through = Vec::from_iter(binding.subjects.iter().filter_map(|subject| match subject {
            Principal::RbacGroup(key) => has_matching_member(key).then_some(key),
            _ => None,
        }));
        let subjects = binding.subjects.iter().filter_map(Principal::name);
        let mut texts = subjects
            .chain([key, &binding.role])
            .chain(&binding.description);
        if !through.is_empty() || texts.any(|text| viewer.filter_matches(text)) {
            rows.push(Row {
                key,
                binding,
                named_node,
                through,
            });
        }
    }
    rows.sort_unstable_by_key(|row| (Reverse(row.named_node), row.key));
    Ok(rows)
}

/// Says nothing of the binding's other workspaces, which the viewer may not be allowed to know.
fn shown(viewer: &Viewer, row: &Row, chosen: &str) -> Value {
    let setting = Setting {
        workspaces: &[],
        inherited_from: Some(row.named_node).filter(|node| *node != chosen),
        through: row.through.clone(),
    };
    binding_row::shown(viewer, row.key, row.binding, setting)
}
