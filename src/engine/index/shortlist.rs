//! Finds, among many rules or grants, the few that may match a resource's name and namespace.

use std::collections::{BTreeMap, BTreeSet};

use super::name_map::NameMap;
use super::table::{Span, Table};
use crate::engine::document::Selector;
use crate::engine::request::Resource;

/// A list that is no longer than this is quicker to scan.
pub const SHORT: usize = 32;

/// What an item needs of a request, or it cannot match. Meeting the need is not enough: the item is still judged.
pub enum Need<'a> {
    /// A name that starts with one of these.
    Name(Vec<&'a str>),
    /// A namespace that starts with one of these.
    Namespace(Vec<&'a str>),
    Nothing,
}

impl<'a> Need<'a> {
    /// For an item that matches only through one of these. Past `most` names, listing them is not worth the memory.
    pub fn of_any(selectors: impl Iterator<Item = &'a Selector>, most: usize) -> Option<Self> {
        let mut stems = Vec::new();
        for selector in selectors {
            let names = selector
                .names
                .as_ref()
                .filter(|names| stems.len() + names.len() <= most)?;
            stems.extend(
                names
                    .iter()
                    .map(|name| name.prefix().unwrap_or(name.as_str())),
            );
        }
        (!stems.contains(&"")).then_some(Self::Name(stems))
    }
}

#[derive(Debug, Default)]
struct Prefixes {
    positions: NameMap<Span<u32>>,
    /// Of the keys, ascending. A look-up tries each.
    lengths: Vec<usize>,
}

#[derive(Debug, Default)]
pub struct Shortlist {
    by_name: Prefixes,
    by_namespace: Prefixes,
    always: Span<u32>,
    positions: Table<u32>,
}

impl Shortlist {
    pub fn new<'a>(needs: impl Iterator<Item = Need<'a>>) -> Self {
        let (mut names, mut namespaces, mut always) =
            (BTreeMap::new(), BTreeMap::new(), Vec::new());
        for (position, need) in (0..).zip(needs) {
            let (map, keys): (&mut BTreeMap<_, BTreeSet<u32>>, _) = match need {
                Need::Name(keys) => (&mut names, keys),
                Need::Namespace(keys) => (&mut namespaces, keys),
                Need::Nothing => {
                    always.push(position);
                    continue;
                }
            };
            keys.into_iter()
                .for_each(|key| _ = map.entry(key).or_default().insert(position));
        }
        let mut positions = Table::default();
        let [by_name, by_namespace] = [names, namespaces].map(|map| {
            let lengths = map
                .keys()
                .map(|key| key.len())
                .collect::<BTreeSet<_>>()
                .into_iter()
                .collect();
            let mut prefixes = Prefixes {
                lengths,
                ..Prefixes::default()
            };
            map.into_iter()
                .for_each(|(key, list)| _ = prefixes.positions.insert(key, positions.extend(list)));
            prefixes
        });
        Self {
            by_name,
            by_namespace,
            always: positions.extend(always),
            positions,
        }
    }

    /// Visits the candidates among `items`, the list that this was built from. One may come up more than once.
    pub fn visit<T>(
        &self,
        items: &[T],
        resource: Option<&Resource>,
        mut visit: impl FnMut(usize, &T),
    ) {
        let mut each = |span: Span<u32>| {
            for position in self.positions[span]
                .iter()
                .map(|position| *position as usize)
            {
                items
                    .get(position)
                    .into_iter()
                    .for_each(|item| visit(position, item));
            }
        };
        each(self.always);
        let Some(resource) = resource else { return };
        for (prefixes, text) in [
            (&self.by_name, resource.name),
            (&self.by_namespace, resource.namespace),
        ] {
            let heads = prefixes
                .lengths
                .iter()
                .map_while(|length| text?.as_bytes().get(..*length));
            heads
                .filter_map(|head| prefixes.positions.get_bytes(head))
                .for_each(&mut each);
        }
    }
}
