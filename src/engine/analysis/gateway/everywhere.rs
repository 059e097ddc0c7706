//! How one principal stands with a route that needs a grant on `"*"`.

use jiff::Timestamp;

use crate::engine::analysis::unknowns::Prospect;
use crate::engine::analysis::who_can::Standing;
use crate::engine::explain::Cause;
use crate::engine::index::Metered;
use crate::engine::request::{Operation, Request};
use crate::engine::rules::bound_role::BoundRole;
use crate::engine::rules::effects::Effect;
use crate::engine::rules::in_play::Extent;
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::{admission, conditions, endpoints, everywhere};

pub fn standing(policy: Metered, request: &Request, now: Timestamp) -> Standing {
    let mut held = policy.bound_roles(request.subject, request.workspace);
    held.retain(|bound| bound.platform);
    held.sort_by_key(|bound| (bound.through.everyone, bound.binding_key));
    let with_effect = |effect| {
        let may_have = move |bound: &&BoundRole| may_have(bound, effect, request, now);
        held.iter().filter(may_have)
    };
    let is_true = |bound: &&BoundRole| conditions::counts(bound.scope.when, Effect::Allow, request);
    let sure_grant = with_effect(Effect::Allow).find(is_true);
    if everywhere::passes(&policy, request, now) {
        return Standing::Allowed(sure_grant.map(cause));
    }
    if with_effect(Effect::Deny).any(|bound| is_true(&bound)) {
        return Standing::Refused(None);
    }

    // What is left are bindings whose conditions are unknown.
    let to_lift = with_effect(Effect::Deny).filter_map(|bound| bound.scope.when);
    let to_lift: Vec<_> = to_lift
        .map(|when| format!("it is false that {when}"))
        .collect();
    let grants: Vec<_> = match sure_grant {
        Some(sure) => vec![sure],
        None => with_effect(Effect::Allow).collect(),
    };
    let way = |grant: &&BoundRole| {
        let own = grant.scope.when.filter(|_| sure_grant.is_none());
        let mut tests = Vec::from_iter(own.map(ToString::to_string));
        tests.extend(to_lift.iter().cloned());
        format!("only where {}", tests.join(", and "))
    };
    match grants.first() {
        None => Standing::Refused(None),
        Some(first) => Standing::Conditional(Prospect {
            only_where: grants.iter().map(way).collect(),
            regions: Vec::new(),
            decided_by: Some(cause(first)),
        }),
    }
}

fn cause(bound: &BoundRole) -> Cause {
    Cause::of_whole_binding(bound, "allow the endpoint in every workspace")
}

/// Whether the binding denies the endpoint, or allows it everywhere, unless its condition is false.
fn may_have(bound: &BoundRole, effect: Effect, request: &Request, now: Timestamp) -> bool {
    let mut scope = bound.scope;
    scope.when = None;
    let settings = bound.workspace.settings;
    let counts = scope.counts(effect, Extent::Whole(request), settings, now);
    let Some(role) = bound.role.filter(|_| counts.is_ok()) else {
        return false;
    };
    let has_rule = admission::with_operation(request, |operation| {
        let Operation::Endpoint(operation) = operation else {
            return false;
        };
        role.endpoints.iter().any(|rule| {
            let level = endpoints::level_of(rule, bound.coverage.ranks_as_named());
            endpoints::effect_of(rule, &operation, bound.workspace.name) == Some(effect)
                && (effect == Effect::Deny || (!role.inert && everywhere::LEVELS.contains(&level)))
        })
    });
    has_rule == Ok(true) && conditions::counts(bound.scope.when, Effect::Deny, request)
}
