//! Gives the rules the facts that they decide by.

use jiff::Timestamp;

use super::evaluate::Evaluation;
use super::policy::Policy;
use super::resolve::ResolvedRequest;
use crate::engine::request::{Request, RequestError, Subject};
use crate::engine::rules::admission::AccountState;
use crate::engine::rules::decide::{Facts, decide};
use crate::engine::rules::decision::{Decision, Reason};
use crate::engine::rules::effects::{Effect, EffectsInPlay, Level};
use crate::engine::rules::enforcement::Mode;
use crate::engine::rules::tenant_allows::{CEILING_COVERAGE, Ceiling};

impl Policy {
    /// Decides a request as of `now`. [`Self::explain`] gives the same answer with its reasons.
    pub fn decide(&self, request: &Request, now: Timestamp) -> Result<Decision, RequestError> {
        self.resolve(request, |resolved| {
            decide(
                &resolved.operation.plain(),
                &self.facts(request, resolved, now),
            )
        })
    }

    pub(super) fn sum_effects(&self, request: &Request, now: Timestamp) -> EffectsInPlay {
        let sum = |resolved: &ResolvedRequest| self.facts(request, resolved, now).effects_in_play();
        self.resolve(request, sum).unwrap_or_default()
    }

    /// The key of a binding that suspends the subject. The workspace may be given by an alias.
    #[inline]
    pub(super) fn suspension(
        &self,
        subject: Subject,
        workspace: &str,
        now: Timestamp,
    ) -> Option<&str> {
        let suspensions = self.suspensions.as_ref()?;
        let workspace = &self.workspaces[*self.workspace_ids.get(workspace)?];
        suspensions.find(subject, &workspace.name, now)
    }

    /// The key of a binding that settled the decision. It is much cheaper than an explanation.
    pub(crate) fn deciding_binding(
        &self,
        request: &Request,
        decision: Decision,
        now: Timestamp,
    ) -> Option<&str> {
        if decision.reason() == Reason::Suspended {
            return self.suspension(request.subject, request.workspace, now);
        }
        if !decision.has_deciding_rule() {
            return None;
        }
        let position = self.resolve(request, |resolved| {
            deciding_grant(&self.facts(request, resolved, now).evaluation()?, decision)
        });
        Some(self.binding_key(position.ok()??))
    }

    #[inline]
    fn facts<'a>(
        &'a self,
        given: &'a Request,
        request: &'a ResolvedRequest,
        now: Timestamp,
    ) -> IndexedFacts<'a> {
        IndexedFacts {
            policy: self,
            given,
            request,
            now,
        }
    }
}

/// The position of a grant on which the decision rests.
fn deciding_grant(evaluation: &Evaluation, decision: Decision) -> Option<u32> {
    let mut found = None;
    evaluation.visit_candidate_grants(|position, grant| {
        let platform = evaluation.policy.binding_of(grant).platform;
        // Rule 4 may have dropped a tenant's allow, so a platform binding is the surer answer.
        if found.is_some() && !platform {
            return;
        }
        let effects = evaluation.evaluate_grant(grant);
        for effect in Effect::ALL {
            for level in Level::ALL {
                if effects.has_at(effect, level) && decision.rests_on(effect, level, platform) {
                    found = Some(position);
                }
            }
        }
    });
    found
}

struct IndexedFacts<'a> {
    policy: &'a Policy,
    given: &'a Request<'a>,
    request: &'a ResolvedRequest<'a>,
    now: Timestamp,
}

impl IndexedFacts<'_> {
    #[inline]
    fn evaluation(&self) -> Option<Evaluation<'_>> {
        Some(Evaluation {
            policy: self.policy,
            request: self.request,
            workspace: self.request.workspace?,
            now: self.now,
        })
    }
}

impl Facts for IndexedFacts<'_> {
    #[inline]
    fn mode(&self) -> Option<Mode> {
        Some(self.policy.workspaces[self.request.workspace?].mode)
    }

    #[inline]
    fn account(&self) -> AccountState {
        self.request.subject.account
    }

    #[inline]
    fn is_suspended(&self) -> bool {
        let Request {
            subject, workspace, ..
        } = *self.given;
        self.policy
            .suspension(subject, workspace, self.now)
            .is_some()
    }

    #[inline]
    fn effects_in_play(&self) -> EffectsInPlay {
        match self.evaluation() {
            Some(evaluation) => evaluation.effects_in_play(),
            None => EffectsInPlay::default(),
        }
    }

    #[inline]
    fn ceiling(&self) -> Option<Ceiling<'_>> {
        let evaluation = self.evaluation()?;
        let role = &self.policy.roles[self.policy.workspaces[evaluation.workspace].ceiling?];
        Some(Ceiling {
            role: role.source.as_deref(),
            effects: evaluation.role_effects(role, CEILING_COVERAGE),
        })
    }
}
