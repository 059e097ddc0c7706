//! The index as a whole.

use std::sync::Arc;

use super::home::{Homes, RoleId};
use super::layer::Layer;
use super::name_map::NameMap;
use super::table::{Id, Table};
use crate::engine::document::{Shard, SharedMap, Workspace};
use crate::engine::rules::enforcement::Mode;
use crate::engine::text::Text;

/// An indexed policy. It is immutable, so threads share one freely.
#[derive(Debug, Default)]
pub struct Policy {
    /// By name and by alias.
    pub(super) workspace_ids: Arc<NameMap<Id<IndexedWorkspace>>>,
    /// In the order of their names.
    pub(super) workspaces: Table<IndexedWorkspace>,
    pub(super) layers: SharedMap<Shard, Arc<Layer>>,
    pub(super) homes: Homes,
}

#[derive(Debug)]
pub struct IndexedWorkspace {
    pub name: Text,
    pub settings: Arc<Workspace>,
    /// Worked out from `settings`, which most decisions then need not read.
    pub mode: Mode,
    pub has_ceiling: bool,
    /// `None` also if the policy lacks the role.
    pub ceiling: Option<RoleId>,
    /// Whether any of its layers has.
    pub has_suspensions: bool,
    /// The bindings that name it alone.
    pub own: Arc<Layer>,
    /// The bindings to `*`, and those layers of bindings to several workspaces that name it.
    pub shared: Vec<Arc<Layer>>,
}

impl IndexedWorkspace {
    pub fn layers(&self) -> impl Iterator<Item = &Layer> {
        let all = [&self.own].into_iter().chain(&self.shared);
        all.map(Arc::as_ref)
    }
}

impl Policy {
    #[inline(always)]
    pub(super) fn indexed_workspace(&self, name_or_alias: &str) -> Option<&IndexedWorkspace> {
        Some(&self.workspaces[*self.workspace_ids.get(name_or_alias)?])
    }
}
