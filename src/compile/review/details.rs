//! The counts and lists in each status.

use std::collections::BTreeSet;
use std::ops::Bound;

use foldhash::HashMap;

use super::Review;
use crate::api::Kind;
use crate::api::status::{Details, MAX_INHERITED};
use crate::compile::objects::ObjectId;
use crate::compile::read::Body;
use crate::engine::document::{Binding, Document, EVERY_WORKSPACE, Principal};
use crate::engine::names::Namespace;

pub struct Counts<'a> {
    /// How many bindings name each object.
    bindings: HashMap<(Kind, &'a str), usize>,
    /// The declared namespaces of each workspace that has any, with their ancestors.
    pub trees: HashMap<&'a str, BTreeSet<&'a str>>,
}

impl<'a> Counts<'a> {
    pub fn new(document: &'a Document) -> Self {
        let mut bindings = HashMap::<(Kind, &str), usize>::default();
        let mut named = Vec::new();
        // A workspace's owners are not an RbacBinding, and have no Kubernetes namespace in their key.
        for (_, binding) in document
            .bindings
            .iter()
            .filter(|(key, _)| key.contains('/'))
        {
            named.push((Kind::RbacRole, &*binding.role));
            named.extend(
                binding
                    .workspaces
                    .iter()
                    .map(|name| (Kind::Workspace, &**name)),
            );
            named.extend(binding.subjects.iter().filter_map(|subject| match subject {
                Principal::RbacGroup(key) => Some((Kind::RbacGroup, &**key)),
                Principal::ServiceAccount(key) => Some((Kind::ServiceAccount, &**key)),
                _ => None,
            }));
            named.sort_unstable();
            named.dedup();
            named
                .drain(..)
                .for_each(|object| *bindings.entry(object).or_default() += 1);
        }
        let trees = document.workspaces.iter().filter_map(|(name, workspace)| {
            Some((
                &**name,
                workspace
                    .namespaces
                    .as_ref()?
                    .iter()
                    .flat_map(Namespace::lineage)
                    .collect(),
            ))
        });
        Self {
            bindings,
            trees: trees.collect(),
        }
    }
}

fn count(number: usize) -> Option<i32> {
    Some(number.try_into().unwrap_or(i32::MAX))
}

impl Review<'_> {
    pub(super) fn details(&self, id: &ObjectId, body: &Body) -> Details {
        let binding_count = count(
            self.counts
                .bindings
                .get(&(id.kind, &*id.key))
                .copied()
                .unwrap_or(0),
        );
        let bound = Details {
            binding_count,
            ..Details::default()
        };
        match body {
            Body::Workspace(_) => {
                let usage = self.tenancy.usage(&id.key);
                Details {
                    role_count: count(usage.roles),
                    group_count: count(usage.groups),
                    service_account_count: count(usage.service_accounts),
                    namespace_count: count(
                        self.counts.trees.get(&*id.key).map_or(0, BTreeSet::len),
                    ),
                    ..bound
                }
            }
            Body::Group(group) => {
                let listed = |member: &&Principal| {
                    matches!(member, Principal::User(_) | Principal::ServiceAccount(_))
                };
                Details {
                    member_count: count(group.members.iter().filter(listed).count()),
                    ..bound
                }
            }
            Body::Api(api) => Details {
                route_count: count(api.routes.len()),
                ..Details::default()
            },
            Body::Role(_) | Body::ServiceAccount(_) => bound,
            Body::Binding(_) => self
                .document
                .bindings
                .get(&id.key)
                .map(|b| self.inheritance(b))
                .unwrap_or_default(),
        }
    }

    fn inheritance(&self, binding: &Binding) -> Details {
        let Some(entries) = binding.namespaces.as_ref().filter(|_| !binding.inert) else {
            return Details::default();
        };
        let workspaces: BTreeSet<&str> = if binding.names_workspace(EVERY_WORKSPACE) {
            self.counts.trees.keys().copied().collect()
        } else {
            binding.workspaces.iter().map(|name| &**name).collect()
        };
        let (mut inherited_namespaces, mut total) = (Vec::new(), 0);
        for (workspace, tree) in workspaces
            .into_iter()
            .filter_map(|name| Some((name, self.counts.trees.get(name)?)))
        {
            let mut below = BTreeSet::<&str>::new();
            for entry in entries {
                // "/" is the character after ".", so this range holds exactly the descendants.
                let (from, to) = (format!("{entry}."), format!("{entry}/"));
                below
                    .extend(tree.range::<str, _>((Bound::Included(&*from), Bound::Excluded(&*to))));
            }
            below.retain(|namespace| entries.iter().all(|entry| entry.as_str() != *namespace));
            total += below.len();
            let room = MAX_INHERITED - inherited_namespaces.len();
            inherited_namespaces.extend(
                below
                    .iter()
                    .take(room)
                    .map(|namespace| format!("{workspace}/{namespace}")),
            );
        }
        Details {
            inherited_namespaces,
            inherited_namespace_count: count(total),
            ..Details::default()
        }
    }
}
