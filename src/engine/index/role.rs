//! A role, with its resource rules indexed.

use std::sync::Arc;

use super::filter::Permissions;
use super::prefix_index::{MAX_SCANNED, Need, PrefixIndex};
use super::words::{NumberedWords, Vocabulary, WordId};
use crate::engine::budget::{Budget, OverBudget};
use crate::engine::document::{EndpointRule, ResourceRule, Role, RuleEffect, Selector};
use crate::engine::request::ResourceOperation;
use crate::engine::rules::effects::{Effect, Level, LevelEffects};
use crate::engine::rules::{cost, resources};
use crate::engine::text::NamePattern;

/// A vocabulary's first so many types, with its first 16 actions, are in each role's matrix.
const MATRIX_TYPES: usize = 32;

/// One type's row of the matrix. Each field has a bit for each action.
#[derive(Clone, Copy, Debug, Default)]
struct Row {
    denied: u16,
    allowed: u16,
    /// Some rule on it has names, properties or a condition, so the matrix cannot answer.
    narrowed: u16,
}

/// The bit of an action in a [`Row`]. One past the matrix has none.
#[inline]
fn action_bit(action: WordId) -> u16 {
    1u16.unbounded_shl(action.number())
}

#[derive(Debug)]
pub struct IndexedRole {
    /// `None` where a deleted role has left its place.
    pub source: Option<Arc<Role>>,
    /// Those of all its rules.
    pub permissions: Permissions,
    pub has_conditions: bool,
    /// A faster form of `resources::effect_of`, for the rules that only have a type and actions.
    matrix: [Row; MATRIX_TYPES],
    /// Those of each resource rule, by which most can be skipped.
    rule_permissions: Vec<Permissions>,
    /// Set if many resource rules have names.
    by_name: Option<Box<RulesByName>>,
}

#[derive(Debug)]
struct RulesByName {
    with_names: PrefixIndex,
    /// The positions of the rest.
    for_any_name: Vec<u32>,
}

impl IndexedRole {
    pub fn new(source: Option<&Arc<Role>>, vocabulary: &mut Vocabulary) -> Self {
        let rules = source.map_or(&[][..], |role| &role.resources);
        let mut role = Self {
            source: source.cloned(),
            permissions: Permissions::default(),
            has_conditions: false,
            matrix: [Row::default(); MATRIX_TYPES],
            rule_permissions: Vec::with_capacity(rules.len()),
            by_name: index_by_name(rules),
        };
        if !role.endpoint_rules().is_empty() {
            role.permissions = Permissions::ENDPOINTS;
        }
        for rule in rules {
            role.add_rule(rule, vocabulary);
        }
        role
    }

    pub fn endpoint_rules(&self) -> &[EndpointRule] {
        self.source.as_ref().map_or(&[], |role| &role.endpoints)
    }

    fn add_rule(&mut self, rule: &ResourceRule, vocabulary: &mut Vocabulary) {
        // No `..` here: the matrix must not answer for a rule that a new field narrows.
        let ResourceRule {
            on,
            actions,
            effect,
            when,
        } = rule;
        let kind = vocabulary.kinds.intern(&on.kind);
        let mut permissions = Permissions::default();
        let mut action_bits = 0;
        for action in actions {
            let action = vocabulary.actions.intern(action);
            permissions =
                permissions.with(Permissions::on_resource(NumberedWords { kind, action }));
            action_bits |= match action {
                WordId::ALL => u16::MAX,
                _ => action_bit(action),
            };
        }
        self.rule_permissions.push(permissions);
        self.permissions = self.permissions.with(permissions);

        self.has_conditions |= when.is_some();
        let is_narrowed = when.is_some() || !selects_whole_type(on);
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

    /// What its resource rules do to a request, whose words are numbered by its own vocabulary.
    #[inline]
    pub fn resource_effects(
        &self,
        operation: &ResourceOperation,
        words: NumberedWords,
        budget: &Budget,
    ) -> LevelEffects {
        let action = action_bit(words.action);
        let row = self.matrix.get(words.kind.number() as usize);
        let Some(row) = row.filter(|row| action & !row.narrowed != 0) else {
            return self
                .match_rules(operation, words, budget)
                .unwrap_or_default();
        };
        let deny = LevelEffects::one(Effect::Deny, Level::OF_RESOURCE_RULES);
        let allow = LevelEffects::one(Effect::Allow, Level::OF_RESOURCE_RULES);
        deny.only_if(row.denied & action != 0) | allow.only_if(row.allowed & action != 0)
    }

    #[inline(never)]
    fn match_rules(
        &self,
        operation: &ResourceOperation,
        words: NumberedWords,
        budget: &Budget,
    ) -> Result<LevelEffects, OverBudget> {
        let rules = self.source.as_ref().map_or(&[][..], |role| &role.resources);
        let asked = Permissions::on_resource(words);
        let mut effects = LevelEffects::NONE;
        let mut judge = |position: u32| {
            let position = position as usize;
            let permissions = self.rule_permissions.get(position);
            let may_match = permissions.is_some_and(|permissions| permissions.overlaps(asked));
            let Some(rule) = rules.get(position).filter(|_| may_match) else {
                return budget.spend(1);
            };
            budget.spend(cost::of_resource_rule(rule, operation))?;
            if let Some(effect) = resources::effect_of(rule, operation) {
                effects |= LevelEffects::one(effect, Level::OF_RESOURCE_RULES);
            }
            Ok(())
        };

        if let Some(by_name) = &self.by_name
            && let Some(candidates) = by_name
                .with_names
                .candidates(Some(operation.resource), None)
        {
            budget.spend(by_name.with_names.steps())?;
            by_name
                .for_any_name
                .iter()
                .copied()
                .try_for_each(&mut judge)?;
            candidates
                .flatten()
                .try_for_each(|posting| judge(posting.item))?;
        } else {
            (0..rules.len() as u32).try_for_each(judge)?;
        }
        Ok(effects)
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

fn index_by_name(rules: &[ResourceRule]) -> Option<Box<RulesByName>> {
    let with_names = rules.iter().filter(|rule| rule.on.names.is_some());
    if with_names.count() <= MAX_SCANNED {
        return None;
    }
    let mut for_any_name = Vec::new();
    let needs = (0..).zip(rules).filter_map(|(position, rule)| {
        let need = Need::of_names([&rule.on], usize::MAX);
        if need.is_none() {
            for_any_name.push(position);
        }
        Some((position, need?))
    });
    Some(Box::new(RulesByName {
        with_names: PrefixIndex::new(needs),
        for_any_name,
    }))
}
