//! Turns Kong's entity permissions into resource rules.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::answers::{Answers, Sort};
use super::endpoints;
use crate::import::collector::Collector;
use crate::import::field::{Field, Read};

const FIELDS: &str =
    "entity_id entity_type actions negative comment role role_id created_at updated_at";

/// Those that the routes of the preset's `kong-both` ask about.
const TYPES: [&str; 13] = [
    "services",
    "routes",
    "plugins",
    "consumers",
    "consumer_groups",
    "upstreams",
    "targets",
    "certificates",
    "snis",
    "key_sets",
    "keys",
    "vaults",
    "partials",
];

/// Besides its id, a path may have one of these for an entity.
const NAME_FIELDS: [&str; 5] = ["name", "username", "instance_name", "target", "prefix"];

/// The entities in the files, by id.
pub struct Entities<'a>(BTreeMap<&'a str, Field<'a>>);

impl<'a> Entities<'a> {
    pub fn of(answers: &'a Answers, out: &mut Collector) -> Self {
        let by_id = |entity: Field<'a>| Some((entity.get("id").as_str()?, entity));
        if answers.of(Sort::EntityPermission).next().is_none() {
            for entity in answers.of(Sort::Entity) {
                let message = "left out, because it is not a role, a permission or an RBAC user";
                out.warn(&entity, message);
            }
        }
        Self(answers.of(Sort::Entity).filter_map(by_id).collect())
    }

    pub fn rules(&self, permission: &Field, out: &mut Collector) -> Read<Vec<Value>> {
        permission.allow_only(FIELDS)?;
        let is_negative = permission.get("negative").flag(false)?;
        let actions = endpoints::actions(&permission.get("actions"), is_negative, out)?;
        let id_field = permission.get("entity_id");
        let (id, kind) = (id_field.text()?, permission.get("entity_type").word()?);
        let effect = is_negative.then_some("Deny");
        let rule = |kind, names: Option<Vec<&str>>| json!({"type": kind, "names": names, "actions": actions, "effect": effect});
        out.note("entity permissions count at a gateway only with the preset's RbacApi kong-both");

        if id == "*" && is_negative {
            return Ok(TYPES.map(|kind| rule(kind, None)).to_vec());
        }
        if id == "*" || !TYPES.contains(&kind) {
            let cause = match id == "*" || kind == "workspaces" {
                true => "a resource rule cannot be kept to one workspace",
                false => "the preset's routes do not ask about this type",
            };
            let way_out = "write a role for it, and bind that in the workspace";
            if is_negative {
                let message = format!("{cause}; take this out of the file, {way_out}");
                return Err(id_field.error(message));
            }
            out.warn(&id_field, format!("left out, because {cause}; {way_out}"));
            return Ok(Vec::new());
        }
        // A name may pass to another entity, so an allow keeps to the id.
        let mut names = vec![id];
        if is_negative {
            let entity = self.0.get(id).ok_or_else(|| {
                id_field.error(format!(
                    "a request may have this entity's name instead of its id, and must be denied \
                     too; give the answer of /{kind}/{id} as well"
                ))
            })?;
            names.extend(
                NAME_FIELDS
                    .iter()
                    .filter_map(|key| entity.get(key).as_str()),
            );
        }
        Ok(vec![rule(kind, Some(names))])
    }
}
