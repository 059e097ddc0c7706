//! Warnings that one role, or one binding and its role, are enough to give.

use super::context::Context;
use crate::api::fault::FieldPath;
use crate::api::status::MAX_WARNINGS;
use crate::compile::builtin;
use crate::compile::report::Report;
use crate::compile::warnings::{ACCEPT_ANNOTATION, WARNINGS};
use crate::engine::document::{Binding, EndpointRule, Principal, Role, RuleEffect};
use crate::engine::rules::cost;
use crate::engine::rules::endpoints::match_path;
use crate::engine::rules::in_play::Scope;
use crate::engine::text::{Actions, key, listed, suggestion};

pub fn of_role(context: &Context, role: &Role, report: &mut Report) {
    for (position, rule) in role.endpoints.iter().enumerate() {
        // Each takes a pass over all the rules, so no more are sought than a status can show.
        if report.warnings.len() >= MAX_WARNINGS || report.accepts("ShallowDeny") {
            break;
        }
        let is_doubtful = rule.effect == RuleEffect::Deny && rule.path.as_str().ends_with("/*");
        let steps = role.endpoints.len() * cost::of_path(rule.path.as_str()) / 2;
        if is_doubtful && context.can_afford(steps) {
            warn_if_shallow(rule, position, role, report);
        }
    }
}

fn warn_if_shallow(deny: &EndpointRule, position: usize, role: &Role, report: &mut Report) {
    let Some(parent) = deny.path.as_str().strip_suffix("/*") else {
        return;
    };
    // As a path, `*` is matched by no literal. So this stands for all paths one segment longer.
    let deeper = format!("{}/*", deny.path);
    let denies_deeper = |other: &&EndpointRule| {
        other.effect == RuleEffect::Deny
            && (other.workspace.is_none() || other.workspace == deny.workspace)
            && match_path(&other.path, &deeper).is_some()
    };
    let others = role.endpoints.iter().filter(denies_deeper);
    let still_open = others.fold(deny.actions, |open, other| open.without(other.actions));
    if still_open != Actions::NONE {
        let text = format!(
            "a deny on {} covers exactly one segment, and leaves {parent}/a/b open to {}; use \
             {parent}/** to cover {parent} and everything below it",
            deny.path,
            listed(still_open.names())
        );
        report.warn(
            "ShallowDeny",
            FieldPath::spec()
                .key("endpoints")
                .index(position)
                .key("path"),
            text,
        );
    }
}

pub fn of_accepted_warnings(accepted: &[String], report: &mut Report) {
    for word in accepted
        .iter()
        .filter(|word| !WARNINGS.contains(&word.as_str()))
    {
        let guess = suggestion(word, WARNINGS);
        let text = format!(
            "{word:.80?} is not the reason of a warning, so it accepts nothing; {guess}list reasons \
             of warnings, with commas between them (a problem cannot be accepted)"
        );
        let annotation = FieldPath::metadata()
            .key("annotations")
            .key(ACCEPT_ANNOTATION);
        report.warn("UnknownWarning", annotation, text);
    }
}

pub fn of_binding(context: &Context, binding: &Binding, report: &mut Report) {
    // A role that stands in for a missing one has rules that nobody wrote.
    let role = context.document.role(&binding.role);
    let Some(role) = role.filter(|_| key::of_missing(&binding.role).is_none()) else {
        return;
    };
    // Every built-in role has endpoint rules, and is often bound to a namespace for its other rules.
    if !role.endpoints.is_empty() && !builtin::is_key(&binding.role) {
        warn_of_inert_endpoint_rules(binding, report);
    }
    if binding.platform && role.has_deny() {
        warn_of_tenant_groups(binding, &context.objects.platform, report);
    }
}

fn warn_of_inert_endpoint_rules(binding: &Binding, report: &mut Report) {
    let scope = Scope::of(binding, None).at_its_widest();
    let (field, cause) = match scope.counts_for_endpoints() {
        true if binding.delegate.is_none() => return,
        true => ("roleRef", "under a delegation"),
        false if binding.namespaces.is_some() => ("namespaces", "with namespaces"),
        false => ("resources", "with resources"),
    };
    let text = format!(
        "{cause} the binding counts for resource requests only, so the endpoint rules of {} do \
         nothing, denies included; bind a role without them (endpoint rules need a role and a \
         binding of their own, which cover the whole workspace)",
        binding.role
    );
    report.warn("InertEndpointRules", FieldPath::spec().key(field), text);
}

fn warn_of_tenant_groups(binding: &Binding, platform: &str, report: &mut Report) {
    for (position, subject) in binding.subjects.iter().enumerate() {
        if matches!(subject, Principal::RbacGroup(group) if !key::is_in(group, platform)) {
            let text = format!(
                "this platform binding denies through {subject}, which a tenant can edit or delete \
                 to escape the deny; name a group in {platform:?}, or the users themselves"
            );
            report.warn(
                "DenyThroughTenantGroup",
                FieldPath::spec().key("subjects").index(position),
                text,
            );
        }
    }
}
