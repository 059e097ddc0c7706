//! Kestra's entities in JSON: as its API gives them, or in the output of `terraform show -json`.

use super::entity::{Entity, EntityKind, NOT_ABOUT_ACCESS};
use crate::import::collector::Collector;
use crate::import::field::{Field, Read};

pub fn read(document: &Field, entities: &mut Vec<Entity>, out: &mut Collector) -> Read {
    let fields = document.fields()?;
    if document.get("format_version").is_given() {
        return read_state(document, entities, out);
    }
    if document.get("results").is_given() {
        return read_page(document, entities, out);
    }
    let as_list = |(key, list): (&str, _)| Some((kind_listed_under(key)?, list));
    let Some(lists) = fields.into_iter().map(as_list).collect::<Option<Vec<_>>>() else {
        entities.push(entity(guess_kind(document)?, document)?);
        return Ok(());
    };
    for (kind, list) in lists {
        for item in list.items()? {
            entities.push(entity(kind, &item)?);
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

fn entity(kind: EntityKind, field: &Field) -> Read<Entity> {
    field.require_mapping()?;
    Ok(Entity {
        kind,
        value: field.value.cloned().unwrap_or_default(),
        marks: field.marks.clone(),
        source: field.source.clone(),
    })
}

/// The API's objects do not say what they are.
fn guess_kind(object: &Field) -> Read<EntityKind> {
    let has_any = |keys: &[&str]| keys.iter().any(|key| object.get(key).value.is_some());
    if has_any(&["roleId", "externalId", "role"]) {
        Ok(EntityKind::Binding)
    } else if has_any(&["permissions", "isDefault", "isManaged"]) {
        Ok(EntityKind::Role)
    } else if object.get("type").as_str() == Some("SERVICE_ACCOUNT") {
        Ok(EntityKind::ServiceAccount)
    } else if has_any(&["email", "username"]) {
        Ok(EntityKind::User)
    } else if has_any(&["groups", "superAdmin"]) {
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
        entities.extend(out.attempt(|_| entity(guess_kind(result)?, result)));
    }
    Ok(())
}

fn read_state(state: &Field, entities: &mut Vec<Entity>, out: &mut Collector) -> Read {
    let values = state.get("values");
    if !values.is_given() {
        let message = "this is a plan or an empty state; run `terraform show -json` after an apply";
        return Err(state.error(message));
    }
    read_module(&values.get("root_module"), entities, out)
}

fn read_module(module: &Field, entities: &mut Vec<Entity>, out: &mut Collector) -> Read {
    for resource in module.get("resources").items()? {
        let type_field = resource.get("type");
        let type_name = type_field.text()?;
        match EntityKind::of_terraform_type(type_name) {
            Some(kind) => entities.push(entity(kind, &resource.get("values"))?),
            None if type_name.starts_with("kestra_") => out.warn(&type_field, NOT_ABOUT_ACCESS),
            None => {}
        }
    }
    for child in module.get("child_modules").items()? {
        read_module(&child, entities, out)?;
    }
    Ok(())
}
