//! A test of one word that rules out most of a subject's grants.
//!
//! It is only ever a short cut. It never rules out a grant that counts, and one that passes is
//! still judged in full, so a filter that passed everything would change no answer.
//!
//! Bits 0 to 39 stand for permissions on resources, bit 40 for endpoints, bit 41 for suspensions,
//! and the 22 above it for namespaces. Many permissions, and many namespaces, share each bit.

use super::namespaces::Subtree;
use super::words::{NumberedWords, WordId};

const TYPE_GROUPS: u32 = 10;
const ACTION_GROUPS: u32 = 4;
const ENDPOINT_BIT: u32 = TYPE_GROUPS * ACTION_GROUPS;
const SUSPENSION_BIT: u32 = ENDPOINT_BIT + 1;
const NAMESPACE_GROUPS: u32 = u64::BITS - SUSPENSION_BIT - 1;

/// A set of the bits that stand for permissions.
#[derive(Clone, Copy, Debug, Default)]
pub struct Permissions(u64);

impl Permissions {
    pub const ENDPOINTS: Self = Self(1 << ENDPOINT_BIT);
    pub const SUSPENSION: Self = Self(1 << SUSPENSION_BIT);
    const ALL_RESOURCES: Self = Self((1 << ENDPOINT_BIT) - 1);

    /// One bit for a request's type and action, and more where a rule has `*`.
    #[inline]
    pub fn on_resource(NumberedWords { kind, action }: NumberedWords) -> Self {
        const FIRST_ACTION_OF_EACH_TYPE: u64 = 0x11_1111_1111;
        let actions = match action {
            WordId::ALL => 0b1111,
            _ => 1 << (action.number() % ACTION_GROUPS),
        };
        match kind {
            WordId::ALL => Self(actions * FIRST_ACTION_OF_EACH_TYPE),
            _ => Self(actions << (kind.number() % TYPE_GROUPS * ACTION_GROUPS)),
        }
    }

    /// For requests whose words are numbered by another vocabulary, and so may set any bit.
    pub fn in_other_words(self) -> Self {
        match self.overlaps(Self::ALL_RESOURCES) {
            true => self.with(Self::ALL_RESOURCES),
            false => self,
        }
    }

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    #[inline]
    pub fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

#[inline]
fn namespace_bit(number: u32) -> u64 {
    1 << (SUSPENSION_BIT + 1 + number % NAMESPACE_GROUPS)
}

/// The bits of one request.
#[derive(Clone, Copy, Debug)]
pub struct RequestBits(u64);

impl RequestBits {
    pub const ENDPOINT: Self = Self(Permissions::ENDPOINTS.0);
    pub const SUSPENSION: Self = Self(Permissions::SUSPENSION.0);

    #[inline]
    pub fn on_resource(permission: Permissions, namespace: u32) -> Self {
        Self(permission.0 | namespace_bit(namespace))
    }
}

/// The bits of the requests for which a grant cannot count.
#[derive(Clone, Copy, Debug)]
pub struct GrantFilter(u64);

impl GrantFilter {
    #[cfg(test)]
    pub const PASSES_ALL: Self = Self(0);

    pub fn new(permissions: Permissions, namespaces: Subtree) -> Self {
        // So many numbers in a row already set every namespace's bit.
        let numbers = namespaces.numbers().take(NAMESPACE_GROUPS as usize);
        let may_count = numbers.fold(permissions.0, |bits, number| bits | namespace_bit(number));
        Self(!may_count)
    }

    #[inline]
    pub fn passes(self, request: RequestBits) -> bool {
        self.0 & request.0 == 0
    }
}
