//! Reads an RbacBinding.
//!
//! Its `namespaces`, `resources`, `when` and times only narrow it. So where one is unreadable, leaving it
//! out denies the most.

use std::sync::Arc;

use super::field::{Reading, SpecField};
use super::place::Place;
use super::{role, subjects};
use crate::api::SUSPENDED;
use crate::api::fault::{Faults, FieldPath};
use crate::engine::document::{Binding, EVERY_WORKSPACE, Principal};
use crate::engine::rules::suspension::SUSPENDED_ROLE;
use crate::engine::text::{Text, key};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BindingBody {
    pub binding: Arc<Binding>,
    /// While its role or one of its groups is missing, that counts as unreadable.
    pub fails_closed: bool,
}

pub fn read(spec: &SpecField, place: Place) -> BindingBody {
    let workspaces = spec.get("workspaces").read::<Vec<Text>>().known();
    let selectors = spec.get("resources").items().known();
    let description = spec.get("description").read::<Text>().known();
    let mut binding = Binding {
        role: place.role_key(&spec.get("roleRef"), "Local"),
        description: description.filter(|text| !text.is_empty()),
        subjects: subjects::read_list(&spec.get("subjects"), place),
        pinned: workspaces.is_none(),
        workspaces: workspaces.unwrap_or_else(|| vec![EVERY_WORKSPACE.into()]),
        namespaces: spec.get("namespaces").read().known(),
        resources: selectors.map(|all| all.iter().map(role::read_selector).collect()),
        when: spec.get("when").read().known(),
        not_before: spec.get("notBefore").known_time(),
        expires_at: spec.get("expiresAt").known_time(),
        platform: place.is_platform(),
        delegate: None,
        inert: false,
    };
    // A suspension is never narrowed, so a binding that plainly is was not one.
    let is_narrowed =
        binding.namespaces.is_some() || binding.resources.is_some() || binding.when.is_some();
    if binding.platform && !is_narrowed && may_name_suspended(&spec.get("roleRef")) {
        binding.role = SUSPENDED_ROLE.into();
    }
    let fails_closed = spec.get("failClosed").read().or_default_to(false);
    BindingBody {
        binding: Arc::new(binding),
        fails_closed: fails_closed.unwrap_or(true),
    }
}

fn may_name_suspended(reference: &SpecField) -> bool {
    let may_be = |field, wanted: &str| match reference.get(field).read::<String>() {
        Reading::Is(text) => text == wanted,
        Reading::Absent => false,
        Reading::Unreadable => true,
    };
    may_be("from", "Builtin") && may_be("name", SUSPENDED)
}

/// Whether a binding may rely on this group to fail closed, or to suspend. If it could rely on
/// another tenant's, that tenant could lock everyone out by deleting the group.
pub fn is_dependable_group(group: &str, place: Place) -> bool {
    key::is_in(group, place.namespace) || key::is_in(group, place.platform)
}

impl BindingBody {
    /// Adds the faults that depend on which Kubernetes namespace is the platform's, which the API
    /// server does not know.
    pub fn confine_to(&mut self, place: Place, faults: &mut Faults) {
        let suspends = self.binding.role == SUSPENDED_ROLE;
        if suspends && !place.is_platform() {
            let message = format!(
                "only a binding in the platform namespace, {}, can suspend, so this one suspends \
                 nobody; ask the platform team, or bind a role with denies",
                place.platform
            );
            faults.add(FieldPath::spec().key("roleRef").key("name"), message);
            Arc::make_mut(&mut self.binding).subjects.clear();
        }
        // With other faults, the subjects no longer have their positions in the manifest.
        if !faults.is_empty() || !(suspends || self.fails_closed) {
            return;
        }
        for (position, subject) in self.binding.subjects.iter().enumerate() {
            if matches!(subject, Principal::RbacGroup(key) if !is_dependable_group(key, place)) {
                let message = format!(
                    "a binding that suspends or fails closed cannot rely on {subject}, which \
                     another tenant controls; name a group of this Kubernetes namespace or the \
                     platform's, or the users themselves"
                );
                faults.add(FieldPath::spec().key("subjects").index(position), message);
            }
        }
    }
}
