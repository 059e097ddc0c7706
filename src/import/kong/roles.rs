//! The roles in the Admin API's answers, each put together with its permissions.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::answers::{Answers, Sort, role_id};
use super::endpoints::Endpoints;
use super::entities::Entities;
use crate::api::Kind;
use crate::import::collector::Collector;
use crate::import::field::{Field, Read};
use crate::import::names::Name;

/// Kong's default roles that ambit has built in, under the same names.
const BUILT_IN: [&str; 6] = [
    "super-admin",
    "admin",
    "read-only",
    "workspace-super-admin",
    "workspace-admin",
    "workspace-read-only",
];

/// How a binding refers to a role.
pub enum Target {
    Imported(Name),
    BuiltIn(&'static str),
    /// One that Kong made for a single user, and that has no permissions.
    Unused,
}

/// By id.
pub type Roles<'a> = BTreeMap<&'a str, Target>;

#[derive(Default)]
struct Parts<'a> {
    role: Option<Field<'a>>,
    endpoints: Vec<Field<'a>>,
    entities: Vec<Field<'a>>,
}

pub fn add_all<'a>(answers: &'a Answers, out: &mut Collector) -> Roles<'a> {
    let mut by_id = BTreeMap::<&str, Parts>::new();
    let of_users = answers.of(Sort::UserWithRoles);
    let of_users = of_users.flat_map(|user| user.get("roles").items().unwrap_or_default());
    for role in of_users.chain(answers.of(Sort::Role)) {
        if let Some(id) = out.attempt(|_| role.get("id").text()) {
            by_id.entry(id).or_default().role = Some(role);
        }
    }
    for permission in answers.of(Sort::EndpointPermission) {
        if let Some(id) = out.attempt(|_| role_id(&permission).text()) {
            by_id.entry(id).or_default().endpoints.push(permission);
        }
    }
    for permission in answers.of(Sort::EntityPermission) {
        if let Some(id) = out.attempt(|_| role_id(&permission).text()) {
            by_id.entry(id).or_default().entities.push(permission);
        }
    }

    let entities = Entities::of(answers, out);
    let mut roles = Roles::new();
    for (id, parts) in by_id {
        // A failure has been reported, and need not be again for each of the role's users.
        let target = out.attempt(|out| add(id, &parts, &entities, out));
        roles.insert(id, target.unwrap_or(Target::Unused));
    }
    roles
}

fn add(id: &str, parts: &Parts, entities: &Entities, out: &mut Collector) -> Read<Target> {
    let workspace = out.fallback_workspace();
    let first_permission = parts.endpoints.iter().chain(&parts.entities).next();
    let (at, name) = match (&parts.role, first_permission) {
        (Some(role), _) => (role, role.get("name").text()?),
        (None, Some(permission)) => {
            let message = "no role in these files has this id, so the role is named after it; for \
                           its name, give the answer of /rbac/roles too";
            out.warn(&role_id(permission), message);
            (permission, id)
        }
        (None, None) => return Ok(Target::Unused),
    };
    if parts.endpoints.is_empty() {
        if let Some(name) = BUILT_IN.into_iter().find(|known| *known == name) {
            out.note(format!(
                "{name} has no permissions here, so the built-in role is used"
            ));
            return Ok(Target::BuiltIn(name));
        }
        if first_permission.is_none() && at.get("is_default").says_something() {
            return Ok(Target::Unused);
        }
        let message = format!(
            "the role has no endpoint permission in these files, so it neither allows nor denies \
             any; give the answer of /rbac/roles/{name}/endpoints too"
        );
        out.warn(at, message);
    }

    let mut endpoints = Endpoints::default();
    for permission in &parts.endpoints {
        endpoints.add(permission, workspace, out);
    }
    let mut resources = Vec::new();
    for permission in &parts.entities {
        let rules = out.attempt(|out| entities.rules(permission, out));
        resources.extend(rules.unwrap_or_default());
    }
    let description = out.prose(&Vec::from_iter(parts.role.map(|role| role.get("comment"))));
    let spec = json!({
        "description": description,
        "endpoints": in_order(endpoints.rules),
        "resources": Some(in_order(resources)).filter(|rules| !rules.is_empty()),
    });
    let name = Name::new(workspace, name);
    out.add(Kind::RbacRole, &name.with_notes(&endpoints.notes), spec, at)?;
    Ok(Target::Imported(name))
}

/// The order of the files must make no difference.
fn in_order(mut rules: Vec<Value>) -> Vec<Value> {
    rules.sort_by_cached_key(Value::to_string);
    rules.dedup();
    rules
}
