//! Kong: the `rbac_roles` of decK files. They have no members, so no bindings come of them.

use serde_json::{Value, json};

use super::Read;
use super::field::Field;
use super::manifests::{Manifests, Name};
use crate::api::Kind;
use crate::engine::path::{Actions, PathPattern};

const SHADOWS: &str = "it cannot be left out, since even an allow hides broader ones";

pub fn read(file: &Field, out: &mut Manifests) -> Read {
    for (key, field) in file.fields()? {
        if key.starts_with("rbac_") && key != "rbac_roles" {
            return Err(
                field.error("unknown field, which may be a restriction; decK has only rbac_roles")
            );
        }
        if ![
            "_format_version",
            "_workspace",
            "_transform",
            "_info",
            "rbac_roles",
        ]
        .contains(&key)
        {
            out.warn(&field, "left out, because only rbac_roles are imported");
        }
    }
    let version = file.get("_format_version");
    let written = version
        .value
        .map(|value| value.to_string().replace('"', ""));
    if let Some(other) = written.filter(|version| !["1.1", "3.0", "3"].contains(&&**version)) {
        return Err(version.error(format!(
            "it is {other}, and only 1.1 and 3.0 are known; convert the file with decK"
        )));
    }
    let home = out.home(&file.get("_workspace"))?;
    for one in file.get("rbac_roles").items()? {
        out.attempt(|out| role(&one, &home, out));
    }
    Ok(())
}

fn role(role: &Field, home: &str, out: &mut Manifests) -> Read {
    role.only("name comment endpoint_permissions id is_default created_at updated_at")?;
    let (mut name, mut endpoints) = (Name::new(home, role.get("name").text()?), Vec::new());
    for permission in role.get("endpoint_permissions").items()? {
        for rule in out
            .attempt(|out| rules(&permission, home, out))
            .into_iter()
            .flatten()
        {
            // The bound keeps this quick; a role past it is refused anyway.
            if endpoints.len() > 2048 || !endpoints.contains(&rule) {
                endpoints.push(rule);
            }
        }
        let comment = out.prose(&[permission.get("comment")]);
        if !comment.is_empty() {
            name.notes += &format!(
                "{}: {comment}\n",
                permission.get("endpoint").as_str().unwrap_or_default()
            );
        }
    }
    let spec = json!({"description": out.prose(&[role.get("comment")]), "endpoints": endpoints});
    out.add(Kind::RbacRole, &name, spec, role)
}

fn rules(permission: &Field, home: &str, out: &mut Manifests) -> Read<Vec<Value>> {
    permission.only("workspace endpoint actions negative comment role created_at updated_at")?;
    let negative = permission.get("negative").flag(false)?;
    let actions = actions(&permission.get("actions"), negative, out)?;
    let path = path(&permission.get("endpoint"))?;
    let named = permission.get("workspace");
    let workspace = match if named.value.is_some() {
        named.text()?
    } else {
        home
    } {
        "*" => None,
        name => Some(out.workspace(name, &named)?),
    };
    // In Kong a negative rule on /x/* denies /x too.
    let parent = path
        .strip_suffix("/*")
        .filter(|_| negative)
        .map(|parent| if parent.is_empty() { "/" } else { parent });
    let effect = negative.then_some("Deny");
    let rule =
        |path| json!({"path": path, "actions": actions, "effect": effect, "workspace": workspace});
    Ok(parent.into_iter().chain([&*path]).map(rule).collect())
}

fn actions(field: &Field, negative: bool, out: &mut Manifests) -> Read<Actions> {
    let listed = if field.as_str().is_some() {
        vec![field.text()?]
    } else {
        field.texts()?
    };
    let mut actions = Actions::NONE;
    for word in listed
        .iter()
        .flat_map(|text| text.split(','))
        .map(str::trim)
        .filter(|word| !word.is_empty())
    {
        let unknown = format!("{word:?} is not one of read, create, update and delete");
        match Actions::try_from(vec![word.to_ascii_lowercase()]) {
            Ok(one) => actions = actions.with(one),
            Err(_) if negative => {
                return Err(field.error(format!("{unknown}, and this rule denies; correct it")));
            }
            Err(_) => out.warn(field, format!("{unknown}, so it is left out")),
        }
    }
    if actions == Actions::NONE {
        return Err(field.error(format!(
            "the rule has no action, and {SHADOWS}; list its actions, or remove it"
        )));
    }
    Ok(actions)
}

fn path(field: &Field) -> Read<String> {
    let written = field.text()?;
    if matches!(written, "*" | "/") {
        return Ok(written.to_owned());
    }
    let inner = written.strip_prefix('/').unwrap_or(written);
    let path = format!("/{}", inner.strip_suffix('/').unwrap_or(inner));
    // Kong has no "**", and to ambit it would mean any depth.
    if inner.starts_with('/') || path.contains("**") || PathPattern::try_from(path.clone()).is_err()
    {
        return Err(field.error(format!(
            "{written:?} cannot be carried over, and {SHADOWS}; use whole segments, each a plain name or one \"*\""
        )));
    }
    Ok(path)
}
