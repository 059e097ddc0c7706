//! Reads an RbacBinding.
//!
//! Its `namespaces`, `resources` and times only narrow it. So where one is unreadable, leaving it
//! out denies the most.

use super::field::SpecField;
use super::place::Place;
use super::{role, subjects};
use crate::engine::document::{Binding, EVERY_WORKSPACE};
use crate::engine::text::Text;

pub fn read(spec: &SpecField, place: Place) -> Binding {
    let workspaces = spec.get("workspaces").read::<Vec<Text>>().known();
    let selectors = spec.get("resources").items().known();
    Binding {
        role: place.role_key(&spec.get("roleRef"), "Local"),
        subjects: subjects::read_list(&spec.get("subjects"), place),
        pinned: workspaces.is_none(),
        workspaces: workspaces.unwrap_or_else(|| vec![EVERY_WORKSPACE.into()]),
        namespaces: spec.get("namespaces").read().known(),
        resources: selectors.map(|all| all.iter().map(role::read_selector).collect()),
        not_before: spec.get("notBefore").known_time(),
        expires_at: spec.get("expiresAt").known_time(),
        platform: place.is_platform(),
        inert: false,
    }
}
