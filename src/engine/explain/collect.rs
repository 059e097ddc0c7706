//! Collects the reasons for a decision, by putting every rule that the subject holds to the plain
//! rules. The answer itself always comes from `decide`.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;

use super::conditions::Shortfall;
use super::display::rule_text;
use super::explanation::{Cause, Explanation, Outcome};
use super::sentences::{self, Circumstances};
use crate::engine::budget::{Budget, OverBudget};
use crate::engine::index::{Metered, Policy};
use crate::engine::request::{Operation, Request, RequestError};
use crate::engine::rules::bound_role::{BoundRole, Through};
use crate::engine::rules::decision::{Decision, Reason};
use crate::engine::rules::effects::Effect;
use crate::engine::rules::in_play::Miss;
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::role_rules::{RuleMatch, RulePosition};
use crate::engine::rules::suspension::SUSPENDED_ROLE;
use crate::engine::rules::{admission, cost, tenant_allows};

use crate::engine::text::shortened;

/// The most rules listed besides the deciding one, and the most missing roles.
const MAX_LISTED: usize = 20;

/// What putting the decision, or one cause, into words costs.
const STEPS_FOR_WORDS: usize = 200;

/// What ranking one matching rule costs.
const STEPS_TO_RANK: usize = 10;

impl Policy {
    /// Decides a request as [`Self::decide`] does, and says why.
    pub fn explain(&self, request: &Request, now: Timestamp) -> Result<Explanation, RequestError> {
        self.within(&Budget::unlimited()).explain(request, now)
    }
}

impl Metered<'_> {
    pub fn explain(&self, request: &Request, now: Timestamp) -> Result<Explanation, RequestError> {
        self.explain_decision(request, self.decide(request, now)?, now)
    }

    /// The decision may also be what is left of the subject's own for an impersonator.
    pub fn explain_decision(
        &self,
        request: &Request,
        decision: Decision,
        now: Timestamp,
    ) -> Result<Explanation, RequestError> {
        let over_budget = |_| RequestError::over_budget(request);
        let mut roles = Vec::new();
        let mut causes = Causes::default();
        if decision.reason() == Reason::Suspended {
            let held = self.bound_roles(request.subject, request.workspace);
            let suspending = held.iter().filter(|bound| bound.suspends(now));
            let first = suspending.min_by_key(|bound| (bound.binding_key, &bound.through));
            causes.deciding = first.map(Cause::of_suspension);
        } else if decision.reason().comes_from_rules() {
            roles = self.bound_roles(request.subject, request.workspace);
            let found = admission::with_operation(request, |operation| {
                self.causes_among(&roles, &operation, decision, now)
            })?;
            causes = found.map_err(over_budget)?;
        }
        let in_words = 1 + causes.others.len();
        self.budget
            .spend(STEPS_FOR_WORDS * in_words)
            .map_err(over_budget)?;

        let sentences = sentences::for_decision(&Circumstances {
            policy: *self,
            request,
            decision,
            decided_by: causes.deciding.as_ref(),
            others: &causes.others,
        });
        Ok(Explanation {
            allowed: decision.allowed(),
            would_allow: decision.would_allow(),
            reason: decision.reason(),
            summary: sentences::summary(request, decision),
            because: sentences.because,
            decided_by: causes.deciding,
            others: causes.others,
            missing_roles: missing_roles(&roles),
            fix: sentences.fix,
        })
    }

    /// One allow for each binding that grants the request, and each way in which that is held. To take
    /// the access away, all of them must go.
    pub fn paths_to(&self, request: &Request, now: Timestamp) -> Vec<Cause> {
        let roles = self.bound_roles(request.subject, request.workspace);
        let paths = admission::with_operation(request, |operation| {
            let mut paths = BTreeMap::new();
            _ = self.visit_matches(&roles, &operation, now, |found| {
                if found.outcome() == Outcome::Allows && self.can_afford(STEPS_FOR_WORDS) {
                    let way = (found.bound.binding_key, &found.bound.through);
                    paths.entry(way).or_insert_with(|| found.cause(&operation));
                }
            });
            paths.into_values().collect()
        });
        paths.unwrap_or_default()
    }

    /// Only the few causes that are shown are put into words.
    fn causes_among(
        &self,
        roles: &[BoundRole],
        operation: &Operation,
        decision: Decision,
        now: Timestamp,
    ) -> Result<Causes, OverBudget> {
        let mut first = BTreeMap::new();
        let mut deciding = BTreeMap::new();
        self.visit_matches(roles, operation, now, |found| {
            let Found { bound, rule, .. } = found;
            if found.miss.is_none() && decision.rests_on(rule.effect, rule.level, bound.platform) {
                found.keep_among(&mut deciding, 1);
            }
            found.keep_among(&mut first, 1 + MAX_LISTED);
        })?;

        first.retain(|rank, _| !deciding.contains_key(rank));
        let in_words = |found: Found| found.cause(operation);
        Ok(Causes {
            deciding: deciding.into_values().next().map(in_words),
            others: first.into_values().take(MAX_LISTED).map(in_words).collect(),
        })
    }

    fn visit_matches<'r>(
        &self,
        roles: &'r [BoundRole<'r>],
        operation: &Operation,
        now: Timestamp,
        mut visit: impl FnMut(Found<'r>),
    ) -> Result<(), OverBudget> {
        let Some(workspace) = roles.first().map(|bound| bound.workspace) else {
            return Ok(());
        };
        let steps_for = |role: Option<&_>| role.map_or(0, |role| cost::of_role(role, operation));
        self.budget.spend(steps_for(workspace.ceiling_role))?;
        let platform = self.effects_in_play(operation.request(), now).platform;
        let overruled =
            tenant_allows::reason_to_drop(operation, platform, || workspace.ceiling(operation));

        for bound in roles {
            self.budget.spend(steps_for(bound.role))?;
            let steps_to_count = STEPS_TO_RANK + cost::of_scope(bound.scope, operation);
            for rule in bound.matching_rules(operation) {
                self.budget.spend(steps_to_count)?;
                let miss = bound.counts(&rule, operation, now).err();
                let is_above_delegation = miss == Some(Miss::AboveDelegation);
                let miss = miss.filter(|_| !is_above_delegation);
                // A deny or a shadow that does not apply is nothing that the subject would ask about.
                if miss.is_some() && rule.effect != Effect::Allow {
                    continue;
                }
                visit(Found {
                    bound,
                    rule,
                    miss,
                    overruled: match is_above_delegation {
                        true => Some(Reason::AboveCeiling),
                        false => overruled.filter(|_| !bound.platform),
                    },
                    is_above_delegation,
                });
            }
        }
        Ok(())
    }
}

#[derive(Default)]
struct Causes {
    deciding: Option<Cause>,
    others: Vec<Cause>,
}

/// A rule that matches the request.
#[derive(Clone, Copy)]
struct Found<'a> {
    bound: &'a BoundRole<'a>,
    rule: RuleMatch,
    miss: Option<Miss>,
    /// Why rule 4 drops this binding's allows for the request, if it does.
    overruled: Option<Reason>,
    is_above_delegation: bool,
}

/// Causes sort by these fields in order, so an allow that counted comes before an overruled one.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank<'a> {
    outcome: Outcome,
    level: u8,
    binding: &'a str,
    position: RulePosition,
    through: &'a Through,
}

impl<'a> Found<'a> {
    fn outcome(&self) -> Outcome {
        match (self.miss, self.rule.effect, self.overruled) {
            (Some(_), ..) => Outcome::DoesNotApply,
            (None, Effect::Deny, _) => Outcome::Denies,
            (None, Effect::Shadow, _) => Outcome::Shadows,
            (None, Effect::Allow, None) => Outcome::Allows,
            (None, Effect::Allow, Some(_)) => Outcome::Overruled,
        }
    }

    fn keep_among(self, first: &mut BTreeMap<Rank<'a>, Self>, most: usize) {
        let rank = Rank {
            outcome: self.outcome(),
            level: self.rule.level.number(),
            binding: self.bound.binding_key,
            position: self.rule.position,
            through: &self.bound.through,
        };
        first.insert(rank, self);
        if first.len() > most {
            first.pop_last();
        }
    }

    fn cause(&self, operation: &Operation) -> Cause {
        let Self {
            bound, rule, miss, ..
        } = *self;
        let outcome = self.outcome();
        let own_condition = bound.role.and_then(|role| rule.position.condition_in(role));
        let conditions = bound.scope.when.into_iter().chain(own_condition);
        let shortfall = Shortfall::of(conditions, operation.request())
            .filter(|_| matches!(miss, None | Some(Miss::Condition)));
        let held_in_doubt = || Some(format!("it holds, because {}", shortfall.as_ref()?));
        let note = match outcome {
            Outcome::DoesNotApply if shortfall.is_some() => {
                shortfall.as_ref().map(ToString::to_string)
            }
            Outcome::DoesNotApply => miss.map(|miss| sentences::miss(miss, &bound.scope)),
            Outcome::Denies => sentences::stand_in_deny(bound).or_else(held_in_doubt),
            Outcome::Shadows => held_in_doubt(),
            Outcome::Overruled if self.is_above_delegation => {
                Some(sentences::miss(Miss::AboveDelegation, &bound.scope))
            }
            Outcome::Overruled => self
                .overruled
                .map(|why| sentences::overruled(why).to_owned()),
            Outcome::Allows => None,
        };
        let namespace = match miss {
            Some(Miss::NotYetActive | Miss::Expired) => None,
            _ => bound
                .scope
                .narrowing_entry(rule.effect, operation.into(), bound.workspace.settings)
                .unwrap_or_default(),
        };
        let is_endpoint_rule = matches!(rule.position, RulePosition::Endpoints(_));
        let delegated = bound.scope.delegation.filter(|_| self.is_above_delegation);
        Cause {
            delegation_ceiling: delegated.and_then(|one| Some(one.ceiling?.to_string())),
            level: is_endpoint_rule.then(|| rule.level.number()),
            rule: rule.position.to_string(),
            rule_text: bound
                .role
                .map_or_else(String::new, |role| rule_text(role, rule.position)),
            namespace: namespace.map(ToString::to_string),
            note,
            failed_test: shortfall.as_ref().map(Shortfall::test_text),
            missing_attributes: shortfall
                .map(|shortfall| shortfall.missing)
                .unwrap_or_default(),
            ..cause_without_rule(bound, outcome)
        }
    }
}

impl Cause {
    pub(crate) fn of_suspension(bound: &BoundRole) -> Self {
        Self {
            rule: "the whole".to_owned(),
            rule_text: "refuse everything".to_owned(),
            note: sentences::doubtful_suspension(bound),
            ..cause_without_rule(bound, Outcome::Denies)
        }
    }

    pub(crate) fn is_suspension(&self) -> bool {
        self.platform && self.role == SUSPENDED_ROLE
    }

    /// `what_it_does` stands where a rule's words would.
    pub(crate) fn of_whole_binding(bound: &BoundRole, what_it_does: &str) -> Self {
        Self {
            rule: "the whole".to_owned(),
            rule_text: what_it_does.to_owned(),
            ..cause_without_rule(bound, Outcome::Allows)
        }
    }

    /// `needed` is what the gate requires, in words.
    pub(crate) fn at_gate(bound: &BoundRole, outcome: Outcome, needed: String) -> Self {
        let verb = if outcome == Outcome::Allows {
            "pass"
        } else {
            "stop at"
        };
        Self {
            rule: "the whole".to_owned(),
            rule_text: format!("{verb} the gate for {needed}"),
            ..cause_without_rule(bound, outcome)
        }
    }
}

impl Explanation {
    /// For someone who has no part in the workspace. A refusal then reads the same whether or not the
    /// workspace exists.
    pub(crate) fn for_stranger(request: &Request, decision: Decision) -> Self {
        let because = match decision.allowed() {
            true => "the workspace does not enforce",
            false => "no rule that applies allows it",
        };
        let fix = "check the workspace's name, and ask its owners for a binding";
        Self {
            allowed: decision.allowed(),
            would_allow: decision.would_allow(),
            reason: match decision.reason() {
                Reason::EnforcementDisabled => Reason::EnforcementDisabled,
                _ => Reason::NoGrant,
            },
            summary: sentences::summary(request, decision),
            because: because.to_owned(),
            decided_by: None,
            others: Vec::new(),
            missing_roles: Vec::new(),
            fix: (!decision.allowed_unless_audited()).then(|| fix.to_owned()),
        }
    }
}

fn cause_without_rule(bound: &BoundRole, outcome: Outcome) -> Cause {
    Cause {
        outcome,
        level: None,
        binding: bound.binding_key.to_owned(),
        platform: bound.platform,
        role: bound.role_key.to_string(),
        rule: String::new(),
        rule_text: String::new(),
        group: bound.through.group.as_deref().map(str::to_owned),
        external_group: bound.through.external_group.as_deref().map(str::to_owned),
        everyone: bound.through.everyone,
        namespace: None,
        delegation_ceiling: None,
        when: bound.scope.when.map(shortened),
        failed_test: None,
        missing_attributes: Vec::new(),
        note: None,
    }
}

fn missing_roles(roles: &[BoundRole]) -> Vec<String> {
    let missing = roles.iter().filter(|bound| bound.role.is_none());
    let keys: BTreeSet<_> = missing.map(|bound| bound.role_key).collect();
    keys.into_iter()
        .take(MAX_LISTED)
        .map(ToString::to_string)
        .collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::engine::testing::{seeded, strategies};

    proptest! {
        #![proptest_config(seeded(100))]

        /// The decision comes from the index and the causes from the plain rules.
        #[test]
        fn a_decision_that_a_rule_settled_is_explained_by_one(
            document in strategies::document(),
            requests in prop::collection::vec(strategies::request(), 1..40),
        ) {
            let policy = Policy::new(&document);
            for asked in &requests {
                asked.with_request(|request| {
                    let Ok(decision) = policy.decide(request, asked.now) else { return };
                    let why = policy.explain(request, asked.now).unwrap();
                    let has_cause = decision.has_deciding_rule() || why.reason == Reason::Suspended;
                    assert_eq!(why.decided_by.is_some(), has_cause, "{why}");
                    let outcome = why.decided_by.map(|cause| cause.outcome);
                    assert!(why.reason != Reason::Allowed || outcome == Some(Outcome::Allows));
                });
            }
        }
    }
}
