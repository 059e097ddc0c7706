//! Kestra's entities in JSON: as its API gives them, or in the output of `terraform show -json`.

use super::{Entity, NOT_ACCESS, Sort};
use crate::import::Read;
use crate::import::field::Field;
use crate::import::manifests::Manifests;

/// The keys under which one file may hold several lists.
const LISTS: [(&str, Sort); 5] = [
    ("roles", Sort::Role),
    ("groups", Sort::Group),
    ("users", Sort::User),
    ("serviceAccounts", Sort::ServiceAccount),
    ("bindings", Sort::Binding),
];

pub fn read(document: &Field, entities: &mut Vec<Entity>, out: &mut Manifests) -> Read {
    let (fields, results) = (document.fields()?, document.get("results"));
    if document.get("format_version").is_given() {
        if !document.get("values").is_given() {
            return Err(document.error(
                "this is a plan or an empty state; run `terraform show -json` after an apply",
            ));
        }
        return module(&document.get("values").get("root_module"), entities, out);
    }
    if results.is_given() {
        let (page, total) = (results.items()?, document.get("total"));
        if total
            .as_count()
            .is_some_and(|total| total > page.len() as u64)
        {
            out.warn(
                &total,
                format!(
                    "this page has only {} of them; give the other pages too",
                    page.len()
                ),
            );
        }
        page.iter()
            .for_each(|entry| _ = out.attempt(|_| add(sort_of(entry)?, entry, entities)));
        return Ok(());
    }
    let sort_under = |key| {
        LISTS
            .iter()
            .find(|(known, _)| *known == key)
            .map(|(_, sort)| *sort)
    };
    let Some(lists) = fields
        .iter()
        .map(|(key, list)| Some((sort_under(*key)?, list)))
        .collect::<Option<Vec<_>>>()
    else {
        return add(sort_of(document)?, document, entities);
    };
    lists.iter().try_for_each(|(sort, list)| {
        list.items()?
            .iter()
            .try_for_each(|entry| add(*sort, entry, entities))
    })
}

fn add(sort: Sort, field: &Field, entities: &mut Vec<Entity>) -> Read {
    field.fields()?;
    let (value, marks, source) = field.to_parts();
    entities.push(Entity {
        sort,
        value,
        marks,
        source,
    });
    Ok(())
}

/// The API's objects do not say what they are.
fn sort_of(entry: &Field) -> Read<Sort> {
    let has = |keys: &[&str]| keys.iter().any(|key| entry.get(key).value.is_some());
    Ok(match entry.get("type").as_str() {
        _ if has(&["roleId", "externalId", "role"]) => Sort::Binding,
        _ if has(&["permissions", "isDefault", "isManaged"]) => Sort::Role,
        Some("SERVICE_ACCOUNT") => Sort::ServiceAccount,
        _ if has(&["email", "username"]) => Sort::User,
        _ if has(&["groups", "superAdmin"]) => Sort::ServiceAccount,
        _ if has(&["name"]) => Sort::Group,
        _ => {
            return Err(
                entry.error("this is not a Kestra role, binding, group, user or service account; check the file")
            );
        }
    })
}

fn module(module: &Field, entities: &mut Vec<Entity>, out: &mut Manifests) -> Read {
    for resource in module.get("resources").items()? {
        let kind = resource.get("type");
        match Sort::of_resource(kind.text()?) {
            Some(sort) => add(sort, &resource.get("values"), entities)?,
            None if kind.text()?.starts_with("kestra_") => out.warn(&kind, NOT_ACCESS),
            None => {}
        }
    }
    module
        .get("child_modules")
        .items()?
        .iter()
        .try_for_each(|child| self::module(child, entities, out))
}
