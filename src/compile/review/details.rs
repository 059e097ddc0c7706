//! The counts and lists in each status.

use std::collections::BTreeSet;

use super::context::Context;
use crate::api::status::{Details, MAX_INHERITED};
use crate::compile::object_id::ObjectId;
use crate::compile::read::Body;
use crate::engine::document::{Binding, EVERY_WORKSPACE, Principal};
use crate::engine::text::Text;

fn count(number: usize) -> Option<i32> {
    Some(number.try_into().unwrap_or(i32::MAX))
}

pub fn of(context: &Context, id: &ObjectId, body: &Body) -> Details {
    let mut details = Details::default();
    match body {
        Body::Workspace(_) => {
            let usage = context.objects.usage_of_workspace(&id.key);
            let tree = context.tree_of(&id.key);
            details.binding_count = Some(context.uses.bindings_naming(id));
            details.role_count = count(usage.roles);
            details.group_count = count(usage.groups);
            details.service_account_count = count(usage.service_accounts);
            details.namespace_count = count(tree.map_or(0, |tree| tree.with_ancestors().len()));
        }
        Body::Group(group) => {
            let is_listed = |member: &&Principal| {
                matches!(member, Principal::User(_) | Principal::ServiceAccount(_))
            };
            details.binding_count = Some(context.uses.bindings_naming(id));
            details.member_count = count(group.members.iter().filter(is_listed).count());
        }
        Body::Role(_) | Body::ServiceAccount(_) => {
            details.binding_count = Some(context.uses.bindings_naming(id))
        }
        Body::SetAside => {}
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
        context
            .document
            .workspaces
            .keys()
            .map(Text::as_str)
            .collect()
    } else {
        binding.workspaces.iter().map(Text::as_str).collect()
    };
    let mut total = 0;
    for workspace in workspaces {
        let Some(tree) = context.tree_of(workspace) else {
            continue;
        };
        let inherited = tree.inherited_through(entries);
        total += inherited.count();
        let room = MAX_INHERITED - details.inherited_namespaces.len();
        let shown = inherited
            .names()
            .take(room)
            .map(|namespace| format!("{workspace}/{namespace}"));
        details.inherited_namespaces.extend(shown);
    }
    details.inherited_namespace_count = count(total);
}
