//! Admits Kestra's entities, and finds them again by their ids.

use std::collections::{BTreeMap, BTreeSet};

use super::entity::{Entity, EntityKind, Origin};
use crate::import::collector::Collector;
use crate::import::field::{Field, Read};
use crate::import::names::Name;

pub const TENANT: &[&str] = &["tenant_id", "tenantId"];
pub const NAMESPACE: &[&str] = &["namespace", "namespaceId"];

/// An entity that is well formed, and is not left out.
pub struct Admitted<'a> {
    pub kind: EntityKind,
    pub origin: Origin,
    pub field: Field<'a>,
    pub tenant: String,
    pub name: Name,
}

impl Admitted<'_> {
    /// The API gives a summary in a list, and the details for one at a time.
    fn fullness(&self) -> [bool; 3] {
        let permissions = self.field.first_given(&["permissions", "resources"]);
        let description = self.field.get("description");
        [
            self.origin != Origin::Lookup,
            permissions.is_given(),
            description.says_something(),
        ]
    }
}

/// `None` if it is left out.
fn admit<'a>(entity: &'a Entity, out: &mut Collector) -> Read<Option<Admitted<'a>>> {
    let field = entity.fields.field();
    let own_fields = entity.kind.fields();
    field.allow_only(&format!(
        "{own_fields} description id tenant_id tenantId deleted"
    ))?;
    if field.get("deleted").flag(false)? {
        out.warn(
            &field,
            "left out with everything that refers to it, because it is deleted",
        );
        return Ok(None);
    }
    warn_of_unused_fields(entity.kind, &field, out);
    if field.get("restricted").says_something() {
        let message = "ambit has no such restriction; take the user out of the file, and give it \
                       bindings by hand";
        return Err(field.get("restricted").error(message));
    }
    let tenant = out.workspace_named_by(&field.first_given(TENANT))?;
    Ok(Some(Admitted {
        kind: entity.kind,
        origin: entity.origin,
        field,
        name: Name::new(&tenant, own_name(entity.kind, &field)?),
        tenant,
    }))
}

fn own_name<'a>(kind: EntityKind, field: &Field<'a>) -> Read<&'a str> {
    let keys = kind.name_fields();
    if keys.is_empty() {
        return Ok("");
    }
    let filled = keys
        .iter()
        .map(|key| field.get(key))
        .find(Field::says_something);
    filled.unwrap_or(field.first_given(keys)).text()
}

fn warn_of_unused_fields(kind: EntityKind, field: &Field, out: &mut Collector) {
    let mut left_out = |keys, advice| {
        out.warn_if_set(&field.first_given(keys), format!("left out; {advice}"));
    };
    left_out(
        &["is_default", "isDefault"],
        "Kestra gives it to new users only; to give it to all, bind it to AllUsers",
    );
    left_out(
        &["superAdmin", "super_admin", "is_superadmin"],
        "to give the like, bind the built-in iam-admin",
    );
    left_out(
        &["roles"],
        "these come from bindings, so give the list of bindings too",
    );
    match kind {
        EntityKind::Binding => {}
        EntityKind::Role => left_out(
            NAMESPACE,
            "a role has none, so the bindings imported with it are narrowed to it instead",
        ),
        _ => left_out(
            NAMESPACE,
            "who manages an object is a matter of Kubernetes' own RBAC",
        ),
    }
}

pub fn id_of<'a>(entity: &Field<'a>) -> Option<&'a str> {
    entity.first_given(&["id", "userId"]).as_str()
}

/// What a reference is to.
#[derive(Clone, Copy)]
pub enum Wanted {
    Role,
    Group,
    Member,
}

impl Wanted {
    fn includes(self, kind: EntityKind) -> bool {
        match self {
            Self::Role => kind == EntityKind::Role,
            Self::Group => kind == EntityKind::Group,
            Self::Member => matches!(kind, EntityKind::User | EntityKind::ServiceAccount),
        }
    }

    fn noun(self) -> &'static str {
        match self {
            Self::Role => "role",
            Self::Group => "group",
            Self::Member => "user or service account",
        }
    }
}

struct Listed<'a> {
    kind: EntityKind,
    /// `None` if it is left out or has failed, which has been reported already.
    admitted: Option<Admitted<'a>>,
}

impl Listed<'_> {
    /// Two entries with the same identity are one entity that was given twice.
    fn identity(&self) -> Option<(EntityKind, &str)> {
        Some((self.kind, &self.admitted.as_ref()?.name.legal))
    }
}

pub struct Directory<'a> {
    all: Vec<Listed<'a>>,
    /// Positions in `all`.
    by_id: BTreeMap<&'a str, Vec<usize>>,
}

impl<'a> Directory<'a> {
    pub fn new(entities: &'a [Entity], out: &mut Collector) -> Self {
        let mut all = Vec::new();
        let mut by_id = BTreeMap::<_, Vec<_>>::new();
        for entity in entities {
            if let Some(id) = id_of(&entity.fields.field()) {
                by_id.entry(id).or_default().push(all.len());
            }
            all.push(Listed {
                kind: entity.kind,
                admitted: out.attempt(|out| admit(entity, out)).flatten(),
            });
        }
        let mut directory = Self { all, by_id };
        directory.point_lookups_to_definitions(out);
        directory
    }

    /// A role that is looked up by name is the one of that name in these files, if there is one.
    fn point_lookups_to_definitions(&mut self, out: &mut Collector) {
        let roles = self
            .all
            .iter()
            .enumerate()
            .filter_map(|(position, listed)| {
                let role = listed.admitted.as_ref()?;
                (role.kind == EntityKind::Role).then_some((position, role))
            });
        let (lookups, defined): (Vec<_>, Vec<_>) =
            roles.partition(|(_, role)| role.origin == Origin::Lookup);
        let mut by_name = BTreeMap::<_, Vec<_>>::new();
        for (position, role) in defined {
            by_name
                .entry(&role.name.legal)
                .or_default()
                .push((position, role));
        }
        for (_, lookup) in lookups {
            let Some((id, found)) = id_of(&lookup.field).zip(by_name.get(&lookup.name.legal))
            else {
                continue;
            };
            let ids: BTreeSet<_> = found.iter().map(|(_, role)| id_of(&role.field)).collect();
            if ids.len() > 1 {
                out.report(
                    lookup
                        .field
                        .error("several roles have this name; give its role_id"),
                );
            }
            let positions = found.iter().map(|(position, _)| *position);
            self.by_id.insert(id, positions.collect());
        }
    }

    /// Whether references to it lead to it, and not to a fuller account of the same thing.
    pub fn is_fullest(&self, entity: &Admitted) -> bool {
        let same_id = id_of(&entity.field).and_then(|id| self.by_id.get(id));
        let others = same_id.into_iter().flatten();
        let mut others = others.filter_map(|position| self.all.get(*position)?.admitted.as_ref());
        !others.any(|other| other.kind == entity.kind && other.fullness() > entity.fullness())
    }

    pub fn admitted(&self) -> impl Iterator<Item = &Admitted<'a>> {
        self.all
            .iter()
            .filter_map(|listed| listed.admitted.as_ref())
    }

    /// The reference is an id, or an object that holds one. `None` if its target is left out.
    pub fn find(&self, reference: &Field, wanted: Wanted) -> Read<Option<&Admitted<'a>>> {
        let nested_id = reference.first_given(&["id", "group_id", "groupId"]);
        let id = nested_id.or(*reference).text()?;
        let positions = self.by_id.get(id).into_iter().flatten();
        let mut found = positions
            .filter_map(|position| self.all.get(*position))
            .filter(|listed| wanted.includes(listed.kind));
        let noun = wanted.noun();
        let Some(first) = found.next() else {
            return Err(reference.error(format!(
                "no {noun} in these files has the id {id:?}; give the file that defines it"
            )));
        };
        if found
            .clone()
            .any(|other| other.identity() != first.identity())
        {
            return Err(reference.error(format!(
                "more than one {noun} has the id {id:?}; import one tenant at a time"
            )));
        }
        let accounts = found.chain([first]).filter_map(|one| one.admitted.as_ref());
        Ok(accounts.max_by_key(|account| account.fullness()))
    }
}
