//! The index's tables.

use std::sync::Arc;

use foldhash::HashMap;

use super::grant::{Grant, GrantList, SubjectGrants};
use super::name_map::{CacheLine, NameMap};
use super::namespaces::{NamespaceNumbers, Subtree};
use super::prefix_index::PrefixIndex;
use super::role::IndexedRole;
use super::suspensions::Suspensions;
use super::table::{Id, Table, TextId, TextTable};
use super::trie::{HeldRoles, Trie};
use super::words::Vocabulary;
use crate::engine::document::{Binding, Workspace};
use crate::engine::rules::admission::AccountState;
use crate::engine::rules::enforcement::Mode;
use crate::engine::rules::in_play::{Coverage, Scope};
use crate::engine::text::Text;

/// An indexed policy. It is immutable, so threads share one freely.
#[derive(Debug, Default)]
pub struct Policy {
    /// By name and by alias.
    pub(super) workspace_ids: NameMap<Id<IndexedWorkspace>>,
    pub(super) workspaces: Table<IndexedWorkspace>,
    pub(super) vocabulary: Vocabulary,
    pub(super) namespaces: NamespaceNumbers,
    pub(super) tries: Table<Trie>,
    pub(super) roles: Table<IndexedRole>,
    /// For each distinct scope, the first binding that has it.
    pub(super) scopes: Table<Arc<Binding>>,
    pub(super) bindings: Table<IndexedBinding>,
    /// Each subject's lists, one after another, and then a batch of padding for the filter.
    pub(super) grants: Table<Grant>,
    /// For each long run of one list's grants in one workspace, by where the run starts.
    pub(super) long_runs: HashMap<u32, PrefixIndex>,
    /// By canonical name.
    pub(super) users: NameMap<SubjectGrants, 2, CacheLine>,
    pub(super) external_groups: NameMap<SubjectGrants, 2, CacheLine>,
    pub(super) service_accounts: NameMap<IndexedAccount>,
    pub(super) all_users: SubjectGrants,
    pub(super) all_service_accounts: SubjectGrants,
    /// The lists that do not fit a [`SubjectGrants`].
    pub(super) overflow: Table<Box<[GrantList]>>,
    pub(super) suspensions: Option<Box<Suspensions>>,

    // Only explanations and the log read the rest.
    pub(super) keys: TextTable,
    /// The key of each grant's binding, at the grant's position.
    pub(super) binding_keys: Vec<TextId>,
    /// The key of each RbacGroup, by where its list starts.
    pub(super) group_keys: HashMap<u32, TextId>,
}

#[derive(Debug)]
pub struct IndexedWorkspace {
    pub name: Text,
    pub settings: Arc<Workspace>,
    /// Worked out from `settings`, which most decisions then need not read.
    pub mode: Mode,
    pub ceiling: Option<Id<IndexedRole>>,
}

#[derive(Clone, Copy, Debug)]
pub struct IndexedAccount {
    pub state: AccountState,
    pub grants: SubjectGrants,
}

/// A binding without its key, its subjects and its workspaces. Bindings that are alike in all else
/// share one.
#[derive(Debug)]
pub struct IndexedBinding {
    pub role: Id<IndexedRole>,
    pub scope: Id<Arc<Binding>>,
    pub through_inert_group: bool,
    pub platform: bool,
    pub coverage: Coverage,
    /// It counts in no namespace outside these.
    pub namespaces: Subtree,
    /// Rule 3 is sure to say yes to every resource request within `namespaces`.
    pub is_unconditional: bool,
    /// Set if rule 3 is sure to say yes to every endpoint request, and the role has such rules.
    pub in_trie: Option<(Id<Trie>, HeldRoles)>,
}

impl Policy {
    #[inline]
    pub(super) fn binding_of(&self, grant: &Grant) -> &IndexedBinding {
        &self.bindings[grant.binding.typed()]
    }

    #[inline]
    pub(super) fn scope_of(&self, binding: &IndexedBinding) -> Scope<'_> {
        let role = self.roles[binding.role].source.as_deref();
        Scope::of(&self.scopes[binding.scope], role).through_group(binding.through_inert_group)
    }

    /// The key of the binding from which the grant at this position comes.
    pub(super) fn binding_key(&self, position: u32) -> &str {
        let key = self.binding_keys.get(position as usize);
        key.map_or("", |key| self.keys.get(*key))
    }

    /// Those of a subject's lists that are not among its [`SubjectGrants::inline`] ones.
    #[inline]
    pub(super) fn overflow_of(&self, grants: &SubjectGrants) -> &[GrantList] {
        grants.overflow().map_or(&[], |id| &self.overflow[id])
    }
}
