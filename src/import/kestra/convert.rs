//! Turns Kestra's entities into objects.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use serde_json::json;

use super::directory::{Admitted, Directory, NAMESPACE, TENANT, Wanted};
use super::entity::{Entity, EntityKind};
use super::permissions;
use crate::api::Kind;
use crate::engine::text::Namespace;
use crate::import::collector::Collector;
use crate::import::field::{Field, Read};
use crate::import::names::Name;

/// A subject of a binding, or a member of a group.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
struct SubjectRef<'a> {
    kind: &'static str,
    name: &'a str,
}

impl<'a> SubjectRef<'a> {
    fn to(entity: &'a Admitted) -> Self {
        let (kind, name) = match entity.kind {
            EntityKind::User => ("User", &entity.name.original),
            EntityKind::Group => ("RbacGroup", &entity.name.legal),
            _ => ("ServiceAccount", &entity.name.legal),
        };
        Self { kind, name }
    }
}

/// By the legal name of the group.
#[derive(Default)]
struct Members<'a>(BTreeMap<&'a str, BTreeSet<SubjectRef<'a>>>);

impl<'a> Members<'a> {
    /// A membership may be stated by the group, by the member, or by an entity of its own.
    fn read(&mut self, entity: &'a Admitted, directory: &'a Directory) -> Read {
        let field = &entity.field;
        match entity.kind {
            EntityKind::Membership => {
                let group = directory.find(&field.get("group_id"), Wanted::Group)?;
                self.add(
                    group,
                    directory.find(&field.get("user_id"), Wanted::Member)?,
                );
            }
            EntityKind::Group => {
                for id in field.get("membersId").items()? {
                    self.add(Some(entity), directory.find(&id, Wanted::Member)?);
                }
            }
            EntityKind::User | EntityKind::ServiceAccount => {
                for id in [field.get("groups").items()?, field.get("group").items()?].concat() {
                    self.add(directory.find(&id, Wanted::Group)?, Some(entity));
                }
            }
            EntityKind::Role | EntityKind::Binding => {}
        }
        Ok(())
    }

    /// Either may have been left out.
    fn add(&mut self, group: Option<&'a Admitted>, member: Option<&'a Admitted>) {
        if let Some((group, member)) = group.zip(member) {
            let members = self.0.entry(&group.name.legal).or_default();
            members.insert(SubjectRef::to(member));
        }
    }

    fn of(&self, group: &Name) -> Vec<&SubjectRef<'a>> {
        self.0
            .get(group.legal.as_str())
            .into_iter()
            .flatten()
            .collect()
    }
}

pub fn all(entities: &[Entity], out: &mut Collector) {
    let directory = Directory::new(entities, out);
    refuse_namesakes(&directory, out);
    let mut members = Members::default();
    for entity in directory.admitted() {
        out.attempt(|_| members.read(entity, &directory));
    }
    for entity in directory.admitted() {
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
        let id = entity.field.get("id").as_str();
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
            let rules = permissions::rules(field, out)?;
            let spec = json!({"description": description, "resources": rules});
            out.add(Kind::RbacRole, name, spec, field)
        }
        EntityKind::Group => {
            let spec = json!({"members": members.of(name)});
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
