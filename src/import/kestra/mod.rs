//! Kestra: roles, groups, users, service accounts and bindings, which refer to each other by id
//! across files.
//!
//! `terraform` and `json` find the entities, `directory` links them by their ids, and `convert`
//! turns them into objects.

mod accounts;
mod convert;
mod directory;
mod entity;
mod json;
mod managed;
mod members;
mod permissions;

use std::sync::Arc;

use self::entity::{Entity, EntityKind, Origin};
use super::collector::Collector;
use super::terraform::{self, Provider, Resource};
use crate::store::source::Source;

const PROVIDER: Provider = Provider {
    name: "kestra",
    is_read: |type_name| EntityKind::of_terraform_type(type_name).is_some(),
    why_left_out: "left out, because it is not a role, a binding, a group, a user or a service account",
    inherited_settings: &["tenant_id"],
    id_arguments: &[
        ("kestra_role", "role_id"),
        ("kestra_group", "group_id"),
        ("kestra_user", "user_id"),
        ("kestra_namespace", "namespace_id"),
        ("kestra_tenant", "tenant_id"),
    ],
    lookups: &["kestra_role", "kestra_user"],
};

pub fn read(sources: &[Arc<Source>], out: &mut Collector) {
    let mut entities = Vec::new();
    let resources = terraform::read(sources, &PROVIDER, out, |document, out| {
        json::read(document, &mut entities, out)
    });
    entities.extend(resources.into_iter().filter_map(entity_of));
    accounts::tell_from_users(&mut entities, out);
    convert::all(&entities, out);
}

fn entity_of(resource: Resource) -> Option<Entity> {
    Some(Entity {
        kind: EntityKind::of_terraform_type(&resource.type_name)?,
        origin: match resource.is_lookup {
            true => Origin::Lookup,
            false => Origin::Stated,
        },
        fields: resource.fields,
    })
}
