//! A map from names to small values, for the look-ups of every decision.
//!
//! A plain map keeps each key in an allocation of its own, so a look-up waits for one more read
//! from memory. This one keeps a short name inside its slot, and compares it as two numbers.
//! `docs/architecture.md` has what that gains.

use std::hash::BuildHasher;
use std::hint::black_box;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::table::Table;
use crate::engine::rules::admission::MAX_TEXT;
use crate::engine::text::has_upper_case;

/// Eight bytes of a name.
type Chunk = [u8; 8];

/// As a map's `Alignment`, for slots that fill a cache line, so that none lies across two.
#[derive(Clone, Debug)]
#[repr(align(64))]
pub struct CacheLine;

/// A slot holds a name's two ends, and `INLINE` chunks of its middle.
#[derive(Clone, Debug)]
pub struct NameMap<V, const INLINE: usize = 0, Alignment = ()> {
    slots: HashTable<Slot<V, INLINE, Alignment>>,
    /// What lies between the ends of each name that is longer than 16 bytes.
    middles: Table<Chunk>,
    hasher: RandomState,
}

#[derive(Clone, Debug)]
struct Slot<V, const INLINE: usize, Alignment> {
    ends: Ends,
    /// A copy of the start of its middle, which saves a read from elsewhere.
    inline_middle: [Chunk; INLINE],
    length: u32,
    /// Where its middle starts in `middles`.
    middle_start: u32,
    value: V,
    _alignment: [Alignment; 0],
}

/// A name's first and last eight bytes, which overlap in a name that is shorter than 16.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Ends {
    head: u64,
    tail: u64,
}

/// A name's ends, and whole chunks that cover the rest. With its length, these tell it from every
/// other name.
#[inline(always)]
fn split(name: &[u8]) -> (Ends, &[Chunk]) {
    if let (Some((head, rest)), Some(tail)) = (name.split_first_chunk(), name.last_chunk()) {
        let ends = Ends {
            head: u64::from_le_bytes(*head),
            tail: u64::from_le_bytes(*tail),
        };
        // The tail covers up to eight bytes of the rest, and at least one.
        let middle = rest
            .split_last()
            .map_or(&[][..], |(_, before)| before.as_chunks().0);
        return (ends, middle);
    }
    if let (Some(head), Some(tail)) = (name.first_chunk(), name.last_chunk()) {
        let ends = Ends {
            head: u32::from_le_bytes(*head).into(),
            tail: u32::from_le_bytes(*tail).into(),
        };
        return (ends, &[]);
    }
    let byte = |position: usize| name.get(position).copied().map_or(0, u64::from);
    let ends = Ends {
        head: byte(0) | byte(1) << 8,
        tail: byte(2),
    };
    (ends, &[])
}

#[inline(always)]
fn hash(hasher: &RandomState, ends: Ends, middle: &[Chunk]) -> u64 {
    let mix = |one: u64, other: u64| hasher.hash_one(u128::from(one) << 64 | u128::from(other));
    middle
        .iter()
        .fold(mix(ends.head, ends.tail), |so_far, chunk| {
            mix(so_far, u64::from_le_bytes(*chunk))
        })
}

impl<V, const INLINE: usize, Alignment> Slot<V, INLINE, Alignment> {
    fn hash(&self, hasher: &RandomState, middles: &Table<Chunk>) -> u64 {
        // As in `split`: all but the head and the last byte, in whole chunks.
        let chunks = (self.length as usize).saturating_sub(9) / 8;
        let middle = middles.starting_at(self.middle_start).get(..chunks);
        hash(hasher, self.ends, middle.unwrap_or_default())
    }
}

impl<V, const INLINE: usize, Alignment> Default for NameMap<V, INLINE, Alignment> {
    fn default() -> Self {
        Self {
            slots: HashTable::new(),
            middles: Table::default(),
            hasher: RandomState::default(),
        }
    }
}

impl<V: Copy, const INLINE: usize, Alignment> NameMap<V, INLINE, Alignment> {
    /// Keeps the first value given for a name, and returns the value kept.
    pub fn insert(&mut self, name: &str, value: V) -> V {
        if let Some(kept) = self.get(name) {
            return *kept;
        }
        let (ends, middle) = split(name.as_bytes());
        let slot = Slot {
            ends,
            inline_middle: std::array::from_fn(|chunk| {
                middle.get(chunk).copied().unwrap_or_default()
            }),
            length: name.len() as u32,
            middle_start: self.middles.extend(middle.iter().copied()).start(),
            value,
            _alignment: [],
        };
        let hash = hash(&self.hasher, ends, middle);
        self.slots
            .insert_unique(hash, slot, |slot| slot.hash(&self.hasher, &self.middles));
        value
    }

    pub fn reserve(&mut self, more: usize) {
        self.slots
            .reserve(more, |slot| slot.hash(&self.hasher, &self.middles));
    }

    pub fn len(&self) -> usize {
        self.slots.len()
    }

    #[inline(always)]
    pub fn get(&self, name: &str) -> Option<&V> {
        self.get_bytes(name.as_bytes())
    }

    #[inline(always)]
    pub fn get_bytes(&self, name: &[u8]) -> Option<&V> {
        let (ends, middle) = split(name);
        let has_middle = |slot: &Slot<V, INLINE, Alignment>| {
            let stored: &[Chunk] = if middle.len() <= INLINE {
                &slot.inline_middle
            } else {
                self.middles.starting_at(slot.middle_start)
            };
            middle
                .iter()
                .zip(stored)
                .all(|(ours, theirs)| ours == theirs)
        };
        let has_name = |slot: &Slot<V, INLINE, Alignment>| {
            slot.ends == ends
                && slot.length as usize == name.len()
                && (middle.is_empty() || has_middle(slot))
        };
        let hash = hash(&self.hasher, ends, middle);
        if align_of::<Alignment>() > 1 {
            self.start_loading(hash);
        }
        Some(&self.slots.find(hash, has_name)?.value)
    }

    /// A look-up waits for the table's control bytes, and only then for the slot. Most names are in
    /// the first slots that their hash points at, so reading those at once saves one wait.
    #[inline(always)]
    fn start_loading(&self, hash: u64) {
        let mask = self.slots.num_buckets() - 1;
        let first = hash as usize & mask;
        for bucket in (first..first + 4).map(|bucket| bucket & mask) {
            black_box(self.slots.get_bucket(bucket).map(|slot| slot.length));
        }
    }

    /// Looks up the name and, failing that, its ASCII lower case.
    #[inline(always)]
    pub fn get_in_any_case(&self, name: &str) -> Option<&V> {
        match self.get(name) {
            None if has_upper_case(name) => self.get_in_lower_case(name),
            found => found,
        }
    }

    /// Looks up the name's ASCII lower case, without allocating.
    #[inline(never)]
    pub fn get_in_lower_case(&self, name: &str) -> Option<&V> {
        // Clearing the large buffer would cost more than looking up a name of the usual length.
        if name.len() <= 64 {
            self.get_through_buffer::<64>(name)
        } else {
            self.get_through_buffer::<MAX_TEXT>(name)
        }
    }

    fn get_through_buffer<const SIZE: usize>(&self, name: &str) -> Option<&V> {
        let mut buffer = [0; SIZE];
        let lower = buffer.get_mut(..name.len())?;
        lower.copy_from_slice(name.as_bytes());
        lower.make_ascii_lowercase();
        self.get_bytes(lower)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_differ_in_one_byte_or_only_in_length_stay_apart() {
        let mut names = Vec::new();
        for length in 0..50 {
            for odd_one in 0..=length {
                let letter = |position| if position == odd_one { '\0' } else { 'a' };
                names.push((0..length).map(letter).collect::<String>());
            }
        }
        let mut map = NameMap::<_, 2>::default();
        for (number, name) in names.iter().enumerate() {
            assert_eq!(map.insert(name, number), number, "{name:?}");
        }
        for (number, name) in names.iter().enumerate() {
            assert_eq!(map.get(name), Some(&number), "{name:?}");
        }
    }
}
