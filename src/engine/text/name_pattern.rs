//! Patterns for the names of resources.

use serde::{Deserialize, Serialize, Serializer};

use super::characters::is_printable;
use super::checked::checked_text;

/// A list that is no longer than this is quicker to scan than to search.
const MAX_SCANNED: usize = 8;

checked_text!(
    /// A resource name, a `prefix*`, or `*`.
    NamePattern,
    "a name, a prefix* or \"*\"",
    is_name_pattern
);

fn is_name_pattern(text: &str) -> bool {
    let stem = text.strip_suffix('*').unwrap_or(text);
    is_printable(text) && !stem.contains('*')
}

impl NamePattern {
    pub fn is_prefix(&self) -> bool {
        self.as_str().ends_with('*')
    }

    pub fn is_all(&self) -> bool {
        self.as_str() == "*"
    }

    /// The pattern without its `*`.
    #[inline]
    pub fn stem(&self) -> &str {
        self.as_str().strip_suffix('*').unwrap_or(self.as_str())
    }

    /// Only `*` matches a request that has no name.
    #[inline]
    pub fn matches(&self, name: Option<&str>) -> bool {
        match self.as_str().strip_suffix('*') {
            Some("") => true,
            Some(prefix) => name.is_some_and(|name| name.starts_with(prefix)),
            None => name == Some(self.as_str()),
        }
    }
}

/// A selector's `names`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(from = "Vec<NamePattern>")]
pub struct NamePatterns {
    written: Vec<NamePattern>,
    /// A faster form of a long list. A test holds it to scanning `written`.
    sorted: Option<Box<SortedPatterns>>,
}

impl NamePatterns {
    pub fn as_slice(&self) -> &[NamePattern] {
        &self.written
    }

    #[inline]
    pub fn any_matches(&self, name: Option<&str>) -> bool {
        match &self.sorted {
            Some(sorted) => sorted.any_matches(name),
            None => self.written.iter().any(|pattern| pattern.matches(name)),
        }
    }
}

impl From<Vec<NamePattern>> for NamePatterns {
    fn from(mut written: Vec<NamePattern>) -> Self {
        written.shrink_to_fit();
        let is_long = written.len() > MAX_SCANNED;
        Self {
            sorted: is_long.then(|| Box::new(SortedPatterns::new(&written))),
            written,
        }
    }
}

impl Serialize for NamePatterns {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.written.serialize(serializer)
    }
}

/// Both lists are sorted by stem, so in each only the last pattern not after a name can match it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct SortedPatterns {
    exact: Vec<NamePattern>,
    /// None of these starts with another.
    prefixes: Vec<NamePattern>,
}

impl SortedPatterns {
    fn new(patterns: &[NamePattern]) -> Self {
        let mut sorted = patterns.to_vec();
        sorted.sort_by(|one, other| one.stem().cmp(other.stem()));
        let (mut prefixes, exact): (Vec<_>, Vec<_>) =
            sorted.into_iter().partition(NamePattern::is_prefix);
        prefixes.dedup_by(|longer, shorter| longer.stem().starts_with(shorter.stem()));
        Self { exact, prefixes }
    }

    fn any_matches(&self, name: Option<&str>) -> bool {
        let text = name.unwrap_or_default();
        let has_match = |sorted: &[NamePattern]| {
            let end = sorted.partition_point(|pattern| pattern.stem() <= text);
            let (not_after, _) = sorted.split_at(end);
            not_after.last().is_some_and(|last| last.matches(name))
        };
        has_match(&self.prefixes) || has_match(&self.exact)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::engine::testing::seeded;

    proptest! {
        #![proptest_config(seeded(256))]

        #[test]
        fn searching_a_sorted_list_is_the_same_as_scanning_it(
            patterns in prop::collection::vec("[ab!]{1,3}\\*?|[ab!]{0,3}\\*", 0..12),
            name in prop::option::of("[ab!]{1,4}"),
        ) {
            let patterns: Vec<NamePattern> =
                patterns.into_iter().map(|text| text.try_into().unwrap()).collect();
            let scanned = patterns.iter().any(|pattern| pattern.matches(name.as_deref()));
            prop_assert_eq!(SortedPatterns::new(&patterns).any_matches(name.as_deref()), scanned);
        }
    }
}
