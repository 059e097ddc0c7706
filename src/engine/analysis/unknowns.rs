//! Where a request that is refused would be allowed, if it gave the attributes that it lacks.

use jiff::Timestamp;
use serde::Serialize;

use super::classes::{
    Allowance, Examples, Origin, Region, RuleRef, Sample, ScopedRule, Sides, TooComplex,
    explore_unknowns, gather, rules_of, scoped_rules,
};
use super::conditions::{self, Asker};
use crate::engine::document::RuleEffect;
use crate::engine::explain::Cause;
use crate::engine::index::Metered;
use crate::engine::request::{Operation, Request};
use crate::engine::rules::bound_role::BoundRole;
use crate::engine::rules::in_play::Scope;
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::{admission, endpoints, resources};

/// The ways in which it would be allowed.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Prospect {
    /// Any one of these will do.
    pub only_where: Vec<String>,
    pub regions: Vec<Region>,
    /// The allow in the first of them. `None` if the conditions are too intricate to go through.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decided_by: Option<Cause>,
}

/// A refused request, with all that its subject holds.
pub struct Refused<'a> {
    pub policy: Metered<'a>,
    pub request: &'a Request<'a>,
    pub roles: &'a [BoundRole<'a>],
    pub at: Timestamp,
}

impl<'a> Refused<'a> {
    /// `None` if no attribute would help.
    pub fn prospect(&self, asker: &Asker) -> Option<Prospect> {
        let Ok(examples) = self.allowed_classes(asker) else {
            // A review must never show less access than there may be.
            return Some(Prospect {
                only_where: vec!["under conditions that are too intricate to list".to_owned()],
                regions: Vec::new(),
                decided_by: None,
            });
        };
        let first = examples.values().next()?;
        let why = first.with_request(asker.subject, self.request.workspace, |request| {
            self.policy.explain(request, self.at)
        });
        let regions =
            Region::as_alternatives(examples.into_keys().map(|class| class.region).collect());
        Some(Prospect {
            only_where: regions.iter().map(Region::as_proviso).collect(),
            regions,
            decided_by: why.ok().and_then(|why| why.decided_by),
        })
    }

    fn allowed_classes(&self, asker: &Asker) -> Result<Examples<()>, TooComplex> {
        let mut allowance = Allowance::for_query(self.policy.budget);
        let rules = admission::with_operation(self.request, |operation| {
            self.rules_for(&operation, &mut allowance)
        });
        let rules = rules.unwrap_or(Ok(Vec::new()))?;
        let reads_attributes = |rule: &ScopedRule| {
            rule.conditions().next().is_some()
                || rule.selectors().any(|one| !one.properties.is_empty())
        };
        if !rules.iter().any(reads_attributes) {
            return Ok(Examples::new());
        }

        let is_allowed = |sample: &Sample| {
            let decide = |request: &Request| self.policy.decide(request, self.at);
            let decision = sample.with_request(asker.subject, self.request.workspace, decide);
            decision.is_ok_and(|decision| decision.allowed_unless_audited())
        };
        let start = Sample::of(self.request, self.at);
        explore_unknowns(
            &rules,
            &start,
            allowance,
            &mut |sample, matching, allowance| {
                conditions::judge(sample, matching, asker, allowance, &mut |witness| {
                    Ok(Vec::from_iter(is_allowed(witness.sample).then_some(())))
                })
            },
        )
    }

    /// Those for the request's action and its type or path. The allows are in focus.
    fn rules_for(
        &self,
        operation: &Operation,
        allowance: &mut Allowance,
    ) -> Result<Vec<ScopedRule<'a>>, TooComplex> {
        let mut rules = Vec::new();
        let Some(workspace) = self.roles.first().map(|bound| bound.workspace) else {
            return Ok(rules);
        };
        let held = self
            .roles
            .iter()
            .flat_map(|bound| rules_of(bound, Sides::BOTH));
        let held = held.map(|rule| rule.focused_if(rule.effect() == RuleEffect::Allow));
        let ceiling = workspace
            .ceiling_role
            .into_iter()
            .flat_map(|role| scoped_rules(role, Scope::default()));
        let ceiling = ceiling.map(|rule| rule.from(Origin::Ceiling(Sides::BOTH)));
        for rule in held.chain(ceiling) {
            allowance.spend(10)?;
            let bears = match (rule.rule, operation) {
                (RuleRef::Endpoint(own), Operation::Endpoint(asked)) => {
                    endpoints::effect_of(own, asked, workspace.name).is_some()
                }
                (RuleRef::Resource(own), Operation::Resource(asked)) => {
                    own.on.kind.covers(asked.resource.kind)
                        && resources::lists_action(own, asked.action)
                }
                _ => false,
            };
            gather(&mut rules, bears.then_some(rule).into_iter(), allowance)?;
        }
        Ok(rules)
    }
}
