//! Reads a Workspace.

use std::sync::Arc;

use serde::de::IgnoredAny;

use super::field::Field;
use super::{Place, binding, subjects};
use crate::compile::builtin;
use crate::engine::document::{Binding, Workspace};

#[derive(Clone, Debug, PartialEq)]
pub struct WorkspaceBody {
    pub workspace: Workspace,
    pub owners: Option<Arc<Binding>>,
    /// It may have claimed any alias.
    pub aliases_unreadable: bool,
    /// It may have delegated to any Kubernetes namespace.
    pub managers_unreadable: bool,
}

pub fn read(spec: &Field, name: &str, place: Place) -> WorkspaceBody {
    let (aliases, managers) = (spec.get("aliases").read(), spec.get("managedFrom").read());
    let (aliases_unreadable, managers_unreadable) =
        (aliases.is_unreadable(), managers.is_unreadable());
    let ceiling = spec.get("ceiling");
    let mut workspace = Workspace {
        aliases: aliases.known().unwrap_or_default(),
        managed_from: managers.known().unwrap_or_default(),
        namespaces: spec.get("namespaces").read().known(),
        ceiling: ceiling
            .read::<IgnoredAny>()
            .known()
            .map(|_| binding::role_key(&ceiling, "Platform", place)),
        enforcement: spec.get("enforcement").read().known().unwrap_or_default(),
        closed: None,
    };
    workspace.managed_from.sort();
    workspace.managed_from.dedup();
    let owners = spec.get("owners");
    let subjects = owners
        .read::<IgnoredAny>()
        .known()
        .map(|_| subjects::list(&owners, place))
        .unwrap_or_default();
    let owners = (!subjects.is_empty()).then(|| {
        let role = builtin::key("super-admin");
        Arc::new(Binding {
            role,
            subjects,
            workspaces: vec![name.into()],
            platform: true,
            ..Binding::default()
        })
    });
    WorkspaceBody {
        workspace,
        owners,
        aliases_unreadable,
        managers_unreadable,
    }
}
