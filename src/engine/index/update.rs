//! Builds the index of a document from that of an earlier one, or of none.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;

use super::layer::Layer;
use super::layer_bindings::{Shapes, Surroundings};
use super::layer_lists::build_layer;
use super::name_map::NameMap;
use super::policy::{IndexedWorkspace, Policy};
use super::table::Id;
use crate::engine::document::{Document, Shard, Sharded};
use crate::engine::rules::enforcement::Mode;
use crate::engine::text::{Text, is_printable};

impl Policy {
    /// Indexes a document. The time and the memory taken grow linearly with its size.
    pub fn new(document: &Document) -> Self {
        Self::default().updated(&Sharded::default(), &Sharded::new(document.clone()))
    }

    /// The index of `after`, given that this is the index of `before`.
    pub(crate) fn updated(&self, before: &Sharded, after: &Sharded) -> Self {
        let mut policy = Self {
            layers: self.layers.clone(),
            homes: self.homes.updated(&before.document, &after.document),
            ..Self::default()
        };

        let mut shapes = Shapes::default();
        for shard in self.outdated_layers(before, after) {
            if !after.shards.contains_key(shard) {
                policy.layers.remove(shard);
                continue;
            }
            let surroundings = Surroundings {
                shard,
                source: after,
                homes: &policy.homes,
            };
            let layer = Arc::new(build_layer(surroundings, &mut shapes));
            policy.layers.insert(shard.clone(), layer);
        }
        for groups in policy.layers.values().flat_map(|layer| &layer.unexpanded) {
            policy.homes.index_members(groups.home, &after.document);
        }

        policy.add_workspaces(&after.document);
        let workspaces = &after.document.workspaces;
        let changed = workspaces.differences_from(&before.document.workspaces);
        policy.workspace_ids = match changed.as_slice() {
            [] => self.workspace_ids.clone(),
            _ => Arc::new(policy.number_workspaces()),
        };
        policy
    }

    /// The shards whose bindings have changed, or a role or a group that those depend on.
    fn outdated_layers<'a>(
        &'a self,
        before: &'a Sharded,
        after: &'a Sharded,
    ) -> BTreeSet<&'a Shard> {
        let mut outdated = BTreeSet::from_iter(after.shards_changed_since(before));
        outdated.retain(|shard| !matches!(shard, Shard::Home(_)));

        let changes = HomeChanges::between(&before.document, &after.document);
        for (shard, layer) in self.layers.iter() {
            if changes.reach(layer) {
                outdated.insert(shard);
            }
        }
        outdated
    }

    fn add_workspaces(&mut self, document: &Document) {
        let everywhere = self.layers.get(&Shard::Everywhere);
        let mut spanning = HashMap::<&Text, Vec<Arc<Layer>>>::default();
        let mut own = Vec::new();
        for (shard, layer) in self.layers.iter() {
            match shard {
                Shard::Workspace(name) => own.push((name, layer)),
                Shard::Spanning(_) => {
                    for name in &layer.depends_on.workspaces {
                        spanning.entry(name).or_default().push(layer.clone());
                    }
                }
                Shard::Everywhere | Shard::Home(_) => {}
            }
        }

        for (name, own) in own {
            // A platform binding may name a workspace that does not exist.
            let Some(settings) = document.workspaces.get(name) else {
                continue;
            };
            let mut shared = spanning.remove(name).unwrap_or_default();
            shared.extend(everywhere.cloned());
            let has_suspensions = shared
                .iter()
                .chain([own])
                .any(|layer| layer.has_suspensions);
            let ceiling = settings.ceiling.as_ref();
            self.workspaces.push(IndexedWorkspace {
                name: name.clone(),
                settings: settings.clone(),
                mode: Mode::of(settings),
                has_ceiling: ceiling.is_some(),
                ceiling: ceiling.and_then(|key| self.homes.find_role(key)),
                has_suspensions,
                own: own.clone(),
                shared,
            });
        }
    }

    fn number_workspaces(&self) -> NameMap<Id<IndexedWorkspace>> {
        let all = || self.workspaces.with_ids();
        let names = all().map(|(id, workspace)| (&workspace.name, id));
        let aliases = all().flat_map(|(id, workspace)| {
            let aliases = workspace.settings.aliases.iter();
            aliases.map(move |alias| (alias, id))
        });
        let mut ids = NameMap::default();
        // The map keeps the first value for a name, so no alias can take a workspace's own.
        for (name, id) in names.chain(aliases) {
            // Finding a name in the index stands in for checking it.
            if is_printable(name) {
                ids.insert(name, id);
            }
        }
        ids
    }
}

/// The keys of the roles and groups that differ between two documents.
#[derive(Default)]
struct HomeChanges {
    roles: BTreeSet<Text>,
    groups: BTreeSet<Text>,
    /// Those groups that came, went, or differ in more than their members.
    groups_beyond_members: BTreeSet<Text>,
}

impl HomeChanges {
    fn between(before: &Document, after: &Document) -> Self {
        let mut changes = Self::default();
        for role in after.roles.differences_from(&before.roles) {
            changes.roles.insert(role.key.clone());
        }
        for group in after.groups.differences_from(&before.groups) {
            changes.groups.insert(group.key.clone());
            if group.before.map(|group| group.inert) != group.after.map(|group| group.inert) {
                changes.groups_beyond_members.insert(group.key.clone());
            }
        }
        changes
    }

    fn reach(&self, layer: &Layer) -> bool {
        let needs = &layer.depends_on;
        !self.roles.is_disjoint(&needs.roles)
            || !self.groups.is_disjoint(&needs.expanded_groups)
            || !self.groups_beyond_members.is_disjoint(&needs.groups)
    }
}
