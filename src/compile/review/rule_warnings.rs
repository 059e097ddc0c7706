//! Warnings that one role, or one binding and its role, are enough to give.

use super::context::Context;
use crate::api::fault::FieldPath;
use crate::api::status::MAX_WARNINGS;
use crate::compile::report::Report;
use crate::engine::document::{Binding, EndpointRule, Principal, Role, RuleEffect, Selector};
use crate::engine::rules::endpoints::match_path;
use crate::engine::rules::in_play::Scope;
use crate::engine::text::{Actions, key, listed};

pub fn of_role(role: &Role, report: &mut Report) {
    for (position, rule) in role.endpoints.iter().enumerate() {
        // Each takes a pass over all the rules, so no more are sought than a status can show.
        if report.warnings.len() >= MAX_WARNINGS {
            break;
        }
        if rule.effect == RuleEffect::Deny {
            warn_if_shallow(rule, position, role, report);
        }
    }
    for (position, rule) in role.resources.iter().enumerate() {
        warn_of_literal_wildcards(&rule.on, position, report);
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

/// The selector is at `spec.resources[position]`, in a role or in a binding.
fn warn_of_literal_wildcards(selector: &Selector, position: usize, report: &mut Report) {
    for (key, values) in &selector.properties {
        if let Some(value) = values.iter().find(|value| value.ends_with('*')) {
            let text = format!(
                "property values are exact, so {value:?} matches only that very text; list the \
                 values, or leave the property out to match all"
            );
            let selector = FieldPath::spec().key("resources").index(position);
            report.warn("LiteralWildcard", selector.key("properties").key(key), text);
        }
    }
}

pub fn of_binding(context: &Context, binding: &Binding, report: &mut Report) {
    for (position, selector) in binding.resources.iter().flatten().enumerate() {
        warn_of_literal_wildcards(selector, position, report);
    }
    let Some(role) = context.document.role(&binding.role) else {
        return;
    };
    if !role.endpoints.is_empty() && !Scope::of(binding, Some(role)).counts_for_endpoints() {
        let field = if binding.namespaces.is_some() {
            "namespaces"
        } else {
            "resources"
        };
        let text = format!(
            "with {field} the binding counts for resource requests only, so the endpoint rules of \
             {} do nothing, denies included; give those in a second binding without {field}, or \
             bind a role without them",
            binding.role
        );
        report.warn("InertEndpointRules", FieldPath::spec().key(field), text);
    }
    if binding.platform && role.has_deny() {
        warn_of_tenant_groups(binding, &context.objects.platform, report);
    }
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
