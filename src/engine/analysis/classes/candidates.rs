//! Finds, among many rules, the few that may match a sample in one dimension.

use std::borrow::Cow;

use super::region::Dimension;
use super::sample::Sample;
use super::scoped_rule::ScopedRule;
use crate::engine::index::{MAX_SCANNED, Need, PrefixIndex};
use crate::engine::request::Resource;
use crate::engine::text::NamePattern;

pub struct Candidates {
    count: usize,
    /// `None` if it would not pay. It takes the dimension's text for a name.
    by_prefix: Option<PrefixIndex>,
    /// The positions of the rules that are not in `by_prefix`.
    unindexed: Vec<usize>,
}

/// The rule can match only a value that starts with one of these. `None` if any value may do.
fn prefixes<'a>(rule: &ScopedRule<'a>, dimension: &Dimension) -> Option<Vec<Cow<'a, str>>> {
    match dimension {
        Dimension::Type => {
            let typed = rule.selectors().find(|selector| !selector.kind.is_all())?;
            Some(vec![typed.kind.as_str().to_ascii_lowercase().into()])
        }
        Dimension::Name => {
            let mut lists = rule
                .selectors()
                .filter_map(|selector| selector.names.as_ref());
            let names = lists.find(|names| !names.as_slice().iter().any(NamePattern::is_all))?;
            Some(
                names
                    .as_slice()
                    .iter()
                    .map(|name| name.stem().into())
                    .collect(),
            )
        }
        Dimension::Namespace => Some(
            rule.namespaces?
                .iter()
                .map(|entry| entry.as_str().into())
                .collect(),
        ),
        Dimension::Path
        | Dimension::Action
        | Dimension::Property(_)
        | Dimension::Time
        | Dimension::Condition(_) => None,
    }
}

impl Candidates {
    pub fn new(rules: &[&ScopedRule], dimension: &Dimension) -> Self {
        let mut candidates = Self {
            count: rules.len(),
            by_prefix: None,
            unindexed: Vec::new(),
        };
        if rules.len() <= MAX_SCANNED {
            return candidates;
        }
        let mut indexed = Vec::new();
        for (position, rule) in rules.iter().enumerate() {
            match prefixes(rule, dimension) {
                Some(prefixes) => indexed.push((position as u32, prefixes)),
                None => candidates.unindexed.push(position),
            }
        }
        let needs = indexed.iter().map(|(position, prefixes)| {
            (
                *position,
                Need::Name(prefixes.iter().map(Cow::as_ref).collect()),
            )
        });
        candidates.by_prefix = Some(PrefixIndex::new(needs));
        candidates
    }

    /// Their positions, in order.
    pub fn of(&self, sample: &Sample, dimension: &Dimension) -> Vec<usize> {
        let kind = sample.kind.to_ascii_lowercase();
        let named = |name| Resource {
            name,
            ..Resource::of_type("")
        };
        let resource = match dimension {
            Dimension::Type => named(Some(&kind)),
            Dimension::Namespace => named(sample.namespace.as_deref()),
            _ => sample.bare_resource(),
        };
        let index = self.by_prefix.as_ref();
        let Some(lists) = index.and_then(|index| index.candidates(Some(&resource), None)) else {
            return (0..self.count).collect();
        };
        let mut positions = self.unindexed.clone();
        positions.extend(lists.flatten().map(|posting| posting.item as usize));
        positions.sort();
        positions.dedup();
        positions
    }
}
