//! A map from names to small values. Most names are short, and are hashed and compared as two words.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::table::Table;
use crate::engine::names::has_upper_case;
use crate::engine::request::MAX_TEXT;

/// An entry holds a name's two ends and `N` more of its words, and has the alignment of `A`.
#[derive(Debug)]
pub struct NameMap<V, const N: usize = 0, A = ()> {
    entries: HashTable<Entry<V, N, A>>,
    /// What lies between the ends of each name that is longer than 16 bytes.
    middles: Table<Word>,
    hasher: RandomState,
}

/// For entries that fill a cache line, so that none lies across two.
#[derive(Debug)]
#[repr(align(64))]
pub struct CacheLine;

type Word = [u8; 8];

#[derive(Debug)]
struct Entry<V, const N: usize, A> {
    ends: (u64, u64),
    /// A copy of the start of its middle, which saves a read from elsewhere.
    near: [Word; N],
    length: u32,
    middle: u32,
    value: V,
    _alignment: [A; 0],
}

/// A name's first and last eight bytes, which overlap in a shorter one, and whole words that cover the rest.
/// With its length, these tell it from every other name.
#[inline(always)]
fn split(name: &[u8]) -> ((u64, u64), &[Word]) {
    if let (Some((head, rest)), Some(tail)) = (name.split_first_chunk(), name.last_chunk()) {
        let middle = rest
            .split_last()
            .map_or(&[][..], |(_, before)| before.as_chunks().0);
        return (
            (u64::from_le_bytes(*head), u64::from_le_bytes(*tail)),
            middle,
        );
    }
    if let (Some(head), Some(tail)) = (name.first_chunk(), name.last_chunk()) {
        return (
            (
                u32::from_le_bytes(*head).into(),
                u32::from_le_bytes(*tail).into(),
            ),
            &[],
        );
    }
    let byte = |at: usize| name.get(at).copied().map_or(0, u64::from);
    ((byte(0) | byte(1) << 8, byte(2)), &[])
}

#[inline(always)]
fn hash(hasher: &RandomState, (head, tail): (u64, u64), middle: &[Word]) -> u64 {
    let two = |one: u64, other: u64| hasher.hash_one(u128::from(one) << 64 | u128::from(other));
    middle.iter().fold(two(head, tail), |sum, word| {
        two(sum, u64::from_le_bytes(*word))
    })
}

impl<V, const N: usize, A> Entry<V, N, A> {
    fn hash(&self, hasher: &RandomState, middles: &Table<Word>) -> u64 {
        let words = (self.length as usize).saturating_sub(9) / 8;
        hash(
            hasher,
            self.ends,
            middles.from(self.middle).get(..words).unwrap_or_default(),
        )
    }
}

impl<V, const N: usize, A> Default for NameMap<V, N, A> {
    fn default() -> Self {
        Self {
            entries: HashTable::new(),
            middles: Table::default(),
            hasher: RandomState::default(),
        }
    }
}

impl<V: Copy, const N: usize, A> NameMap<V, N, A> {
    /// Keeps the first value given for a name, and returns the value kept.
    pub fn insert(&mut self, name: &str, value: V) -> V {
        if let Some(kept) = self.get(name) {
            return kept;
        }
        let (ends, middle) = split(name.as_bytes());
        let stored = self.middles.extend(middle.iter().copied());
        let near = std::array::from_fn(|at| middle.get(at).copied().unwrap_or_default());
        let entry = Entry {
            ends,
            near,
            length: name.len() as u32,
            middle: stored.start(),
            value,
            _alignment: [],
        };
        let rehash = |entry: &Entry<V, N, A>| entry.hash(&self.hasher, &self.middles);
        self.entries
            .insert_unique(hash(&self.hasher, ends, middle), entry, rehash);
        value
    }

    pub fn reserve(&mut self, more: usize) {
        self.entries
            .reserve(more, |entry| entry.hash(&self.hasher, &self.middles));
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline(always)]
    pub fn get(&self, name: &str) -> Option<V> {
        self.get_bytes(name.as_bytes())
    }

    #[inline(always)]
    pub fn get_bytes(&self, name: &[u8]) -> Option<V> {
        self.find(name).copied()
    }

    /// For a value that is too large to copy.
    #[inline(always)]
    pub fn entry(&self, name: &str) -> Option<&V> {
        self.find(name.as_bytes())
    }

    #[inline(always)]
    fn find(&self, name: &[u8]) -> Option<&V> {
        let (ends, middle) = split(name);
        let same = |ours: &[Word], theirs: &[Word]| {
            ours.iter().zip(theirs).all(|(one, other)| one == other)
        };
        let is_it = |entry: &Entry<V, N, A>| {
            (entry.ends == ends && entry.length as usize == name.len())
                && (middle.is_empty()
                    || same(
                        middle,
                        if middle.len() <= N {
                            &entry.near
                        } else {
                            self.middles.from(entry.middle)
                        },
                    ))
        };
        self.entries
            .find(hash(&self.hasher, ends, middle), is_it)
            .map(|entry| &entry.value)
    }

    /// Looks up `name` and, failing that, its ASCII lower case, without allocating.
    #[inline(always)]
    pub fn get_lowercase(&self, name: &str) -> Option<V> {
        self.get(name).or_else(|| {
            has_upper_case(name)
                .then(|| self.folded_entry(name).copied())
                .flatten()
        })
    }

    /// The entry for the ASCII lower case of `name`.
    #[inline(never)]
    pub fn folded_entry(&self, name: &str) -> Option<&V> {
        if name.len() <= 64 {
            self.get_through::<64>(name)
        } else {
            self.get_through::<MAX_TEXT>(name)
        }
    }

    fn get_through<const ROOM: usize>(&self, name: &str) -> Option<&V> {
        let mut buffer = [0; ROOM];
        let lower = buffer.get_mut(..name.len())?;
        lower.copy_from_slice(name.as_bytes());
        lower.make_ascii_lowercase();
        self.find(lower)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_differ_in_one_byte_or_only_in_length_stay_apart() {
        let variants = |length: usize| {
            let one = move |at| {
                (0..length)
                    .map(|position| if position == at { '\0' } else { 'a' })
                    .collect::<String>()
            };
            (0..=length).map(one)
        };
        let (names, mut map): (Vec<_>, NameMap<_, 2>) =
            ((0..50).flat_map(variants).collect(), NameMap::default());
        for (number, name) in names.iter().enumerate() {
            assert_eq!(map.insert(name, number), number, "{name:?}");
        }
        assert!(
            names
                .iter()
                .enumerate()
                .all(|(number, name)| map.get(name) == Some(number))
        );
    }
}
