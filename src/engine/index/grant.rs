//! Grants, and the lists of them that a subject holds.

use super::filter::{GrantFilter, RequestBits};
use super::table::{Id, Number, Span, Table};

/// Grants are filtered this many at a time, because the end of a loop over a few is a branch that
/// the processor cannot predict.
pub const BATCH: usize = 8;

/// The longest list that [`passing`] filters.
pub const MAX_INLINE_LENGTH: usize = 2 * BATCH;

/// The most lists that a [`SubjectGrants`] holds itself.
pub const MAX_INLINE_LISTS: usize = 4;

/// As a grant's workspace: all of them. It sorts after every real one.
pub const ALL_WORKSPACES: u32 = u32::MAX;

/// One binding, for one of its subjects, in one of its workspaces.
#[derive(Clone, Copy, Debug)]
pub struct Grant {
    pub filter: GrantFilter,
    /// The workspace's number, or [`ALL_WORKSPACES`].
    pub workspace: u32,
    /// In the policy's `bindings`.
    pub binding: Number,
}

impl Grant {
    #[inline]
    pub fn covers(&self, workspace: u32) -> bool {
        // `|` and not `||`, because a branch here could not be predicted.
        (self.workspace == workspace) | (self.workspace == ALL_WORKSPACES)
    }
}

/// The grants that reach a subject one way, directly or through one RbacGroup, sorted by workspace.
pub type GrantList = Span<Grant>;

/// The two runs of a list that cover a workspace: the grants that name it, and those for all.
pub fn runs_covering(grants: &Table<Grant>, list: GrantList, workspace: u32) -> [GrantList; 2] {
    let sorted = &grants[list];
    let start_of = |number| match (sorted.first(), sorted.last()) {
        // Most lists are for one workspace, and need no search.
        (Some(first), _) if number <= first.workspace => 0,
        (_, Some(last)) if last.workspace < number => sorted.len(),
        _ => sorted.partition_point(|grant| grant.workspace < number),
    };
    let named = list.part(start_of(workspace)..start_of(workspace + 1));
    let for_all = list.part(start_of(ALL_WORKSPACES)..sorted.len());
    [named, for_all]
}

/// Bit N is set if the Nth grant of an inline list passes the filter.
#[inline(always)]
pub fn passing(grants: &Table<Grant>, list: GrantList, request: RequestBits) -> u16 {
    // A batch may run past the list's end, into the next list or the padding.
    let from_start = grants.starting_at(list.start());
    let filter_batch = |offset: usize| {
        let batch = from_start
            .get(offset..)
            .and_then(<[_]>::first_chunk::<BATCH>);
        batch.map_or(0, |batch| {
            batch.iter().rev().fold(0, |bits, grant| {
                2 * bits + u32::from(grant.filter.passes(request))
            })
        })
    };
    let mut bits = filter_batch(0);
    if list.len() > BATCH {
        bits |= filter_batch(BATCH) << BATCH;
    }
    let within_list = (1 << list.len().min(MAX_INLINE_LENGTH)) - 1;
    (bits & within_list) as u16
}

/// All the lists of one subject. With a name of up to 32 bytes, this fills one cache line.
#[derive(Clone, Copy, Debug, Default)]
pub struct SubjectGrants {
    starts: [u32; MAX_INLINE_LISTS],
    lengths: [u8; MAX_INLINE_LISTS],
    /// One more than the position of its other lists in the policy's `overflow`, or 0.
    overflow: u32,
}

impl SubjectGrants {
    pub fn new(mut lists: Vec<GrantList>, overflow: &mut Table<Box<[GrantList]>>) -> Self {
        let mut packed = Self::default();
        let slots = packed.starts.iter_mut().zip(&mut packed.lengths);
        let short = lists.extract_if(.., |list| list.len() <= MAX_INLINE_LENGTH);
        for ((start, length), list) in slots.zip(short) {
            *start = list.start();
            *length = list.len() as u8;
        }
        if !lists.is_empty() {
            packed.overflow = overflow.push(lists.into()).number() + 1;
        }
        packed
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.lengths == [0; MAX_INLINE_LISTS] && self.overflow == 0
    }

    /// The list in one slot, which is empty if the slot is not used. `None` past the last slot.
    #[inline]
    pub fn inline(&self, slot: usize) -> Option<GrantList> {
        let start = *self.starts.get(slot)?;
        let length = *self.lengths.get(slot)?;
        Some(Span::new(start, length.into()))
    }

    #[inline]
    pub fn overflow(&self) -> Option<Id<Box<[GrantList]>>> {
        let position = self.overflow.checked_sub(1)?;
        Some(Number(position).typed())
    }
}
