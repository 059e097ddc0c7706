//! The console's list of problems and warnings, cut down to those that the viewer may see.

use std::collections::{BTreeSet, HashMap};

use serde_json::{Value, json};

use super::troubled::gather;
use super::viewer::{Shown, Viewer};
use crate::api::Kind;
use crate::compile::ObjectId;
use crate::engine::text::Text;
use crate::server::auth::Identity;

const ROWS_PER_PAGE: usize = 50;

/// Rows sort by these fields in order, so problems come before warnings.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Row<'a> {
    is_warning: bool,
    id: &'a ObjectId,
    reason: &'a str,
    message: &'a str,
}

impl Row<'_> {
    pub fn to_json(&self) -> Value {
        json!({
            "warning": self.is_warning,
            "kind": self.id.kind,
            "object": self.id.key,
            "reason": self.reason,
            "message": self.message,
        })
    }
}

pub fn list(viewer: &Viewer) -> Shown {
    with_rows(viewer, |rows, incomplete| {
        let page = viewer.page(rows, ROWS_PER_PAGE, Row::to_json);
        viewer.shown(&json!({"problems": page, "incomplete": incomplete}))
    })
}

/// Lends the rows that the viewer may see, and whether there may be more.
pub fn with_rows(viewer: &Viewer, show: impl FnOnce(&[Row], bool) -> Shown) -> Shown {
    let troubled = viewer.runtime.block_on(gather(viewer))?;
    let visibility = Visibility::of(viewer);
    let mut rows = Vec::new();
    for (id, status) in &troubled.objects {
        if !visibility.includes(id) {
            continue;
        }
        let row = |is_warning, reason, message| Row {
            is_warning,
            id,
            reason,
            message,
        };
        for condition in &status.conditions {
            if condition.is_not_ready() {
                rows.push(row(false, &condition.reason, &condition.message));
            }
        }
        for warning in &status.warnings {
            rows.push(row(true, &warning.reason, &warning.message));
        }
    }
    rows.retain(|row| viewer.filter_matches(&row.id.key) || viewer.filter_matches(row.reason));
    rows.sort();
    show(&rows, troubled.incomplete)
}

/// An object's messages are shown only to someone who may read every workspace that they may speak
/// of.
struct Visibility<'a> {
    viewer: &'a Viewer<'a>,
    /// For each Kubernetes namespace, the workspaces that it manages.
    managed: HashMap<&'a str, Vec<&'a str>>,
    readable: BTreeSet<&'a str>,
    sees_everything: bool,
}

impl<'a> Visibility<'a> {
    fn of(viewer: &'a Viewer) -> Self {
        let names = viewer.workspace_names().map(Text::as_str);
        let readable: BTreeSet<&str> = names.filter(|name| viewer.may_read(name)).collect();
        let mut managed = HashMap::<_, Vec<_>>::new();
        for (name, settings) in viewer.document().workspaces.iter() {
            for namespace in settings.tenants() {
                managed
                    .entry(namespace.as_str())
                    .or_default()
                    .push(name.as_str());
            }
        }
        Self {
            viewer,
            managed,
            sees_everything: is_platform_auditor(viewer, &readable),
            readable,
        }
    }

    fn includes(&self, id: &ObjectId) -> bool {
        if self.sees_everything {
            return true;
        }
        let concerned = self.workspaces_concerned(id);
        // With none, it may speak of any. Neither `*` nor an unknown name is ever readable.
        !concerned.is_empty() && concerned.iter().all(|name| self.readable.contains(name))
    }

    fn workspaces_concerned<'s>(&'s self, id: &'s ObjectId) -> Vec<&'s str> {
        let document = self.viewer.document();
        let Some(namespace) = id.namespace() else {
            return vec![id.name()];
        };
        if namespace != self.viewer.server.platform_namespace {
            return self.managed.get(namespace).cloned().unwrap_or_default();
        }
        match document.binding(&id.key) {
            Some(binding) if id.kind == Kind::RbacBinding => {
                binding.workspaces.iter().map(Text::as_str).collect()
            }
            _ => Vec::new(),
        }
    }
}

/// Reading every workspace is not enough, since the only tenant of a small cluster does too.
fn is_platform_auditor(viewer: &Viewer, readable: &BTreeSet<&str>) -> bool {
    // Nobody may read in a closed workspace, which is just when its problem must be seen.
    let mut workspaces = viewer.document().workspaces.iter();
    let reads_all_that_are_open = workspaces
        .all(|(name, settings)| settings.closed.is_some() || readable.contains(name.as_str()));
    let reads_by_binding_to_all = |who: &Identity| {
        viewer.call().with_actor(who, |who| {
            let mut names = readable.iter();
            names.any(|name| {
                viewer.within_share(|call| call.policy_access(who, name).reads_by_binding_to_all())
            })
        })
    };
    !readable.is_empty()
        && reads_all_that_are_open
        && viewer.identity().is_none_or(reads_by_binding_to_all)
}
