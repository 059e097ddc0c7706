//! Collects the reasons for a decision, by putting every rule that the subject holds to the plain
//! rules. The answer itself always comes from `decide`.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;

use super::display::rule_text;
use super::explanation::{Cause, Explanation, Outcome};
use super::sentences::{self, Circumstances};
use crate::engine::index::Policy;
use crate::engine::request::{Operation, Request, RequestError};
use crate::engine::rules::bound_role::{self, BoundRole};
use crate::engine::rules::decision::{Decision, Reason};
use crate::engine::rules::effects::Effect;
use crate::engine::rules::in_play::Miss;
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::role_rules::{RuleMatch, RulePosition};
use crate::engine::rules::{admission, tenant_allows};

/// The most rules listed besides the deciding one, and the most missing roles.
const MAX_LISTED: usize = 20;

impl Policy {
    /// Decides a request as [`Self::decide`] does, and says why.
    pub fn explain(&self, request: &Request, now: Timestamp) -> Result<Explanation, RequestError> {
        self.explain_decision(request, self.decide(request, now)?, now)
    }

    /// The decision may also be what is left of the subject's own for an impersonator.
    pub(crate) fn explain_decision(
        &self,
        request: &Request,
        decision: Decision,
        now: Timestamp,
    ) -> Result<Explanation, RequestError> {
        let mut roles = Vec::new();
        let mut causes = Causes::default();
        if decision.reason() == Reason::Suspended {
            let held = self.bound_roles(request.subject, request.workspace);
            let suspending = held.iter().filter(|bound| bound.suspends(now));
            causes.deciding = suspending.map(suspension_cause).min();
        } else if decision.reason().comes_from_rules() {
            roles = self.bound_roles(request.subject, request.workspace);
            causes = admission::with_operation(request, |operation| {
                causes_among(&roles, &operation, decision, now)
            })?;
        }
        let sentences = sentences::for_decision(&Circumstances {
            policy: self,
            request,
            decision,
            decided_by: causes.deciding.as_ref(),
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
}

#[derive(Default)]
struct Causes {
    deciding: Option<Cause>,
    others: Vec<Cause>,
}

fn causes_among(
    roles: &[BoundRole],
    operation: &Operation,
    decision: Decision,
    now: Timestamp,
) -> Causes {
    let Some(workspace) = roles.first().map(|bound| bound.workspace) else {
        return Causes::default();
    };
    let platform = bound_role::effects_in_play(roles, operation, now).platform;
    let overruled =
        tenant_allows::reason_to_drop(operation, platform, || workspace.ceiling(operation));

    // Each cause, and whether the decision rests on it. They sort by outcome, so an allow that
    // counted comes before one that was overruled.
    let mut sorted = BTreeMap::new();
    for bound in roles {
        for rule in bound.matching_rules(operation) {
            let miss = bound.counts(&rule, operation, now).err();
            // A deny or a shadow that does not apply is nothing that the subject would ask about.
            if miss.is_some() && rule.effect != Effect::Allow {
                continue;
            }
            let settles =
                miss.is_none() && decision.rests_on(rule.effect, rule.level, bound.platform);
            sorted.insert(cause(bound, &rule, operation, miss, overruled), settles);
        }
    }

    let mut causes = Causes::default();
    for (cause, settles) in sorted {
        if settles && causes.deciding.is_none() {
            causes.deciding = Some(cause);
        } else if causes.others.len() < MAX_LISTED {
            causes.others.push(cause);
        }
    }
    causes
}

/// `overruled` says why rule 4 drops tenants' allows for this request, if it does.
fn cause(
    bound: &BoundRole,
    rule: &RuleMatch,
    operation: &Operation,
    miss: Option<Miss>,
    overruled: Option<Reason>,
) -> Cause {
    let overruled = overruled.filter(|_| !bound.platform);
    let (outcome, note) = match (miss, rule.effect, overruled) {
        (Some(miss), ..) => (
            Outcome::DoesNotApply,
            Some(sentences::miss(miss, &bound.scope)),
        ),
        (None, Effect::Deny, _) => (Outcome::Denies, sentences::stand_in_deny(bound)),
        (None, Effect::Shadow, _) => (Outcome::Shadows, None),
        (None, Effect::Allow, None) => (Outcome::Allows, None),
        (None, Effect::Allow, Some(reason)) => (
            Outcome::Overruled,
            Some(sentences::overruled(reason).to_owned()),
        ),
    };
    let namespace = match miss {
        Some(Miss::NotYetActive | Miss::Expired) => None,
        _ => bound
            .scope
            .narrowing_entry(rule.effect, operation.into(), bound.workspace.settings)
            .unwrap_or_default(),
    };
    let is_endpoint_rule = matches!(rule.position, RulePosition::Endpoints(_));
    Cause {
        level: is_endpoint_rule.then(|| rule.level.number()),
        rule: rule.position.to_string(),
        rule_text: bound
            .role
            .map_or_else(String::new, |role| rule_text(role, rule.position)),
        namespace: namespace.map(ToString::to_string),
        note,
        ..cause_without_rule(bound, outcome)
    }
}

fn suspension_cause(bound: &BoundRole) -> Cause {
    Cause {
        rule: "the whole".to_owned(),
        rule_text: "refuse everything".to_owned(),
        note: sentences::doubtful_suspension(bound),
        ..cause_without_rule(bound, Outcome::Denies)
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
