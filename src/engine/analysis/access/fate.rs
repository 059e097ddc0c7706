//! Finds out what becomes of the requests that one of a subject's allows matches.

use std::slice;

use jiff::Timestamp;

use super::report::{HeldRule, Loss};
use crate::engine::analysis::classes::{
    Allowance, Class, Examples, Origin, Sample, ScopedRule, Sides, TooComplex, edges_of_delegation,
    explore, gather, scoped_rule, scoped_rules_where,
};
use crate::engine::analysis::conditions::{self, Asker};
use crate::engine::document::{RuleEffect, Window};
use crate::engine::index::Metered;
use crate::engine::request::Subject;
use crate::engine::rules::admission;
use crate::engine::rules::bound_role::{BoundRole, KnownWorkspace};
use crate::engine::rules::cost;
use crate::engine::rules::decision::Reason;
use crate::engine::rules::effects::Effect;
use crate::engine::rules::in_play::{self, Miss, Scope};
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::role_rules::RulePosition;

/// One binding, with each way in which it reaches the subject.
pub struct Ways<'a> {
    pub first: &'a BoundRole<'a>,
    pub all: &'a [BoundRole<'a>],
}

impl<'a> Ways<'a> {
    /// By a way that grants, if any does.
    fn origin(&self, sides: Sides) -> Origin<'a> {
        let sound = self
            .all
            .iter()
            .find(|way| way.scope.require_sound().is_ok());
        Origin::Bound(sound.unwrap_or(self.first), sides)
    }
}

/// The allow that is followed is kept apart from its rivals, so that none of them stands in for it.
const FOLLOWED: Sides = Sides::EACH[0];
const RIVALS: Sides = Sides::EACH[1];

/// One subject in one workspace.
#[derive(Clone, Copy)]
pub struct Standpoint<'a> {
    pub policy: Metered<'a>,
    pub allowance: Allowance<'a>,
    pub subject: Subject<'a>,
    pub workspace: KnownWorkspace<'a>,
    pub at: Timestamp,
}

/// What becomes of a request that one rule allows.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    Granted,
    TakenAway { reason: Reason, by: String },
}

/// The rules that can change what becomes of an allow.
struct Rivals<'a> {
    on_endpoints: Vec<ScopedRule<'a>>,
    on_resources: Vec<ScopedRule<'a>>,
}

pub struct Fates<'a> {
    standpoint: Standpoint<'a>,
    rivals: Result<Rivals<'a>, TooComplex>,
}

/// The review is of one moment, so later ones need not be told apart.
fn timeless(scope: Scope) -> Scope {
    let window = Window::default();
    Scope { window, ..scope }
}

impl<'a> Rivals<'a> {
    fn among(bindings: &[Ways<'a>], standpoint: &mut Standpoint<'a>) -> Result<Self, TooComplex> {
        let mut roles = Vec::new();
        for ways @ Ways { first, .. } in bindings {
            if let Some(role) = first.role
                && first.scope.require_active(standpoint.at).is_ok()
            {
                standpoint.allowance.spend(role.resources.len())?;
                roles.push((
                    role,
                    timeless(first.scope),
                    first.platform,
                    ways.origin(RIVALS),
                ));
            }
        }
        let has_tenant_binding = bindings.iter().any(|ways| !ways.first.platform);
        let ceiling = standpoint
            .workspace
            .ceiling_role
            .filter(|_| has_tenant_binding);
        roles.extend(ceiling.map(|role| (role, Scope::default(), true, Origin::Ceiling(RIVALS))));

        // Resource allows add up. So one bears on another only if it is the platform's, and gives
        // back what a deny or the ceiling takes from a tenant's. What a delegation's ceiling takes,
        // any binding can give back.
        let mut delegations = bindings
            .iter()
            .filter_map(|ways| ways.first.scope.delegation);
        let any_gives_back = delegations.any(|delegated| delegated.ceiling.is_some());
        let can_take = standpoint.workspace.settings.ceiling.is_some()
            || roles.iter().any(|(role, ..)| role.has_deny());
        let mut rules = Vec::new();
        for (role, scope, platform, origin) in roles {
            let is_rival = move |effect| {
                effect == RuleEffect::Deny || any_gives_back || (platform && can_take)
            };
            let own = scoped_rules_where(role, scope, is_rival).map(|rule| rule.from(origin));
            gather(
                &mut rules,
                own.chain(edges_of_delegation(scope)),
                &mut standpoint.allowance,
            )?;
        }
        let (on_resources, on_endpoints) = rules
            .into_iter()
            .partition(|rule| rule.resource_rule().is_some());
        Ok(Self {
            on_endpoints,
            on_resources,
        })
    }
}

impl<'a> Fates<'a> {
    pub fn new(mut standpoint: Standpoint<'a>, bindings: &[Ways<'a>]) -> Self {
        let rivals = Rivals::among(bindings, &mut standpoint);
        Self { standpoint, rivals }
    }

    /// Fills in what is left of one allow, and what is taken away.
    pub fn follow(&self, ways: &Ways<'a>, position: RulePosition, held: &mut HeldRule) {
        let Ok(examples) = self.classes(ways, position) else {
            // A review must never show less access than there may be.
            held.grants = true;
            held.incomplete = true;
            return;
        };
        for Class { outcome, region } in examples.into_keys() {
            match outcome {
                Fate::Granted => held.grants = true,
                Fate::TakenAway { reason, by } => held.taken_away.push(Loss {
                    what: region.to_string(),
                    by,
                    reason,
                    region,
                }),
            }
        }
    }

    fn classes(
        &self,
        ways: &Ways<'a>,
        position: RulePosition,
    ) -> Result<Examples<Fate>, TooComplex> {
        let Standpoint { workspace, at, .. } = self.standpoint;
        let scope = timeless(ways.first.scope);
        let is_sound = ways.all.iter().any(|way| way.scope.require_sound().is_ok());
        if !is_sound || ways.first.scope.require_active(at).is_err() {
            return Ok(Examples::new());
        }
        let rivals = self.rivals.as_ref().map_err(|error| *error)?;
        let rivals = match position {
            RulePosition::Endpoints(_) => &rivals.on_endpoints,
            RulePosition::Resources(_) => &rivals.on_resources,
        };

        // Where nothing can take anything away, it is enough to see one request granted.
        if rivals.is_empty() {
            let mut entries = scope.namespaces.unwrap_or_default().iter();
            let granting = entries.find(|entry| in_play::grants_in(entry, workspace.settings));
            let namespaces = granting.map(slice::from_ref).or(scope.namespaces);
            let some = self.explore(
                ways,
                position,
                Scope {
                    namespaces,
                    ..scope
                },
                &[],
                1,
            )?;
            if some.keys().any(|class| class.outcome == Fate::Granted) {
                return Ok(some);
            }
        }
        self.explore(ways, position, scope, rivals, usize::MAX)
    }

    /// Takes no more than `most` of the entries of the scope's `resources` that the rule can match.
    fn explore(
        &self,
        ways: &Ways<'a>,
        position: RulePosition,
        scope: Scope<'a>,
        rivals: &[ScopedRule<'a>],
        most: usize,
    ) -> Result<Examples<Fate>, TooComplex> {
        let mut allowance = self.standpoint.allowance;
        let mut rules = Vec::new();
        let own = ways
            .first
            .role
            .into_iter()
            .flat_map(|role| scoped_rule(role, position, scope));
        let in_focus = own
            .take(most)
            .map(|rule| rule.focused_if(true).from(ways.origin(FOLLOWED)));
        gather(
            &mut rules,
            in_focus.chain(rivals.iter().copied()),
            &mut allowance,
        )?;
        let asker = Asker::exactly(self.standpoint.subject);
        explore(
            &rules,
            self.standpoint.at,
            allowance,
            &mut |sample, matching, allowance| {
                conditions::judge(sample, matching, &asker, allowance, &mut |witness| {
                    Ok(Vec::from_iter(self.fate(ways, position, witness.sample)))
                })
            },
        )
    }

    /// `None` if the rule does not allow this request in the first place.
    fn fate(&self, ways: &Ways, position: RulePosition, sample: &Sample) -> Option<Fate> {
        let Standpoint {
            policy,
            subject,
            workspace,
            at,
            ..
        } = self.standpoint;
        sample.with_request(subject, workspace.name, |request| {
            let allows = admission::with_operation(request, |operation| {
                let steps = ways.all.len() * cost::of_scope(ways.first.scope, &operation);
                policy.budget.spend(steps).ok()?;
                let rule = ways.first.rules()?.match_rule(position, &operation)?;
                let counts = |way: &BoundRole| {
                    let outcome = way.counts(&rule, &operation, at);
                    matches!(outcome, Ok(()) | Err(Miss::AboveDelegation))
                };
                Some(rule.effect == Effect::Allow && ways.all.iter().any(counts))
            });
            if allows != Ok(Some(true)) {
                return None;
            }
            if policy.decide(request, at).ok()?.allowed_unless_audited() {
                return Some(Fate::Granted);
            }
            let why = policy.explain(request, at).ok()?;
            let by = match (why.reason, why.decided_by) {
                (Reason::AboveCeiling, cause) => {
                    let of_delegation = cause.and_then(|cause| cause.delegation_ceiling);
                    let key = of_delegation.as_deref();
                    format!(
                        "the ceiling {}",
                        key.or(workspace.settings.ceiling.as_deref())?
                    )
                }
                (Reason::Shadowed, Some(cause)) => {
                    format!("the shadow of \"{}\" in {}", cause.rule_text, cause.binding)
                }
                (Reason::Suspended, Some(cause)) => format!("the suspension {}", cause.binding),
                (_, Some(cause)) => format!("a deny in {}", cause.binding),
                (_, None) => why.because,
            };
            let reason = why.reason;
            Some(Fate::TakenAway { reason, by })
        })
    }
}
