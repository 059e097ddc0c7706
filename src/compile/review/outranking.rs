//! Warns of a platform deny on any endpoint that another platform binding's allow outranks. Such a
//! deny reads as "nothing at all", but it stands on the two lowest levels.
//!
//! The engine confirms each case, so each warning is true.

use jiff::Timestamp;

use super::context::Context;
use super::overlaps::{Others, Overlap, overlaps};
use crate::api::fault::FieldPath;
use crate::compile::report::Report;
use crate::engine::document::{Binding, EVERY_WORKSPACE, EndpointRule, Role, RuleEffect};
use crate::engine::rules::in_play::{Activity, Scope};
use crate::engine::rules::lookup::Lookup;
use crate::engine::{DEFAULT_WORKSPACE, Reason, Request};

/// What making up one request and deciding it costs, besides what the engine counts.
const STEPS_TO_TRY: usize = 50;

fn endpoint_rules(role: Option<&Role>, effect: RuleEffect) -> impl Iterator<Item = &EndpointRule> {
    let sound = role.filter(|role| !role.inert).into_iter();
    let rules = sound.flat_map(|role| &role.endpoints);
    rules.filter(move |rule| rule.effect == effect)
}

pub fn review(context: &Context, denier: &Binding, report: &mut Report) {
    if !denier.platform || !Scope::of(denier, None).counts_for_endpoints() {
        return;
    }
    let mut denies = endpoint_rules(context.document.role(&denier.role), RuleEffect::Deny);
    let Some(deny) = denies.find(|rule| rule.path.is_any()) else {
        return;
    };
    let key = report.id.key.clone();
    let found = overlaps(context, &key, denier, Others::OfPlatform)
        // A role that denies all but a few paths of its own means just that.
        .filter(|overlap| *overlap.other.role_key != denier.role)
        .find_map(|overlap| {
            endpoint_rules(overlap.other.role, RuleEffect::Allow)
                .take_while(|_| context.can_afford(STEPS_TO_TRY))
                .find_map(|allow| confirm(context, &overlap, denier, deny, allow))
        });
    if let Some(found) = found {
        let text = format!(
            "its deny on any endpoint is outranked: {found}; to switch subjects off, bind the \
             built-in role suspended, and otherwise deny the paths themselves in a binding that \
             names the workspace"
        );
        report.warn("OutrankedDeny", FieldPath::spec().key("roleRef"), text);
    }
}

/// The request that is allowed in spite of the deny, in words.
fn confirm(
    context: &Context,
    overlap: &Overlap,
    denier: &Binding,
    deny: &EndpointRule,
    allow: &EndpointRule,
) -> Option<String> {
    let both_list = allow.actions.without(allow.actions.without(deny.actions));
    let action = both_list.names().next()?;
    let path = allow.path.overlap(&allow.path)?;
    let of_rules = deny.workspace.as_deref().or(allow.workspace.as_deref());
    let workspace = match overlap.workspace {
        EVERY_WORKSPACE => of_rules.unwrap_or(DEFAULT_WORKSPACE),
        named => named,
    };
    let both_started = denier.not_before.max(overlap.other.scope.window.not_before);
    let at = both_started.unwrap_or(Timestamp::MIN);
    let is_denied_there = deny.workspace.as_ref().is_none_or(|only| only == workspace);
    if !is_denied_there || Activity::of(denier.window(), at) != Activity::Active {
        return None;
    }

    let who = &overlap.who;
    let why = Context::as_subject(who, |subject| {
        let request = Request::endpoint(subject, action, &path).in_workspace(workspace);
        let decision = context.policy().decide(&request, at).ok()?;
        (decision.reason() == Reason::Allowed).then(|| context.policy().explain(&request, at))
    });
    let binding = why?.ok()?.decided_by?.binding;
    Some(format!(
        "{who} may still {action} {path:?} in workspace {workspace}, by {binding}"
    ))
}
