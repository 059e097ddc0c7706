//! The second half of building a layer: each principal's list of grants, and who holds each list.

use std::collections::BTreeMap;

use super::grant::{BATCH, GrantList, SubjectGrants};
use super::layer::{Layer, UnexpandedGroups};
use super::layer_bindings::{LooseGrant, Shapes, Surroundings, add_bindings};
use super::prefix_index::{MAX_SCANNED, Need, PrefixIndex};
use super::subject_map::SubjectMap;
use super::table::{Id, Table};
use crate::engine::document::{Binding, Document, EVERY_WORKSPACE, Group, Principal, Shard};
use crate::engine::rules::in_play::Scope;
use crate::engine::rules::suspension::is_suspending_binding;
use crate::engine::rules::user_names::canonical;
use crate::engine::text::{Namespace, Text};

/// Listing a group's members in a layer saves each decision some look-ups. But every workspace may
/// bind the same group, so a layer lists only this many members, and so many more for each binding.
/// Tests list fewer, so that their small groups are found in both ways.
const MEMBERS_LISTED: usize = if cfg!(test) { 2 } else { 64 };
const MEMBERS_LISTED_PER_BINDING: usize = if cfg!(test) { 0 } else { 8 };

/// Every decision reads the layer of the bindings on `*`. There is only one, so it can list more.
const TIMES_MORE_FOR_EVERYWHERE: usize = if cfg!(test) { 1 } else { 8 };

pub fn build_layer<'a>(surroundings: Surroundings<'a, '_>, shapes: &mut Shapes<'a>) -> Layer {
    let mut layer = Layer::default();
    let loose = add_bindings(&mut layer, surroundings, shapes);
    let mut builder = ListBuilder {
        layer,
        surroundings,
        loose: &loose,
        needs: BTreeMap::new(),
        holders: Vec::new(),
        groups: Vec::new(),
    };
    builder.add_lists();
    builder.add_groups();
    builder.finish()
}

struct BoundGroup<'a> {
    key: &'a Text,
    group: &'a Group,
    list: GrantList,
}

struct ListBuilder<'a, 'b> {
    layer: Layer,
    surroundings: Surroundings<'a, 'b>,
    loose: &'b Table<LooseGrant<'a>>,
    /// Of the bindings that are in a long list.
    needs: BTreeMap<Id<LooseGrant<'a>>, Need<'a>>,
    holders: Vec<(Principal, GrantList)>,
    groups: Vec<BoundGroup<'a>>,
}

impl<'a> ListBuilder<'a, '_> {
    fn add_lists(&mut self) {
        let mut pairs = Vec::new();
        for (id, loose) in self.loose.with_ids() {
            let subjects = loose.binding.subjects.iter();
            pairs.extend(subjects.map(|subject| (canonical(subject), id)));
        }
        pairs.sort_unstable();
        pairs.dedup();
        self.layer.grants.reserve(pairs.len() + BATCH);
        self.layer.grant_bindings.reserve(pairs.len());

        let groups = &self.surroundings.source.document.groups;
        for same in pairs.chunk_by(|(one, _), (next, _)| one == next) {
            let [(principal, _), ..] = same else { continue };
            let ids = same.iter().map(|(_, id)| *id).collect();
            let Principal::RbacGroup(key) = principal else {
                let list = self.add_list(ids, false);
                self.holders.push((principal.clone(), list));
                continue;
            };
            self.layer.depends_on.groups.insert(key.clone());
            if let Some((key, group)) = groups.get_key_value(key) {
                let list = self.add_list(ids, group.inert);
                self.layer.group_keys.insert(list.start(), key.clone());
                self.groups.push(BoundGroup { key, group, list });
            }
        }
    }

    fn add_list(
        &mut self,
        mut ids: Vec<Id<LooseGrant<'a>>>,
        through_inert_group: bool,
    ) -> GrantList {
        let mut needing_nothing = None;
        if ids.len() > MAX_SCANNED {
            let (mut first, rest): (Vec<_>, Vec<_>) =
                ids.into_iter().partition(|id| self.needs_nothing(*id));
            needing_nothing = Some(first.len());
            first.extend(rest);
            ids = first;
        }

        let loose = ids.iter().map(|id| &self.loose[*id]);
        self.layer
            .grant_bindings
            .extend(loose.clone().map(|one| one.id));
        let list = self
            .layer
            .grants
            .extend(loose.map(|one| match through_inert_group {
                true => one.grant.through_inert_group(),
                false => one.grant,
            }));
        self.layer
            .long_lists
            .extend(needing_nothing.map(|count| (list.start(), count)));
        list
    }

    fn needs_nothing(&mut self, id: Id<LooseGrant<'a>>) -> bool {
        let document = &self.surroundings.source.document;
        let need =
            (self.needs.entry(id)).or_insert_with(|| need_of(self.loose[id].binding, document));
        matches!(need, Need::Nothing)
    }

    /// Hands the lists of the smallest groups to their members.
    fn add_groups(&mut self) {
        let bindings = self.loose.starting_at(0).len();
        let mut room = MEMBERS_LISTED + MEMBERS_LISTED_PER_BINDING * bindings;
        if self.layer.shard == Shard::Everywhere {
            room *= TIMES_MORE_FOR_EVERYWHERE;
        }
        let mut unexpanded = BTreeMap::<_, BTreeMap<_, _>>::new();
        self.groups.sort_by_key(|bound| bound.group.members.len());
        for BoundGroup { key, group, list } in self.groups.drain(..) {
            if let Some(rest) = room.checked_sub(group.members.len()) {
                room = rest;
                let members = group.members.iter().map(canonical);
                self.holders.extend(members.map(|member| (member, list)));
                self.layer.depends_on.expanded_groups.insert(key.clone());
            } else if let Some(home) = self.surroundings.homes.find(key) {
                unexpanded
                    .entry(home)
                    .or_default()
                    .insert(key.clone(), list);
            }
        }
        let by_home = unexpanded.into_iter();
        self.layer.unexpanded = by_home
            .map(|(home, lists)| UnexpandedGroups { home, lists })
            .collect();
    }

    fn finish(self) -> Layer {
        let mut layer = self.layer;
        let overflow = &mut layer.overflow;
        layer.subjects = SubjectMap::new(self.holders, |lists| SubjectGrants::new(lists, overflow));
        let needs = self.needs.into_iter();
        layer.by_need =
            PrefixIndex::new(needs.map(|(id, need)| (self.loose[id].id.number(), need)));
        // The filter reads whole batches, also from the last list.
        if let Some(&padding) = layer.grants.starting_at(0).first() {
            layer.grants.extend([padding; BATCH]);
        }
        layer
    }
}

/// What a request must have for any of the binding's rules to count.
fn need_of<'a>(binding: &'a Binding, document: &'a Document) -> Need<'a> {
    let role = document.role(&binding.role);
    let scope = Scope::of(binding, role).at_its_widest();
    let by_binding = || Need::of_names(scope.resources?, usize::MAX);
    let by_role = || {
        // An endpoint request has no name, so a role whose endpoint rules count needs none. Nor
        // does a suspension, whatever its role is spelt as.
        let role =
            role.filter(|role| role.endpoints.is_empty() || !scope.counts_for_endpoints())?;
        let selectors = role.resources.iter().map(|rule| &rule.on);
        // Many bindings may have the role, so only a few names are listed for each.
        Need::of_names(selectors, MAX_SCANNED).filter(|_| !is_suspending_binding(binding))
    };
    let by_namespace = || {
        let entries = scope.namespaces.filter(|entries| !entries.is_empty())?;
        Some(Need::Namespace(
            entries.iter().map(Namespace::as_str).collect(),
        ))
    };
    let by_workspace = || {
        let is_spanning = binding.workspaces.len() > 1 && !binding.lists_workspace(EVERY_WORKSPACE);
        is_spanning.then(|| Need::Workspace(binding.workspaces.iter().map(Text::as_str).collect()))
    };
    by_binding()
        .or_else(by_role)
        .or_else(by_namespace)
        .or_else(by_workspace)
        .unwrap_or(Need::Nothing)
}
