//! What one matching rule adds to a decision if its conditions let it count.

use super::clauses::Claim;
use crate::engine::analysis::classes::{
    Allowance, Origin, RuleRef, Sample, ScopedRule, Sides, TooComplex,
};
use crate::engine::document::DEFAULT_WORKSPACE;
use crate::engine::request::{Operation, Subject};
use crate::engine::rules::conditions::Truth;
use crate::engine::rules::effects::{Effect, Level};
use crate::engine::rules::in_play::{Miss, Scope};
use crate::engine::rules::{admission, cost, endpoints};

const STEPS_PER_STAKE: usize = 30;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Holder {
    Tenant,
    Platform,
    Suspension,
    Ceiling,
}

/// Of rules that add the same, it is enough for a decision that one counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Addition {
    holder: Holder,
    by_everyone: bool,
    effect: Effect,
    level: Level,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stake<'a> {
    /// `None` if it is not known, so that no other rule can stand in for this one.
    pub adds: Option<Addition>,
    pub sides: Sides,
    pub source: Option<usize>,
    pub in_focus: bool,
    /// Those of the binding and of the rule, as far as they are not yet settled.
    pub claims: [Option<Claim<'a>>; 2],
}

pub fn has_conditions(rules: &[&ScopedRule]) -> bool {
    rules.iter().any(|rule| rule.conditions().next().is_some())
}

/// For the rules that match the sample, and that would count if it were not for their conditions.
pub fn stakes_of<'a>(
    rules: &[&ScopedRule<'a>],
    sample: &Sample,
    mut allowance: Allowance,
) -> Result<Vec<Stake<'a>>, TooComplex> {
    allowance.hold(rules.len() * size_of::<Stake>())?;
    let find = |operation: Operation| {
        let mut stakes = Vec::new();
        for rule in rules {
            let for_scope = match rule.origin {
                Origin::Bound(bound, _) => cost::of_scope(bound.scope, &operation),
                _ => 0,
            };
            allowance.spend(STEPS_PER_STAKE + for_scope)?;
            stakes.extend(Stake::of(rule, &operation, sample));
        }
        Ok(stakes)
    };
    let anyone = Subject::user("-", &[]);
    let found = sample.with_request(anyone, DEFAULT_WORKSPACE, |request| {
        admission::with_operation(request, find)
    });
    // No rule counts for a request that is malformed.
    found.unwrap_or(Ok(Vec::new()))
}

fn has_conditional_ceiling(scope: Scope) -> bool {
    let ceiling = scope
        .delegation
        .and_then(|delegated| delegated.ceiling_role);
    ceiling.is_some_and(|role| role.conditions().next().is_some())
}

impl<'a> Stake<'a> {
    fn of(rule: &ScopedRule<'a>, operation: &Operation, sample: &Sample) -> Option<Self> {
        let (effect, level) = match (rule.rule, rule.origin, operation) {
            (RuleRef::Endpoint(own), Origin::Bound(bound, _), Operation::Endpoint(operation)) => (
                endpoints::effect_of(own, operation, bound.workspace.name)?,
                Some(endpoints::level_of(own, bound.coverage.ranks_as_named())),
            ),
            (RuleRef::Endpoint(own), ..) => (own.effect.into(), None),
            (RuleRef::Resource(own), ..) => (own.effect.into(), Some(Level::OF_RESOURCE_RULES)),
        };
        let (holder, by_everyone, sides) = match rule.origin {
            Origin::Marker => (None, false, Sides::BOTH),
            Origin::Ceiling(sides) => (Some(Holder::Ceiling), false, sides),
            Origin::Bound(bound, sides) => {
                let scope = Scope {
                    when: None,
                    ..bound.scope
                };
                let settings = bound.workspace.settings;
                // A delegation's ceiling has stakes of its own, on which this one then depends.
                let is_in_doubt = match scope.counts(effect, operation.into(), settings, sample.at)
                {
                    Ok(()) => effect == Effect::Allow && has_conditional_ceiling(scope),
                    Err(Miss::AboveDelegation) => true,
                    Err(_) => return None,
                };
                let holder = match bound.platform {
                    true if bound.is_suspension() => Holder::Suspension,
                    true => Holder::Platform,
                    false => Holder::Tenant,
                };
                (
                    (!is_in_doubt).then_some(holder),
                    bound.through.everyone,
                    sides,
                )
            }
        };
        let needed = Truth::needed_for(effect);
        let mut claims = rule
            .conditions()
            .map(|condition| Claim { condition, needed });
        Some(Self {
            adds: holder.zip(level).map(|(holder, level)| Addition {
                holder,
                by_everyone,
                effect,
                level,
            }),
            sides,
            source: rule.source,
            in_focus: rule.in_focus,
            claims: [claims.next(), claims.next()],
        })
    }

    pub fn claims(&self) -> impl Iterator<Item = Claim<'a>> + use<'a> {
        self.claims.into_iter().flatten()
    }

    pub fn is_platform_deny(&self) -> bool {
        self.adds
            .is_some_and(|adds| adds.holder == Holder::Platform && adds.effect == Effect::Deny)
    }
}
