//! Applies rule 5 to a request for a resource, and rule 6 to one for an endpoint.

use std::fmt;

use super::decision::Decision;
use super::effects::{Effect, Level, LevelEffects};
use super::in_play::Coverage;
use super::{conditions, endpoints, resources};
use crate::engine::document::{Condition, Role};
use crate::engine::request::Operation;

#[inline]
pub fn settle(operation: &Operation, effects: LevelEffects) -> Decision {
    match operation {
        Operation::Endpoint(_) => endpoints::settle(effects),
        Operation::Resource(_) => resources::settle(effects),
    }
}

/// Where a rule stands in its role.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum RulePosition {
    Endpoints(usize),
    Resources(usize),
}

impl RulePosition {
    pub fn condition_in(self, role: &Role) -> Option<&Condition> {
        match self {
            Self::Endpoints(_) => None,
            Self::Resources(position) => role.resources.get(position)?.when.as_ref(),
        }
    }
}

impl fmt::Display for RulePosition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Endpoints(position) => write!(f, "endpoints[{position}]"),
            Self::Resources(position) => write!(f, "resources[{position}]"),
        }
    }
}

/// A rule that matches a request, leaving its condition aside. Whether it counts is for rule 3 to say.
#[derive(Clone, Copy, Debug)]
pub struct RuleMatch {
    pub position: RulePosition,
    pub effect: Effect,
    pub level: Level,
    /// It has no `when`, or that lets it count.
    pub meets_condition: bool,
}

/// A role, where it is bound.
#[derive(Clone, Copy)]
pub struct RoleInWorkspace<'a> {
    pub role: &'a Role,
    /// The workspace's own name.
    pub workspace: &'a str,
    pub coverage: Coverage,
}

impl RoleInWorkspace<'_> {
    pub fn match_rule(&self, position: RulePosition, operation: &Operation) -> Option<RuleMatch> {
        let (effect, level, when) = match (position, operation) {
            (RulePosition::Endpoints(position), Operation::Endpoint(operation)) => {
                let rule = self.role.endpoints.get(position)?;
                let effect = endpoints::effect_of(rule, operation, self.workspace)?;
                let level = endpoints::level_of(rule, self.coverage.ranks_as_named());
                (effect, level, None)
            }
            (RulePosition::Resources(position), Operation::Resource(operation)) => {
                let rule = self.role.resources.get(position)?;
                let effect = resources::matches(rule, operation).then_some(rule.effect.into())?;
                (effect, Level::OF_RESOURCE_RULES, rule.when.as_ref())
            }
            _ => return None,
        };
        Some(RuleMatch {
            position,
            effect,
            level,
            meets_condition: conditions::counts(when, effect, operation.request()),
        })
    }

    pub fn matching_rules(self, operation: &Operation) -> impl Iterator<Item = RuleMatch> {
        let (count, position): (_, fn(usize) -> RulePosition) = match operation {
            Operation::Endpoint(_) => (self.role.endpoints.len(), RulePosition::Endpoints),
            Operation::Resource(_) => (self.role.resources.len(), RulePosition::Resources),
        };
        (0..count).filter_map(move |number| self.match_rule(position(number), operation))
    }

    pub fn effects(self, operation: &Operation) -> LevelEffects {
        self.matching_rules(operation)
            .filter(|rule| rule.meets_condition)
            .map(|rule| (rule.effect, rule.level))
            .collect()
    }
}
