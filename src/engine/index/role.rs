//! A role, indexed: its place in a trie of endpoint rules, and a matrix of its resource rules.

use std::sync::Arc;

use super::filter::Permissions;
use super::prefix_index::{MAX_SCANNED, Need, PrefixIndex};
use super::table::Id;
use super::trie::{RoleSet, Trie};
use super::words::{Vocabulary, WordId};
use crate::engine::document::{ResourceRule, Role, RuleEffect, Selector};
use crate::engine::request::ResourceOperation;
use crate::engine::rules::effects::{Effect, Level, LevelEffects};
use crate::engine::rules::resources;
use crate::engine::text::{NamePattern, Text};

/// The policy's first so many types, with its first 16 actions, are in each role's matrix.
const MATRIX_TYPES: usize = 32;

/// A request for a resource, with the numbers of its names.
#[derive(Clone, Copy, Debug)]
pub struct NumberedOperation<'a> {
    pub operation: ResourceOperation<'a>,
    pub kind: WordId,
    pub action: WordId,
    pub permission: Permissions,
    pub namespace: u32,
}

/// One type's row of the matrix. Each field has a bit for each action.
#[derive(Clone, Copy, Debug, Default)]
struct Row {
    denied: u16,
    allowed: u16,
    /// Some rule on it has names or properties, so the matrix cannot answer.
    narrowed: u16,
}

/// The bit of an action in a [`Row`]. One past the matrix has none.
#[inline]
fn action_bit(action: WordId) -> u16 {
    1u16.unbounded_shl(action.number())
}

#[derive(Debug)]
pub struct IndexedRole {
    pub key: Text,
    /// `None` for a role that bindings name but the document lacks.
    pub source: Option<Arc<Role>>,
    /// Those of all its rules.
    pub permissions: Permissions,
    /// Set if it has endpoint rules.
    pub in_trie: Option<(Id<Trie>, RoleSet)>,
    /// A faster form of `resources::effect_of`, for the rules that only have a type and actions.
    matrix: [Row; MATRIX_TYPES],
    /// Those of each resource rule, by which most can be skipped.
    rule_permissions: Vec<Permissions>,
    /// Set if many resource rules have names.
    by_name: Option<Box<PrefixIndex>>,
}

impl IndexedRole {
    pub fn new(
        key: &Text,
        source: Option<&Arc<Role>>,
        in_trie: Option<(Id<Trie>, RoleSet)>,
        vocabulary: &mut Vocabulary,
    ) -> Self {
        let rules = source.map_or(&[][..], |role| &role.resources);
        let mut role = Self {
            key: key.clone(),
            source: source.cloned(),
            permissions: in_trie.map_or(Permissions::default(), |_| Permissions::ENDPOINTS),
            in_trie,
            matrix: [Row::default(); MATRIX_TYPES],
            rule_permissions: Vec::with_capacity(rules.len()),
            by_name: index_by_name(rules),
        };
        for rule in rules {
            role.add_rule(rule, vocabulary);
        }
        role
    }

    fn add_rule(&mut self, rule: &ResourceRule, vocabulary: &mut Vocabulary) {
        // No `..` here: the matrix must not answer for a rule that a new field narrows.
        let ResourceRule {
            on,
            actions,
            effect,
        } = rule;
        let kind = vocabulary.kinds.intern(&on.kind);
        let mut permissions = Permissions::default();
        let mut action_bits = 0;
        for action in actions {
            let action = vocabulary.actions.intern(action);
            permissions = permissions.with(Permissions::on_resource(kind, action));
            action_bits |= match action {
                WordId::ALL => u16::MAX,
                _ => action_bit(action),
            };
        }
        self.rule_permissions.push(permissions);
        self.permissions = self.permissions.with(permissions);

        let is_narrowed = !selects_whole_type(on);
        for (number, row) in (0..).zip(&mut self.matrix) {
            if kind != WordId::ALL && kind.number() != number {
                continue;
            }
            match effect {
                _ if is_narrowed => row.narrowed |= action_bits,
                RuleEffect::Deny => row.denied |= action_bits,
                RuleEffect::Allow => row.allowed |= action_bits,
            }
        }
    }

    /// What its resource rules do to a request.
    #[inline]
    pub fn resource_effects(&self, request: &NumberedOperation) -> LevelEffects {
        let action = action_bit(request.action);
        let row = self.matrix.get(request.kind.number() as usize);
        let Some(row) = row.filter(|row| action & !row.narrowed != 0) else {
            return self.match_resource_rules(request);
        };
        let deny = LevelEffects::one(Effect::Deny, Level::OF_RESOURCE_RULES);
        let allow = LevelEffects::one(Effect::Allow, Level::OF_RESOURCE_RULES);
        deny.only_if(row.denied & action != 0) | allow.only_if(row.allowed & action != 0)
    }

    #[inline(never)]
    fn match_resource_rules(&self, request: &NumberedOperation) -> LevelEffects {
        let rules = self.source.as_ref().map_or(&[][..], |role| &role.resources);
        let mut effects = LevelEffects::NONE;
        let mut judge = |position: usize, permissions: &Permissions| {
            if permissions.overlaps(request.permission)
                && let Some(rule) = rules.get(position)
                && let Some(effect) = resources::effect_of(rule, &request.operation)
            {
                effects |= LevelEffects::one(effect, Level::OF_RESOURCE_RULES);
            }
        };
        if let Some(by_name) = &self.by_name {
            let resource = Some(request.operation.resource);
            by_name.visit(&self.rule_permissions, resource, judge);
        } else {
            for (position, permissions) in self.rule_permissions.iter().enumerate() {
                judge(position, permissions);
            }
        }
        effects
    }
}

fn selects_whole_type(selector: &Selector) -> bool {
    let Selector {
        kind: _,
        names,
        properties,
    } = selector;
    let has_all = |patterns: &[NamePattern]| patterns.iter().any(NamePattern::is_all);
    properties.is_empty() && names.as_ref().is_none_or(|names| has_all(names.as_slice()))
}

fn index_by_name(rules: &[ResourceRule]) -> Option<Box<PrefixIndex>> {
    let with_names = rules.iter().filter(|rule| rule.on.names.is_some());
    if with_names.count() <= MAX_SCANNED {
        return None;
    }
    let needs = rules
        .iter()
        .map(|rule| Need::of_names([&rule.on], usize::MAX).unwrap_or(Need::Nothing));
    Some(Box::new(PrefixIndex::new(needs)))
}
