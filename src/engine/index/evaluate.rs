//! Sums up what a subject's grants do to a request: a faster form of
//! `rules::bound_role::effects_in_play`. Nothing here allocates.

use jiff::Timestamp;

use super::grant::Grant;
use super::policy::{IndexedWorkspace, Policy};
use super::resolve::{ResolvedOperation, ResolvedRequest};
use super::role::{IndexedRole, NumberedOperation};
use super::table::Id;
use super::trie::{CoveringRoles, HeldRoles, Trie};
use crate::engine::request::EndpointOperation;
use crate::engine::rules::effects::{Effect, EffectsInPlay, LevelEffects};
use crate::engine::rules::in_play::{Coverage, Extent};

/// A request in a workspace that exists.
pub struct Evaluation<'a> {
    pub policy: &'a Policy,
    pub request: &'a ResolvedRequest<'a>,
    pub workspace: Id<IndexedWorkspace>,
    pub now: Timestamp,
}

impl Evaluation<'_> {
    #[inline]
    pub fn effects_in_play(&self) -> EffectsInPlay {
        match &self.request.operation {
            ResolvedOperation::Resource(operation) => self.resource_effects(operation),
            ResolvedOperation::Endpoint(operation) => self.endpoint_effects(operation),
        }
    }

    #[inline(always)]
    pub fn visit_candidate_grants(&self, visit: impl FnMut(u32, &Grant)) {
        let workspace = self.workspace.number();
        self.policy
            .visit_candidate_grants(self.request, workspace, visit);
    }

    /// What the role's rules do to the request, before rule 3.
    pub fn role_effects(&self, role: &IndexedRole, coverage: Coverage) -> LevelEffects {
        match (&self.request.operation, role.in_trie) {
            (ResolvedOperation::Resource(operation), _) => role.resource_effects(operation),
            (ResolvedOperation::Endpoint(operation), Some((trie, bit))) => {
                let workspace = &self.policy.workspaces[self.workspace];
                let matches = self.policy.tries[trie].matches(operation, &workspace.name);
                matches.effects_of(CoveringRoles::one(bit, coverage))
            }
            (ResolvedOperation::Endpoint(_), None) => LevelEffects::NONE,
        }
    }

    /// The effects of one grant that count under rule 3. This is right for any grant; the two
    /// functions below have short cuts for the common ones.
    #[inline(never)]
    pub fn evaluate_grant(&self, grant: &Grant) -> LevelEffects {
        if !grant.covers(self.workspace.number()) {
            return LevelEffects::NONE;
        }
        let binding = self.policy.binding_of(grant);
        let mut effects = self.role_effects(&self.policy.roles[binding.role], binding.coverage);
        if effects == LevelEffects::NONE {
            return effects;
        }
        let scope = self.policy.scope_of(binding);
        let extent = Extent::from(&self.request.operation.plain());
        let settings = &self.policy.workspaces[self.workspace].settings;
        for effect in Effect::ALL {
            if effects.has(effect) && scope.counts(effect, extent, settings, self.now).is_err() {
                effects = effects.without(effect);
            }
        }
        effects
    }

    #[inline]
    fn resource_effects(&self, operation: &NumberedOperation) -> EffectsInPlay {
        let mut in_play = EffectsInPlay::default();
        self.visit_candidate_grants(
            #[inline(always)]
            |_, grant| {
                let binding = self.policy.binding_of(grant);
                let effects = if binding.is_unconditional {
                    let counts = grant.covers(self.workspace.number())
                        & binding.namespaces.contains(operation.namespace);
                    let role = &self.policy.roles[binding.role];
                    role.resource_effects(operation).only_if(counts)
                } else {
                    self.evaluate_grant(grant)
                };
                in_play.add(effects, binding.platform);
            },
        );
        in_play
    }

    /// Gathers the roles that share a trie, and walks it once for them all.
    #[inline(never)]
    fn endpoint_effects(&self, operation: &EndpointOperation) -> EffectsInPlay {
        let mut in_play = EffectsInPlay::default();
        let mut current_trie: Option<Id<Trie>> = None;
        let mut held = HeldRoles::default();
        self.visit_candidate_grants(
            #[inline(always)]
            |_, grant| {
                let binding = self.policy.binding_of(grant);
                let Some((trie, role)) = &binding.in_trie else {
                    in_play.add(self.evaluate_grant(grant), binding.platform);
                    return;
                };
                if let Some(previous) = current_trie.replace(*trie)
                    && previous.number() != trie.number()
                {
                    self.walk(previous, std::mem::take(&mut held), operation, &mut in_play);
                }
                held.add_if(role, grant.covers(self.workspace.number()));
            },
        );
        if let Some(last) = current_trie {
            self.walk(last, held, operation, &mut in_play);
        }
        in_play
    }

    #[inline(never)]
    fn walk(
        &self,
        trie: Id<Trie>,
        held: HeldRoles,
        operation: &EndpointOperation,
        in_play: &mut EffectsInPlay,
    ) {
        // Then all the grants were for other workspaces, and another tenant's trie is never walked.
        if held == HeldRoles::default() {
            return;
        }
        let workspace = &self.policy.workspaces[self.workspace];
        let matches = self.policy.tries[trie].matches(operation, &workspace.name);
        in_play.tenant |= matches.effects_of(held.tenant);
        in_play.platform |= matches.effects_of(held.platform);
    }
}
