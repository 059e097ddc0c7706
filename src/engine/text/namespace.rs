//! An application's dotted namespaces, and the tree that a workspace declares.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::ops::Range;

use serde::{Deserialize, Serialize, Serializer};

use super::checked::checked_text;

checked_text!(
    /// An application's dotted namespace, such as `prod.engineering`.
    Namespace,
    "a namespace",
    is_namespace
);

pub fn is_namespace(text: &str) -> bool {
    let mut at_segment_start = true;
    for byte in text.bytes() {
        match byte {
            b'a'..=b'z' | b'0'..=b'9' | b'_' | b'-' => at_segment_start = false,
            b'.' if !at_segment_start => at_segment_start = true,
            _ => return false,
        }
    }
    !at_segment_start
}

/// Whether `namespace` is `ancestor` or lies below it.
#[inline]
pub fn is_within(namespace: &str, ancestor: &str) -> bool {
    namespace
        .strip_prefix(ancestor)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

impl Namespace {
    /// Whether `other` is this namespace or lies below it.
    #[inline]
    pub fn covers(&self, other: &str) -> bool {
        is_within(other, self.as_str())
    }

    /// An order in which each namespace is followed by its descendants. In the order of bytes,
    /// `prod-x` would come between `prod` and `prod.eng`.
    fn tree_order(&self, other: &Self) -> Ordering {
        let dot_first = |byte| if byte == b'.' { 0 } else { byte };
        let ours = self.0.bytes().map(dot_first);
        ours.cmp(other.0.bytes().map(dot_first))
    }

    /// Every ancestor from the root down, then the namespace itself.
    pub fn lineage(&self) -> impl Iterator<Item = &str> {
        let text = self.as_str();
        let ancestors = text.match_indices('.').map(|(dot, _)| &text[..dot]);
        ancestors.chain([text])
    }
}

/// The distinct namespaces, sorted so that each is followed by its descendants.
pub fn in_tree_order<'a>(namespaces: impl Iterator<Item = &'a Namespace>) -> Vec<Namespace> {
    let distinct: foldhash::HashSet<_> = namespaces.collect();
    let mut sorted: Vec<_> = distinct.into_iter().cloned().collect();
    sorted.sort_unstable_by(Namespace::tree_order);
    sorted
}

/// The namespaces that a workspace declares. Their ancestors are implied.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(from = "Vec<Namespace>")]
pub struct NamespaceTree {
    /// Kept as they were written, so that a stored policy reads back to the same bytes.
    written: Vec<Namespace>,
    in_tree_order: Vec<Namespace>,
    /// Every namespace of the tree once, ancestors included, in the order of their bytes.
    all: Vec<Start>,
}

/// The first bytes of one of a tree's listed namespaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Start {
    listed: u32,
    length: u32,
}

impl Start {
    fn text(self, in_tree_order: &[Namespace]) -> &str {
        let listed = in_tree_order.get(self.listed as usize);
        let text = listed.and_then(|listed| listed.as_str().get(..self.length as usize));
        text.unwrap_or_default()
    }
}

/// The namespaces of a tree that lie below some entries, and are no entry themselves.
pub struct Inherited<'a> {
    tree: &'a NamespaceTree,
    /// Positions in the tree's `all`. They do not overlap, and are in order.
    below: Vec<Range<usize>>,
    /// Those of the positions that are entries.
    entries: BTreeSet<usize>,
}

impl<'a> Inherited<'a> {
    pub fn count(&self) -> usize {
        self.below.iter().map(Range::len).sum::<usize>() - self.entries.len()
    }

    /// In the order of their bytes.
    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        let positions = self.below.iter().cloned().flatten();
        positions
            .filter(|position| !self.entries.contains(position))
            .filter_map(|position| self.tree.all.get(position))
            .map(|start| start.text(&self.tree.in_tree_order))
    }
}

impl NamespaceTree {
    pub fn as_written(&self) -> &[Namespace] {
        &self.written
    }

    /// Whether the namespace is listed, or is the ancestor of one that is.
    pub fn contains(&self, namespace: &Namespace) -> bool {
        // If it is listed or has a descendant, that is the first entry not before it.
        let position = self
            .in_tree_order
            .partition_point(|listed| listed.tree_order(namespace).is_lt());
        self.in_tree_order
            .get(position)
            .is_some_and(|listed| namespace.covers(listed.as_str()))
    }

    /// Every namespace in the tree, in the order of their bytes.
    pub fn with_ancestors(&self) -> impl ExactSizeIterator<Item = &str> {
        self.all.iter().map(|start| start.text(&self.in_tree_order))
    }

    pub fn inherited_through(&self, entries: &[Namespace]) -> Inherited<'_> {
        let search = |text: &str| {
            (self.all).binary_search_by(|start| start.text(&self.in_tree_order).cmp(text))
        };
        let place_of = |text: String| search(&text).unwrap_or_else(|place| place);
        let mut inherited = Inherited {
            tree: self,
            below: Vec::new(),
            entries: BTreeSet::new(),
        };
        let sorted = in_tree_order(entries.iter());
        let mut topmost: Option<&Namespace> = None;
        for entry in &sorted {
            if topmost.is_some_and(|above| above.covers(entry.as_str())) {
                inherited.entries.extend(search(entry.as_str()).ok());
                continue;
            }
            topmost = Some(entry);
            // "/" is the character after ".", so this range holds exactly the descendants.
            inherited
                .below
                .push(place_of(format!("{entry}."))..place_of(format!("{entry}/")));
        }
        inherited.below.sort_by_key(|range| range.start);
        inherited
    }
}

impl From<Vec<Namespace>> for NamespaceTree {
    fn from(written: Vec<Namespace>) -> Self {
        let in_tree_order = in_tree_order(written.iter());
        let mut all = Vec::new();
        let mut previous = "";
        for (listed, namespace) in (0..).zip(&in_tree_order) {
            // In this order, an ancestor that is not new is also one of the previous namespace.
            let new = namespace
                .lineage()
                .filter(|name| !is_within(previous, name));
            all.extend(new.map(|name| Start {
                listed,
                length: name.len() as u32,
            }));
            previous = namespace.as_str();
        }
        all.sort_unstable_by_key(|start| start.text(&in_tree_order));
        all.shrink_to_fit();
        Self {
            written,
            in_tree_order,
            all,
        }
    }
}

impl Serialize for NamespaceTree {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.written.serialize(serializer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn namespace(text: &str) -> Namespace {
        Namespace::try_from(text.to_owned()).unwrap()
    }

    #[test]
    fn a_namespace_covers_its_descendants_only() {
        let prod = namespace("prod");
        assert!(prod.covers("prod") && prod.covers("prod.eng"));
        assert!(!prod.covers("production") && !prod.covers("pro"));
    }

    #[test]
    fn malformed_namespaces_are_refused() {
        for text in ["", ".", "a.", ".a", "a..b", "Prod", "a b", "é"] {
            assert!(!is_namespace(text), "{text:?}");
        }
    }

    #[test]
    fn a_tree_has_the_ancestors_of_what_is_listed_but_not_the_descendants() {
        let tree = NamespaceTree::from(["prod-x", "prod.eng.eu", "dev"].map(namespace).to_vec());
        for inside in ["prod", "prod.eng", "prod.eng.eu", "prod-x", "dev"] {
            assert!(tree.contains(&namespace(inside)), "{inside}");
        }
        for outside in ["pro", "prod.en", "dev.eu", "test"] {
            assert!(!tree.contains(&namespace(outside)), "{outside}");
        }
    }
}
