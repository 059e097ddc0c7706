//! Reads an RbacBinding.

use super::field::Field;
use super::{Place, role, subjects};
use crate::api::parse_time;
use crate::compile::builtin;
use crate::engine::document::{Binding, EVERY_WORKSPACE};
use crate::engine::names::Text;

pub fn read(spec: &Field, place: Place) -> Binding {
    let workspaces = spec.get("workspaces").read::<Vec<Text>>().known();
    let time = |field| {
        spec.get(field)
            .read::<String>()
            .known()
            .as_deref()
            .and_then(parse_time)
    };
    Binding {
        role: role_key(&spec.get("roleRef"), "Local", place),
        subjects: subjects::list(&spec.get("subjects"), place),
        pinned: workspaces.is_none(),
        workspaces: workspaces.unwrap_or_else(|| vec![EVERY_WORKSPACE.into()]),
        namespaces: spec.get("namespaces").read().known(),
        resources: spec
            .get("resources")
            .items()
            .known()
            .map(|all| all.iter().map(role::selector).collect()),
        not_before: time("notBefore"),
        expires_at: time("expiresAt"),
        platform: place.namespace == place.platform,
        inert: false,
    }
}

/// The key of the role that a `{name, from}` reference means.
pub fn role_key(reference: &Field, default_source: &str, place: Place) -> Text {
    let source = reference
        .get("from")
        .read::<String>()
        .or(default_source.to_owned());
    match (
        source.as_deref(),
        reference.get("name").read::<String>().known(),
    ) {
        (Some("Local"), Some(name)) => format!("{}/{name}", place.namespace).into(),
        (Some("Platform"), Some(name)) => format!("{}/{name}", place.platform).into(),
        (Some("Builtin"), Some(name)) => builtin::key(&name),
        _ => builtin::key(builtin::UNREADABLE),
    }
}
