//! A test of one word that rules out most of a subject's grants. It never rules out one that counts.

use super::Grant;
use super::namespaces::Subtree;
use super::selector::WordId;

/// Grants are tested this many at a time, because the end of a loop over a few is a branch that cannot be predicted.
pub const BATCH: usize = 8;

/// Bits 0 to 39 stand for permissions on resources, this one for endpoints, and the 23 above it for namespaces.
pub const ENDPOINTS: u64 = 1 << 40;
const NAMESPACES: u32 = 23;

/// The bits of a type and an action: one for a request's, and more where a rule has `*`. Many share each bit.
#[inline]
pub fn permission(kind: WordId, action: WordId) -> u64 {
    let actions = if action == WordId::ALL {
        0b1111
    } else {
        1 << (action.number() % 4)
    };
    if kind == WordId::ALL {
        actions * 0x11_1111_1111
    } else {
        actions << (kind.number() % 10 * 4)
    }
}

#[inline]
pub fn namespace(number: u32) -> u64 {
    (ENDPOINTS << 1) << (number % NAMESPACES)
}

/// The bits of the requests for which a grant cannot count.
#[derive(Clone, Copy, Debug)]
pub struct Sieve(u64);

impl Sieve {
    pub fn new(permissions: u64, namespaces: Subtree) -> Self {
        Self(
            !namespaces
                .numbers()
                .take(NAMESPACES as usize)
                .fold(permissions, |bits, number| bits | namespace(number)),
        )
    }

    #[inline]
    pub fn passes(self, request: u64) -> bool {
        self.0 & request == 0
    }
}

/// The most grants that [`passing`] tests.
pub const LANE: usize = 2 * BATCH;

/// Bit N is set if the Nth of the first `count` grants passes. A batch must follow them.
#[inline(always)]
pub fn passing(grants: &[Grant], count: usize, request: u64) -> u16 {
    let batch = |start: usize| {
        let batch = grants.get(start..).and_then(<[_]>::first_chunk::<BATCH>);
        batch.map_or(0, |batch| {
            batch.iter().rev().fold(0, |bits, one| {
                2 * bits + u32::from(one.sieve.passes(request))
            })
        })
    };
    let bits = if count > BATCH {
        batch(0) | batch(BATCH) << BATCH
    } else {
        batch(0)
    };
    (bits & ((1 << count.min(LANE)) - 1)) as u16
}
