//! Turns the permissions of a Kestra role into resource rules.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::directory::Admitted;
use super::entity::Origin;
use super::managed;
use crate::import::collector::Collector;
use crate::import::field::{Field, Read};

const KESTRA_1_ACTIONS: [&str; 4] = ["CREATE", "READ", "UPDATE", "DELETE"];

const KESTRA_2_ADVICE: &str = "Kestra 2's actions are kept as they are. Do not use this role with \
    the preset's routes, which ask for the four actions of Kestra 1, where UPDATE and CREATE mean \
    more";

type ActionsByType<'a> = BTreeMap<&'a str, BTreeSet<&'a str>>;

/// Kestra 1 has `permissions`, as a mapping from the API or as blocks from Terraform. Kestra 2 has
/// blocks called `resources`.
pub fn rules(entity: &Admitted, out: &mut Collector) -> Read<Vec<Value>> {
    let role = &entity.field;
    let permissions = role.get("permissions");
    let resources = role.get("resources");
    if !permissions.is_given() && !resources.is_given() {
        return rules_by_name(entity, out);
    }
    let mut granted = ActionsByType::new();
    if let Ok(mapping) = permissions.fields() {
        for (kind, actions) in mapping {
            let kind = actions.require_word(kind)?;
            granted.entry(kind).or_default().extend(actions.words()?);
        }
    } else {
        read_blocks(&permissions, "permissions", &mut granted)?;
    }
    read_blocks(&resources, "actions", &mut granted)?;
    granted.retain(|_, actions| !actions.is_empty());

    let is_newer = |action: &&str| !KESTRA_1_ACTIONS.contains(action);
    if resources.says_something() || granted.values().flatten().any(is_newer) {
        // In these roles READ means VIEW and no more.
        for actions in granted.values_mut() {
            if actions.remove("READ") {
                actions.insert("VIEW");
            }
        }
        out.warn(
            &role.first_given(&["resources", "permissions"]),
            KESTRA_2_ADVICE,
        );
    }
    let rule = |(kind, actions)| json!({"type": kind, "actions": actions});
    Ok(granted.into_iter().map(rule).collect())
}

/// For a role whose permissions are not in the files.
fn rules_by_name(role: &Admitted, out: &mut Collector) -> Read<Vec<Value>> {
    let is_lookup = role.origin == Origin::Lookup;
    let may_be_managed = is_lookup || role.field.get("isManaged").says_something();
    if let Some((name, rules)) = managed::role(&role.name.original).filter(|_| may_be_managed) {
        let message = format!(
            "this is taken for Kestra's managed role, and gets the rules of the preset's {name}; for \
             its exact permissions, give the API's answer for this one role"
        );
        out.warn(&role.field, message);
        return Ok(rules);
    }
    if is_lookup {
        return Err(role.field.error(
            "no role in these files has this name, and it is not one that Kestra manages; give the \
             file that defines it",
        ));
    }
    let message = "the role lists no permissions, so it grants nothing; the API gives them for one \
                   role at a time";
    out.warn(&role.field, message);
    Ok(Vec::new())
}

fn read_blocks<'a>(
    blocks: &Field<'a>,
    actions_key: &'a str,
    granted: &mut ActionsByType<'a>,
) -> Read {
    for block in blocks.items()? {
        block.allow_only(&format!("type {actions_key}"))?;
        let kind = block.get("type").word()?;
        let actions = block.get(actions_key).words()?;
        granted.entry(kind).or_default().extend(actions);
    }
    Ok(())
}
