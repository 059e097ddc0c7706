//! Turns Kestra's entities into objects.

use std::collections::BTreeMap;

use serde_json::json;

use super::directory::{Admitted, Directory, NAMESPACE, TENANT, Wanted, id_of};
use super::entity::{Entity, EntityKind};
use super::members::{Members, SubjectRef};
use super::permissions;
use crate::api::Kind;
use crate::engine::text::Namespace;
use crate::import::collector::Collector;
use crate::import::field::{Field, Read};
use crate::import::names::Name;

pub fn all(entities: &[Entity], out: &mut Collector) {
    let directory = Directory::new(entities, out);
    refuse_namesakes(&directory, out);
    if let Some(first) = entities.first()
        && entities.iter().all(|one| one.kind == EntityKind::User)
    {
        let message = "users need no object of their own; give their groups and bindings too";
        out.report(first.fields.field().error(message));
    }
    let mut members = Members::default();
    for entity in directory.admitted() {
        out.attempt(|out| members.read(entity, &directory, out));
    }
    for entity in directory.admitted().filter(|one| directory.is_fullest(one)) {
        out.attempt(|out| add_object(entity, &directory, &members, out));
    }
}

/// Kestra lets two share a name. Merging them would give each what the other holds.
fn refuse_namesakes(directory: &Directory, out: &mut Collector) {
    let mut ids_by_name = BTreeMap::new();
    for entity in directory.admitted() {
        if !matches!(entity.kind, EntityKind::Group | EntityKind::ServiceAccount) {
            continue;
        }
        let id = id_of(&entity.field);
        let earlier_id = ids_by_name.insert((entity.kind, &entity.name.legal), id);
        if earlier_id.is_some_and(|earlier_id| earlier_id != id) {
            let name = &entity.name.original;
            out.report(
                entity
                    .field
                    .error(format!("another is named {name:?}; rename one")),
            );
        }
    }
}

fn add_object(
    entity: &Admitted,
    directory: &Directory,
    members: &Members,
    out: &mut Collector,
) -> Read {
    let Admitted { field, name, .. } = entity;
    let description = out.prose(&[field.get("description")]);
    match entity.kind {
        EntityKind::Role => {
            let rules = permissions::rules(entity, out)?;
            let spec = json!({"description": description, "resources": rules});
            out.add(Kind::RbacRole, name, spec, field)
        }
        EntityKind::Group => {
            let spec = json!({
                "members": members.of(name),
                "externalGroups": members.is_synchronised(name).then_some([&name.original]),
            });
            out.add(Kind::RbacGroup, &name.with_notes(&description), spec, field)
        }
        EntityKind::ServiceAccount => {
            let spec = json!({"description": description});
            out.add(Kind::ServiceAccount, name, spec, field)
        }
        EntityKind::Binding => add_binding(entity, directory, out),
        EntityKind::User | EntityKind::Membership => Ok(()),
    }
}

fn add_binding(binding: &Admitted, directory: &Directory, out: &mut Collector) -> Read {
    let field = &binding.field;
    // A missing holder does not stop the role from being looked up, so that both are reported.
    let holder = out.attempt(|_| holder(field, directory)).flatten();
    let role = directory.find(
        &field.first_given(&["role_id", "roleId", "role"]),
        Wanted::Role,
    )?;
    let Some((holder, role)) = holder.zip(role) else {
        return Ok(());
    };
    let namespace = narrower_namespace(field, &role.field)?;
    // A binding that names no tenant is in that of its role.
    let tenant = if field.first_given(TENANT).says_something() {
        &binding.tenant
    } else {
        &role.tenant
    };

    let is_in_default_tenant = [field, &role.field]
        .iter()
        .all(|entity| !entity.first_given(TENANT).says_something());
    if is_in_default_tenant && out.options.workspace.is_none() {
        out.note(
            "what names no tenant is in the workspace main, as in Kestra. If an earlier import put \
             it in default, those objects stay and go on granting: delete them, or add --workspace \
             default",
        );
    }

    let subject = SubjectRef::to(holder);
    let role_name = &role.name.original;
    let mut name = format!(
        "{role_name:?} to {} {:?}",
        subject.kind, holder.name.original
    );
    if let Some(namespace) = &namespace {
        name += &format!(" in {namespace}");
    }
    let spec = json!({
        "roleRef": {"name": role.name.legal},
        "subjects": [subject],
        "workspaces": [out.declare_workspace(tenant, field)?],
        "namespaces": namespace.map(|namespace| [namespace]),
    });
    out.add(Kind::RbacBinding, &Name::new(tenant, &name), spec, field)
}

fn holder<'d>(binding: &Field, directory: &'d Directory) -> Read<Option<&'d Admitted<'d>>> {
    let type_field = binding.get("type");
    let wanted = match type_field.text()? {
        "GROUP" => Wanted::Group,
        "USER" => Wanted::Member,
        other => return Err(type_field.error(format!("it is {other:?}; write USER or GROUP"))),
    };
    let reference = binding.first_given(&["external_id", "externalId", "group", "user"]);
    directory.find(&reference, wanted)
}

/// Both the binding and its role may be limited to a namespace, and both limits hold.
fn narrower_namespace(binding: &Field, role: &Field) -> Read<Option<Namespace>> {
    match (namespace(binding)?, namespace(role)?) {
        (Some(own), Some(roles)) if roles.covers(own.as_str()) => Ok(Some(own)),
        (Some(own), Some(roles)) if own.covers(roles.as_str()) => Ok(Some(roles)),
        (Some(own), Some(roles)) => Err(binding.error(format!(
            "it is in {own} and its role in {roles}, which share nothing; correct one"
        ))),
        (only, None) | (None, only) => Ok(only),
    }
}

fn namespace(entity: &Field) -> Read<Option<Namespace>> {
    let field = entity.first_given(NAMESPACE);
    let Some(text) = field.optional_text()? else {
        return Ok(None);
    };
    match Namespace::try_from(text.to_owned()) {
        Ok(namespace) => Ok(Some(namespace)),
        Err(error) => Err(field.error(format!(
            "{error}; use segments of a-z, 0-9, \"_\" and \"-\" joined by dots"
        ))),
    }
}
