//! The counts and lists in each status.

use std::collections::BTreeSet;
use std::ops::Bound;

use foldhash::HashMap;

use super::context::Context;
use crate::api::Kind;
use crate::api::status::{Details, MAX_INHERITED};
use crate::compile::naming::objects_named_by;
use crate::compile::object_id::ObjectId;
use crate::compile::read::Body;
use crate::engine::document::{Binding, Document, EVERY_WORKSPACE, Principal};
use crate::engine::text::{Namespace, Text, key};

/// How many bindings name each object.
pub struct BindingCounts<'a>(HashMap<(Kind, &'a str), usize>);

impl<'a> BindingCounts<'a> {
    pub fn new(document: &'a Document) -> Self {
        let mut counts = HashMap::default();
        let mut named = Vec::new();
        for (key, binding) in &document.bindings {
            // A workspace's owners are not an RbacBinding.
            if key::namespace(key).is_none() {
                continue;
            }
            named.extend(objects_named_by(binding));
            named.sort_unstable();
            named.dedup();
            for object in named.drain(..) {
                *counts.entry(object).or_default() += 1;
            }
        }
        Self(counts)
    }

    fn naming(&self, id: &ObjectId) -> usize {
        self.0
            .get(&(id.kind, id.key.as_str()))
            .copied()
            .unwrap_or(0)
    }
}

fn count(number: usize) -> Option<i32> {
    Some(number.try_into().unwrap_or(i32::MAX))
}

pub fn of(context: &Context, counts: &BindingCounts, id: &ObjectId, body: &Body) -> Details {
    let mut details = Details::default();
    match body {
        Body::Workspace(_) => {
            let usage = context.tenancy.usage(&id.key);
            let tree = context.trees.get(id.key.as_str());
            details.binding_count = count(counts.naming(id));
            details.role_count = count(usage.roles);
            details.group_count = count(usage.groups);
            details.service_account_count = count(usage.service_accounts);
            details.namespace_count = count(tree.map_or(0, BTreeSet::len));
        }
        Body::Group(group) => {
            let is_listed = |member: &&Principal| {
                matches!(member, Principal::User(_) | Principal::ServiceAccount(_))
            };
            details.binding_count = count(counts.naming(id));
            details.member_count = count(group.members.iter().filter(is_listed).count());
        }
        Body::Role(_) | Body::ServiceAccount(_) => details.binding_count = count(counts.naming(id)),
        Body::Api(api) => details.route_count = count(api.routes.len()),
        Body::Binding(_) => {
            if let Some(binding) = context.document.binding(&id.key) {
                add_inheritance(context, binding, &mut details);
            }
        }
    }
    details
}

fn add_inheritance(context: &Context, binding: &Binding, details: &mut Details) {
    let Some(entries) = binding.namespaces.as_ref().filter(|_| !binding.inert) else {
        return;
    };
    let workspaces: BTreeSet<&str> = if binding.lists_workspace(EVERY_WORKSPACE) {
        context.trees.keys().copied().collect()
    } else {
        binding.workspaces.iter().map(Text::as_str).collect()
    };
    let mut total = 0;
    for workspace in workspaces {
        let Some(tree) = context.trees.get(workspace) else {
            continue;
        };
        let inherited = descendants(entries, tree);
        total += inherited.len();
        let room = MAX_INHERITED - details.inherited_namespaces.len();
        let shown = inherited
            .iter()
            .take(room)
            .map(|namespace| format!("{workspace}/{namespace}"));
        details.inherited_namespaces.extend(shown);
    }
    details.inherited_namespace_count = count(total);
}

/// The namespaces of the tree that lie below an entry, and are no entry themselves.
fn descendants<'a>(entries: &[Namespace], tree: &BTreeSet<&'a str>) -> BTreeSet<&'a str> {
    let mut below = BTreeSet::new();
    for entry in entries {
        // "/" is the character after ".", so this range holds exactly the descendants.
        let first = format!("{entry}.");
        let past_last = format!("{entry}/");
        let range = (
            Bound::Included(first.as_str()),
            Bound::Excluded(past_last.as_str()),
        );
        below.extend(tree.range::<str, _>(range));
    }
    for entry in entries {
        below.remove(entry.as_str());
    }
    below
}
