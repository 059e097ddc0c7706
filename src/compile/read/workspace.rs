//! Reads a Workspace. An invalid one is closed, so only what bears on others needs salvaging.

use std::sync::Arc;

use serde::de::IgnoredAny;

use super::field::SpecField;
use super::place::Place;
use super::subjects;
use crate::compile::builtin;
use crate::engine::document::{Binding, Delegation, Workspace};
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
    let delegations = spec.get("delegations");
    let has_unreadable_managers =
        managers.is_unreadable() || delegations.read::<IgnoredAny>().is_unreadable();
    let mut managed_from = managers.known().unwrap_or_default();
    managed_from.sort();
    managed_from.dedup();

    let delegations = delegations.items().known().unwrap_or_default();
    let delegations = delegations.iter().map(|one| read_delegation(one, place));
    let workspace = Workspace {
        aliases: aliases.known().unwrap_or_default(),
        managed_from,
        namespaces: spec.get("namespaces").read().known(),
        delegations: delegations.collect::<Option<_>>().unwrap_or_default(),
        ceiling: read_ceiling(spec, place),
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

fn read_ceiling(owner: &SpecField, place: Place) -> Option<Text> {
    let ceiling = owner.get("ceiling");
    ceiling
        .is_known()
        .then(|| place.role_key(&ceiling, "Platform"))
}

fn read_delegation(delegation: &SpecField, place: Place) -> Option<Delegation> {
    Some(Delegation {
        from: delegation.get("from").read().known()?,
        namespaces: delegation.get("namespaces").read().known()?,
        ceiling: read_ceiling(delegation, place),
    })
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
