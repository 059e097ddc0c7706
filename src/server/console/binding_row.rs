//! A binding, as the console's tables show it.

use serde_json::{Value, json};

use super::viewer::Viewer;
use crate::engine::analysis::Who;
use crate::engine::document::{Binding, EVERY_WORKSPACE};
use crate::engine::rules::in_play::{Activity, Scope};
use crate::engine::rules::suspension::is_suspending_binding;
use crate::engine::text::{Text, key, shortened};

pub const BINDINGS_PER_PAGE: usize = 50;

/// Of a binding's subjects, its namespaces and its workspaces.
const MAX_SHOWN: usize = 8;

/// Where a binding is seen, and why it is listed there.
#[derive(Default)]
pub struct Setting<'a> {
    /// Only those that the viewer may read. One that is bound to `*` has none.
    pub workspaces: &'a [&'a Text],
    /// The ancestor that it names, where it counts on a namespace by inheritance.
    pub inherited_from: Option<&'a str>,
    /// The groups through which it reaches the one who was looked for.
    pub through: Vec<&'a Text>,
}

#[derive(Clone, Copy, PartialEq, Eq, serde::Serialize)]
pub enum Effect {
    Grants,
    Denies,
    GrantsAndDenies,
    Suspends,
    /// Its role is missing, or has no rules and so can only open a gate.
    Nothing,
}

pub fn effect_of(viewer: &Viewer, binding: &Binding) -> Effect {
    let Some(role) = viewer.document().role(&binding.role) else {
        return Effect::Nothing;
    };
    _ = viewer
        .work
        .budget
        .spend(role.endpoints.len() + role.resources.len());
    match (role.has_allow(), role.has_deny()) {
        _ if is_suspending_binding(binding) => Effect::Suspends,
        (true, true) => Effect::GrantsAndDenies,
        (true, false) => Effect::Grants,
        (false, true) => Effect::Denies,
        (false, false) => Effect::Nothing,
    }
}

pub fn is_active(viewer: &Viewer, binding: &Binding) -> bool {
    matches!(Activity::of(binding.window(), viewer.now), Activity::Active)
}

pub fn shown(viewer: &Viewer, key: &Text, binding: &Binding, setting: Setting) -> Value {
    let subjects = binding.subjects.iter().take(MAX_SHOWN).map(Who::from);
    let resources = binding.resources.iter().flatten().map(shortened);
    let namespaces = binding.namespaces.as_deref().unwrap_or_default();
    let more = |count: usize| count.saturating_sub(MAX_SHOWN);
    json!({
        "binding": key,
        "role": binding.role,
        "description": binding.description,
        "platform": binding.platform,
        "effect": effect_of(viewer, binding),
        "state": state(viewer, binding),
        "everywhere": binding.lists_workspace(EVERY_WORKSPACE),
        "workspaces": Vec::from_iter(setting.workspaces.iter().take(MAX_SHOWN)),
        "moreWorkspaces": more(setting.workspaces.len()),
        "namespaces": Vec::from_iter(namespaces.iter().take(MAX_SHOWN)),
        "moreNamespaces": more(namespaces.len()),
        "subjects": subjects.collect::<Vec<_>>(),
        "moreSubjects": more(binding.subjects.len()),
        "resources": resources.collect::<Vec<_>>(),
        "when": binding.when.as_ref().map(shortened),
        "notBefore": binding.not_before,
        "expiresAt": binding.expires_at,
        "inheritedFrom": setting.inherited_from,
        "through": Vec::from_iter(setting.through.iter().take(MAX_SHOWN)),
    })
}

fn state(viewer: &Viewer, binding: &Binding) -> &'static str {
    let Some(role) = viewer.document().role(&binding.role) else {
        return "Role missing";
    };
    let scope = Scope::of(binding, Some(role));
    if key::of_missing(&binding.role).is_some() {
        return "Role missing";
    }
    // The role of a suspension is spelt as an unreadable one, and is not damaged.
    let is_sound_suspension = is_suspending_binding(binding) && !binding.inert;
    if scope.require_sound().is_err() && !is_sound_suspension {
        return "Invalid";
    }
    match Activity::of(scope.window, viewer.now) {
        Activity::Expired(_) => "Expired",
        Activity::NotYetActive(_) => "Not yet active",
        Activity::Active => "Active",
    }
}
