//! Grants, and the lists of them that a subject holds.

use super::filter::{GrantFilter, RequestBits};
use super::namespaces::Subtree;
use super::role::IndexedRole;
use super::table::{Id, Span, Table};

/// Grants are filtered this many at a time, because the end of a loop over a few is a branch that
/// the processor cannot predict.
pub const BATCH: usize = 8;

/// The longest list that [`passing`] filters.
pub const MAX_INLINE_LENGTH: usize = 2 * BATCH;

/// The most lists that a [`SubjectGrants`] holds itself.
pub const MAX_INLINE_LISTS: usize = 4;

/// One binding, for one of its subjects. Four fill a cache line.
#[derive(Clone, Copy, Debug)]
pub struct Grant {
    pub filter: GrantFilter,
    // These three count only in a direct grant.
    role: u16,
    first_namespace: u16,
    last_namespace: u16,
    pub platform: bool,
    way: Way,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Way {
    /// The grant says all that a decision needs, so its binding need not be read.
    Direct,
    ByBinding,
    ThroughInertGroup,
}

impl Grant {
    pub fn new(filter: GrantFilter, platform: bool) -> Self {
        Self {
            filter,
            role: 0,
            first_namespace: 0,
            last_namespace: 0,
            platform,
            way: Way::ByBinding,
        }
    }

    /// For a role of the layer's main home, in a binding that always counts in these namespaces. If
    /// the numbers are too large to pack, the grant stays as it is.
    pub fn made_direct(self, role: Id<IndexedRole>, namespaces: Subtree) -> Self {
        match (u16::try_from(role.number()), namespaces.packed()) {
            (Ok(role), Some([first_namespace, last_namespace])) => Self {
                role,
                first_namespace,
                last_namespace,
                way: Way::Direct,
                ..self
            },
            _ => self,
        }
    }

    pub fn through_inert_group(self) -> Self {
        let way = Way::ThroughInertGroup;
        Self { way, ..self }
    }

    #[inline]
    pub fn is_direct(&self) -> bool {
        self.way == Way::Direct
    }

    #[inline]
    pub fn is_through_inert_group(&self) -> bool {
        self.way == Way::ThroughInertGroup
    }

    /// For a direct grant.
    #[inline]
    pub fn role(&self) -> Id<IndexedRole> {
        Id::new(self.role.into())
    }

    /// For a direct grant.
    #[inline]
    pub fn counts_in(&self, namespace: u32) -> bool {
        Subtree::packed_contains([self.first_namespace, self.last_namespace], namespace)
    }
}

/// The grants that reach a subject one way: directly, or through one RbacGroup.
pub type GrantList = Span<Grant>;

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
    /// One more than the position of its other lists in the layer's `overflow`, or 0.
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

    /// The list in one slot, which is empty if the slot is not used. `None` past the last slot.
    #[inline]
    pub fn inline(&self, slot: usize) -> Option<GrantList> {
        let start = *self.starts.get(slot)?;
        let length = *self.lengths.get(slot)?;
        Some(Span::new(start, length.into()))
    }

    /// Those of its lists that are not among the [`Self::inline`] ones.
    #[inline]
    pub fn overflow<'a>(&self, table: &'a Table<Box<[GrantList]>>) -> &'a [GrantList] {
        match self.overflow.checked_sub(1) {
            Some(position) => &table[Id::new(position)],
            None => &[],
        }
    }
}
