//! Kestra's entities, as its API gives them.

use super::entity::{Entity, EntityKind, Origin};
use crate::import::collector::Collector;
use crate::import::field::{Field, Read};

pub fn read(document: &Field, entities: &mut Vec<Entity>, out: &mut Collector) -> Read {
    let fields = document.fields()?;
    if document.get("results").is_given() {
        return read_page(document, entities, out);
    }
    let as_list = |(key, list): (&str, _)| Some((kind_listed_under(key)?, list));
    let Some(lists) = fields.into_iter().map(as_list).collect::<Option<Vec<_>>>() else {
        entities.push(guessed(document)?);
        return Ok(());
    };
    for (kind, list) in lists {
        for item in list.items()? {
            entities.push(entity(kind, Origin::Stated, &item)?);
        }
    }
    Ok(())
}

/// One file may hold several lists, under these keys.
fn kind_listed_under(key: &str) -> Option<EntityKind> {
    Some(match key {
        "roles" => EntityKind::Role,
        "groups" => EntityKind::Group,
        "users" => EntityKind::User,
        "serviceAccounts" => EntityKind::ServiceAccount,
        "bindings" => EntityKind::Binding,
        _ => return None,
    })
}

fn entity(kind: EntityKind, origin: Origin, field: &Field) -> Read<Entity> {
    field.require_mapping()?;
    Ok(Entity {
        kind,
        origin,
        fields: field.kept(),
    })
}

fn guessed(object: &Field) -> Read<Entity> {
    entity(guess_kind(object)?, Origin::Guessed, object)
}

/// The API's objects do not say what they are.
fn guess_kind(object: &Field) -> Read<EntityKind> {
    let has_any = |keys| object.has_any(keys);
    if has_any(&["roleId", "externalId", "role"]) {
        Ok(EntityKind::Binding)
    } else if has_any(&["permissions", "isDefault", "isManaged", "permissionCount"]) {
        Ok(EntityKind::Role)
    } else if object.get("type").as_str() == Some("SERVICE_ACCOUNT") {
        Ok(EntityKind::ServiceAccount)
    } else if has_any(&["email", "username"]) {
        Ok(EntityKind::User)
    } else if has_any(&["groups", "superAdmin", "tenants"]) {
        Ok(EntityKind::ServiceAccount)
    } else if has_any(&["name"]) {
        Ok(EntityKind::Group)
    } else {
        Err(object.error(
            "this is not a Kestra role, binding, group, user or service account; check the file",
        ))
    }
}

/// One page of a search through the API.
fn read_page(page: &Field, entities: &mut Vec<Entity>, out: &mut Collector) -> Read {
    let results = page.get("results").items()?;
    let count = results.len() as u64;
    let total = page.get("total");
    if total.as_count().is_some_and(|total| total > count) {
        out.warn(
            &total,
            format!("this page has only {count} of them; give the other pages too"),
        );
    }
    for result in &results {
        entities.extend(out.attempt(|_| guessed(result)));
    }
    Ok(())
}
