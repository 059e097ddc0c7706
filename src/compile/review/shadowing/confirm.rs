//! Puts the requests that two bindings suggest to the engine.

use foldhash::HashSet;
use jiff::Timestamp;

use super::clashes::{Clash, Clashes, RankedRole, RolePair};
use crate::api::fault::FieldPath;
use crate::compile::report::Report;
use crate::compile::review::context::Context;
use crate::compile::review::memo::Memo;
use crate::compile::review::overlaps::{Others, Overlap, overlaps};
use crate::engine::document::{Binding, EVERY_WORKSPACE, RuleEffect};
use crate::engine::rules::in_play::{Coverage, Scope};
use crate::engine::rules::lookup::Lookup;
use crate::engine::text::Actions;
use crate::engine::{DEFAULT_WORKSPACE, Explanation, Outcome, Reason, Request};

/// The most requests put to the engine for one binding.
const MAX_REQUESTS: usize = 16;

#[derive(Default)]
pub struct Shadowing {
    /// Many bindings share few roles, so each pair is searched once.
    clashes: Memo<RolePair, Clashes>,
}

impl Shadowing {
    pub fn forget_roles(&mut self) {
        self.clashes.forget_all();
    }

    pub fn review(&self, context: &Context, binding: &Binding, report: &mut Report) {
        if !can_shadow(context, binding) {
            return;
        }
        let key = report.id.key.clone();
        let mut requests_left = MAX_REQUESTS;
        let mut paid_for = HashSet::default();
        for overlap in overlaps(context, &key, binding, Others::All) {
            let pair = role_pair(binding, &overlap);
            let clashes = self
                .clashes
                .recall(&pair, || Clashes::between(&pair, context.document));
            // It pays also for a search that is remembered, so that the order of reviews plays no part.
            if paid_for.insert(pair) && !context.can_afford(clashes.steps) {
                return;
            }
            for clash in &clashes.found {
                let Some(workspace) = workspace_for(clash, &overlap) else {
                    continue;
                };
                if requests_left == 0 {
                    return;
                }
                requests_left -= 1;
                let other_key = overlap.other.binding_key;
                let why = explain_if_shadowed(context, binding, &overlap, workspace, clash);
                if why.is_some_and(|why| is_taken_away(&why, &key, other_key)) {
                    let text = format!(
                        "it takes access away: {} may not {} {:?} in workspace {workspace}, \
                         although binding {other_key} grants that, because this role's more specific \
                         rule hides it; if that is not meant, add the action to this role or take \
                         the subject out of this binding",
                        overlap.who_in_words(context, &report.id, binding),
                        clash.action,
                        clash.path
                    );
                    report.warn("Shadowing", FieldPath::spec().key("roleRef"), text);
                    return;
                }
            }
        }
    }
}

/// Whether it has an endpoint allow that leaves some action out.
fn can_shadow(context: &Context, binding: &Binding) -> bool {
    let role = context.document.role(&binding.role);
    let mut rules = role.iter().flat_map(|role| &role.endpoints);
    Scope::of(binding, role).counts_for_endpoints()
        && rules.any(|rule| rule.effect == RuleEffect::Allow && rule.actions != Actions::ALL)
}

fn explain_if_shadowed(
    context: &Context,
    binding: &Binding,
    overlap: &Overlap,
    workspace: &str,
    clash: &Clash,
) -> Option<Explanation> {
    let both_started = binding
        .not_before
        .max(overlap.other.scope.window.not_before);
    let at = both_started.unwrap_or(Timestamp::MIN);
    let policy = context.policy();
    Context::as_subject(&overlap.who, |subject| {
        let request = Request::endpoint(subject, clash.action, &clash.path).in_workspace(workspace);
        if policy.decide(&request, at).ok()?.reason() != Reason::Shadowed {
            return None;
        }
        policy.explain(&request, at).ok()
    })
}

fn role_pair(binding: &Binding, overlap: &Overlap) -> RolePair {
    let is_in_one = overlap.workspace != EVERY_WORKSPACE;
    RolePair {
        narrow: RankedRole {
            key: binding.role.clone(),
            binding_names_workspace: is_in_one && binding.lists_workspace(overlap.workspace),
        },
        wide: RankedRole {
            key: overlap.other.role_key.clone(),
            binding_names_workspace: overlap.other.coverage == Coverage::Named,
        },
    }
}

/// A workspace in which both the bindings and the rules count, if there is one.
fn workspace_for<'a>(clash: &'a Clash, overlap: &Overlap<'a>) -> Option<&'a str> {
    match (overlap.workspace, clash.workspace.as_deref()) {
        (EVERY_WORKSPACE, of_rules) => Some(of_rules.unwrap_or(DEFAULT_WORKSPACE)),
        (of_bindings, None) => Some(of_bindings),
        (of_bindings, Some(of_rules)) => (of_bindings == of_rules).then_some(of_bindings),
    }
}

/// Whether the shadow of binding `by` hides an allow of binding `from` that would otherwise hold.
fn is_taken_away(why: &Explanation, by: &str, from: &str) -> bool {
    let highest_level = |binding: &str, outcome| {
        why.causes()
            .filter(|cause| cause.binding == binding && cause.outcome == outcome)
            .filter_map(|cause| cause.level)
            .min()
    };
    let (Some(shadow), Some(allow)) = (
        highest_level(by, Outcome::Shadows),
        highest_level(from, Outcome::Allows),
    ) else {
        return false;
    };
    let is_denied_anyway = why
        .others
        .iter()
        .any(|cause| cause.outcome == Outcome::Denies && cause.level <= Some(allow));
    shadow < allow && !is_denied_anyway
}
