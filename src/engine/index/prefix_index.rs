//! Finds, among many rules or grants, the few that may match a resource's name and namespace.

use std::collections::{BTreeMap, BTreeSet};

use super::name_map::NameMap;
use super::table::{Span, Table};
use crate::engine::document::Selector;
use crate::engine::request::Resource;
use crate::engine::rules::user_names;
use crate::engine::text::NamePattern;

/// A list that is no longer than this is quicker to scan than to index.
pub const MAX_SCANNED: usize = 32;

/// What an item needs of a request, or it cannot match. An item whose need is met is still judged.
pub enum Need<'a> {
    /// A name that starts with one of these.
    Name(Vec<&'a str>),
    /// A namespace that starts with one of these.
    Namespace(Vec<&'a str>),
    Nothing,
}

impl<'a> Need<'a> {
    /// For an item that matches only through one of these selectors. `None` if any name will do, or
    /// if there are more than `most` names, since listing them is then not worth the memory.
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

/// While building: for each prefix, the positions of the items that need it.
type PositionsByPrefix<'a> = BTreeMap<&'a str, BTreeSet<u32>>;

#[derive(Debug)]
struct Prefixes {
    positions: NameMap<Span<u32>>,
    /// The lengths that the prefixes have, ascending. A look-up tries each.
    lengths: Vec<usize>,
}

impl Prefixes {
    fn new(by_prefix: PositionsByPrefix, table: &mut Table<u32>) -> Self {
        let lengths: BTreeSet<_> = by_prefix.keys().map(|prefix| prefix.len()).collect();
        let mut positions = NameMap::default();
        for (prefix, list) in by_prefix {
            positions.insert(prefix, table.extend(list));
        }
        Self {
            positions,
            lengths: lengths.into_iter().collect(),
        }
    }

    /// The positions under each prefix of the text.
    #[inline]
    fn matching(&self, text: Option<&str>) -> impl Iterator<Item = Span<u32>> {
        let bytes = text.unwrap_or_default().as_bytes();
        let starts = self.lengths.iter().map_while(|length| bytes.get(..*length));
        starts.filter_map(|start| self.positions.get_bytes(start).copied())
    }
}

#[derive(Debug)]
pub struct PrefixIndex {
    by_name: Prefixes,
    by_namespace: Prefixes,
    needing_nothing: Span<u32>,
    positions: Table<u32>,
}

impl PrefixIndex {
    /// Takes the need of each item, in the order of the items.
    pub fn new<'a>(needs: impl Iterator<Item = Need<'a>>) -> Self {
        let mut by_name = PositionsByPrefix::new();
        let mut by_namespace = PositionsByPrefix::new();
        let mut needing_nothing = Vec::new();
        for (position, need) in (0..).zip(needs) {
            let (by_prefix, prefixes) = match need {
                Need::Name(prefixes) => (&mut by_name, prefixes),
                Need::Namespace(prefixes) => (&mut by_namespace, prefixes),
                Need::Nothing => {
                    needing_nothing.push(position);
                    continue;
                }
            };
            for prefix in prefixes {
                by_prefix.entry(prefix).or_default().insert(position);
            }
        }
        let mut positions = Table::default();
        Self {
            by_name: Prefixes::new(by_name, &mut positions),
            by_namespace: Prefixes::new(by_namespace, &mut positions),
            needing_nothing: positions.extend(needing_nothing),
            positions,
        }
    }

    /// Visits the candidates among `items`, the list that this was built from, each at least once.
    /// The resource is `None` for an endpoint request.
    pub fn visit<T>(
        &self,
        items: &[T],
        resource: Option<&Resource>,
        mut visit: impl FnMut(usize, &T),
    ) {
        // Prefixes are looked up in their own letter case, so they cannot rule anything out here.
        if resource.is_some_and(|resource| user_names::caseless_user(resource).is_some()) {
            for (position, item) in items.iter().enumerate() {
                visit(position, item);
            }
            return;
        }
        let mut visit_each = |span: Span<u32>| {
            for position in &self.positions[span] {
                let position = *position as usize;
                if let Some(item) = items.get(position) {
                    visit(position, item);
                }
            }
        };
        visit_each(self.needing_nothing);
        if let Some(resource) = resource {
            (self.by_name.matching(resource.name)).for_each(&mut visit_each);
            (self.by_namespace.matching(resource.namespace)).for_each(&mut visit_each);
        }
    }
}
