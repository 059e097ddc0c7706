//! Answers what the rules ask of a policy, within a budget or without. That includes all that a
//! subject holds, unfiltered: for explanations, reviews and the role gate.

use jiff::Timestamp;

use super::grant::GrantList;
use super::layer::Layer;
use super::policy::{IndexedWorkspace, Policy};
use super::subject_map::KnownAs;
use crate::engine::budget::{Budget, OverBudget};
use crate::engine::document::Condition;
use crate::engine::request::{Request, RequestError, Subject};
use crate::engine::rules::admission::{self, AccountState};
use crate::engine::rules::bound_role::{BoundRole, KnownWorkspace, Through};
use crate::engine::rules::decision::Decision;
use crate::engine::rules::effects::{Effect, EffectsInPlay, Level, LevelEffects};
use crate::engine::rules::lookup::Lookup;
use crate::engine::text::Text;

/// What making one [`BoundRole`] costs, with what a caller usually does to it.
const STEPS_PER_ROLE: usize = 20;

/// A policy whose work is charged to a budget. Once that is over, every answer is a refusal.
#[derive(Clone, Copy)]
pub struct Metered<'a> {
    pub policy: &'a Policy,
    pub budget: &'a Budget,
}

impl Lookup for Metered<'_> {
    fn workspace(&self, name_or_alias: &str) -> Option<KnownWorkspace<'_>> {
        self.policy.workspace(name_or_alias)
    }

    fn account(&self, subject: Subject) -> AccountState {
        self.policy.account_state(subject)
    }

    fn bound_roles(&self, subject: Subject, workspace: &str) -> Vec<BoundRole<'_>> {
        let roles = self
            .policy
            .bound_roles_within(subject, workspace, self.budget);
        roles.unwrap_or_default()
    }

    fn decide(&self, request: &Request, now: Timestamp) -> Result<Decision, RequestError> {
        self.policy.decide_within(request, now, self.budget)
    }

    fn effects_in_play(&self, request: &Request, now: Timestamp) -> EffectsInPlay {
        let mut in_play = self.policy.sum_effects(request, now, self.budget);
        if self.budget.require_whole().is_err() {
            in_play.platform |= LevelEffects::one(Effect::Deny, Level::PatternHere);
        }
        in_play
    }

    fn is_suspended(&self, subject: Subject, workspace: &str, now: Timestamp) -> bool {
        // A subject whom rule 1 refuses holds no binding.
        let is_found = self
            .policy
            .admit(subject, workspace)
            .is_some_and(|workspace| {
                (self.policy.suspension(subject, workspace, now, self.budget)).is_some()
            });
        is_found || self.budget.require_whole().is_err()
    }

    fn can_afford(&self, steps: usize) -> bool {
        self.budget.spend(steps).is_ok()
    }
}

impl<'a> Metered<'a> {
    /// Visits the conditions of the bindings, the rules and the ceiling that bear on the request.
    pub fn visit_conditions(
        &self,
        request: &Request,
        now: Timestamp,
        visit: &mut dyn FnMut(&Condition),
    ) {
        self.policy
            .visit_conditions(request, now, self.budget, visit);
    }

    /// The key of a binding that settled the decision. It is much cheaper than an explanation.
    pub fn deciding_binding(
        &self,
        request: &Request,
        decision: Decision,
        now: Timestamp,
    ) -> Option<&'a str> {
        self.policy
            .deciding_binding(request, decision, now, self.budget)
    }
}

impl Lookup for Policy {
    fn workspace(&self, name_or_alias: &str) -> Option<KnownWorkspace<'_>> {
        Some(self.known_workspace(self.indexed_workspace(name_or_alias)?))
    }

    fn account(&self, subject: Subject) -> AccountState {
        self.account_state(subject)
    }

    fn bound_roles(&self, subject: Subject, workspace: &str) -> Vec<BoundRole<'_>> {
        let roles = self.bound_roles_within(subject, workspace, &Budget::unlimited());
        roles.unwrap_or_default()
    }

    fn decide(&self, request: &Request, now: Timestamp) -> Result<Decision, RequestError> {
        Policy::decide(self, request, now)
    }

    fn effects_in_play(&self, request: &Request, now: Timestamp) -> EffectsInPlay {
        self.within(&Budget::unlimited())
            .effects_in_play(request, now)
    }

    fn is_suspended(&self, subject: Subject, workspace: &str, now: Timestamp) -> bool {
        self.within(&Budget::unlimited())
            .is_suspended(subject, workspace, now)
    }
}

impl Policy {
    pub(crate) fn within<'a>(&'a self, budget: &'a Budget) -> Metered<'a> {
        Metered {
            policy: self,
            budget,
        }
    }

    /// Without their aliases.
    pub(crate) fn workspace_names(&self) -> impl Iterator<Item = &str> {
        self.workspaces
            .iter()
            .map(|workspace| workspace.name.as_str())
    }

    /// The key of the ServiceAccount that stands for a Kubernetes service account.
    pub(crate) fn account_of_pod(&self, namespace: &str, name: &str) -> Option<&Text> {
        self.homes.account_of_pod(namespace, name)
    }

    pub(crate) fn bound_roles_within(
        &self,
        subject: Subject,
        workspace: &str,
        budget: &Budget,
    ) -> Result<Vec<BoundRole<'_>>, OverBudget> {
        let mut roles = Vec::new();
        self.visit_bound_roles(subject, workspace, budget, &mut |bound| {
            roles.push(bound);
            // A vector that grows needs room for its old items and its new ones.
            _ = budget.require_room(3 * size_of_val(roles.as_slice()));
        })?;
        Ok(roles)
    }

    /// [`Lookup::bound_roles`], one at a time, until the budget runs out.
    pub(crate) fn visit_bound_roles<'p>(
        &'p self,
        subject: Subject,
        workspace: &str,
        budget: &Budget,
        visit: &mut dyn FnMut(BoundRole<'p>),
    ) -> Result<(), OverBudget> {
        let Some(workspace) = self.admit(subject, workspace) else {
            return Ok(());
        };
        for layer in workspace.layers() {
            self.holder(layer, subject, budget)
                .visit_lists(&mut |list, known_as| {
                    let roles = self.roles_in_list(layer, list, known_as, workspace, budget);
                    roles.for_each(&mut *visit);
                })?;
        }
        budget.require_whole()
    }

    fn admit(&self, subject: Subject, workspace: &str) -> Option<&IndexedWorkspace> {
        admission::admit(
            self.indexed_workspace(workspace),
            self.account_state(subject),
        )
        .ok()
    }

    fn known_workspace<'a>(&'a self, workspace: &'a IndexedWorkspace) -> KnownWorkspace<'a> {
        KnownWorkspace {
            name: &workspace.name,
            settings: &workspace.settings,
            ceiling_role: workspace
                .ceiling
                .and_then(|id| self.homes.role(id).source.as_deref()),
        }
    }

    fn roles_in_list<'p>(
        &'p self,
        layer: &'p Layer,
        list: GrantList,
        known_as: KnownAs,
        workspace: &'p IndexedWorkspace,
        budget: &Budget,
    ) -> impl Iterator<Item = BoundRole<'p>> {
        let through = through(layer, list, known_as);
        let offsets = (0..list.len()).take_while(|_| budget.spend(STEPS_PER_ROLE).is_ok());
        offsets.flat_map(move |offset| {
            let position = list.nth(offset);
            let binding = layer.binding_at(position);
            let through = through.clone();
            let coverages = layer.coverages(binding, &workspace.name);
            coverages.map(move |coverage| BoundRole {
                binding_key: layer.binding_keys.get(binding.key),
                role_key: &binding.shape.role,
                role: binding.role(&self.homes),
                platform: binding.shape.platform,
                workspace: self.known_workspace(workspace),
                coverage,
                scope: binding.scope(&layer.grants[position], &self.homes, &workspace.settings),
                through: through.clone(),
            })
        })
    }
}

fn through(layer: &Layer, list: GrantList, known_as: KnownAs) -> Through {
    let mut through = Through {
        group: layer.group_keys.get(&list.start()).cloned(),
        ..Through::default()
    };
    match known_as {
        KnownAs::Itself => {}
        KnownAs::ExternalGroup(name) => through.external_group = Some(name.into()),
        KnownAs::Everyone => through.everyone = true,
    }
    through
}
