//! A formula about one row, which simplifies itself as it is built.
//!
//! Unlike SQL's, it is never unknown: each comparison says what it is for a row that lacks the value.
//! So every filter has an exact opposite.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Not;

use crate::engine::text::{AttributeKey, Text, is_number};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Filter {
    Constant(bool),
    Row(Comparison),
    /// Each of these has two parts or more, in order.
    All(Vec<Filter>),
    Any(Vec<Filter>),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Comparison {
    pub column: AttributeKey,
    pub relation: Relation,
    /// A value passes if the relation does not hold.
    pub is_negated: bool,
    pub if_missing: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Relation {
    Among(BTreeSet<Text>),
    StartsWith(Text),
    AtMost(Text),
    AtLeast(Text),
}

impl Not for Filter {
    type Output = Self;

    fn not(self) -> Self {
        let opposites = |parts: Vec<Self>| {
            let mut parts: Vec<_> = parts.into_iter().map(Self::not).collect();
            parts.sort_unstable();
            parts
        };
        match self {
            Self::Constant(value) => Self::Constant(!value),
            Self::Row(comparison) => Self::Row(Comparison {
                is_negated: !comparison.is_negated,
                if_missing: !comparison.if_missing,
                ..comparison
            }),
            Self::All(parts) => Self::Any(opposites(parts)),
            Self::Any(parts) => Self::All(opposites(parts)),
        }
    }
}

impl From<Comparison> for Filter {
    fn from(comparison: Comparison) -> Self {
        match &comparison.relation {
            Relation::Among(none)
                if none.is_empty() && comparison.is_negated == comparison.if_missing =>
            {
                Self::Constant(comparison.if_missing)
            }
            _ => Self::Row(comparison),
        }
    }
}

impl Comparison {
    /// No row passes that lacks the value.
    pub fn new(column: AttributeKey, relation: Relation) -> Self {
        Self {
            column,
            relation,
            is_negated: false,
            if_missing: false,
        }
    }

    /// Its prefix, if it asks for nothing but that.
    fn plain_prefix(&self) -> Option<&Text> {
        match &self.relation {
            Relation::StartsWith(prefix) if !self.is_negated && !self.if_missing => Some(prefix),
            _ => None,
        }
    }

    /// Makes this pass what either passes, if one list can say that.
    fn absorb(&mut self, other: &mut Self) -> bool {
        let (Relation::Among(ours), Relation::Among(theirs)) =
            (&mut self.relation, &mut other.relation)
        else {
            return false;
        };
        // Two spellings of a number may be the same to the database.
        let has_number = |values: &BTreeSet<Text>| values.iter().any(|value| is_number(value));
        let is_union = !self.is_negated && !other.is_negated;
        if self.column != other.column || (!is_union && has_number(theirs) && has_number(ours)) {
            return false;
        }
        match (self.is_negated, other.is_negated) {
            (false, false) => ours.extend(std::mem::take(theirs)),
            (true, false) => theirs.iter().for_each(|value| _ = ours.remove(value)),
            (false, true) => *ours = theirs.difference(ours).cloned().collect(),
            (true, true) => ours.retain(|value| theirs.contains(value)),
        }
        self.is_negated |= other.is_negated;
        self.if_missing |= other.if_missing;
        true
    }
}

impl Filter {
    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        !Self::any(parts.into_iter().map(Self::not))
    }

    pub fn any(given: impl IntoIterator<Item = Self>) -> Self {
        let mut parts = Vec::new();
        for part in given {
            match part {
                Self::Constant(true) => return part,
                Self::Constant(false) => {}
                Self::Any(inner) => parts.extend(inner),
                _ => parts.push(part),
            }
        }
        if parts.len() > 1 {
            parts = simplified(parts);
        }
        match parts.as_slice() {
            [Self::Constant(true), ..] => Self::Constant(true),
            [] | [_] => parts.pop().unwrap_or(Self::Constant(false)),
            _ => factored(parts),
        }
    }

    fn conjuncts(&self) -> &[Self] {
        match self {
            Self::All(parts) => parts,
            other => std::slice::from_ref(other),
        }
    }

    /// A finite set that has the name of each row that passes, if the name is all that it reads.
    pub fn names_passing(&self) -> Option<Vec<Text>> {
        if *self == Self::Constant(false) {
            return Some(Vec::new());
        }
        let mut names = None;
        for part in self.conjuncts() {
            match part {
                Self::Row(row) if row.column == AttributeKey::ResourceId => {
                    if let (Relation::Among(values), false) = (&row.relation, row.is_negated) {
                        names = Some(values.iter().cloned().collect());
                    }
                }
                _ => return None,
            }
        }
        names
    }
}

/// For parts of which any will do. The result is in order.
fn simplified(mut parts: Vec<Filter>) -> Vec<Filter> {
    parts.sort_unstable();
    parts.dedup_by(|later, earlier| match (later, earlier) {
        (Filter::Row(later), Filter::Row(earlier)) => later == earlier || earlier.absorb(later),
        (later, earlier) => later == earlier,
    });
    drop_what_prefixes_cover(&mut parts);
    for part in &mut parts {
        if let Filter::Row(comparison) = part
            && matches!(&comparison.relation, Relation::Among(values) if values.is_empty())
        {
            *part = comparison.clone().into();
        }
    }
    parts.retain(|part| *part != Filter::Constant(false));
    parts.sort_unstable();

    // Beside `a`, `a and b` adds nothing.
    let is_needed = |part: &Filter| match part {
        Filter::All(inner) => inner.iter().all(|one| parts.binary_search(one).is_err()),
        _ => true,
    };
    let mut needed = parts.iter().map(is_needed).collect::<Vec<_>>().into_iter();
    parts.retain(|_| needed.next() == Some(true));
    parts
}

/// The parts are in order, so each prefix comes right before those that start with it.
fn drop_what_prefixes_cover(parts: &mut Vec<Filter>) {
    let mut prefixes = BTreeMap::<AttributeKey, Vec<Text>>::new();
    parts.retain(|part| {
        let Filter::Row(row) = part else { return true };
        let Some(prefix) = row.plain_prefix() else {
            return true;
        };
        let kept = prefixes.entry(row.column.clone()).or_default();
        let is_new = kept
            .last()
            .is_none_or(|shorter| !prefix.starts_with(shorter.as_str()));
        kept.extend(is_new.then(|| prefix.clone()));
        is_new
    });
    for part in parts {
        if let Filter::Row(Comparison {
            column,
            relation: Relation::Among(values),
            is_negated: false,
            ..
        }) = part
            && let Some(prefixes) = prefixes.get(column)
        {
            values.retain(|value| {
                let (not_after, _) =
                    prefixes.split_at(prefixes.partition_point(|prefix| prefix <= value));
                not_after
                    .last()
                    .is_none_or(|prefix| !value.starts_with(prefix.as_str()))
            });
        }
    }
}

/// `(a and b) or (a and c)` is `a and (b or c)`.
fn factored(parts: Vec<Filter>) -> Filter {
    let is_in_all = |one: &&Filter| {
        parts
            .iter()
            .all(|part| part.conjuncts().binary_search(one).is_ok())
    };
    let of_first = parts.iter().take(1).flat_map(Filter::conjuncts);
    let mut common: Vec<_> = of_first.filter(is_in_all).cloned().collect();
    if common.is_empty() {
        return Filter::Any(parts);
    }
    let rest = |part: &Filter| {
        let own = part
            .conjuncts()
            .iter()
            .filter(|one| common.binary_search(one).is_err());
        Filter::all(own.cloned())
    };
    let choice = Filter::any(parts.iter().map(rest));
    common.push(choice);
    Filter::all(common)
}
