//! Namespaces, numbered so that each is followed by its descendants.
//!
//! With `dev` as 1, `prod` as 2, `prod.eng` as 3 and `prod.sales` as 4, "in `prod` or below" is
//! "from 2 to 4". That is a faster form of `Namespace::covers`.

use std::ops::RangeInclusive;

use super::name_map::NameMap;
use crate::engine::text::{Namespace, in_tree_order};

/// The number for a request that has no namespace, or none within one that the layer knows.
pub const NO_NAMESPACE: u32 = 0;

/// A run of namespaces' numbers.
#[derive(Clone, Copy, Debug)]
pub struct Subtree {
    first: u32,
    last: u32,
}

impl Subtree {
    const ALL: Self = Self {
        first: NO_NAMESPACE,
        last: u32::MAX,
    };

    /// Its first and its last number in 16 bits each, if they fit. The largest stands for all from
    /// there on.
    pub fn packed(self) -> Option<[u16; 2]> {
        let fitting = |number| {
            u16::try_from(number)
                .ok()
                .filter(|number| *number < u16::MAX)
        };
        let last = match self.last {
            u32::MAX => u16::MAX,
            last => fitting(last)?,
        };
        Some([fitting(self.first)?, last])
    }

    #[inline]
    pub fn packed_contains([first, last]: [u16; 2], number: u32) -> bool {
        let number = u16::try_from(number).unwrap_or(u16::MAX);
        // `&` and not `&&`, because a branch here could not be predicted.
        (first <= number) & (number <= last)
    }

    pub fn numbers(self) -> RangeInclusive<u32> {
        self.first..=self.last
    }

    fn spanning(self, other: Self) -> Self {
        Self {
            first: self.first.min(other.first),
            last: self.last.max(other.last),
        }
    }
}

/// Every namespace that a layer spells out.
#[derive(Debug, Default)]
pub struct NamespaceNumbers(NameMap<Subtree>);

impl NamespaceNumbers {
    pub fn new<'a>(namespaces: impl Iterator<Item = &'a Namespace>) -> Self {
        let sorted = in_tree_order(namespaces);
        let mut subtrees = NameMap::default();
        subtrees.reserve(sorted.len());
        for (position, namespace) in sorted.iter().enumerate() {
            let (_, from_here) = sorted.split_at(position);
            let size = from_here.partition_point(|later| namespace.covers(later.as_str()));
            let subtree = Subtree {
                first: position as u32 + 1,
                last: (position + size) as u32,
            };
            subtrees.insert(namespace.as_str(), subtree);
        }
        Self(subtrees)
    }

    /// The shortest run that holds all of these and their descendants. Without any, all.
    pub fn around(&self, entries: &[Namespace]) -> Subtree {
        entries
            .iter()
            .map(|entry| self.0.get(entry.as_str()).copied().unwrap_or(Subtree::ALL))
            .reduce(Subtree::spanning)
            .unwrap_or(Subtree::ALL)
    }

    #[inline(always)]
    pub fn number(&self, namespace: &str) -> Option<u32> {
        self.0.get(namespace).map(|subtree| subtree.first)
    }

    /// For one that has no number of its own: that of its nearest ancestor that has.
    pub fn inherited_number(&self, namespace: &str) -> u32 {
        let bytes = namespace.bytes().enumerate().rev();
        let mut dots = bytes.filter(|(_, byte)| *byte == b'.');
        dots.find_map(|(dot, _)| self.number(&namespace[..dot]))
            .unwrap_or(NO_NAMESPACE)
    }
}
