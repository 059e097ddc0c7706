//! Namespaces, numbered so that a namespace's descendants follow it.

use std::ops::RangeInclusive;

use super::name_map::NameMap;
use crate::engine::names::Namespace;

/// A run of numbers. 0 is a request that has no namespace, or none that the policy knows.
#[derive(Clone, Copy, Debug)]
pub struct Subtree {
    first: u32,
    last: u32,
}

impl Subtree {
    const ALL: Self = Self {
        first: 0,
        last: u32::MAX,
    };

    #[inline]
    pub fn contains(self, number: u32) -> bool {
        (self.first <= number) & (number <= self.last)
    }

    pub fn numbers(self) -> RangeInclusive<u32> {
        self.first..=self.last
    }
}

/// Sorted so that each is followed by its descendants.
pub fn in_tree_order<'a>(all: impl Iterator<Item = &'a Namespace>) -> Vec<Namespace> {
    let mut sorted: Vec<_> = all
        .collect::<foldhash::HashSet<_>>()
        .into_iter()
        .cloned()
        .collect();
    sorted.sort_unstable_by(Namespace::tree_order);
    sorted
}

/// Every namespace that the policy spells out.
#[derive(Debug, Default)]
pub struct Namespaces(NameMap<Subtree>);

impl Namespaces {
    pub fn new<'a>(all: impl Iterator<Item = &'a Namespace>) -> Self {
        let (sorted, mut map) = (in_tree_order(all), NameMap::default());
        for (position, namespace) in sorted.iter().enumerate() {
            let covered = sorted
                .split_at(position)
                .1
                .partition_point(|later| namespace.covers(later.as_str()));
            map.insert(
                namespace.as_str(),
                Subtree {
                    first: position as u32 + 1,
                    last: (position + covered) as u32,
                },
            );
        }
        Self(map)
    }

    /// The shortest run that holds all of these and their descendants. Without any, all.
    pub fn around(&self, entries: &[Namespace]) -> Subtree {
        let join = |one: Subtree, other: Subtree| Subtree {
            first: one.first.min(other.first),
            last: one.last.max(other.last),
        };
        entries
            .iter()
            .map(|entry| self.0.get(entry.as_str()).unwrap_or(Subtree::ALL))
            .reduce(join)
            .unwrap_or(Subtree::ALL)
    }

    #[inline(always)]
    pub fn number(&self, namespace: &str) -> Option<u32> {
        self.0.get(namespace).map(|subtree| subtree.first)
    }

    /// For one that has no number of its own: that of its nearest ancestor that has, or 0.
    pub fn inherited_number(&self, namespace: &str) -> u32 {
        let mut dots = namespace
            .bytes()
            .enumerate()
            .rev()
            .filter(|(_, byte)| *byte == b'.');
        dots.find_map(|(at, _)| self.number(&namespace[..at]))
            .unwrap_or(0)
    }
}
