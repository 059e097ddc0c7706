//! Gives the rules the facts that they decide by.

use jiff::Timestamp;

use super::candidates::{Holder, Sought};
use super::evaluate::Evaluation;
use super::filter::RequestBits;
use super::home::RoleId;
use super::layer::Layer;
use super::policy::{IndexedWorkspace, Policy};
use super::resolve::{Numbers, ResolvedRequest};
use crate::engine::budget::Budget;
use crate::engine::document::Condition;
use crate::engine::request::{Operation, Request, RequestError, Subject};
use crate::engine::rules::admission::{AccountState, WellFormedParts};
use crate::engine::rules::decide::{Facts, decide};
use crate::engine::rules::decision::{Decision, Reason};
use crate::engine::rules::effects::{Effect, EffectsInPlay, Level};
use crate::engine::rules::enforcement::Mode;
use crate::engine::rules::suspension::is_suspending_binding;
use crate::engine::rules::tenant_allows::{CEILING_COVERAGE, Ceiling};
use crate::engine::rules::{cost, resources};

impl Policy {
    /// Decides a request as of `now`. [`Self::explain`] gives the same answer with its reasons.
    pub fn decide(&self, request: &Request, now: Timestamp) -> Result<Decision, RequestError> {
        self.decide_within(request, now, &Budget::unlimited())
    }

    /// Past the budget there is no decision, since a deny may have been missed.
    pub(super) fn decide_within(
        &self,
        request: &Request,
        now: Timestamp,
        budget: &Budget,
    ) -> Result<Decision, RequestError> {
        let decision = self.resolve(request, |request| {
            decide(&request.operation, &self.facts(request, now, budget))
        })?;
        match budget.require_whole() {
            Ok(()) => Ok(decision),
            Err(_) => Err(RequestError::over_budget(request)),
        }
    }

    pub(super) fn sum_effects(
        &self,
        request: &Request,
        now: Timestamp,
        budget: &Budget,
    ) -> EffectsInPlay {
        let sum = |request: &ResolvedRequest| self.facts(request, now, budget).effects_in_play();
        self.resolve(request, sum).unwrap_or_default()
    }

    #[inline]
    pub(super) fn holder<'a>(
        &'a self,
        layer: &'a Layer,
        subject: Subject<'a>,
        budget: &'a Budget,
    ) -> Holder<'a> {
        Holder {
            layer,
            homes: &self.homes,
            budget,
            subject,
            own: layer.subjects.own(subject),
        }
    }

    /// The first key of a binding that suspends the subject.
    #[inline(never)]
    pub(super) fn suspension<'a>(
        &self,
        subject: Subject,
        workspace: &'a IndexedWorkspace,
        now: Timestamp,
        budget: &Budget,
    ) -> Option<&'a str> {
        let sought = Sought {
            bits: RequestBits::SUSPENSION,
            resource: None,
            workspace: &workspace.name,
        };
        let mut first = None;
        for layer in workspace.layers().filter(|layer| layer.has_suspensions) {
            let holder = self.holder(layer, subject, budget);
            holder.visit_candidates(&sought, |position, grant| {
                let binding = layer.binding_at(position);
                if is_suspending_binding(&binding.shape)
                    && binding
                        .scope(grant, &self.homes, &workspace.settings)
                        .require_active(now)
                        .is_ok()
                    && layer.coverages(binding, &workspace.name).next().is_some()
                {
                    keep_least(&mut first, layer.binding_keys.get(binding.key));
                }
            });
        }
        first
    }

    /// The key of a binding that settled the decision. It is much cheaper than an explanation.
    pub(super) fn deciding_binding(
        &self,
        request: &Request,
        decision: Decision,
        now: Timestamp,
        budget: &Budget,
    ) -> Option<&str> {
        let workspace = self.indexed_workspace(request.workspace)?;
        if decision.reason() == Reason::Suspended {
            return self.suspension(request.subject, workspace, now, budget);
        }
        if !decision.has_deciding_rule() {
            return None;
        }
        // The least key, so that the answer does not depend on how the index came to be. Rule 4 may
        // have dropped a tenant's allow, so a platform binding is the surer answer.
        let mut least = None;
        let search = |request: &ResolvedRequest| {
            let facts = self.facts(request, now, budget);
            for layer in workspace.layers() {
                let Some(evaluation) = facts.evaluation_in(layer, workspace) else {
                    continue;
                };
                evaluation.visit_candidates(|position, grant| {
                    let effects = evaluation.evaluate_grant(position, grant);
                    let settles = |effect, level| {
                        effects.has_at(effect, level)
                            && decision.rests_on(effect, level, grant.platform)
                    };
                    let at_some_level =
                        |effect| Level::ALL.into_iter().any(|level| settles(effect, level));
                    let is_capped =
                        effects.is_above_delegation() && decision.reason() == Reason::AboveCeiling;
                    if is_capped || Effect::ALL.into_iter().any(at_some_level) {
                        let key = layer.binding_keys.get(layer.binding_at(position).key);
                        keep_least(&mut least, (!grant.platform, key));
                    }
                });
            }
        };
        self.resolve(request, search).ok()?;
        least.map(|(_, key)| key)
    }

    pub(super) fn visit_conditions(
        &self,
        request: &Request,
        now: Timestamp,
        budget: &Budget,
        visit: &mut dyn FnMut(&Condition),
    ) {
        let Some(workspace) = self.indexed_workspace(request.workspace) else {
            return;
        };
        let search = |request: &ResolvedRequest| {
            let mut visit_binding = |when: Option<&Condition>, id: Option<RoleId>| {
                when.into_iter().for_each(&mut *visit);
                let role = id
                    .map(|id| self.homes.role(id))
                    .filter(|role| role.has_conditions);
                if let Some(role) = role.and_then(|role| role.source.as_deref())
                    && let Operation::Resource(operation) = &request.operation
                    && budget
                        .spend(cost::of_role(role, &request.operation))
                        .is_ok()
                {
                    let matching = role
                        .resources
                        .iter()
                        .filter(|rule| resources::matches(rule, operation));
                    matching
                        .filter_map(|rule| rule.when.as_ref())
                        .for_each(&mut *visit);
                }
            };
            visit_binding(None, workspace.ceiling);
            let facts = self.facts(request, now, budget);
            for layer in workspace.layers() {
                let Some(evaluation) = facts.evaluation_in(layer, workspace) else {
                    continue;
                };
                evaluation.visit_candidates(|position, grant| {
                    let binding = layer.binding_at(position);
                    if layer.coverages(binding, &workspace.name).next().is_some() {
                        visit_binding(binding.shape.when.as_ref(), binding.role);
                        let delegated = binding
                            .scope(grant, &self.homes, &workspace.settings)
                            .delegation;
                        let ceiling = delegated.and_then(|delegated| delegated.ceiling);
                        visit_binding(None, ceiling.and_then(|key| self.homes.find_role(key)));
                    }
                });
            }
        };
        _ = self.resolve(request, search);
    }

    #[inline]
    fn facts<'a>(
        &'a self,
        request: &'a ResolvedRequest,
        now: Timestamp,
        budget: &'a Budget,
    ) -> IndexedFacts<'a> {
        IndexedFacts {
            policy: self,
            request,
            now,
            budget,
        }
    }
}

fn keep_least<T: Ord>(least: &mut Option<T>, candidate: T) {
    if least.as_ref().is_none_or(|known| candidate < *known) {
        *least = Some(candidate);
    }
}

struct IndexedFacts<'a> {
    policy: &'a Policy,
    request: &'a ResolvedRequest<'a>,
    now: Timestamp,
    budget: &'a Budget,
}

impl<'a> IndexedFacts<'a> {
    /// In the workspace's own layer, with the look-ups that checking the request took anyway.
    #[inline(always)]
    fn own_evaluation(&self, workspace: &'a IndexedWorkspace) -> Evaluation<'a> {
        Evaluation {
            holder: Holder {
                layer: &workspace.own,
                homes: &self.policy.homes,
                budget: self.budget,
                subject: self.request.subject,
                own: self.request.own,
            },
            workspace,
            operation: &self.request.operation,
            numbers: self.request.numbers,
            now: self.now,
        }
    }

    /// `None` if the subject holds nothing there.
    fn evaluation_in(
        &self,
        layer: &'a Layer,
        workspace: &'a IndexedWorkspace,
    ) -> Option<Evaluation<'a>> {
        let holder = self.policy.holder(layer, self.request.subject, self.budget);
        if holder.holds_nothing() {
            return None;
        }
        let numbers = match self.request.operation {
            Operation::Endpoint(_) => Numbers::NONE,
            Operation::Resource(operation) => {
                let known = &mut WellFormedParts::default();
                Numbers::of(
                    operation.action,
                    operation.resource,
                    layer,
                    holder.homes,
                    known,
                )
            }
        };
        Some(Evaluation {
            holder,
            numbers,
            ..self.own_evaluation(workspace)
        })
    }

    #[inline(never)]
    fn add_shared_effects(&self, workspace: &'a IndexedWorkspace, in_play: &mut EffectsInPlay) {
        for layer in &workspace.shared {
            if let Some(evaluation) = self.evaluation_in(layer, workspace) {
                let effects = evaluation.effects_in_play();
                in_play.tenant |= effects.tenant;
                in_play.platform |= effects.platform;
            }
        }
    }
}

impl Facts for IndexedFacts<'_> {
    #[inline]
    fn mode(&self) -> Option<Mode> {
        Some(self.request.workspace?.mode)
    }

    #[inline]
    fn account(&self) -> AccountState {
        self.policy.account_state(self.request.subject)
    }

    #[inline]
    fn is_suspended(&self) -> bool {
        self.request.workspace.is_some_and(|workspace| {
            let subject = self.request.subject;
            workspace.has_suspensions
                && (self
                    .policy
                    .suspension(subject, workspace, self.now, self.budget))
                .is_some()
        })
    }

    #[inline]
    fn effects_in_play(&self) -> EffectsInPlay {
        let Some(workspace) = self.request.workspace else {
            return EffectsInPlay::default();
        };
        let mut in_play = self.own_evaluation(workspace).effects_in_play();
        if !workspace.shared.is_empty() {
            self.add_shared_effects(workspace, &mut in_play);
        }
        in_play
    }

    #[inline]
    fn ceiling(&self) -> Option<Ceiling<'_>> {
        let workspace = self
            .request
            .workspace
            .filter(|workspace| workspace.has_ceiling)?;
        let effects_of = |id| {
            self.own_evaluation(workspace)
                .role_effects(id, CEILING_COVERAGE)
        };
        Some(Ceiling {
            role: workspace
                .ceiling
                .and_then(|id| self.policy.homes.role(id).source.as_deref()),
            effects: workspace.ceiling.map(effects_of).unwrap_or_default(),
        })
    }
}
