//! Reads a Workspace. An invalid one is closed, so only what bears on others needs salvaging.

use std::sync::Arc;

use super::field::SpecField;
use super::place::Place;
use super::subjects;
use crate::compile::builtin;
use crate::engine::document::{Binding, Workspace};
use crate::engine::text::Text;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WorkspaceBody {
    pub workspace: Workspace,
    /// The platform binding that its `owners` stand for.
    pub owners: Option<Arc<Binding>>,
    /// It may have claimed any alias.
    pub has_unreadable_aliases: bool,
    /// It may have delegated to any Kubernetes namespace.
    pub has_unreadable_managers: bool,
}

pub fn read(spec: &SpecField, name: &str, place: Place) -> WorkspaceBody {
    let aliases = spec.get("aliases").read();
    let has_unreadable_aliases = aliases.is_unreadable();

    let managers = spec.get("managedFrom").read::<Vec<Text>>();
    let has_unreadable_managers = managers.is_unreadable();
    let mut managed_from = managers.known().unwrap_or_default();
    managed_from.sort();
    managed_from.dedup();

    let ceiling = spec.get("ceiling");
    let workspace = Workspace {
        aliases: aliases.known().unwrap_or_default(),
        managed_from,
        namespaces: spec.get("namespaces").read().known(),
        ceiling: ceiling
            .is_known()
            .then(|| place.role_key(&ceiling, "Platform")),
        enforcement: spec.get("enforcement").read().known().unwrap_or_default(),
        closed: None,
    };
    WorkspaceBody {
        workspace,
        owners: read_owners(&spec.get("owners"), name, place),
        has_unreadable_aliases,
        has_unreadable_managers,
    }
}

fn read_owners(owners: &SpecField, workspace: &str, place: Place) -> Option<Arc<Binding>> {
    // Owners are only ever granted things, so an unreadable list stands for nobody.
    if !owners.is_known() {
        return None;
    }
    let subjects = subjects::read_list(owners, place);
    if subjects.is_empty() {
        return None;
    }
    Some(Arc::new(Binding {
        role: builtin::key("super-admin"),
        subjects,
        workspaces: vec![workspace.into()],
        platform: true,
        ..Binding::default()
    }))
}
