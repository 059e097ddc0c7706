//! Which other objects an object names.

use super::object_id::ObjectId;
use super::read::Body;
use crate::api::Kind;
use crate::engine::document::{Binding, Principal};

fn object_named_by(subject: &Principal) -> Option<ObjectId> {
    match subject {
        Principal::RbacGroup(key) => Some(ObjectId::with_key(Kind::RbacGroup, key)),
        Principal::ServiceAccount(key) => Some(ObjectId::with_key(Kind::ServiceAccount, key)),
        _ => None,
    }
}

pub fn objects_named_by(binding: &Binding) -> impl Iterator<Item = ObjectId> {
    let workspaces = binding.workspaces.iter();
    workspaces
        .map(|name| ObjectId::with_key(Kind::Workspace, name))
        .chain([ObjectId::with_key(Kind::RbacRole, &binding.role)])
        .chain(binding.subjects.iter().filter_map(object_named_by))
}

/// The objects without which this one would grant or deny less than it says.
pub fn named_by(body: &Body) -> Vec<ObjectId> {
    let workspace = |name| ObjectId::with_key(Kind::Workspace, name);
    let mut named = Vec::new();
    match body {
        Body::Binding(body) => named.extend(objects_named_by(&body.binding)),
        Body::Workspace(body) => {
            let ceiling = body.workspace.ceilings();
            named.extend(ceiling.map(|key| ObjectId::with_key(Kind::RbacRole, key)));
            let owners = body.owners.iter().flat_map(|owners| &owners.subjects);
            named.extend(owners.filter_map(object_named_by));
        }
        Body::Group(group) => named.extend(group.members.iter().filter_map(object_named_by)),
        Body::Role(role) => {
            named.extend(
                role.endpoints
                    .iter()
                    .flat_map(|rule| &rule.workspace)
                    .map(workspace),
            );
        }
        Body::Api(api) => named.extend(api.workspace.iter().map(workspace)),
        Body::ServiceAccount(_) | Body::SetAside => {}
    }
    named
}
