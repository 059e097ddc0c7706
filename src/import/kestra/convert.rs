//! Links Kestra's entities by their ids, and turns them into objects.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::{Entity, Sort};
use crate::api::Kind;
use crate::engine::names::Namespace;
use crate::import::Read;
use crate::import::field::Field;
use crate::import::manifests::{Manifests, Name};

const CRUD: [&str; 4] = ["CREATE", "READ", "UPDATE", "DELETE"];

/// An entity, once it is known to be well formed.
struct Known<'a> {
    sort: Sort,
    field: Field<'a>,
    tenant: String,
    name: Name,
}

impl Known<'_> {
    fn subject(&self) -> (&'static str, &str) {
        match self.sort {
            Sort::User => ("User", &self.name.original),
            Sort::Group => ("RbacGroup", &self.name.legal),
            _ => ("ServiceAccount", &self.name.legal),
        }
    }
}

/// By id. `None` for one that is left out or has failed, which has been reported already.
struct Directory<'k, 'a>(BTreeMap<&'a str, Vec<(Sort, Option<&'k Known<'a>>)>>);

impl<'k, 'a> Directory<'k, 'a> {
    /// An id in the field, or in the object that the field holds.
    fn find(&self, field: &Field<'a>, sorts: &[Sort], what: &str) -> Read<Option<&'k Known<'a>>> {
        let id = Some(field.any(&["id", "group_id", "groupId"]))
            .filter(Field::is_given)
            .unwrap_or(*field)
            .text()?;
        let mut found = self
            .0
            .get(id)
            .into_iter()
            .flatten()
            .filter(|(sort, _)| sorts.contains(sort));
        let Some((_, first)) = found.next() else {
            return Err(field.error(format!(
                "no {what} in these files has the id {id:?}; give the file that defines it"
            )));
        };
        let key =
            |known: &Option<&Known>| known.map(|known| (known.sort, known.name.legal.clone()));
        if found.any(|(_, other)| key(other) != key(first)) {
            return Err(field.error(format!(
                "more than one {what} has the id {id:?}; import one tenant at a time"
            )));
        }
        Ok(*first)
    }
}

const PEOPLE: &[Sort] = &[Sort::User, Sort::ServiceAccount];

pub fn all(entities: &[Entity], out: &mut Manifests) {
    let known: Vec<_> = entities
        .iter()
        .map(|entity| out.attempt(|out| admit(entity, out)).flatten())
        .collect();
    let mut directory = Directory(BTreeMap::new());
    for (entity, known) in entities.iter().zip(&known) {
        if let Some(id) = entity.field().get("id").as_str() {
            directory
                .0
                .entry(id)
                .or_default()
                .push((entity.sort, known.as_ref()));
        }
    }
    // Kestra lets two share a name. Merging them would give each what the other holds.
    let mut ids = BTreeMap::new();
    let mut members = BTreeMap::<&str, BTreeSet<_>>::new();
    for one in known.iter().flatten() {
        let id = one.field.get("id").as_str();
        let is_named = matches!(one.sort, Sort::Group | Sort::ServiceAccount);
        if is_named
            && ids
                .insert((one.sort, &one.name.legal), id)
                .is_some_and(|other| other != id)
        {
            out.attempt(|_| {
                Err::<(), _>(one.field.error(format!(
                    "another is named {:?}; rename one",
                    one.name.original
                )))
            });
        }
        for (group, member) in out
            .attempt(|_| memberships(one, &directory))
            .into_iter()
            .flatten()
        {
            members
                .entry(&group.name.legal)
                .or_default()
                .insert(member.subject());
        }
    }
    for one in known.iter().flatten() {
        out.attempt(|out| {
            let (field, description) = (&one.field, out.prose(&[one.field.get("description")]));
            match one.sort {
                Sort::Role => {
                    let spec = json!({"description": description, "resources": rules(field, out)?});
                    out.add(Kind::RbacRole, &one.name, spec, field)
                }
                Sort::Group => {
                    let listed = members.get(&*one.name.legal).into_iter().flatten();
                    let listed: Vec<_> = listed
                        .map(|(kind, name)| json!({"kind": kind, "name": name}))
                        .collect();
                    let name = Name {
                        notes: description,
                        ..one.name.clone()
                    };
                    out.add(Kind::RbacGroup, &name, json!({"members": listed}), field)
                }
                Sort::ServiceAccount => out.add(
                    Kind::ServiceAccount,
                    &one.name,
                    json!({"description": description}),
                    field,
                ),
                Sort::Binding => binding(one, &directory, out),
                Sort::User | Sort::Membership => Ok(()),
            }
        });
    }
}

fn admit<'a>(entity: &'a Entity, out: &mut Manifests) -> Read<Option<Known<'a>>> {
    let field = entity.field();
    let (own, names): (_, &[&str]) = match entity.sort {
        Sort::Role => (
            "name namespace namespaceId permissions resources is_default isDefault isManaged role_id",
            &["name"],
        ),
        Sort::Group => (
            "name namespace namespaceId membersId group_id provider isManaged",
            &["name"],
        ),
        Sort::User => (
            "email username groups namespace first_name last_name firstName lastName displayName type superAdmin \
             super_admin is_superadmin auths tenants user_id",
            &["email", "username"],
        ),
        Sort::ServiceAccount => (
            "name username groups group type superAdmin super_admin tenants",
            &["name", "username"],
        ),
        Sort::Membership => ("user_id group_id", &[]),
        Sort::Binding => (
            "type external_id externalId role_id roleId role user group namespace namespaceId binding_id",
            &[],
        ),
    };
    field.only(&format!("{own} description id tenant_id tenantId deleted"))?;
    if field.get("deleted").flag(false)? {
        out.warn(
            &field,
            "left out with everything that refers to it, because it is deleted",
        );
        return Ok(None);
    }
    let left_out: [(&[&str], _); 3] = [
        (
            &["is_default", "isDefault"],
            "Kestra gives it to new users only; to give it to all, bind it to AllUsers",
        ),
        (
            &["superAdmin", "super_admin", "is_superadmin"],
            "to give the like, bind the built-in iam-admin",
        ),
        (
            if entity.sort == Sort::Binding {
                &[]
            } else {
                &["namespace", "namespaceId"]
            },
            match entity.sort {
                Sort::Role => {
                    "a role has none, so the bindings imported with it are narrowed to it instead"
                }
                _ => "who manages an object is a matter of Kubernetes' own RBAC",
            },
        ),
    ];
    for (keys, advice) in left_out
        .into_iter()
        .filter(|(keys, _)| field.any(keys).says_something())
    {
        out.warn(&field.any(keys), format!("left out; {advice}"));
    }
    let tenant = out.home(&field.any(&["tenant_id", "tenantId"]))?;
    let name = names
        .iter()
        .map(|key| field.get(key))
        .find(Field::says_something)
        .unwrap_or(field.any(names));
    let name = Name::new(&tenant, if names.is_empty() { "" } else { name.text()? });
    Ok(Some(Known {
        sort: entity.sort,
        field,
        tenant,
        name,
    }))
}

/// Each as the group and the member.
fn memberships<'k, 'a>(
    one: &'k Known<'a>,
    directory: &Directory<'k, 'a>,
) -> Read<Vec<(&'k Known<'a>, &'k Known<'a>)>> {
    let group = |field: &Field<'a>| directory.find(field, &[Sort::Group], "group");
    let person = |field: &Field<'a>| directory.find(field, PEOPLE, "user or service account");
    let mut pairs = Vec::new();
    match one.sort {
        Sort::Membership => {
            pairs.extend(group(&one.field.get("group_id"))?.zip(person(&one.field.get("user_id"))?))
        }
        Sort::Group => {
            for id in one.field.get("membersId").items()? {
                pairs.extend(person(&id)?.map(|member| (one, member)));
            }
        }
        Sort::User | Sort::ServiceAccount => {
            for id in [
                one.field.get("groups").items()?,
                one.field.get("group").items()?,
            ]
            .concat()
            {
                pairs.extend(group(&id)?.map(|group| (group, one)));
            }
        }
        Sort::Role | Sort::Binding => {}
    }
    Ok(pairs)
}

fn rules(role: &Field, out: &mut Manifests) -> Read<Vec<Value>> {
    let (older, newer) = (role.get("permissions"), role.get("resources"));
    let mut granted = BTreeMap::<&str, BTreeSet<&str>>::new();
    let by_type = older.fields();
    for (kind, actions) in by_type.iter().flatten() {
        granted
            .entry(actions.word(kind)?)
            .or_default()
            .extend(actions.words()?);
    }
    let blocks = [
        (
            if by_type.is_ok() {
                Vec::new()
            } else {
                older.items()?
            },
            "permissions",
        ),
        (newer.items()?, "actions"),
    ];
    for (block, key) in blocks
        .iter()
        .flat_map(|(blocks, key)| blocks.iter().map(move |block| (block, *key)))
    {
        block.only(&format!("type {key}"))?;
        let kind = block.get("type");
        granted
            .entry(kind.word(kind.text()?)?)
            .or_default()
            .extend(block.get(key).words()?);
    }
    if !older.is_given() && !newer.is_given() {
        out.warn(
            role,
            "the role lists no permissions, so it grants nothing; the API gives them for one role at a time",
        );
    }
    granted.retain(|_, actions| !actions.is_empty());
    if newer.says_something()
        || granted
            .values()
            .flatten()
            .any(|action| !CRUD.contains(action))
    {
        // In these roles READ means VIEW and no more.
        for actions in granted.values_mut() {
            if actions.remove("READ") {
                actions.insert("VIEW");
            }
        }
        let advice = "Kestra 2's actions are kept as they are. Do not use this role with the preset's routes, which ask \
                      for the four actions of Kestra 1, where UPDATE and CREATE mean more";
        out.warn(&role.any(&["resources", "permissions"]), advice);
    }
    Ok(granted
        .into_iter()
        .map(|(kind, actions)| json!({"type": kind, "actions": actions}))
        .collect())
}

fn namespace(of: &Field) -> Read<Option<Namespace>> {
    let field = of.any(&["namespace", "namespaceId"]);
    let malformed = |error| {
        field.error(format!(
            "{error}; use segments of a-z, 0-9, \"_\" and \"-\" joined by dots"
        ))
    };
    field
        .optional_text()?
        .map(|text| Namespace::try_from(text.to_owned()).map_err(malformed))
        .transpose()
}

fn binding<'a>(binding: &Known<'a>, directory: &Directory<'_, 'a>, out: &mut Manifests) -> Read {
    let (field, kind) = (&binding.field, binding.field.get("type"));
    let holder = field.any(&["external_id", "externalId", "group", "user"]);
    let holder = match kind.text()? {
        "GROUP" => directory.find(&holder, &[Sort::Group], "group"),
        "USER" => directory.find(&holder, PEOPLE, "user or service account"),
        other => Err(kind.error(format!("it is {other:?}; write USER or GROUP"))),
    };
    let holder = out.attempt(|_| holder).flatten();
    let role = directory.find(
        &field.any(&["role_id", "roleId", "role"]),
        &[Sort::Role],
        "role",
    )?;
    let Some((holder, role)) = holder.zip(role) else {
        return Ok(());
    };
    let namespace = match (namespace(field)?, namespace(&role.field)?) {
        (Some(ours), Some(roles)) if roles.covers(ours.as_str()) => Some(ours),
        (Some(ours), Some(roles)) if !ours.covers(roles.as_str()) => {
            return Err(field.error(format!(
                "it is in {ours} and its role in {roles}, which share nothing; correct one"
            )));
        }
        (ours, roles) => roles.or(ours),
    };
    // A binding that names no tenant is in that of its role.
    let tenant = if field.any(&["tenant_id", "tenantId"]).says_something() {
        &binding.tenant
    } else {
        &role.tenant
    };
    let (kind, subject) = holder.subject();
    let place = namespace
        .as_ref()
        .map_or(String::new(), |namespace| format!(" in {namespace}"));
    let name = Name::new(
        tenant,
        &format!(
            "{:?} to {kind} {:?}{place}",
            role.name.original, holder.name.original
        ),
    );
    let spec = json!({
        "roleRef": {"name": role.name.legal},
        "subjects": [{"kind": kind, "name": subject}],
        "workspaces": [out.workspace(tenant, field)?],
        "namespaces": namespace.map(|namespace| [namespace]),
    });
    out.add(Kind::RbacBinding, &name, spec, field)
}
