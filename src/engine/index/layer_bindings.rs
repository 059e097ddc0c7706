//! The first half of building a layer: a grant for each binding, before anybody holds it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::HashMap;

use super::filter::{GrantFilter, Permissions};
use super::grant::Grant;
use super::home::{Home, Homes};
use super::layer::{IndexedBinding, Layer};
use super::namespaces::NamespaceNumbers;
use super::table::{Id, Span, Table};
use crate::engine::document::{Binding, EVERY_WORKSPACE, Shard, Sharded, Window, Workspace};
use crate::engine::rules::in_play::{self, Coverage, Scope};
use crate::engine::rules::suspension::is_suspending_binding;
use crate::engine::text::Text;

/// What a layer is built from.
#[derive(Clone, Copy)]
pub struct Surroundings<'a, 'h> {
    pub shard: &'a Shard,
    pub source: &'a Sharded,
    pub homes: &'h Homes,
}

impl<'a> Surroundings<'a, '_> {
    /// Set for the layer of a workspace that exists.
    fn settings(&self) -> Option<&'a Workspace> {
        match self.shard {
            Shard::Workspace(name) => self.source.document.workspace(name),
            _ => None,
        }
    }
}

/// All of a binding but its subjects and its workspaces.
#[derive(PartialEq, Eq, Hash)]
pub struct Shape<'a> {
    role: &'a Text,
    platform: bool,
    delegate: Option<&'a Text>,
    scope: Scope<'a>,
}

/// For each shape, the first binding that has it. The index keeps only that one.
pub type Shapes<'a> = HashMap<Shape<'a>, &'a Arc<Binding>>;

/// A binding that is in a layer, and in no list yet.
pub struct LooseGrant<'a> {
    pub id: Id<IndexedBinding>,
    pub binding: &'a Binding,
    pub grant: Grant,
}

pub fn add_bindings<'a>(
    layer: &mut Layer,
    surroundings: Surroundings<'a, '_>,
    shapes: &mut Shapes<'a>,
) -> Table<LooseGrant<'a>> {
    let Surroundings {
        shard,
        source,
        homes,
    } = surroundings;
    let bindings = source.bindings(shard);

    // Declared namespaces get numbers too, so that most requests find their own at once.
    let tree = surroundings
        .settings()
        .and_then(|settings| settings.namespaces.as_ref());
    let declared = tree.into_iter().flat_map(|tree| tree.as_written());
    let bound = bindings
        .clone()
        .flat_map(|(_, binding)| binding.namespaces.iter().flatten());
    layer.namespaces = NamespaceNumbers::new(declared.chain(bound));
    layer.shard = shard.clone();
    layer.main_home = main_home(bindings.clone().map(|(_, binding)| &binding.role), homes);

    let mut loose = Table::default();
    let count = source.entries(shard).len();
    loose.reserve(count);
    layer.bindings.reserve(count);
    for (key, binding) in bindings {
        let shape = Shape {
            role: &binding.role,
            platform: binding.platform,
            delegate: binding.delegate.as_ref(),
            scope: Scope::of(binding, None),
        };
        let role = homes.find_role(&binding.role);
        let scope = Scope::of(
            binding,
            role.and_then(|id| homes.role(id).source.as_deref()),
        );
        let indexed = IndexedBinding {
            key: layer.binding_keys.push(key),
            role,
            shape: Arc::clone(shapes.entry(shape).or_insert(binding)),
            named: add_workspace_names(layer, binding),
            by_star: coverage_by_star(binding),
            counts_for_all_endpoints: is_unconditional(scope, None),
        };
        let grant = grant_of(&indexed, scope, layer, surroundings);

        layer.has_suspensions |= is_suspending_binding(binding);
        layer.depends_on.roles.insert(binding.role.clone());
        let id = layer.bindings.push(indexed);
        loose.push(LooseGrant { id, binding, grant });
    }
    layer.binding_keys.shrink();
    layer.workspace_names.shrink();
    loose
}

fn main_home<'a>(role_keys: impl Iterator<Item = &'a Text>, homes: &Homes) -> Option<Id<Home>> {
    let mut counts = BTreeMap::<_, usize>::new();
    for home in role_keys.filter_map(|key| homes.find(key)) {
        *counts.entry(home).or_default() += 1;
    }
    let (home, _) = counts.into_iter().max_by_key(|(_, count)| *count)?;
    Some(home)
}

fn add_workspace_names(layer: &mut Layer, binding: &Binding) -> Span<Text> {
    let entries = binding.workspaces.iter();
    let names: BTreeSet<&Text> = entries.filter(|entry| *entry != EVERY_WORKSPACE).collect();
    // Most bindings name the same as the one before.
    if let Some(previous) = layer.bindings.starting_at(0).last()
        && names
            .iter()
            .copied()
            .eq(&layer.workspace_names[previous.named])
    {
        return previous.named;
    }
    let names = names.iter().copied().cloned();
    layer.depends_on.workspaces.extend(names.clone());
    layer.workspace_names.extend(names)
}

fn coverage_by_star(binding: &Binding) -> Option<Coverage> {
    let coverage = Coverage::by_entry(binding, EVERY_WORKSPACE, EVERY_WORKSPACE);
    coverage.filter(|_| binding.lists_workspace(EVERY_WORKSPACE))
}

fn grant_of(
    binding: &IndexedBinding,
    scope: Scope,
    layer: &Layer,
    surroundings: Surroundings,
) -> Grant {
    let in_main_home = binding.role.filter(|id| Some(id.home) == layer.main_home);
    let mut permissions = match binding.role.map(|id| surroundings.homes.role(id)) {
        None => Permissions::default(),
        Some(role) if in_main_home.is_some() => role.permissions,
        Some(role) => role.permissions.in_other_words(),
    };
    if !scope.at_its_widest().counts_for_endpoints() {
        permissions = permissions.without(Permissions::ENDPOINTS);
    }
    if is_suspending_binding(&binding.shape) {
        permissions = permissions.with(Permissions::SUSPENSION);
    }

    let namespaces = layer
        .namespaces
        .around(scope.namespaces.unwrap_or_default());
    let grant = Grant::new(
        GrantFilter::new(permissions, namespaces),
        binding.shape.platform,
    );
    let has_the_layers_coverage = match surroundings.shard {
        Shard::Workspace(_) => true,
        Shard::Everywhere => {
            binding.named.is_empty() && binding.by_star == Some(Coverage::Everywhere)
        }
        Shard::Spanning(_) | Shard::Home(_) => false,
    };
    match in_main_home {
        Some(id) if has_the_layers_coverage && is_unconditional(scope, surroundings.settings()) => {
            grant.made_direct(id.role, namespaces)
        }
        _ => grant,
    }
}

/// Whether [`Scope::counts`] says yes to every effect on every request within the scope's
/// namespaces, at all times. Without a workspace, it must do so in any.
fn is_unconditional(scope: Scope, workspace: Option<&Workspace>) -> bool {
    // No `..` here: a new field of a scope is a new condition, which the short cuts would skip.
    let Scope {
        namespaces,
        resources,
        when,
        window,
        delegation,
        inert_role,
        inert_binding,
    } = scope;
    let is_one_subtree = match (namespaces, workspace) {
        (None, _) => true,
        (Some([only]), Some(workspace)) => in_play::grants_in(only, workspace),
        (Some(_), _) => false,
    };
    is_one_subtree
        && resources.is_none()
        && when.is_none()
        && window == Window::default()
        && delegation.is_none()
        && !inert_role
        && !inert_binding
}
