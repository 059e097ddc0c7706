//! Which other objects a subject or a binding names.

use crate::api::Kind;
use crate::engine::document::{Binding, Principal};

pub fn object_named_by(subject: &Principal) -> Option<(Kind, &str)> {
    match subject {
        Principal::RbacGroup(key) => Some((Kind::RbacGroup, key.as_str())),
        Principal::ServiceAccount(key) => Some((Kind::ServiceAccount, key.as_str())),
        _ => None,
    }
}

pub fn objects_named_by(binding: &Binding) -> impl Iterator<Item = (Kind, &str)> {
    let workspaces = binding.workspaces.iter();
    workspaces
        .map(|name| (Kind::Workspace, name.as_str()))
        .chain([(Kind::RbacRole, binding.role.as_str())])
        .chain(binding.subjects.iter().filter_map(object_named_by))
}
