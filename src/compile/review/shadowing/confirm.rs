//! Puts the requests that two bindings suggest to the engine.

use jiff::Timestamp;

use super::clashes::{Clash, Clashes, RankedRole, RolePair};
use super::holders::{Holders, Overlap};
use crate::api::fault::FieldPath;
use crate::compile::report::Report;
use crate::compile::review::context::Context;
use crate::engine::document::{Binding, Document, EVERY_WORKSPACE, Principal, RuleEffect};
use crate::engine::rules::in_play::Scope;
use crate::engine::text::Actions;
use crate::engine::{DEFAULT_WORKSPACE, Explanation, Outcome, Policy, Reason, Request};

/// The most requests put to the engine for one binding.
const MAX_REQUESTS: usize = 16;

pub struct Shadowing<'a> {
    document: &'a Document,
    holders: Holders<'a>,
    clashes: Clashes<'a>,
}

impl<'a> Shadowing<'a> {
    pub fn new(document: &'a Document) -> Self {
        Self {
            document,
            holders: Holders::new(document),
            clashes: Clashes::new(document),
        }
    }

    pub fn review(&self, context: &Context, binding: &'a Binding, report: &mut Report) {
        if !self.can_shadow(binding) {
            return;
        }
        let key = report.id.key.clone();
        let mut requests_left = MAX_REQUESTS;
        for overlap in self.holders.overlaps(&key, binding) {
            let both_started = binding
                .not_before
                .max(overlap.other.not_before)
                .unwrap_or(Timestamp::MIN);
            for clash in self.clashes.between(role_pair(binding, &overlap)).iter() {
                let Some(workspace) = workspace_for(clash, &overlap) else {
                    continue;
                };
                if requests_left == 0 {
                    return;
                }
                requests_left -= 1;
                let why = explain_if_shadowed(
                    context.policy(),
                    &overlap.who,
                    workspace,
                    clash,
                    both_started,
                );
                if why.is_some_and(|why| is_taken_away(&why, &key, overlap.other_key)) {
                    let text = format!(
                        "it takes access away: {} may not {} {:?} in workspace {workspace}, \
                         although binding {} grants that, because this role's more specific rule \
                         hides it; if that is not meant, add the action to this role or take the \
                         subject out of this binding",
                        overlap.who, clash.action, clash.path, overlap.other_key
                    );
                    report.warn("Shadowing", FieldPath::spec().key("roleRef"), text);
                    return;
                }
            }
        }
    }

    /// Whether it has an endpoint allow that leaves some action out.
    fn can_shadow(&self, binding: &Binding) -> bool {
        let role = self.document.role(&binding.role);
        let mut rules = role.iter().flat_map(|role| &role.endpoints);
        Scope::of(binding, role).counts_for_endpoints()
            && rules.any(|rule| rule.effect == RuleEffect::Allow && rule.actions != Actions::ALL)
    }
}

fn explain_if_shadowed(
    policy: &Policy,
    who: &Principal,
    workspace: &str,
    clash: &Clash,
    at: Timestamp,
) -> Option<Explanation> {
    Context::as_subject(who, |subject| {
        let request = Request::endpoint(subject, clash.action, &clash.path).in_workspace(workspace);
        if policy.decide(&request, at).ok()?.reason() != Reason::Shadowed {
            return None;
        }
        policy.explain(&request, at).ok()
    })
}

fn role_pair<'a>(binding: &'a Binding, overlap: &Overlap<'a>) -> RolePair<'a> {
    let ranked = |binding: &'a Binding| RankedRole {
        key: &binding.role,
        binding_names_workspace: overlap.workspace != EVERY_WORKSPACE
            && binding.lists_workspace(overlap.workspace),
    };
    RolePair {
        narrow: ranked(binding),
        wide: ranked(overlap.other),
    }
}

/// A workspace in which both the bindings and the rules count, if there is one.
fn workspace_for<'a>(clash: &Clash<'a>, overlap: &Overlap<'a>) -> Option<&'a str> {
    match (overlap.workspace, clash.workspace) {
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
