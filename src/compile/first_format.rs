//! What format 1 cannot say is written as unreadable: the object grants nothing, and denies whatever it
//! may have denied. A reader of the first release would refuse anything else, and then miss every
//! revocation.

use std::sync::Arc;

use super::objects::Objects;
use crate::engine::document::{Api, Binding, Role};

pub fn role(mut role: Arc<Role>, objects: &Objects) -> Arc<Role> {
    if objects.is_for_first_format && role.conditions().next().is_some() {
        let role = Arc::make_mut(&mut role);
        role.resources.iter_mut().for_each(|rule| rule.when = None);
        role.inert = true;
    }
    role
}

/// The first of its fields that format 1 lacks.
pub fn newer_field_of(api: &Api) -> Option<&'static str> {
    let fields = [
        ("tokenCookie", api.token_cookie.is_some()),
        (
            "tokenSubprotocolPrefix",
            api.token_subprotocol_prefix.is_some(),
        ),
        ("audiences", !api.audiences.is_empty()),
        ("allowPreflights", api.allow_preflights),
        ("allowInPaths", !api.allow_in_paths.is_empty()),
        ("otherMethods", !api.other_methods.is_empty()),
    ];
    fields
        .into_iter()
        .find_map(|(name, is_set)| is_set.then_some(name))
}

pub fn api(api: Arc<Api>, objects: &Objects) -> Arc<Api> {
    if objects.is_for_first_format && newer_field_of(&api).is_some() {
        return Arc::new(Api {
            platform: api.platform,
            ..Api::default()
        });
    }
    api
}

/// For status. `effect` says what the object does meanwhile.
pub fn advice(effect: &str) -> String {
    format!(
        "the policy is kept in format 1, which cannot say this, so {effect}; once every server and \
         command is new, set the operator's --policy-format to 2 (in the chart, policy.format)"
    )
}

pub fn binding(mut binding: Arc<Binding>, objects: &Objects) -> Arc<Binding> {
    if objects.is_for_first_format && binding.description.is_some() {
        Arc::make_mut(&mut binding).description = None;
    }
    if objects.is_for_first_format && binding.when.is_some() {
        let binding = Arc::make_mut(&mut binding);
        binding.when = None;
        binding.inert = true;
    }
    binding
}
