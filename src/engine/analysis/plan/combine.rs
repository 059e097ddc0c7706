//! Puts the filters of a subject's allows and denies together, by asking the rules what each
//! combination of them comes to.

use jiff::Timestamp;

use super::cerbos::Plan;
use super::filter::Filter;
use super::selection::Selection;
use crate::engine::analysis::query::QueryError;
use crate::engine::budget::Budget;
use crate::engine::index::{Metered, Policy};
use crate::engine::request::{Operation, Request, RequestError, ResourceOperation, Target};
use crate::engine::rules::actor::Actor;
use crate::engine::rules::admission::{self, AccountState, WellFormedParts};
use crate::engine::rules::bound_role::KnownWorkspace;
use crate::engine::rules::decide::{Facts, decide};
use crate::engine::rules::decision::Reason;
use crate::engine::rules::effects::{Effect, EffectsInPlay, Level, LevelEffects};
use crate::engine::rules::enforcement::Mode;
use crate::engine::rules::impersonation;
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::tenant_allows::Ceiling;

/// What may hold for a row. Each can only help it to be allowed.
#[derive(Clone, Copy)]
enum Merit {
    WithinImpersonationLimit,
    NoPlatformDeny,
    NoTenantDeny,
    PlatformAllow,
    WithinCeiling,
    TenantAllow,
}

impl Merit {
    /// In this order, none is needed twice in the usual plan.
    const ALL: [Self; 6] = [
        Self::WithinImpersonationLimit,
        Self::NoPlatformDeny,
        Self::NoTenantDeny,
        Self::PlatformAllow,
        Self::WithinCeiling,
        Self::TenantAllow,
    ];

    fn bit(self) -> u8 {
        1 << self as u8
    }
}

/// A row, of which only the merits are known.
#[derive(Clone, Copy)]
struct Row<'a> {
    operation: Operation<'a>,
    workspace: Option<KnownWorkspace<'a>>,
    account: AccountState,
    is_suspended: bool,
    merits: u8,
}

impl Row<'_> {
    fn has(&self, merit: Merit) -> bool {
        self.merits & merit.bit() != 0
    }

    fn is_allowed(&self) -> bool {
        let refusal =
            || (!self.has(Merit::WithinImpersonationLimit)).then_some(Reason::AboveCeiling);
        impersonation::limited_by(decide(&self.operation, self), refusal).allowed()
    }

    /// The rows that have this one's merits, and enough of those that are left.
    fn filter(self, left: &[(Merit, Filter)]) -> Filter {
        let Some(((merit, having), rest)) = left.split_first() else {
            return Filter::Constant(self.is_allowed());
        };
        let with = Self {
            merits: self.merits | merit.bit(),
            ..self
        };
        if let Filter::Constant(is_had) = having {
            return if *is_had { with } else { self }.filter(rest);
        }
        let (without, with) = (self.filter(rest), with.filter(rest));
        if without == with {
            return with;
        }
        Filter::any([without, Filter::all([having.clone(), with])])
    }
}

fn effects(allows: bool, denies: bool) -> LevelEffects {
    let one = |effect| LevelEffects::one(effect, Level::OF_RESOURCE_RULES);
    one(Effect::Allow).only_if(allows) | one(Effect::Deny).only_if(denies)
}

impl Facts for Row<'_> {
    fn mode(&self) -> Option<Mode> {
        Some(Mode::of(self.workspace?.settings))
    }

    fn account(&self) -> AccountState {
        self.account
    }

    fn is_suspended(&self) -> bool {
        self.is_suspended
    }

    fn effects_in_play(&self) -> EffectsInPlay {
        EffectsInPlay {
            tenant: effects(self.has(Merit::TenantAllow), !self.has(Merit::NoTenantDeny)),
            platform: effects(
                self.has(Merit::PlatformAllow),
                !self.has(Merit::NoPlatformDeny),
            ),
        }
    }

    fn ceiling(&self) -> Option<Ceiling<'_>> {
        let workspace = self
            .workspace
            .filter(|found| found.settings.ceiling.is_some())?;
        Some(Ceiling {
            role: workspace.ceiling_role,
            effects: effects(self.has(Merit::WithinCeiling), false),
        })
    }
}

impl Policy {
    /// Which resources of the request's type the subject may act on, as of `now`. A name, a namespace
    /// or a property that the request gives is taken to hold for them all.
    pub fn plan(&self, request: &Request, now: Timestamp) -> Result<Plan, RequestError> {
        let budget = Budget::unlimited();
        self.within(&budget)
            .plan(request, None, now)
            .map_err(|error| match error {
                QueryError::Malformed(error) => error,
                QueryError::OverBudget(_) => RequestError::over_budget(request),
            })
    }
}

impl Metered<'_> {
    /// `limited_impersonator` acts as the request's subject, and is limited as a tenant.
    pub fn plan(
        &self,
        request: &Request,
        limited_impersonator: Option<Actor>,
        now: Timestamp,
    ) -> Result<Plan, QueryError> {
        let resource = match &request.target {
            Target::Resource(resource) => resource,
            Target::Endpoint(path) => {
                let cause = "a plan is for a type of resource, and not for endpoints";
                return Err(RequestError::new("target", path, cause).into());
            }
        };
        let operation =
            admission::resource_operation(request, resource, WellFormedParts::default())?;
        let roles =
            self.policy
                .bound_roles_within(request.subject, request.workspace, self.budget)?;
        let held = |platform: bool, effect| {
            let bindings = roles.iter().filter(|bound| bound.platform == platform);
            self.selection(operation, effect, now).of_bindings(bindings)
        };
        let merits = Merit::ALL.map(|merit| {
            let having = match merit {
                Merit::WithinImpersonationLimit => match limited_impersonator {
                    Some(who) => who.in_place_of(request, |request| {
                        self.within_limit(
                            ResourceOperation {
                                request,
                                ..operation
                            },
                            now,
                        )
                    }),
                    None => Filter::Constant(true),
                },
                Merit::NoPlatformDeny => !held(true, Effect::Deny),
                Merit::NoTenantDeny => !held(false, Effect::Deny),
                Merit::PlatformAllow => held(true, Effect::Allow),
                Merit::WithinCeiling => self.within_ceiling(operation, now),
                Merit::TenantAllow => held(false, Effect::Allow),
            };
            (merit, having)
        });
        let row = Row {
            operation: Operation::Resource(operation),
            workspace: self.workspace(request.workspace),
            account: self.account(request.subject),
            is_suspended: roles.iter().any(|bound| bound.suspends(now)),
            merits: 0,
        };
        self.budget.require_whole()?;
        Ok(Plan::new(
            request.action,
            resource.kind,
            row.filter(&merits),
        ))
    }

    fn selection<'s>(
        &'s self,
        operation: ResourceOperation<'s>,
        effect: Effect,
        now: Timestamp,
    ) -> Selection<'s> {
        Selection {
            operation,
            effect,
            now,
            budget: self.budget,
        }
    }

    fn within_ceiling(&self, operation: ResourceOperation, now: Timestamp) -> Filter {
        let workspace = self.workspace(operation.request.workspace);
        let Some(workspace) = workspace.filter(|found| found.settings.ceiling.is_some()) else {
            return Filter::Constant(true);
        };
        self.selection(operation, Effect::Allow, now)
            .under_ceiling(workspace.ceiling_role)
    }

    /// The operation is the impersonator's.
    fn within_limit(&self, operation: ResourceOperation, now: Timestamp) -> Filter {
        let roles = self.bound_roles(operation.request.subject, operation.request.workspace);
        let of_platform = roles.iter().filter(|bound| bound.platform);
        let denied = self
            .selection(operation, Effect::Deny, now)
            .of_bindings(of_platform);
        Filter::all([!denied, self.within_ceiling(operation, now)])
    }
}
