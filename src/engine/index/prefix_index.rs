//! Finds, among many rules or bindings, the few that may match a request's names.

use std::collections::BTreeSet;
use std::hash::BuildHasher;

use foldhash::fast::RandomState;

use crate::engine::document::Selector;
use crate::engine::request::Resource;
use crate::engine::rules::user_names;
use crate::engine::text::NamePattern;

/// A list that is no longer than this is quicker to scan than to index.
pub const MAX_SCANNED: usize = 32;

/// Only this much of a prefix is indexed, which bounds the look-ups for one request.
const MAX_PREFIX_BYTES: usize = 128;

/// What looking up one prefix costs.
const STEPS_PER_LOOKUP: usize = 10;

/// What an item needs of a request, or it cannot match. An item whose need is met is still judged.
pub enum Need<'a> {
    /// A name that starts with one of these.
    Name(Vec<&'a str>),
    /// A namespace that starts with one of these.
    Namespace(Vec<&'a str>),
    /// A workspace whose name starts with one of these.
    Workspace(Vec<&'a str>),
    Nothing,
}

impl<'a> Need<'a> {
    /// For an item that matches only through one of these selectors. `None` if any name will do, or
    /// if there are more than `most` names.
    pub fn of_names(
        selectors: impl IntoIterator<Item = &'a Selector>,
        most: usize,
    ) -> Option<Self> {
        let mut stems = Vec::new();
        for selector in selectors {
            let patterns = selector.names.as_ref()?.as_slice();
            if stems.len() + patterns.len() > most || patterns.iter().any(NamePattern::is_all) {
                return None;
            }
            stems.extend(patterns.iter().map(NamePattern::stem));
        }
        Some(Self::Name(stems))
    }
}

/// An item under one prefix. Only the prefix's hash is kept, so a long one takes no more room.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Posting {
    hash: u32,
    pub item: u32,
}

#[derive(Debug, Default)]
struct Prefixes {
    /// Sorted.
    postings: Vec<Posting>,
    /// The lengths that the prefixes have. A look-up tries each.
    lengths: BTreeSet<usize>,
    hasher: RandomState,
}

impl Prefixes {
    fn add(&mut self, item: u32, prefixes: Vec<&str>) {
        for prefix in prefixes.into_iter().map(str::as_bytes) {
            let start = prefix.get(..MAX_PREFIX_BYTES).unwrap_or(prefix);
            let hash = self.hash(start);
            self.lengths.insert(start.len());
            self.postings.push(Posting { hash, item });
        }
    }

    fn finish(&mut self) {
        self.postings.sort_unstable();
        self.postings.dedup();
        self.postings.shrink_to_fit();
    }

    #[inline]
    fn hash(&self, prefix: &[u8]) -> u32 {
        self.hasher.hash_one(prefix) as u32
    }

    /// The postings under each prefix of the text.
    #[inline]
    fn matching(&self, text: Option<&str>) -> impl Iterator<Item = &[Posting]> {
        let bytes = text.unwrap_or_default().as_bytes();
        let starts = self.lengths.iter().map_while(|length| bytes.get(..*length));
        starts.map(|start| {
            let hash = self.hash(start);
            let first = self.postings.partition_point(|posting| posting.hash < hash);
            let (_, from_first) = self.postings.split_at(first);
            let (same, _) = from_first.split_at(leading(from_first, hash));
            same
        })
    }
}

/// How many postings at the start have this hash. There are usually very few.
fn leading(postings: &[Posting], hash: u32) -> usize {
    let few = postings
        .first_chunk::<4>()
        .filter(|[.., last]| last.hash != hash);
    let searched = few.map_or(postings, |few| few);
    searched.partition_point(|posting| posting.hash == hash)
}

#[derive(Debug, Default)]
pub struct PrefixIndex {
    by_name: Prefixes,
    by_namespace: Prefixes,
    by_workspace: Prefixes,
}

impl PrefixIndex {
    /// An item that needs nothing is left out, so the caller must find those by itself.
    pub fn new<'a>(needs: impl Iterator<Item = (u32, Need<'a>)>) -> Self {
        let mut index = Self::default();
        for (item, need) in needs {
            match need {
                Need::Name(prefixes) => index.by_name.add(item, prefixes),
                Need::Namespace(prefixes) => index.by_namespace.add(item, prefixes),
                Need::Workspace(prefixes) => index.by_workspace.add(item, prefixes),
                Need::Nothing => {}
            }
        }
        index.by_name.finish();
        index.by_namespace.finish();
        index.by_workspace.finish();
        index
    }

    /// Lists that have each candidate at least once. `None` if the index cannot rule any item out.
    /// The resource is `None` for a request that has none.
    #[inline]
    pub fn candidates(
        &self,
        resource: Option<&Resource>,
        workspace: Option<&str>,
    ) -> Option<impl Iterator<Item = &[Posting]>> {
        // Prefixes are looked up in their own letter case.
        if resource.is_some_and(|resource| user_names::caseless_user(resource).is_some()) {
            return None;
        }
        let by_name = self
            .by_name
            .matching(resource.and_then(|resource| resource.name));
        let namespace = resource.and_then(|resource| resource.namespace);
        Some(
            by_name
                .chain(self.by_namespace.matching(namespace))
                .chain(self.by_workspace.matching(workspace)),
        )
    }

    /// The most that [`Self::candidates`] costs.
    #[inline]
    pub fn steps(&self) -> usize {
        let all = [&self.by_name, &self.by_namespace, &self.by_workspace];
        STEPS_PER_LOOKUP
            * all
                .map(|prefixes| prefixes.lengths.len())
                .iter()
                .sum::<usize>()
    }
}
