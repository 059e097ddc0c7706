//! The classes of a resource's name.
//!
//! The patterns `app-*`, `app-a-*` and `app-a-1` make a chain of three points, each the parent of
//! the next. Their values are `app-other`, `app-a-other` and `app-a-1`.

use std::collections::{BTreeMap, BTreeSet};

use super::point::{Point, Presence, SpeltPoint, tree};
use crate::engine::request::Resource;
use crate::engine::rules::user_names::{self, USER_PREFIX};
use crate::engine::text::NamePattern;

/// What follows a prefix, in the label for those of its users whose names ignore case.
const CASELESS_USERS: &str = "*@*";

struct Patterns<'a> {
    /// Without `*` alone.
    by_text: BTreeMap<&'a str, &'a NamePattern>,
    /// The type of the resources.
    kind: &'a str,
}

pub fn points<'a>(patterns: impl Iterator<Item = &'a NamePattern>, kind: &'a str) -> Vec<Point> {
    let distinct: BTreeSet<_> = patterns.filter(|pattern| !pattern.is_all()).collect();
    let patterns = Patterns {
        by_text: distinct.iter().map(|one| (one.as_str(), *one)).collect(),
        kind,
    };
    let mut spelt = BTreeMap::new();
    for pattern in distinct {
        let stem = pattern.stem();
        let value = if pattern.is_prefix() {
            patterns.unspelt_name(stem, "")
        } else {
            stem.to_owned()
        };
        // Among the names that start with `user:Boss`, those with `@` also match `user:boss*`.
        let is_user_prefix = pattern.is_prefix() && stem.starts_with(USER_PREFIX);
        if is_user_prefix
            && !patterns.ignores_case(&value)
            && patterns.ignores_case(&format!("{stem}@"))
        {
            let point = SpeltPoint {
                value: patterns.unspelt_name(stem, "@example.com"),
                parent: Some(pattern.to_string()),
            };
            spelt.insert(format!("{stem}{CASELESS_USERS}"), point);
        }
        let parent = patterns.parent_of(pattern).map(ToString::to_string);
        spelt.insert(pattern.to_string(), SpeltPoint { value, parent });
    }
    tree(patterns.unspelt_name("", ""), Presence::Optional, spelt)
}

impl<'a> Patterns<'a> {
    fn ignores_case(&self, name: &str) -> bool {
        user_names::caseless_user(&Resource::of_type(self.kind).named(name)).is_some()
    }

    /// The patterns that match a name, the most specific first.
    fn matching(&self, name: &str) -> Vec<&'a NamePattern> {
        if self.ignores_case(name) {
            let resource = Resource::of_type(self.kind).named(name);
            let mut matching: Vec<_> = self.by_text.values().copied().collect();
            matching.retain(|pattern| user_names::pattern_matches(pattern, &resource));
            matching.sort_by_key(|pattern| (pattern.stem().len(), !pattern.is_prefix()));
            matching.reverse();
            return matching;
        }
        // Only the name itself and its prefixes can match, so those are looked up.
        let starts = (1..=name.len()).rev().filter_map(|end| name.get(..end));
        let texts = [name.to_owned()]
            .into_iter()
            .chain(starts.map(|start| format!("{start}*")));
        texts
            .filter_map(|text| self.by_text.get(text.as_str()).copied())
            .collect()
    }

    /// The most specific prefix that is more general than the pattern.
    fn parent_of(&self, pattern: &NamePattern) -> Option<&'a NamePattern> {
        let is_more_general = |other: &&NamePattern| {
            other.is_prefix() && (!pattern.is_prefix() || other.stem().len() < pattern.stem().len())
        };
        self.matching(pattern.stem())
            .into_iter()
            .find(is_more_general)
    }

    /// A name with this start and end that no pattern more specific than `start*` matches.
    fn unspelt_name(&self, start: &str, end: &str) -> String {
        let letters = ('a'..).filter(|letter| letter.is_alphanumeric());
        let middles = ["other".to_owned()]
            .into_iter()
            .chain(letters.map(String::from));
        let is_unspelt = |name: &String| {
            (self.matching(name).first())
                .is_none_or(|best| best.is_prefix() && best.stem().len() <= start.len())
        };
        middles
            .map(|middle| format!("{start}{middle}{end}"))
            .find(is_unspelt)
            .unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(patterns: &[&str], kind: &str) -> Vec<String> {
        let patterns: Vec<NamePattern> = patterns
            .iter()
            .map(|text| text.to_string().try_into().unwrap())
            .collect();
        let points = points(patterns.iter(), kind);
        points.into_iter().filter_map(|point| point.value).collect()
    }

    #[test]
    fn a_prefix_stands_for_a_name_that_no_narrower_pattern_matches() {
        let values = values(&["app-*", "app-o*", "app-a"], "topic");
        assert_eq!(values, ["other", "app-b", "app-a", "app-oother"]);
    }

    #[test]
    fn users_whose_names_ignore_case_are_a_class_of_their_own_on_the_policy() {
        assert_eq!(values(&["user:B*"], "topic"), ["other", "user:Bother"]);
        assert_eq!(
            values(&["user:B*", "user:bo*"], "ambit.policy")[1..3],
            ["user:Bother", "user:Ba@example.com"]
        );
    }
}
