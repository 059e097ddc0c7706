//! The policy as it is held in memory: for each subject, the grants that it holds, sorted by workspace.
//!
//! With a large policy, a decision's time is mostly spent waiting for memory. So what it reads is packed into the
//! subject's entry and the grants, and what only explanations read is kept apart.

mod build;
pub mod endpoints;
mod name_map;
mod namespaces;
pub mod role;
pub mod selector;
pub mod shortlist;
pub mod sieve;
pub mod table;
pub mod tally;

use std::sync::Arc;

use foldhash::HashMap;

use self::endpoints::{Held, Trie};
use self::name_map::{CacheLine, NameMap};
use self::namespaces::{Namespaces, Subtree};
use self::role::RoleIndex;
use self::selector::{SelectorIndex, Vocabulary};
use self::shortlist::Shortlist;
use self::sieve::Sieve;
use self::table::{Id, Span, Table, Texts};
use super::document::{self, Window};
use super::names::{Namespace, Text};

/// An indexed policy. It is immutable, so threads share one freely.
#[derive(Debug, Default)]
pub struct Policy {
    /// By name and by alias.
    pub(super) workspace_ids: NameMap<Id<WorkspaceIndex>>,
    pub(super) workspaces: Table<WorkspaceIndex>,
    pub(super) words: Vocabulary,
    pub(super) namespaces: Namespaces,
    pub(super) tries: Table<Trie>,
    pub(super) roles: Table<RoleIndex>,
    pub(super) scopes: Table<Scope>,
    pub(super) terms: Table<Terms>,
    /// Followed by a [`sieve::BATCH`] of padding.
    pub(super) grants: Table<Grant>,
    /// For each long run of one holding's grants in one workspace, by where the run starts.
    pub(super) crowds: HashMap<u32, Shortlist>,
    pub(super) users: NameMap<Holdings, 2, CacheLine>,
    pub(super) external_groups: NameMap<Holdings, 2, CacheLine>,
    /// `None` for a disabled one.
    pub(super) service_accounts: NameMap<Option<Holdings>>,
    pub(super) all_users: Holdings,
    pub(super) all_service_accounts: Holdings,
    further_holdings: Table<Box<[Holding]>>,
    keys: Texts,
    /// The key of each grant's binding.
    bindings: Vec<u32>,
    /// The key of each RbacGroup, by where its holding starts.
    groups: HashMap<u32, u32>,
}

impl Policy {
    /// The key of the binding from which the grant at this position comes.
    pub(super) fn binding_of(&self, position: u32) -> &str {
        self.bindings
            .get(position as usize)
            .map_or("", |key| self.keys.get(*key))
    }

    /// The key of the RbacGroup whose holding this is, if it is one's.
    pub(super) fn group_of(&self, holding: Holding) -> Option<&str> {
        self.groups
            .get(&holding.start())
            .map(|key| self.keys.get(*key))
    }

    /// Those of a subject's holdings that are not among its [`Holdings::short`] ones.
    #[inline]
    pub(super) fn further_holdings(&self, all: &Holdings) -> &[Holding] {
        let number = all.further.checked_sub(1);
        number
            .and_then(|number| self.further_holdings.from(number).first())
            .map_or(&[], |further| further)
    }
}

#[derive(Debug)]
pub struct WorkspaceIndex {
    pub name: Text,
    pub source: Arc<document::Workspace>,
    /// As in `source`, which a decision then need not read.
    pub enforcement: document::Enforcement,
    pub closed: Option<document::Closed>,
    /// In tree order.
    declared: Option<Box<[Namespace]>>,
    pub ceiling: Option<Id<RoleIndex>>,
}

impl WorkspaceIndex {
    /// Whether allows count through this entry of a binding's `namespaces`: it is declared, or a descendant is.
    pub fn declares(&self, entry: &Namespace) -> bool {
        let next = |all: &'_ [Namespace]| all.partition_point(|one| one.tree_order(entry).is_lt());
        self.declared.as_ref().is_none_or(|all| {
            all.get(next(all))
                .is_some_and(|one| entry.covers(one.as_str()))
        })
    }
}

/// The grants that reach a subject one way: directly, or through one RbacGroup. It is never empty.
pub type Holding = Span<Grant>;

/// All of one subject's. With a name of up to 32 bytes, this fills one cache line.
#[derive(Clone, Copy, Debug, Default)]
pub struct Holdings {
    starts: [u32; 4],
    lengths: [u8; 4],
    /// One more than the position of the rest in `further_holdings`, or 0.
    further: u32,
}

impl Holdings {
    fn new(mut all: Vec<Holding>, further: &mut Table<Box<[Holding]>>) -> Self {
        let mut packed = Self::default();
        let short = all.extract_if(.., |holding| holding.len() <= sieve::LANE);
        for ((start, length), holding) in
            packed.starts.iter_mut().zip(&mut packed.lengths).zip(short)
        {
            (*start, *length) = (holding.start(), holding.len() as u8);
        }
        if !all.is_empty() {
            packed.further = further.push(all.into()).number() + 1;
        }
        packed
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.lengths == [0; 4] && self.further == 0
    }

    /// Up to four that fit a [`sieve::LANE`], by their place from 0. One that is not used is empty.
    #[inline]
    pub fn short(&self, place: usize) -> Option<Holding> {
        Some(Span::new(
            *self.starts.get(place)?,
            (*self.lengths.get(place)?).into(),
        ))
    }
}

/// One binding, for one of its subjects, in one of its workspaces.
#[derive(Clone, Copy, Debug)]
pub struct Grant {
    pub sieve: Sieve,
    /// The workspace's number, or [`ANY_WORKSPACE`].
    pub workspace: u32,
    pub terms: Id<Terms>,
}

/// Sorts after every real workspace.
pub const ANY_WORKSPACE: u32 = u32::MAX;

/// A role under some conditions. Grants that have the same share one.
#[derive(Debug)]
pub struct Terms {
    pub role: Id<RoleIndex>,
    pub scope: Id<Scope>,
    /// They count in no namespace outside this.
    pub namespaces: Subtree,
    /// They count for every request within `namespaces`, and nothing is inert, so the scope need not be read.
    pub are_plain: bool,
    pub platform: bool,
    /// Whether endpoint rules rank as "in this workspace".
    pub named: bool,
    /// If they are plain, the role's trie and its place among the roles that are held there.
    pub endpoints: Option<(Id<Trie>, Held)>,
}

/// The conditions under which a grant counts. Bindings with the same conditions share one.
#[derive(Debug)]
pub struct Scope {
    pub namespaces: Option<Box<[Namespace]>>,
    pub resources: Option<Box<[SelectorIndex]>>,
    pub window: Window,
    /// The binding is inert, or the group through which it is held.
    pub inert: bool,
}
