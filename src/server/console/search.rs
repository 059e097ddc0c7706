//! One search over all that the viewer may see, and the choices that a form's field offers.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::json;

use super::subjects::summaries;
use super::viewer::{Shown, Viewer};
use super::visible::Visible;
use crate::api::BUILTIN_ROLES;
use crate::compile::builtin;
use crate::engine::analysis::Who;
use crate::engine::document::{Principal, in_home};
use crate::engine::text::{Namespace, Text};

const FOUND_PER_PAGE: usize = 10;
const MAX_CHOICES: usize = 30;

/// Each with a workspace in which its page can be opened.
fn roles<'a>(visible: &Visible<'a>) -> BTreeMap<&'a Text, &'a Text> {
    let document = visible.viewer.document();
    let mut roles = BTreeMap::new();
    for &name in &visible.workspaces {
        let homes = document
            .workspace(name)
            .into_iter()
            .flat_map(|one| one.tenants());
        for home in homes.filter(|home| **home != *visible.viewer.server.platform_namespace) {
            let own = in_home(&document.roles, home);
            roles.extend(own.map(|(key, _)| (key, name)));
        }
    }
    for seen in visible.bindings.values() {
        let workspace = seen.workspaces.first().or(visible.workspaces.first());
        roles.extend(workspace.map(|name| (&seen.binding.role, *name)));
    }
    roles.retain(|key, _| document.role(key).is_some());
    roles
}

pub fn search(viewer: &Viewer) -> Shown {
    let visible = Visible::to(viewer)?;
    let matches = |text: &Text| viewer.filter_matches(text);
    let subjects = summaries(&visible, |one| one.name().is_some_and(matches))?;
    let subjects = Vec::from_iter(subjects.into_keys());

    let mut workspaces = Vec::from_iter(visible.workspaces.iter().copied());
    workspaces.retain(|name| {
        let settings = viewer.document().workspace(name);
        matches(name) || settings.is_some_and(|one| one.aliases.iter().any(matches))
    });
    let roles = Vec::from_iter(roles(&visible).into_iter().filter(|(key, _)| matches(key)));
    let apis = Vec::from_iter(
        visible
            .apis()
            .map(|(key, _)| key)
            .filter(|key| matches(key)),
    );
    let mut bindings = Vec::new();
    for (key, seen) in &visible.bindings {
        let mut texts = seen
            .binding
            .description
            .iter()
            .chain([*key, &seen.binding.role]);
        bindings.extend(texts.any(matches).then_some(*key));
    }
    let size = FOUND_PER_PAGE;
    viewer.shown(&json!({
        "subjects": viewer.page_at("subjects", &subjects, size, Who::from),
        "workspaces": viewer.page_at("workspaces", &workspaces, size, |name| name),
        "roles": viewer.page_at("roles", &roles, size, |(key, workspace)| json!({"key": key, "workspace": workspace})),
        "apis": viewer.page_at("apis", &apis, size, |key| key),
        "bindings": viewer.page_at("bindings", &bindings, size, |key| visible.row(key, Vec::new())),
    }))
}

/// `of` names the field.
pub fn choices(viewer: &Viewer) -> Shown {
    let visible = Visible::to(viewer)?;
    let document = viewer.document();
    let field = viewer.param("of").unwrap_or_default();
    let roles = roles(&visible);
    let rules = roles.keys().filter_map(|key| document.role(key));
    let rules = rules.flat_map(|role| &role.resources);
    let rules = rules.take_while(|_| viewer.work.budget.spend(10).is_ok());
    let mut all = BTreeSet::<Text>::new();
    let mut offer = |text: &str| {
        if text != "*" && viewer.filter_matches(text) {
            all.insert(text.into());
        }
        if all.len() > MAX_CHOICES {
            all.pop_last();
        }
    };
    match field {
        "type" => rules.for_each(|rule| offer(rule.on.kind.as_str())),
        "action" => {
            let asked = viewer.param("type");
            let of_type = rules.filter(|rule| asked.is_none_or(|kind| rule.on.kind.covers(kind)));
            of_type
                .flat_map(|rule| &rule.actions)
                .for_each(|word| offer(word.as_str()));
            let on_endpoints = ["read", "create", "update", "delete"].into_iter();
            on_endpoints.filter(|_| asked.is_none()).for_each(offer);
        }
        "role" => {
            BUILTIN_ROLES
                .iter()
                .for_each(|name| offer(&builtin::key(name)));
            let bindable = roles.keys().copied().filter(|key| !builtin::is_key(key));
            let platform = viewer.server.platform_namespace.as_str();
            let of_platform = in_home(&document.roles, platform).map(|(key, _)| key);
            bindable
                .chain(of_platform.filter(|key| visible.is_open(key)))
                .for_each(|key| offer(key));
        }
        "namespace" => {
            let settings = visible
                .workspaces
                .iter()
                .filter_map(|name| document.workspace(name));
            let declared = settings
                .flat_map(|one| &one.namespaces)
                .flat_map(|tree| tree.with_ancestors());
            let bound = visible
                .bindings
                .values()
                .flat_map(|seen| seen.binding.namespaces.iter().flatten());
            declared.chain(bound.map(Namespace::as_str)).for_each(offer);
        }
        kind => {
            let is_wanted = |one: &Principal| {
                Who::kind_of(one) == kind
                    && one.name().is_some_and(|name| viewer.filter_matches(name))
            };
            let found = summaries(&visible, is_wanted)?;
            found
                .keys()
                .filter_map(Principal::name)
                .for_each(|name| offer(name));
        }
    }
    viewer.shown(&all)
}
