//! A role, indexed: its place in a trie of endpoint rules, and its resource rules in one dense list.

use std::sync::Arc;

use super::endpoints::{Roles, Trie};
use super::selector::{SelectorIndex, Sought, Vocabulary, WordId};
use super::shortlist::{Need, SHORT, Shortlist};
use super::sieve;
use super::table::Id;
use super::tally::Tally;
use crate::engine::document::{Effect, Role};
use crate::engine::names::Text;

/// The policy's first so many types, with its first 16 actions, are looked up in a matrix instead of matched.
const MATRIX_KINDS: usize = 32;

/// For one type, a bit for each action.
#[derive(Clone, Copy, Debug, Default)]
struct Row {
    denied: u16,
    allowed: u16,
    /// Some rule on it has names or properties, so the rules must be matched after all.
    narrowed: u16,
}

#[derive(Debug)]
pub struct RoleIndex {
    pub key: Text,
    /// `None` for a role that bindings name but the document lacks.
    pub source: Option<Arc<Role>>,
    pub inert: bool,
    /// The [`sieve`] bits of all its rules.
    pub bits: u64,
    pub endpoints: Option<(Id<Trie>, Roles)>,
    matrix: [Row; MATRIX_KINDS],
    resources: Vec<ResourceEntry>,
    shortlist: Option<Box<Shortlist>>,
}

#[derive(Debug)]
struct ResourceEntry {
    bits: u64,
    on: SelectorIndex,
    actions: Box<[WordId]>,
    effect: Effect,
}

fn matrix(entries: &[ResourceEntry]) -> [Row; MATRIX_KINDS] {
    let mut rows = [Row::default(); MATRIX_KINDS];
    for entry in entries {
        let bit = |action: &WordId| {
            if *action == WordId::ALL {
                u16::MAX
            } else {
                1u16.unbounded_shl(action.number())
            }
        };
        let actions = entry
            .actions
            .iter()
            .map(bit)
            .fold(0, |bits, bit| bits | bit);
        let is_its = |(kind, _): &(u32, &mut Row)| {
            entry.on.kind == WordId::ALL || entry.on.kind.number() == *kind
        };
        for (_, row) in (0..).zip(&mut rows).filter(is_its) {
            *match entry.effect {
                _ if entry.on.is_narrowed() => &mut row.narrowed,
                Effect::Deny => &mut row.denied,
                Effect::Allow => &mut row.allowed,
            } |= actions;
        }
    }
    rows
}

impl RoleIndex {
    pub fn new(
        key: &Text,
        source: Option<&Arc<Role>>,
        endpoints: Option<(Id<Trie>, Roles)>,
        words: &mut Vocabulary,
    ) -> Self {
        let rules = source.map_or(&[][..], |role| &role.resources);
        let entries = rules.iter().map(|rule| {
            let on = SelectorIndex::new(&rule.on, words);
            let actions: Box<[_]> = rule
                .actions
                .iter()
                .map(|action| words.actions.intern(action))
                .collect();
            let bits = actions
                .iter()
                .fold(0, |bits, action| bits | sieve::permission(on.kind, *action));
            ResourceEntry {
                bits,
                on,
                actions,
                effect: rule.effect,
            }
        });
        let resources: Vec<_> = entries.collect();
        let needs = rules
            .iter()
            .map(|rule| Need::of_any([&rule.on].into_iter(), usize::MAX).unwrap_or(Need::Nothing));
        Self {
            key: key.clone(),
            source: source.cloned(),
            inert: source.is_none_or(|role| role.inert),
            bits: resources
                .iter()
                .fold(endpoints.map_or(0, |_| sieve::ENDPOINTS), |bits, entry| {
                    bits | entry.bits
                }),
            endpoints,
            matrix: matrix(&resources),
            resources,
            shortlist: (rules.iter().filter(|rule| rule.on.names.is_some()).count() > SHORT)
                .then(|| Box::new(Shortlist::new(needs))),
        }
    }

    /// What the resource rules do to a request. They all share level 1.
    #[inline]
    pub fn resource_tally(&self, sought: &Sought) -> Tally {
        let action = 1u16.unbounded_shl(sought.action.number());
        let (denied, allowed) = match self.matrix.get(sought.kind.number() as usize) {
            Some(row) if action & !row.narrowed != 0 => {
                (row.denied & action != 0, row.allowed & action != 0)
            }
            _ => self.match_resource(sought),
        };
        Tally::new([u8::from(denied) << 1, u8::from(allowed) << 1, 0])
    }

    /// Whether some rule denies, and whether some rule allows.
    #[inline(never)]
    fn match_resource(&self, sought: &Sought) -> (bool, bool) {
        let (mut denied, mut allowed) = (false, false);
        self.resource_rules(sought, |_, effect| {
            *if effect == Effect::Deny {
                &mut denied
            } else {
                &mut allowed
            } = true
        });
        (denied, allowed)
    }

    /// Visits the position and the effect of each resource rule that matches, at least once.
    #[inline]
    pub fn resource_rules(&self, sought: &Sought, mut visit: impl FnMut(usize, Effect)) {
        let mut judge = |position, entry: &ResourceEntry| {
            if entry.bits & sought.bit != 0
                && entry
                    .actions
                    .iter()
                    .any(|listed| listed.includes(sought.action))
                && entry.on.matches(sought, entry.effect)
            {
                visit(position, entry.effect);
            }
        };
        match &self.shortlist {
            Some(shortlist) => shortlist.visit(&self.resources, Some(sought.resource), judge),
            None => self
                .resources
                .iter()
                .enumerate()
                .for_each(|(position, entry)| judge(position, entry)),
        }
    }
}
