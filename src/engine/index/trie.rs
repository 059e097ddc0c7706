//! Endpoint rules, in a trie of segments: a faster form of `rules::endpoints`.
//!
//! Up to 32 roles share a trie, each with a bit, so that one walk judges them all. Only roles of
//! one Kubernetes namespace share, so that no tenant's patterns can slow another's requests.

use foldhash::HashMap;

use super::name_map::NameMap;
use super::table::{Id, Table};
use crate::engine::document::EndpointRule;
use crate::engine::request::EndpointOperation;
use crate::engine::rules::effects::{Effect, Level, LevelEffects};
use crate::engine::rules::endpoints::{self, LetterCase};
use crate::engine::rules::in_play::Coverage;
use crate::engine::text::path::first_segment;
use crate::engine::text::{Actions, has_upper_case};

/// A set of one trie's roles.
pub type RoleSet = u32;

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
    pub tenant: CoveringRoles,
    pub platform: CoveringRoles,
}

impl HeldRoles {
    pub fn one(role: RoleSet, coverage: Coverage, platform: bool) -> Self {
        let mut held = Self::default();
        if platform {
            held.platform = CoveringRoles::one(role, coverage);
        } else {
            held.tenant = CoveringRoles::one(role, coverage);
        }
        held
    }

    /// It has no branch, because the condition cannot be predicted.
    #[inline]
    pub fn add_if(&mut self, other: &Self, condition: bool) {
        let all_or_none = RoleSet::from(condition).wrapping_neg();
        self.tenant.everywhere |= other.tenant.everywhere & all_or_none;
        self.tenant.named |= other.tenant.named & all_or_none;
        self.platform.everywhere |= other.platform.everywhere & all_or_none;
        self.platform.named |= other.platform.named & all_or_none;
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
    is_open: bool,
    has_upper_case: bool,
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
        Self {
            by_action: Default::default(),
            level: endpoints::level_of(rule, false),
            is_open: rule.path.is_open(),
            has_upper_case: has_upper_case(rule.path.as_str()),
            has_workspace: rule.workspace.is_some(),
            rarely_read: Box::new(RarelyRead {
                first_rule: rule.clone(),
                by_action_in_other_case: Default::default(),
            }),
        }
    }

    fn is_like(&self, rule: &EndpointRule) -> bool {
        // No `..` here: rules that differ in a new field must not be taken for alike.
        let EndpointRule {
            path,
            workspace,
            pinned,
            actions: _,
            effect: _,
        } = &self.rarely_read.first_rule;
        *path == rule.path && *workspace == rule.workspace && *pinned == rule.pinned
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

    /// What the rules do to each action, on a path that their pattern matches in some letter case.
    #[inline]
    fn by_action_on(&self, path: &str, path_has_upper_case: bool) -> &[RolesByEffect; 4] {
        if !self.has_upper_case && !path_has_upper_case {
            return &self.by_action;
        }
        match endpoints::match_path(&self.rarely_read.first_rule.path, path) {
            Some(LetterCase::Same) => &self.by_action,
            _ => &self.rarely_read.by_action_in_other_case,
        }
    }
}

#[derive(Debug, Default)]
struct Node {
    /// The child for `*`.
    star: Option<Id<Node>>,
    has_literal_children: bool,
    /// The rules whose patterns end here, with or without `**`.
    rules: Vec<AlikeRules>,
}

#[derive(Debug)]
pub struct Trie {
    nodes: Table<Node>,
    root: Id<Node>,
    /// The literal segments, in lower case.
    segment_numbers: NameMap<u32>,
    /// By the numbers of the parent and of the segment.
    literal_children: HashMap<(u32, u32), Id<Node>>,
    role_count: u32,
}

impl Trie {
    pub fn new() -> Self {
        let mut nodes = Table::default();
        Self {
            root: nodes.push(Node::default()),
            nodes,
            segment_numbers: NameMap::default(),
            literal_children: HashMap::default(),
            role_count: 0,
        }
    }

    pub fn is_full(&self) -> bool {
        self.role_count == RoleSet::BITS
    }

    /// Adds a role's rules, and gives its bit. The trie must not be full.
    pub fn add_role(&mut self, rules: &[EndpointRule]) -> RoleSet {
        let role = 1 << self.role_count;
        self.role_count += 1;
        for rule in rules {
            let mut node = self.root;
            for segment in rule.path.segments() {
                node = self.child(node, segment);
            }
            let known = &mut self.nodes[node].rules;
            if let Some(alike) = known.iter_mut().find(|alike| alike.is_like(rule)) {
                alike.insert(rule, role);
                continue;
            }
            let mut alike = AlikeRules::like(rule);
            alike.insert(rule, role);
            // Most nodes have one entry, and a vector would make room for four.
            known.reserve_exact(1);
            known.push(alike);
        }
        role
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

    /// The workspace is given by its own name.
    pub fn matches(&self, operation: &EndpointOperation, workspace: &str) -> TrieMatches {
        let EndpointOperation { action, path } = *operation;
        let path_has_upper_case = has_upper_case(path);
        let mut matches = TrieMatches::default();
        self.walk(self.root, path, &mut |rules| {
            if rules.applies_in(workspace)
                && let by_action = rules.by_action_on(path, path_has_upper_case)
                && let Some(roles) = by_action.get(action.position())
                && let Some(at_level) = matches.by_level.get_mut(rules.level as usize)
            {
                at_level.add(roles);
            }
        });
        matches
    }

    /// Visits the rules that match the rest of a path when ASCII case is ignored.
    fn walk(&self, mut id: Id<Node>, mut rest: &str, visit: &mut impl FnMut(&AlikeRules)) {
        loop {
            let node = &self.nodes[id];
            // What is left is nothing, or a trailing slash.
            let is_at_end = rest.len() <= 1;
            for rules in &node.rules {
                if rules.is_open | is_at_end {
                    visit(rules);
                }
            }
            if is_at_end || (!node.has_literal_children && node.star.is_none()) {
                return;
            }
            let (segment, after) = first_segment(rest);
            rest = after;
            id = match (self.literal_child(id, segment), node.star) {
                (Some(literal), Some(star)) => {
                    self.walk(star, rest, visit);
                    literal
                }
                (Some(only), None) | (None, Some(only)) => only,
                (None, None) => return,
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
    use proptest::prelude::*;

    use super::*;
    use crate::engine::document::Role;
    use crate::engine::request::Operation;
    use crate::engine::rules::role_rules::RoleInWorkspace;
    use crate::engine::testing::{seeded, strategies};

    #[test]
    fn a_trie_is_full_once_each_bit_has_a_role() {
        let mut trie = Trie::new();
        let mut used = 0;
        while !trie.is_full() {
            let role = trie.add_role(&[]);
            assert_eq!(used & role, 0);
            used |= role;
        }
        assert_eq!(used, RoleSet::MAX);
    }

    proptest! {
        #![proptest_config(seeded(400))]

        #[test]
        fn each_role_of_a_shared_trie_has_the_effects_of_its_plain_rules(
            roles in prop::collection::vec(prop::collection::vec(strategies::endpoint_rule(), 0..5), 1..5),
            path in strategies::path(),
        ) {
            let mut trie = Trie::new();
            let bits: Vec<_> = roles.iter().map(|rules| trie.add_role(rules)).collect();
            for (endpoints, bit) in roles.into_iter().zip(bits) {
                let role = Role { endpoints, ..Role::default() };
                for action in Actions::EACH {
                    for coverage in [Coverage::Named, Coverage::Everywhere] {
                        let operation = EndpointOperation { action, path: &path };
                        let plain = RoleInWorkspace { role: &role, workspace: "a", coverage };
                        let held = CoveringRoles::one(bit, coverage);
                        prop_assert_eq!(
                            trie.matches(&operation, "a").effects_of(held),
                            plain.effects(&Operation::Endpoint(operation))
                        );
                    }
                }
            }
        }
    }
}
