//! Sets of resources, indexed: interned types and names that are searched, not scanned.

use super::name_map::NameMap;
use crate::engine::document::{Effect, Selector};
use crate::engine::names::{NamePattern, Text, Word};
use crate::engine::request::Resource;

/// An interned resource type or action.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct WordId(u32);

impl WordId {
    /// `*` in a rule.
    pub const ALL: Self = Self(u32::MAX);
    /// In a request: a word that no rule spells out, which only `*` matches.
    pub const OTHER: Self = Self(u32::MAX - 1);

    pub fn number(self) -> u32 {
        self.0
    }

    pub fn includes(self, asked: Self) -> bool {
        self == asked || self == Self::ALL
    }
}

/// The types or the actions of a policy, ASCII case ignored.
#[derive(Debug, Default)]
pub struct Words {
    /// In lower case, and as the policy spells them, which is how most requests do.
    ids: NameMap<WordId>,
    count: u32,
}

impl Words {
    pub fn intern(&mut self, word: &Word) -> WordId {
        if word.is_all() {
            return WordId::ALL;
        }
        let id = self
            .ids
            .insert(&word.as_str().to_ascii_lowercase(), WordId(self.count));
        self.count += u32::from(id.0 == self.count);
        self.ids.insert(word.as_str(), id)
    }

    #[inline(always)]
    pub fn find(&self, word: &str) -> Option<WordId> {
        self.ids.get_lowercase(word)
    }
}

#[derive(Debug, Default)]
pub struct Vocabulary {
    pub kinds: Words,
    pub actions: Words,
}

/// A resource request, interned.
#[derive(Clone, Copy, Debug)]
pub struct Sought<'a> {
    pub resource: &'a Resource<'a>,
    pub kind: WordId,
    pub action: WordId,
    /// For the [`sieve`](super::sieve): the bit of the type and the action, and the namespace's number.
    pub bit: u64,
    pub namespace: u32,
}

#[derive(Debug)]
pub struct SelectorIndex {
    pub kind: WordId,
    /// Boxed, because most selectors are a bare type and are scanned together.
    narrowing: Option<Box<Narrowing>>,
}

#[derive(Debug)]
struct Narrowing {
    names: Option<NameSet>,
    properties: Vec<(Text, Vec<Text>)>,
}

impl SelectorIndex {
    pub fn new(selector: &Selector, words: &mut Vocabulary) -> Self {
        let names = selector.names.as_deref().and_then(NameSet::new);
        let properties: Vec<_> = selector.properties.clone().into_iter().collect();
        let narrowing = (names.is_some() || !properties.is_empty())
            .then(|| Box::new(Narrowing { names, properties }));
        Self {
            kind: words.kinds.intern(&selector.kind),
            narrowing,
        }
    }

    pub fn is_narrowed(&self) -> bool {
        self.narrowing.is_some()
    }

    /// `effect` is that of the rule being judged: a property that the request lacks matches a deny only.
    #[inline]
    pub fn matches(&self, sought: &Sought, effect: Effect) -> bool {
        self.kind.includes(sought.kind)
            && self
                .narrowing
                .as_ref()
                .is_none_or(|narrowing| narrowing.matches(sought.resource, effect))
    }
}

impl Narrowing {
    fn matches(&self, resource: &Resource, effect: Effect) -> bool {
        self.names
            .as_ref()
            .is_none_or(|names| resource.name.is_some_and(|name| names.contains(name)))
            && self
                .properties
                .iter()
                .all(|(key, values)| match resource.property(key) {
                    Some(given) => values.iter().any(|value| &**value == given),
                    None => effect == Effect::Deny,
                })
    }
}

#[derive(Debug)]
struct NameSet {
    exact: Vec<Box<str>>,
    /// Sorted, and none is a prefix of another, so only the last one not after a name can match it.
    prefixes: Vec<Box<str>>,
}

impl NameSet {
    /// `None` if the patterns include `*`, which is the same as having none.
    fn new(patterns: &[NamePattern]) -> Option<Self> {
        let (mut exact, mut prefixes) = (Vec::<Box<str>>::new(), Vec::<Box<str>>::new());
        for pattern in patterns {
            match pattern.prefix() {
                Some("") => return None,
                Some(prefix) => prefixes.push(prefix.into()),
                None => exact.push(pattern.as_str().into()),
            }
        }
        exact.sort();
        prefixes.sort();
        prefixes.dedup_by(|longer, shorter| longer.starts_with(&**shorter));
        Some(Self { exact, prefixes })
    }

    fn contains(&self, name: &str) -> bool {
        let (before, _) = self
            .prefixes
            .split_at(self.prefixes.partition_point(|prefix| &**prefix <= name));
        before
            .last()
            .is_some_and(|prefix| name.starts_with(&**prefix))
            || self
                .exact
                .binary_search_by(|exact| (**exact).cmp(name))
                .is_ok()
    }
}
