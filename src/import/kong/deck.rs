//! The `rbac_roles` of decK files. They have no members, so no bindings come of them.

use serde_json::json;

use super::endpoints::Endpoints;
use crate::api::Kind;
use crate::import::collector::Collector;
use crate::import::field::{Field, Read};
use crate::import::names::Name;

const FILE_FIELDS: [&str; 5] = [
    "_format_version",
    "_workspace",
    "_transform",
    "_info",
    "rbac_roles",
];
const ROLE_FIELDS: &str = "name comment endpoint_permissions id is_default created_at updated_at";

const FORMAT_VERSIONS: [&str; 3] = ["1.1", "3.0", "3"];

pub fn read(file: &Field, out: &mut Collector) -> Read {
    for (key, field) in file.fields()? {
        if FILE_FIELDS.contains(&key) {
            continue;
        }
        if key.starts_with("rbac_") {
            let message = "unknown field, which may be a restriction; decK has only rbac_roles";
            return Err(field.error(message));
        }
        out.warn(&field, "left out, because only rbac_roles are imported");
    }
    require_known_version(&file.get("_format_version"))?;
    let workspace = out.workspace_named_by(&file.get("_workspace"))?;
    for role in file.get("rbac_roles").items()? {
        out.attempt(|out| add_role(&role, &workspace, out));
    }
    Ok(())
}

fn require_known_version(field: &Field) -> Read {
    // It is written both as text and as a number.
    let version = field.value.map(|value| value.to_string().replace('"', ""));
    match version {
        Some(other) if !FORMAT_VERSIONS.contains(&other.as_str()) => Err(field.error(format!(
            "it is {other}, and only 1.1 and 3.0 are known; convert the file with decK"
        ))),
        _ => Ok(()),
    }
}

fn add_role(role: &Field, file_workspace: &str, out: &mut Collector) -> Read {
    role.allow_only(ROLE_FIELDS)?;
    let name = Name::new(file_workspace, role.get("name").text()?);
    let mut endpoints = Endpoints::default();
    for permission in role.get("endpoint_permissions").items()? {
        endpoints.add(&permission, file_workspace, out);
    }
    out.note(
        "decK files have no members; bind each role with workspaces: [\"*\"], since its rules name \
         their own",
    );
    let description = out.prose(&[role.get("comment")]);
    let spec = json!({"description": description, "endpoints": endpoints.rules});
    out.add(
        Kind::RbacRole,
        &name.with_notes(&endpoints.notes),
        spec,
        role,
    )
}
