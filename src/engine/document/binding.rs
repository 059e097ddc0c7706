//! A binding.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::condition::Condition;
use super::json::{is_default, tight, tight_if_any};
use super::role::Selector;
use super::subjects::Principal;
use crate::engine::text::{Namespace, Text};

/// In a binding's `workspaces`: all of them.
pub const EVERY_WORKSPACE: &str = "*";

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Binding {
    pub role: Text,
    /// For people. It changes no answer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<Text>,
    #[serde(deserialize_with = "tight")]
    pub subjects: Vec<Principal>,
    #[serde(deserialize_with = "tight")]
    pub workspaces: Vec<Text>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[serde(deserialize_with = "tight_if_any")]
    pub namespaces: Option<Vec<Namespace>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[serde(deserialize_with = "tight_if_any")]
    pub resources: Option<Vec<Selector>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub when: Option<Condition>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub not_before: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expires_at: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub platform: bool,
    /// Its Kubernetes namespace, if that has only a delegation in some of its workspaces.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub delegate: Option<Text>,
    /// It is invalid or being deleted. Its allows grant nothing; it still denies and shadows.
    #[serde(default, skip_serializing_if = "is_default")]
    pub inert: bool,
    /// Its `workspaces` could not be read and may have had any, so it ranks as if it named each.
    #[serde(default, skip_serializing_if = "is_default")]
    pub pinned: bool,
}

impl Binding {
    /// Whether its `workspaces` has this very entry, which may be `*`.
    pub fn lists_workspace(&self, entry: &str) -> bool {
        self.workspaces.iter().any(|listed| listed == entry)
    }

    pub fn window(&self) -> Window {
        Window {
            not_before: self.not_before,
            expires_at: self.expires_at,
        }
    }
}

/// A binding's limits in time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Window {
    pub not_before: Option<Timestamp>,
    pub expires_at: Option<Timestamp>,
}

impl Window {
    /// The moments at which the binding starts or stops counting, in order.
    pub fn edges(self) -> impl Iterator<Item = Timestamp> {
        self.not_before.into_iter().chain(self.expires_at)
    }

    /// Whether it starts no later, and ends no sooner, than the other.
    pub fn includes(self, other: Self) -> bool {
        let ends_no_sooner = match (self.expires_at, other.expires_at) {
            (None, _) => true,
            (Some(_), None) => false,
            (Some(ours), Some(theirs)) => theirs <= ours,
        };
        self.not_before <= other.not_before && ends_no_sooner
    }
}
