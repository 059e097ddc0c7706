//! A sorted map whose copies share what they have in common.
//!
//! The entries lie in short runs. A change copies one run, and a comparison of two versions skips
//! the runs that they share. So both cost about the same however large the map is.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Deserializer};

/// Tests use short runs, so that small maps have several.
const MAX_RUN: usize = if cfg!(test) { 4 } else { 256 };

/// Sorted, and never empty.
type Run<K, V> = Arc<Vec<(K, V)>>;

pub struct SharedMap<K, V> {
    runs: Arc<Vec<Run<K, V>>>,
}

/// A key whose value differs between two versions of a map.
#[derive(Debug, PartialEq, Eq)]
pub struct Difference<'a, K, V> {
    pub key: &'a K,
    pub before: Option<&'a V>,
    pub after: Option<&'a V>,
}

impl<K, V> SharedMap<K, V> {
    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> + Clone {
        Self::entries_of(&self.runs)
    }

    pub fn keys(&self) -> impl Iterator<Item = &K> + Clone {
        self.iter().map(|(key, _)| key)
    }

    pub fn values(&self) -> impl Iterator<Item = &V> + Clone {
        self.iter().map(|(_, value)| value)
    }

    pub fn len(&self) -> usize {
        self.runs.iter().map(|run| run.len()).sum()
    }

    fn entries_of(runs: &[Run<K, V>]) -> impl Iterator<Item = (&K, &V)> + Clone {
        let entries = runs.iter().flat_map(|run| run.iter());
        entries.map(|(key, value)| (key, value))
    }

    /// The run in which the key is or belongs, and its place there.
    fn find<Q: Ord + ?Sized>(&self, sought: &Q) -> (usize, Result<usize, usize>)
    where
        K: Borrow<Q>,
    {
        let starts_no_later =
            |run: &Run<K, V>| run.first().is_some_and(|(key, _)| key.borrow() <= sought);
        let number = self.runs.partition_point(starts_no_later).saturating_sub(1);
        let place = self.runs.get(number).map_or(Err(0), |run| {
            run.binary_search_by(|(key, _)| key.borrow().cmp(sought))
        });
        (number, place)
    }

    pub fn get_key_value<Q: Ord + ?Sized>(&self, key: &Q) -> Option<(&K, &V)>
    where
        K: Borrow<Q>,
    {
        let (number, place) = self.find(key);
        let (key, value) = self.runs.get(number)?.get(place.ok()?)?;
        Some((key, value))
    }

    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.get_key_value(key).map(|(_, value)| value)
    }

    pub fn contains_key<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.find(key).1.is_ok()
    }

    /// The entries from this key on.
    pub fn starting_at<'a, Q: Ord + ?Sized>(
        &'a self,
        key: &Q,
    ) -> impl Iterator<Item = (&'a K, &'a V)> + use<'a, Q, K, V>
    where
        K: Borrow<Q>,
    {
        let (number, Ok(place) | Err(place)) = self.find(key);
        Self::entries_of(self.runs.get(number..).unwrap_or_default()).skip(place)
    }
}

impl<K: Ord + Clone, V: Clone> SharedMap<K, V> {
    pub fn insert(&mut self, key: K, value: V) {
        let (number, place) = self.find(&key);
        let runs = Arc::make_mut(&mut self.runs);
        let Some(run) = runs.get_mut(number).map(Arc::make_mut) else {
            return runs.push(Arc::new(vec![(key, value)]));
        };
        match place {
            Ok(place) => _ = run.splice(place..=place, [(key, value)]),
            Err(place) => run.insert(place, (key, value)),
        }
        if run.len() >= MAX_RUN {
            let second_half = run.split_off(run.len() / 2);
            run.shrink_to_fit();
            runs.insert(number + 1, Arc::new(second_half));
        }
    }

    pub fn remove<Q: Ord + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        let (number, place) = self.find(key);
        let place = place.ok()?;
        let runs = Arc::make_mut(&mut self.runs);
        let run = Arc::make_mut(runs.get_mut(number)?);
        let (_, value) = run.remove(place);
        if run.is_empty() {
            runs.remove(number);
        }
        Some(value)
    }

    /// Inserts or removes, and says whether that changed the map. An equal value that is there
    /// already stays, so that later comparisons find it shared.
    pub fn set(&mut self, key: &K, value: Option<V>) -> bool
    where
        V: PartialEq,
    {
        if self.get(key) == value.as_ref() {
            return false;
        }
        match value {
            Some(value) => self.insert(key.clone(), value),
            None => _ = self.remove(key),
        }
        true
    }
}

impl<K: Ord, V: PartialEq> SharedMap<K, V> {
    /// In the order of the keys.
    pub fn differences_from<'a>(&'a self, earlier: &'a Self) -> Vec<Difference<'a, K, V>> {
        let mut differences = Vec::new();
        let mut old = Cursor::new(&earlier.runs);
        let mut new = Cursor::new(&self.runs);
        loop {
            old.skip_runs_shared_with(&mut new);
            let order = match (old.peek(), new.peek()) {
                (None, None) => return differences,
                (Some(_), None) => Ordering::Less,
                (None, Some(_)) => Ordering::Greater,
                (Some((one, _)), Some((other, _))) => one.cmp(other),
            };
            let was = order.is_le().then(|| old.take()).flatten();
            let is = order.is_ge().then(|| new.take()).flatten();
            let before = was.map(|(_, value)| value);
            let after = is.map(|(_, value)| value);
            if before != after
                && let Some((key, _)) = is.or(was)
            {
                differences.push(Difference { key, before, after });
            }
        }
    }
}

/// A place in a map.
struct Cursor<'a, K, V> {
    rest_of_run: &'a [(K, V)],
    later_runs: &'a [Run<K, V>],
}

impl<'a, K, V> Cursor<'a, K, V> {
    fn new(runs: &'a [Run<K, V>]) -> Self {
        Self {
            rest_of_run: &[],
            later_runs: runs,
        }
    }

    fn skip_runs_shared_with(&mut self, other: &mut Self) {
        while self.rest_of_run.is_empty()
            && other.rest_of_run.is_empty()
            && let [ours, our_later @ ..] = self.later_runs
            && let [theirs, their_later @ ..] = other.later_runs
            && Arc::ptr_eq(ours, theirs)
        {
            self.later_runs = our_later;
            other.later_runs = their_later;
        }
    }

    fn peek(&self) -> Option<&'a (K, V)> {
        let in_next_run = || self.later_runs.first()?.first();
        self.rest_of_run.first().or_else(in_next_run)
    }

    fn take(&mut self) -> Option<&'a (K, V)> {
        if self.rest_of_run.is_empty() {
            self.rest_of_run = self.later_runs.split_off_first()?;
        }
        self.rest_of_run.split_off_first()
    }
}

impl<K, V> Default for SharedMap<K, V> {
    fn default() -> Self {
        let runs = Arc::default();
        Self { runs }
    }
}

impl<K, V> Clone for SharedMap<K, V> {
    fn clone(&self) -> Self {
        let runs = self.runs.clone();
        Self { runs }
    }
}

impl<K: PartialEq, V: PartialEq> PartialEq for SharedMap<K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for SharedMap<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

impl<K: Ord, V> From<BTreeMap<K, V>> for SharedMap<K, V> {
    fn from(sorted: BTreeMap<K, V>) -> Self {
        let mut entries = sorted.into_iter();
        let mut runs = Vec::new();
        while entries.len() > 0 {
            runs.push(Arc::new(entries.by_ref().take(MAX_RUN / 2).collect()));
        }
        let runs = Arc::new(runs);
        Self { runs }
    }
}

impl<K: Ord, V> FromIterator<(K, V)> for SharedMap<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        BTreeMap::from_iter(entries).into()
    }
}

impl<'de, K: Ord + Deserialize<'de>, V: Deserialize<'de>> Deserialize<'de> for SharedMap<K, V> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        BTreeMap::deserialize(from).map(Self::from)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use proptest::prelude::*;

    use super::*;
    use crate::engine::testing::seeded;

    fn edits() -> impl Strategy<Value = Vec<(u8, Option<u8>)>> {
        prop::collection::vec((0..60u8, prop::option::weighted(0.7, 0..3u8)), 0..40)
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn it_holds_and_compares_as_a_plain_map_does(rounds in prop::collection::vec(edits(), 1..6)) {
            let mut map = SharedMap::default();
            let mut plain = BTreeMap::new();
            for round in rounds {
                let earlier_map = map.clone();
                let earlier_plain = plain.clone();
                for (key, value) in round {
                    let replaced = match value {
                        Some(value) => plain.insert(key, value),
                        None => plain.remove(&key),
                    };
                    prop_assert_eq!(map.set(&key, value), replaced != value);
                }
                prop_assert!(earlier_map.iter().eq(&earlier_plain));

                let keys: Vec<u8> = (0..=60).collect();
                let mut expected = Vec::new();
                for key in &keys {
                    prop_assert!(map.starting_at(key).eq(plain.range(key..)));
                    let before = earlier_plain.get(key);
                    let after = plain.get(key);
                    expected.extend((before != after).then_some(Difference { key, before, after }));
                }
                prop_assert_eq!(&map.differences_from(&earlier_map), &expected);
                let unshared = SharedMap::from(plain.clone());
                prop_assert_eq!(&unshared.differences_from(&earlier_map), &expected);
            }
        }
    }

    /// It counts how often it is compared.
    #[derive(Clone)]
    struct Counting<'a>(&'a Cell<usize>);

    impl PartialEq for Counting<'_> {
        fn eq(&self, _: &Self) -> bool {
            self.0.set(self.0.get() + 1);
            true
        }
    }

    #[test]
    fn a_comparison_reads_only_the_runs_that_changed() {
        let comparisons = Cell::new(0);
        let earlier: SharedMap<_, _> = (0..10_000)
            .map(|key| (key, Counting(&comparisons)))
            .collect();
        let mut later = earlier.clone();
        for key in [10, 11, 5000] {
            later.remove(&key);
        }
        assert_eq!(later.differences_from(&earlier).len(), 3);
        assert!(comparisons.get() <= 2 * MAX_RUN);
    }
}
