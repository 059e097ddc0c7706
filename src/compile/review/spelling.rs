//! Warns of text that is legal but matches nobody, or nothing, because it is not spelt as requests
//! are. In a deny, such a slip denies nothing.

use super::context::Context;
use crate::api::Kind;
use crate::api::fault::FieldPath;
use crate::compile::report::Report;
use crate::engine::document::{Api, Group, Principal, Role, Selector};
use crate::engine::text::path::segments;
use crate::engine::text::{Suspicion, Text, key};

/// Paths are built only for a warning, since nearly every name is fine.
type LazyPath<'a> = &'a dyn Fn() -> FieldPath;

fn review_text(text: &str, path: LazyPath, report: &mut Report) {
    if let Some(suspicion) = Suspicion::of(text) {
        report.warn("SuspectName", path(), format!("{text:?} {suspicion}"));
    }
}

/// For a name that has no patterns. `fix` says how to match many.
pub fn review_exact_name(name: &str, fix: &str, path: LazyPath, report: &mut Report) {
    review_text(name, path, report);
    if name.contains('*') {
        let text =
            format!("\"*\" is no wildcard here, so {name:?} matches only that very text; {fix}");
        report.warn("LiteralWildcard", path(), text);
    }
}

/// `subjects` are the entries of the list `spec.{field}`.
pub fn of_subjects(context: &Context, field: &str, subjects: &[Principal], report: &mut Report) {
    for (position, subject) in subjects.iter().enumerate() {
        let entry = || FieldPath::spec().key(field).index(position);
        let (name, fix) = match subject {
            Principal::User(name) => (name, "list the users, or name a group or AllUsers"),
            Principal::Group(name) => (name, "list the groups, or gather them in an RbacGroup"),
            _ => continue,
        };
        review_exact_name(name, fix, &|| entry().key("name"), report);
        if let Some(text) = wrong_kind(context, subject, subjects, report) {
            report.warn("WrongSubjectKind", entry().key("kind"), text);
        }
    }
}

/// Only objects in the same Kubernetes namespace, or the platform's, are looked at, so that a
/// tenant learns nothing of another.
fn wrong_kind(
    context: &Context,
    subject: &Principal,
    all_subjects: &[Principal],
    report: &Report,
) -> Option<String> {
    let name = subject.name()?;
    let home = report.id.namespace().unwrap_or(&context.objects.platform);
    // A service account is known as NAMESPACE/NAME, so that is how it gets written by mistake.
    let own_name = if key::is_in(name, home) {
        key::name(name)
    } else {
        name
    };
    let key = key::join(home, own_name);
    let (meant, kind) = match (subject, context.document.group(&key)) {
        (Principal::Group(_), Some(group)) if is_only(group, subject) => return None,
        (_, Some(_)) if report.id.kind != Kind::RbacGroup => {
            (Principal::RbacGroup(key), "RbacGroup")
        }
        (Principal::User(_), _) if context.document.service_account(&key).is_some() => {
            (Principal::ServiceAccount(key), "ServiceAccount")
        }
        _ => return None,
    };
    if !context.can_afford(all_subjects.len()) || all_subjects.contains(&meant) {
        return None;
    }
    Some(format!(
        "this is the {subject}, as the identity provider asserts it, and not the {meant}; if that \
         is meant, write `kind: {kind}, name: {own_name}`"
    ))
}

/// Whether the group only wraps this one external group, so that both kinds mean the same.
fn is_only(group: &Group, external: &Principal) -> bool {
    group.members == std::slice::from_ref(external)
}

pub fn of_group(context: &Context, group: &Group, report: &mut Report) {
    // Its `externalGroups` follow its `members`.
    let is_external = |member: &Principal| matches!(member, Principal::Group(_));
    let first_external = group.members.partition_point(|member| !is_external(member));
    let (members, external_groups) = group.members.split_at(first_external);
    of_subjects(context, "members", members, report);
    for (position, name) in external_groups
        .iter()
        .filter_map(Principal::name)
        .enumerate()
    {
        let path = || FieldPath::spec().key("externalGroups").index(position);
        review_exact_name(name, "list the groups", &path, report);
    }
}

pub fn of_role(role: &Role, report: &mut Report) {
    for (position, rule) in role.endpoints.iter().enumerate() {
        let path = || {
            FieldPath::spec()
                .key("endpoints")
                .index(position)
                .key("path")
        };
        review_path(
            rule.path.as_str(),
            "write \"*\" for any one segment",
            &path,
            report,
        );
    }
    for (position, rule) in role.resources.iter().enumerate() {
        of_selector(&rule.on, position, report);
        for action in &rule.actions {
            let path = || {
                FieldPath::spec()
                    .key("resources")
                    .index(position)
                    .key("actions")
            };
            review_text(action.as_str(), &path, report);
        }
    }
}

/// The selector is at `spec.resources[position]`, in a role or in a binding.
pub fn of_selector(selector: &Selector, position: usize, report: &mut Report) {
    let at = |field| {
        FieldPath::spec()
            .key("resources")
            .index(position)
            .key(field)
    };
    review_text(selector.kind.as_str(), &|| at("type"), report);
    for (number, pattern) in selector.name_patterns().iter().enumerate() {
        review_text(pattern.as_str(), &|| at("names").index(number), report);
    }
    for (key, values) in &selector.properties {
        let path = || at("properties").key(key);
        review_text(key, &path, report);
        for value in values {
            review_text(value, &path, report);
        }
        if let Some(value) = values.iter().find(|value| value.contains('*')) {
            let text = format!(
                "property values are exact, so {value:?} matches only that very text; list the \
                 values, or leave the property out to match all"
            );
            report.warn("LiteralWildcard", path(), text);
        }
    }
}

pub fn of_api(api: &Api, report: &mut Report) {
    for (position, route) in api.routes.iter().enumerate() {
        let at = |field| FieldPath::spec().key("routes").index(position).key(field);
        let literals = segments(route.path.as_str()).filter(|segment| !segment.starts_with('{'));
        for segment in literals {
            review_segment(
                segment,
                "write a variable as {name}",
                &|| at("path"),
                report,
            );
        }
        let claimed = route
            .require
            .roles
            .iter()
            .filter(|gate| gate.claim.is_some());
        for name in claimed.flat_map(|gate| &gate.required).map(Text::as_str) {
            let path = || at("require").key("roles").key("required");
            review_exact_name(name, "list the roles, with `strict: false`", &path, report);
        }
    }
}

fn review_path(pattern: &str, fix: &str, path: LazyPath, report: &mut Report) {
    for segment in segments(pattern) {
        review_segment(segment, fix, path, report);
    }
}

/// Routers spell a variable as `{id}`, `:id`, `<id>`, `[id]` or `${id}`.
fn review_segment(segment: &str, fix: &str, path: LazyPath, report: &mut Report) {
    let is_enclosed = |open, close| segment.starts_with(open) && segment.ends_with(close);
    let looks_like_variable = (segment.contains('{') && segment.contains('}'))
        || (segment.starts_with(':') && segment.len() > 1)
        || is_enclosed('<', '>')
        || is_enclosed('[', ']');
    if looks_like_variable {
        let text =
            format!("{segment:?} is no variable here, and matches only that very text; {fix}");
        report.warn("LiteralVariable", path(), text);
    } else {
        review_text(segment, path, report);
    }
}
