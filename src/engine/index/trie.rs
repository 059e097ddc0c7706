//! Endpoint rules, in a trie of segments: a faster form of `rules::endpoints`.
//!
//! Up to 32 roles share a trie, each with a bit, so that one walk judges them all. Only roles of
//! one Kubernetes namespace share, so that no tenant's patterns can slow another's requests.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::name_map::NameMap;
use super::table::{Id, Span, Table};
use crate::engine::budget::{Budget, OverBudget};
use crate::engine::document::EndpointRule;
use crate::engine::request::EndpointOperation;
use crate::engine::rules::cost;
use crate::engine::rules::effects::{Effect, EffectsInPlay, Level, LevelEffects};
use crate::engine::rules::endpoints::{self, LetterCase};
use crate::engine::rules::in_play::Coverage;
use crate::engine::text::path::first_segment;
use crate::engine::text::{Actions, PathPattern, Text, has_upper_case};

/// A set of one trie's roles.
pub type RoleSet = u32;

pub const ROLES_PER_TRIE: u32 = RoleSet::BITS;

/// A longer pattern hangs at this depth, and is matched in full there. A node takes many times the
/// bytes of a short segment. Tests use less, so that their short patterns reach it.
const MAX_DEPTH: usize = if cfg!(test) { 2 } else { 8 };

/// What visiting a node or a rule costs.
const STEPS_PER_VISIT: usize = 3;

/// Roles, by how their bindings cover the workspace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CoveringRoles {
    everywhere: RoleSet,
    named: RoleSet,
}

impl CoveringRoles {
    #[inline]
    pub fn one(role: RoleSet, coverage: Coverage) -> Self {
        let mut roles = Self::default();
        if coverage.ranks_as_named() {
            roles.named = role;
        } else {
            roles.everywhere = role;
        }
        roles
    }
}

/// The roles of one trie that a subject holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct HeldRoles {
    tenant: CoveringRoles,
    platform: CoveringRoles,
}

impl HeldRoles {
    #[inline]
    pub fn add(&mut self, roles: CoveringRoles, platform: bool) {
        let side = if platform {
            &mut self.platform
        } else {
            &mut self.tenant
        };
        side.everywhere |= roles.everywhere;
        side.named |= roles.named;
    }

    pub fn add_effects(self, matches: &TrieMatches, in_play: &mut EffectsInPlay) {
        in_play.tenant |= matches.effects_of(self.tenant);
        in_play.platform |= matches.effects_of(self.platform);
    }
}

/// The roles that have each effect.
#[derive(Clone, Copy, Debug, Default)]
struct RolesByEffect {
    deny: RoleSet,
    allow: RoleSet,
    shadow: RoleSet,
}

impl RolesByEffect {
    fn insert(&mut self, effect: Option<Effect>, role: RoleSet) {
        match effect {
            Some(Effect::Deny) => self.deny |= role,
            Some(Effect::Allow) => self.allow |= role,
            Some(Effect::Shadow) => self.shadow |= role,
            None => {}
        }
    }

    #[inline]
    fn add(&mut self, other: &Self) {
        self.deny |= other.deny;
        self.allow |= other.allow;
        self.shadow |= other.shadow;
    }

    #[inline]
    fn effects_of(&self, held: RoleSet, level: Level) -> LevelEffects {
        let of =
            |effect, roles: RoleSet| LevelEffects::one(effect, level).only_if(roles & held != 0);
        of(Effect::Deny, self.deny)
            | of(Effect::Allow, self.allow)
            | of(Effect::Shadow, self.shadow)
    }
}

/// What all of a trie's roles do to one request.
#[derive(Clone, Copy, Default)]
pub struct TrieMatches {
    /// By the level that the rules have under a binding to `*`.
    by_level: [RolesByEffect; 4],
}

impl TrieMatches {
    #[inline]
    pub fn effects_of(&self, held: CoveringRoles) -> LevelEffects {
        use Level::*;
        let [pattern_here, pattern, any_here, any] = &self.by_level;
        let either = held.named | held.everywhere;
        // A binding that names the workspace lifts levels 2 and 4 by one.
        pattern_here.effects_of(either, PatternHere)
            | pattern.effects_of(held.named, PatternHere)
            | pattern.effects_of(held.everywhere, PatternEverywhere)
            | any_here.effects_of(either, AnyEndpointHere)
            | any.effects_of(held.named, AnyEndpointHere)
            | any.effects_of(held.everywhere, AnyEndpointEverywhere)
    }
}

/// The rules of a trie that have the same pattern, the same workspace and the same level.
#[derive(Debug)]
struct AlikeRules {
    /// For each action, on a path in the pattern's own letter case.
    by_action: [RolesByEffect; 4],
    /// Under a binding to `*`.
    level: Level,
    /// It may match a path that goes on below its node.
    is_open: bool,
    /// Its node does not show that it matches, or in which letter case.
    needs_matching: bool,
    has_workspace: bool,
    /// Apart, so that what most requests read fits a cache line.
    rarely_read: Box<RarelyRead>,
}

#[derive(Debug)]
struct RarelyRead {
    first_rule: EndpointRule,
    by_action_in_other_case: [RolesByEffect; 4],
}

impl AlikeRules {
    /// It stands for no role until [`Self::insert`] is called.
    fn like(rule: &EndpointRule) -> Self {
        let is_cut = rule.path.segments().nth(MAX_DEPTH).is_some();
        Self {
            by_action: Default::default(),
            level: endpoints::level_of(rule, false),
            is_open: is_cut || rule.path.is_open(),
            needs_matching: is_cut || has_upper_case(rule.path.as_str()),
            has_workspace: rule.workspace.is_some(),
            rarely_read: Box::new(RarelyRead {
                first_rule: rule.clone(),
                by_action_in_other_case: Default::default(),
            }),
        }
    }

    fn insert(&mut self, rule: &EndpointRule, role: RoleSet) {
        let in_other_case = &mut self.rarely_read.by_action_in_other_case;
        let tables = [
            (LetterCase::Same, &mut self.by_action),
            (LetterCase::Other, in_other_case),
        ];
        for (case, by_action) in tables {
            for (action, roles) in Actions::EACH.into_iter().zip(by_action) {
                roles.insert(endpoints::effect_on(rule, action, case), role);
            }
        }
    }

    #[inline]
    fn applies_in(&self, workspace: &str) -> bool {
        !self.has_workspace || endpoints::applies_in(&self.rarely_read.first_rule, workspace)
    }

    /// What the rules do to each action, on a path that has led to their node.
    #[inline]
    fn by_action_on(&self, walk: &Walk) -> Option<&[RolesByEffect; 4]> {
        if !self.needs_matching && !walk.has_upper_case {
            return Some(&self.by_action);
        }
        let path = walk.operation.path;
        walk.budget.spend(cost::of_path(path)).ok()?;
        match endpoints::match_path(&self.rarely_read.first_rule.path, path)? {
            LetterCase::Same => Some(&self.by_action),
            LetterCase::Other => Some(&self.rarely_read.by_action_in_other_case),
        }
    }
}

/// What [`AlikeRules`] have in common. They sort by their node.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Likeness<'a> {
    node: Id<Node>,
    path: &'a PathPattern,
    workspace: Option<&'a Text>,
    pinned: bool,
}

impl<'a> Likeness<'a> {
    fn of(rule: &'a EndpointRule, node: Id<Node>) -> Self {
        // No `..` here: rules that differ in a new field must not be taken for alike.
        let EndpointRule {
            path,
            workspace,
            pinned,
            actions: _,
            effect: _,
        } = rule;
        Self {
            node,
            path,
            workspace: workspace.as_ref(),
            pinned: *pinned,
        }
    }
}

#[derive(Debug)]
struct Node {
    /// The child for `*`.
    star: Option<Id<Node>>,
    has_literal_children: bool,
    /// The rules whose patterns end here, with or without `**`.
    rules: Span<AlikeRules>,
}

impl Default for Node {
    fn default() -> Self {
        Self {
            star: None,
            has_literal_children: false,
            rules: Span::new(0, 0),
        }
    }
}

#[derive(Debug)]
pub struct Trie {
    nodes: Table<Node>,
    root: Id<Node>,
    rules: Table<AlikeRules>,
    /// The literal segments, in lower case.
    segment_numbers: NameMap<u32>,
    /// By the numbers of the parent and of the segment.
    literal_children: HashMap<(u32, u32), Id<Node>>,
}

/// One request on its way through a trie.
struct Walk<'a> {
    operation: &'a EndpointOperation<'a>,
    has_upper_case: bool,
    workspace: &'a str,
    budget: &'a Budget,
    matches: TrieMatches,
}

impl Walk<'_> {
    #[inline]
    fn add(&mut self, rules: &AlikeRules) {
        if rules.applies_in(self.workspace)
            && let Some(by_action) = rules.by_action_on(self)
            && let Some(roles) = by_action.get(self.operation.action.position())
            && let Some(at_level) = self.matches.by_level.get_mut(rules.level as usize)
        {
            at_level.add(roles);
        }
    }
}

impl Trie {
    /// Takes the rules of each role. The first role has the lowest bit.
    pub fn new<'a>(roles: impl Iterator<Item = &'a [EndpointRule]>) -> Self {
        let mut nodes = Table::default();
        let mut trie = Self {
            root: nodes.push(Node::default()),
            nodes,
            rules: Table::default(),
            segment_numbers: NameMap::default(),
            literal_children: HashMap::default(),
        };

        let mut alike = BTreeMap::new();
        for (bit, rules) in (0..ROLES_PER_TRIE).zip(roles) {
            for rule in rules {
                let segments = rule.path.segments().take(MAX_DEPTH);
                let node = segments.fold(trie.root, |node, segment| trie.child(node, segment));
                let known = alike.entry(Likeness::of(rule, node));
                known
                    .or_insert_with(|| AlikeRules::like(rule))
                    .insert(rule, 1 << bit);
            }
        }

        trie.nodes.shrink();
        trie.rules.reserve(alike.len());
        for (likeness, rules) in alike {
            // Those of one node come one after another, so each lengthens the node's span.
            let earlier = trie.nodes[likeness.node].rules.len() as u32;
            let position = trie.rules.push(rules).number();
            trie.nodes[likeness.node].rules = Span::new(position - earlier, earlier + 1);
        }
        trie
    }

    /// The child for a pattern's segment, which is added if need be.
    fn child(&mut self, parent: Id<Node>, segment: &str) -> Id<Node> {
        if segment == "*" {
            let known = self.nodes[parent].star;
            let star = known.unwrap_or_else(|| self.nodes.push(Node::default()));
            self.nodes[parent].star = Some(star);
            return star;
        }
        let unused = self.segment_numbers.len() as u32;
        let number = self
            .segment_numbers
            .insert(&segment.to_ascii_lowercase(), unused);
        self.nodes[parent].has_literal_children = true;
        *self
            .literal_children
            .entry((parent.number(), number))
            .or_insert_with(|| self.nodes.push(Node::default()))
    }

    /// The workspace is given by its own name. Past the budget, the matches are partial.
    pub fn matches(
        &self,
        operation: &EndpointOperation,
        workspace: &str,
        budget: &Budget,
    ) -> TrieMatches {
        let mut walk = Walk {
            operation,
            has_upper_case: has_upper_case(operation.path),
            workspace,
            budget,
            matches: TrieMatches::default(),
        };
        _ = self.walk(self.root, operation.path, &mut walk);
        walk.matches
    }

    /// Visits the rules that may match the rest of a path when ASCII case is ignored.
    fn walk(&self, mut id: Id<Node>, mut rest: &str, walk: &mut Walk) -> Result<(), OverBudget> {
        loop {
            let node = &self.nodes[id];
            let steps = STEPS_PER_VISIT * (1 + node.rules.len()) + rest.len() / 16;
            walk.budget.spend(steps)?;
            // What is left is nothing, or a trailing slash.
            let is_at_end = rest.len() <= 1;
            for rules in &self.rules[node.rules] {
                if rules.is_open | is_at_end {
                    walk.add(rules);
                }
            }
            if is_at_end || (!node.has_literal_children && node.star.is_none()) {
                return Ok(());
            }
            let (segment, after) = first_segment(rest);
            rest = after;
            id = match (self.literal_child(id, segment), node.star) {
                (Some(literal), Some(star)) => {
                    self.walk(star, rest, walk)?;
                    literal
                }
                (Some(only), None) | (None, Some(only)) => only,
                (None, None) => return Ok(()),
            };
        }
    }

    #[inline(always)]
    fn literal_child(&self, parent: Id<Node>, segment: &str) -> Option<Id<Node>> {
        if !self.nodes[parent].has_literal_children {
            return None;
        }
        let number = self.segment_numbers.get_in_any_case(segment)?;
        self.literal_children
            .get(&(parent.number(), *number))
            .copied()
    }
}

#[cfg(test)]
mod tests {
    use crate::engine::request::Request;
    use crate::engine::testing::USER;
    use proptest::prelude::*;

    use super::*;
    use crate::engine::document::Role;
    use crate::engine::request::Operation;
    use crate::engine::rules::role_rules::RoleInWorkspace;
    use crate::engine::testing::{seeded, strategies};

    proptest! {
        #![proptest_config(seeded(400))]

        #[test]
        fn each_role_of_a_shared_trie_has_the_effects_of_its_plain_rules(
            roles in prop::collection::vec(prop::collection::vec(strategies::endpoint_rule(), 0..5), 1..5),
            path in strategies::path(),
        ) {
            let trie = Trie::new(roles.iter().map(Vec::as_slice));
            let bits = (0..).map(|bit| 1 << bit);
            for (endpoints, bit) in roles.into_iter().zip(bits) {
                let role = Role { endpoints, ..Role::default() };
                for action in Actions::EACH {
                    for coverage in [Coverage::Named, Coverage::Everywhere] {
                        let request = &Request::endpoint(USER, "read", &path);
                        let operation = EndpointOperation { action, path: &path, request };
                        let plain = RoleInWorkspace { role: &role, workspace: "a", coverage };
                        let held = CoveringRoles::one(bit, coverage);
                        prop_assert_eq!(
                            trie.matches(&operation, "a", &Budget::unlimited()).effects_of(held),
                            plain.effects(&Operation::Endpoint(operation))
                        );
                    }
                }
            }
        }
    }
}
