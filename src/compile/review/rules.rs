//! Warnings that one role, or one binding and its role, are enough to give.

use super::Report;
use crate::api::fault::Path;
use crate::api::status::MAX_WARNINGS;
use crate::engine::document::{Binding, Document, Effect, EndpointRule, Principal, Role, Selector};
use crate::engine::names::listed;

pub fn role(role: &Role, report: &mut Report) {
    let denies = || {
        role.endpoints
            .iter()
            .enumerate()
            .filter(|(_, rule)| rule.effect == Effect::Deny)
    };
    for (position, rule) in denies() {
        let Some(parent) = rule.path.as_str().strip_suffix("/*") else {
            continue;
        };
        let open = denies()
            .filter(|(_, other)| reaches_below(other, rule))
            .fold(rule.actions, |open, (_, other)| open.without(other.actions));
        if open.names().next().is_some() {
            let text = format!(
                "a deny on {} covers exactly one segment, and leaves {parent}/a/b open to {}; use {parent}/** to cover \
                 {parent} and everything below it",
                rule.path,
                listed(open.names())
            );
            report.warn(
                "ShallowDeny",
                Path::spec().key("endpoints").index(position).key("path"),
                text,
            );
        }
        if report.warnings.len() >= MAX_WARNINGS {
            break;
        }
    }
    role.resources
        .iter()
        .enumerate()
        .for_each(|(position, rule)| literal_star(&rule.on, position, report));
}

/// Whether `other` matches every path that is one segment longer than those of `rule`.
fn reaches_below(other: &EndpointRule, rule: &EndpointRule) -> bool {
    let mut below = rule.path.segments().chain(["*"]);
    (other.workspace.is_none() || other.workspace == rule.workspace)
        && other.path.segments().all(|ours| {
            below
                .next()
                .is_some_and(|s| ours == "*" || ours.eq_ignore_ascii_case(s))
        })
        && (other.path.is_open() || below.next().is_none())
}

fn literal_star(selector: &Selector, position: usize, report: &mut Report) {
    for (key, values) in &selector.properties {
        if let Some(value) = values.iter().find(|value| value.ends_with('*')) {
            let text = format!(
                "property values are exact, so {value:?} matches only that very text; list the values, or leave the \
                 property out to match all"
            );
            report.warn(
                "LiteralWildcard",
                Path::spec()
                    .key("resources")
                    .index(position)
                    .key("properties")
                    .key(key),
                text,
            );
        }
    }
}

pub fn binding(binding: &Binding, document: &Document, platform: &str, report: &mut Report) {
    binding
        .resources
        .iter()
        .flatten()
        .enumerate()
        .for_each(|(position, one)| literal_star(one, position, report));
    let Some(role) = document.roles.get(&binding.role) else {
        return;
    };
    if binding.is_narrowed() && !role.endpoints.is_empty() {
        let field = if binding.namespaces.is_some() {
            "namespaces"
        } else {
            "resources"
        };
        let text = format!(
            "with {field} the binding counts for resource requests only, so the endpoint rules of {} do nothing, denies \
             included; give those in a second binding without {field}, or bind a role without them",
            binding.role
        );
        report.warn("InertEndpointRules", Path::spec().key(field), text);
    }
    if !binding.platform || !role.denies() {
        return;
    }
    for (position, subject) in binding.subjects.iter().enumerate() {
        if matches!(subject, Principal::RbacGroup(key) if key.split('/').next() != Some(platform)) {
            let text = format!(
                "this platform binding denies through {subject}, which a tenant can edit or delete to escape the deny; \
                 name a group in {platform:?}, or the users themselves"
            );
            report.warn(
                "DenyThroughTenantGroup",
                Path::spec().key("subjects").index(position),
                text,
            );
        }
    }
}
