//! Whether taking a grant away could widen an answer. It can if the grant's role also denies, or if one
//! of its endpoint rules shadows another that the same person may hold.
//!
//! Each removal is held against the policy as it is. So any of them can be made, alone or with others.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use crate::engine::document::{Binding, EVERY_WORKSPACE, EndpointRule, Principal, RuleEffect};
use crate::engine::index::Inspector;
use crate::engine::rules::effects::Level;
use crate::engine::rules::endpoints::{self, match_segment};
use crate::engine::rules::in_play::Scope;
use crate::engine::rules::user_names::canonical;
use crate::engine::text::{PathPattern, Text};

/// One rule is compared with the rules of no more bindings than this. Past it, harm is assumed.
const MAX_COMPARED: usize = 2000;

type Keyed<'a> = (&'a Text, &'a Binding);

/// The bindings of one workspace that grant anything, by whom they can reach.
#[derive(Default)]
struct Reach<'a> {
    by_name: HashMap<Principal, Vec<Keyed<'a>>>,
    /// Any person may be in an external group, and is one of all users.
    of_any_person: Vec<Keyed<'a>>,
    of_some_person: Vec<Keyed<'a>>,
}

pub struct Harm<'a> {
    inspector: &'a Inspector,
    by_workspace: BTreeMap<&'a str, Reach<'a>>,
}

/// What would go.
#[derive(Clone, Copy)]
pub enum Removal<'a> {
    Binding,
    /// This one's hold on the binding.
    Member(&'a Principal),
    /// This rule of its role.
    Rule(&'a EndpointRule),
}

impl<'a> Harm<'a> {
    pub fn new(inspector: &'a Inspector) -> Self {
        let mut by_workspace = BTreeMap::new();
        for name in inspector.document().workspaces.keys() {
            let mut reach = Reach::default();
            let grants = |(_, binding): &Keyed| {
                let role = inspector.document().role(&binding.role);
                role.is_some_and(|role| role.has_allow() || !binding.platform)
            };
            for keyed in inspector.bindings_in(name).filter(grants) {
                let (mut is_open, mut is_of_people) = (false, false);
                for principal in inspector.expand_groups(keyed.1.subjects.iter()) {
                    is_open |= matches!(principal, Principal::Group(_) | Principal::AllUsers);
                    is_of_people |= !matches!(principal, Principal::ServiceAccount(_));
                    let bindings = reach.by_name.entry(canonical(principal));
                    bindings.or_default().push(keyed);
                }
                reach.of_any_person.extend(is_open.then_some(keyed));
                reach.of_some_person.extend(is_of_people.then_some(keyed));
            }
            by_workspace.insert(name.as_str(), reach);
        }
        Self {
            inspector,
            by_workspace,
        }
    }

    /// The key of a binding that could then give more, if there is one.
    pub fn of(&self, (key, binding): Keyed<'a>, removal: Removal) -> Option<&'a Text> {
        let document = self.inspector.document();
        let role = document.role(&binding.role)?;
        let (denies, shadowing) = match removal {
            Removal::Rule(rule) => (false, std::slice::from_ref(rule)),
            _ => (role.has_deny(), role.endpoints.as_slice()),
        };
        if !denies && (shadowing.is_empty() || !counts_for_endpoints(binding)) {
            return None;
        }
        let subjects: Vec<_> = match removal {
            Removal::Member(member) => vec![member],
            _ => self
                .inspector
                .expand_groups(binding.subjects.iter())
                .collect(),
        };
        for (workspace, reach) in self.workspaces_of(binding) {
            let mut seen = HashSet::default();
            let others = subjects.iter().flat_map(|subject| reach.beside(subject));
            let others = others.filter(|(other_key, _)| seen.insert(*other_key));
            for (count, (other_key, other)) in others.enumerate() {
                if other_key == key && !matches!(removal, Removal::Rule(_)) {
                    continue;
                }
                let hides = |rule| self.hides((binding, rule), other, workspace);
                if denies || count > MAX_COMPARED || shadowing.iter().any(hides) {
                    return Some(other_key);
                }
            }
        }
        None
    }

    fn workspaces_of(&self, binding: &Binding) -> Vec<(&'a str, &Reach<'a>)> {
        let entry = |(name, reach): (&&'a str, _)| (*name, reach);
        if binding.lists_workspace(EVERY_WORKSPACE) {
            return self.by_workspace.iter().map(entry).collect();
        }
        let named = binding.workspaces.iter();
        let found = named.filter_map(|name| self.by_workspace.get_key_value(name.as_str()));
        found.map(entry).collect()
    }

    /// Whether the rule shadows a request that the other binding allows at a lower level.
    fn hides(
        &self,
        (binding, rule): (&Binding, &EndpointRule),
        other: &Binding,
        workspace: &str,
    ) -> bool {
        let level = |binding: &Binding, rule: &EndpointRule| -> Option<Level> {
            let counts = rule.effect == RuleEffect::Allow
                && counts_for_endpoints(binding)
                && endpoints::applies_in(rule, workspace);
            let names_workspace = binding.pinned || binding.lists_workspace(workspace);
            counts.then(|| endpoints::level_of(rule, names_workspace))
        };
        let Some(own_level) = level(binding, rule) else {
            return false;
        };
        let role = self.inspector.document().role(&other.role);
        role.iter().flat_map(|role| &role.endpoints).any(|lower| {
            // A binding to both the workspace and `*` has its rules at two levels.
            let lowest = match other.lists_workspace(EVERY_WORKSPACE) {
                true => level(other, lower).map(|_| endpoints::level_of(lower, false)),
                false => level(other, lower),
            };
            lowest > Some(own_level)
                && may_overlap(&rule.path, &lower.path)
                && (!rule.actions.contains(lower.actions)
                    || may_differ_in_case(&rule.path, &lower.path))
        })
    }
}

impl<'a> Reach<'a> {
    /// The bindings that someone who is this may hold.
    fn beside(&self, principal: &Principal) -> impl Iterator<Item = Keyed<'a>> {
        let by_name = self.by_name.get(&canonical(principal));
        let shared = match principal {
            Principal::ServiceAccount(_) => &[][..],
            Principal::User(_) => &self.of_any_person,
            _ => &self.of_some_person,
        };
        by_name.into_iter().flatten().chain(shared).copied()
    }
}

/// A delegate in one of its workspaces may manage another.
fn counts_for_endpoints(binding: &Binding) -> bool {
    let scope = Scope {
        delegation: None,
        ..Scope::of(binding, None)
    };
    scope.counts_for_endpoints()
}

/// When letter case is ignored.
fn may_overlap(one: &PathPattern, other: &PathPattern) -> bool {
    let fits = |(ours, theirs)| theirs == "*" || match_segment(ours, theirs).is_some();
    let (our_length, their_length) = (one.segments().count(), other.segments().count());
    let can_be_as_long = our_length == their_length
        || (our_length < their_length && one.is_open())
        || (their_length < our_length && other.is_open());
    can_be_as_long && one.segments().zip(other.segments()).all(fits)
}

/// An allow shadows the paths that match it only in another letter case, whatever its actions.
fn may_differ_in_case(upper: &PathPattern, lower: &PathPattern) -> bool {
    let mut theirs = lower.segments();
    upper.segments().any(|ours| {
        let is_the_same = theirs.next() == Some(ours);
        !is_the_same && ours.contains(|c: char| c.is_ascii_alphabetic())
    })
}
