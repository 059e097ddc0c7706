//! Sums up what a subject's grants in one layer do to a request: a faster form of
//! `rules::bound_role::effects_in_play`. Nothing here allocates.

use jiff::Timestamp;

use super::candidates::{Holder, Sought};
use super::filter::{Permissions, RequestBits};
use super::grant::Grant;
use super::home::{Home, RoleId};
use super::policy::IndexedWorkspace;
use super::resolve::Numbers;
use super::role_book::place_in_trie;
use super::table::Id;
use super::trie::{CoveringRoles, HeldRoles, Trie, TrieMatches};
use crate::engine::request::{EndpointOperation, Operation, ResourceOperation};
use crate::engine::rules::cost;
use crate::engine::rules::effects::{Effect, EffectsInPlay, LevelEffects};
use crate::engine::rules::in_play::{Coverage, Extent, Miss};

/// What reading a grant's binding and its role costs.
const STEPS_PER_BINDING: usize = 10;

/// A request, in one layer of its workspace.
pub struct Evaluation<'a> {
    pub holder: Holder<'a>,
    pub workspace: &'a IndexedWorkspace,
    pub operation: &'a Operation<'a>,
    pub numbers: Numbers,
    pub now: Timestamp,
}

/// A trie of one home.
#[derive(Clone, Copy, PartialEq, Eq)]
struct TrieId {
    home: Id<Home>,
    trie: Id<Trie>,
}

impl Evaluation<'_> {
    #[inline(always)]
    pub fn effects_in_play(&self) -> EffectsInPlay {
        match self.operation {
            Operation::Resource(operation) => self.resource_effects(operation),
            Operation::Endpoint(operation) => self.endpoint_effects(operation),
        }
    }

    #[inline(always)]
    pub fn visit_candidates(&self, visit: impl FnMut(Id<Grant>, &Grant)) {
        let (bits, resource) = match self.operation {
            Operation::Endpoint(_) => (RequestBits::ENDPOINT, None),
            Operation::Resource(operation) => {
                let permission = Permissions::on_resource(self.numbers.words);
                let bits = RequestBits::on_resource(permission, self.numbers.namespace);
                (bits, Some(operation.resource))
            }
        };
        let sought = Sought {
            bits,
            resource,
            workspace: &self.workspace.name,
        };
        self.holder.visit_candidates(&sought, visit);
    }

    /// What the role's rules do to the request, before rule 3.
    pub fn role_effects(&self, id: RoleId, coverage: Coverage) -> LevelEffects {
        let book = &self.holder.homes.all[id.home].roles;
        match self.operation {
            Operation::Resource(operation) => {
                let words = if Some(id.home) == self.holder.layer.main_home {
                    self.numbers.words
                } else {
                    book.vocabulary
                        .number(operation.resource.kind, operation.action)
                };
                book.roles[id.role].resource_effects(operation, words, self.holder.budget)
            }
            Operation::Endpoint(operation) => {
                let (trie, bit) = place_in_trie(id.role);
                let matches = self.walk(
                    TrieId {
                        home: id.home,
                        trie,
                    },
                    operation,
                );
                matches.effects_of(CoveringRoles::one(bit, coverage))
            }
        }
    }

    /// The effects of one grant that count under rule 3. This is right for any grant; the two
    /// functions below have short cuts for the common ones.
    #[inline(never)]
    pub fn evaluate_grant(&self, position: Id<Grant>, grant: &Grant) -> LevelEffects {
        let Holder {
            layer,
            homes,
            budget,
            ..
        } = self.holder;
        let binding = layer.binding_at(position);
        let mut effects = LevelEffects::NONE;
        if budget.spend(STEPS_PER_BINDING).is_ok()
            && let Some(coverage) = layer.coverages(binding, &self.workspace.name).next()
            && let Some(role) = binding.role
        {
            effects = self.role_effects(role, coverage);
        }
        if effects == LevelEffects::NONE {
            return effects;
        }

        let settings = &self.workspace.settings;
        let scope = binding.scope(grant, homes, settings);
        if budget.spend(cost::of_scope(scope, self.operation)).is_err() {
            return effects;
        }
        let extent = Extent::from(self.operation);
        for effect in Effect::ALL {
            if effects.has(effect)
                && let Err(miss) = scope.counts(effect, extent, settings, self.now)
            {
                effects = effects.without(effect);
                effects |= LevelEffects::ABOVE_DELEGATION.only_if(miss == Miss::AboveDelegation);
            }
        }
        effects
    }

    #[inline(always)]
    fn resource_effects(&self, operation: &ResourceOperation) -> EffectsInPlay {
        let Holder {
            layer,
            homes,
            budget,
            ..
        } = self.holder;
        let main_book = layer.main_home.map(|home| &homes.all[home].roles);
        let mut in_play = EffectsInPlay::default();
        self.visit_candidates(
            #[inline(always)]
            |position, grant| {
                let effects = match main_book {
                    Some(book) if grant.is_direct() => book.roles[grant.role()]
                        .resource_effects(operation, self.numbers.words, budget)
                        .only_if(grant.counts_in(self.numbers.namespace)),
                    _ => self.evaluate_grant(position, grant),
                };
                in_play.add(effects, grant.platform);
            },
        );
        in_play
    }

    /// Gathers the roles that share a trie, and walks it once for them all.
    #[inline(never)]
    fn endpoint_effects(&self, operation: &EndpointOperation) -> EffectsInPlay {
        let mut in_play = EffectsInPlay::default();
        let mut current_trie = None;
        let mut held = HeldRoles::default();
        self.visit_candidates(
            #[inline(always)]
            |position, grant| {
                let Some((id, coverage)) = self.role_for_all_endpoints(position, grant) else {
                    return in_play.add(self.evaluate_grant(position, grant), grant.platform);
                };
                let (trie, bit) = place_in_trie(id.role);
                let trie = TrieId {
                    home: id.home,
                    trie,
                };
                if let Some(previous) = current_trie.replace(trie)
                    && previous != trie
                {
                    std::mem::take(&mut held)
                        .add_effects(&self.walk(previous, operation), &mut in_play);
                }
                held.add(CoveringRoles::one(bit, coverage), grant.platform);
            },
        );
        if let Some(last) = current_trie {
            held.add_effects(&self.walk(last, operation), &mut in_play);
        }
        in_play
    }

    /// The grant's role, if rule 3 is sure to say yes to every endpoint request.
    #[inline(always)]
    fn role_for_all_endpoints(
        &self,
        position: Id<Grant>,
        grant: &Grant,
    ) -> Option<(RoleId, Coverage)> {
        let layer = self.holder.layer;
        if grant.is_direct() && grant.counts_in(self.numbers.namespace) {
            let home = layer.main_home?;
            let role = grant.role();
            return Some((RoleId { home, role }, layer.direct_coverage()));
        }
        let binding = layer.binding_at(position);
        if !binding.counts_for_all_endpoints || grant.is_through_inert_group() {
            return None;
        }
        let coverage = layer.coverages(binding, &self.workspace.name).next()?;
        Some((binding.role?, coverage))
    }

    #[inline(never)]
    fn walk(&self, id: TrieId, operation: &EndpointOperation) -> TrieMatches {
        let trie = &self.holder.homes.all[id.home].roles.tries[id.trie];
        trie.matches(operation, &self.workspace.name, self.holder.budget)
    }
}
