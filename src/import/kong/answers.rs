//! Sorts the objects in answers of Kong's Admin API, which do not say what they are.

use std::collections::{BTreeMap, BTreeSet};

use crate::import::collector::Collector;
use crate::import::field::{Field, Kept, Read};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sort {
    Role,
    EndpointPermission,
    EntityPermission,
    User,
    /// One user's link to one role.
    Link,
    /// A user with all of its roles.
    UserWithRoles,
    /// A service, a route or the like, which an entity permission may name.
    Entity,
}

pub const USER_FIELDS: &str =
    "id name comment enabled user_token user_token_ident created_at updated_at ws_id";

/// The pages of one sort about one role, or about none.
type List = (Sort, Option<String>);

#[derive(Default)]
pub struct Answers {
    objects: Vec<(Sort, Kept)>,
    /// With the `next` of such a page.
    continued: BTreeMap<List, Kept>,
    finished: BTreeSet<List>,
}

/// Whether it is an answer of the Admin API, and not a decK file.
pub fn is_one(document: &Field) -> bool {
    let is_page = document.has_any(&["data"]) && document.get("data").items().is_ok();
    let own_keys = [
        "created_at",
        "is_default",
        "endpoint",
        "endpoints",
        "entity_id",
        "user",
    ];
    let is_object = document.has_any(&own_keys);
    (is_page || is_object) && !document.has_any(&["_format_version", "rbac_roles"])
}

/// The id of the role that a permission or a link is about.
pub fn role_id<'a>(object: &Field<'a>) -> Field<'a> {
    object.get("role").get("id").or(object.get("role_id"))
}

impl Answers {
    pub fn read(&mut self, document: &Field, out: &mut Collector) -> Read {
        if !document.has_any(&["data"]) {
            self.objects.push((sort_of(document)?, document.kept()));
            return Ok(());
        }
        document.allow_only("data next offset total")?;
        let mut list = None;
        for object in document.get("data").items()? {
            let Some(sort) = out.attempt(|_| sort_of(&object)) else {
                continue;
            };
            let role = role_id(&object).as_str().map(str::to_owned);
            list = Some(match list {
                Some((_, earlier)) if earlier != role => (sort, None),
                _ => (sort, role),
            });
            self.objects.push((sort, object.kept()));
        }
        let next = document.get("next");
        match list {
            Some(list) if next.says_something() => _ = self.continued.insert(list, next.kept()),
            Some(list) => _ = self.finished.insert(list),
            None => {}
        }
        Ok(())
    }

    /// A page that is missing may hold a negative permission.
    pub fn require_last_pages(&self, out: &mut Collector) {
        for (list, next) in &self.continued {
            let is_finished = self.finished.iter().any(|(sort, role)| {
                *sort == list.0 && (*role == list.1 || role.is_none() || list.1.is_none())
            });
            if is_finished {
                out.note("a list has several pages; check that you gave every one");
            } else {
                out.report(next.field().error(
                    "the list goes on, and the rest may deny something; give its other pages too, \
                     or ask for it with ?size=1000",
                ));
            }
        }
    }

    pub fn of(&self, wanted: Sort) -> impl Iterator<Item = Field<'_>> {
        let found = self.objects.iter().filter(move |(sort, _)| *sort == wanted);
        found.map(|(_, object)| object.field())
    }
}

fn sort_of(object: &Field) -> Read<Sort> {
    let has = |key| object.has_any(&[key]);
    let own_of_roles = "id name comment is_default created_at updated_at ws_id";
    if has("endpoint") {
        Ok(Sort::EndpointPermission)
    } else if has("entity_id") {
        Ok(Sort::EntityPermission)
    } else if has("group") {
        Err(object.error(
            "Kong's groups get their members from a directory, so no file has them; leave this file \
             out, and bind the group's roles to a subject of the kind Group",
        ))
    } else if has("endpoints") {
        Err(object.error(
            "this sum of permissions does not say whose they are; give the answer of \
             /rbac/roles/ROLE/endpoints instead",
        ))
    } else if has("user") {
        Ok(if has("roles") {
            Sort::UserWithRoles
        } else {
            Sort::Link
        })
    } else if object.has_any(&["user_token", "user_token_ident"]) {
        Ok(Sort::User)
    } else if object.allow_only(own_of_roles).is_ok() && has("name") {
        Ok(Sort::Role)
    } else if object.allow_only(USER_FIELDS).is_ok() && has("enabled") {
        Ok(Sort::User)
    } else if has("id") && !object.has_any(&["actions", "negative", "is_default"]) {
        Ok(Sort::Entity)
    } else {
        Err(object.error(
            "this is not a role, a permission, a user or an entity of Kong's; check its fields",
        ))
    }
}
