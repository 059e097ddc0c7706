//! What a review of one subject's access reports.

use jiff::Timestamp;
use serde::Serialize;

use crate::engine::analysis::classes::Region;
use crate::engine::budget::text_bytes;
use crate::engine::document::{Closed, Enforcement, RuleEffect};
use crate::engine::rules::bound_role::Through;
use crate::engine::rules::decision::Reason;
use crate::engine::text::{Namespace, Text};

#[derive(Clone, Debug, Serialize)]
pub struct AccessReport {
    /// The workspaces in which the subject is allowed anything.
    pub visible: Vec<Text>,
    pub workspaces: Vec<WorkspaceAccess>,
}

impl AccessReport {
    pub fn of(workspaces: Vec<WorkspaceAccess>) -> Self {
        let visible = workspaces.iter().filter(|access| access.visible);
        Self {
            visible: visible.map(|access| access.workspace.clone()).collect(),
            workspaces,
        }
    }
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct WorkspaceAccess {
    pub workspace: Text,
    /// Whether any request at all by the subject is allowed here.
    pub visible: bool,
    pub enforcement: Enforcement,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub closed: Option<Closed>,
    pub bindings: Vec<HeldBinding>,
    /// The subject holds more here than one review can list.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub incomplete: bool,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct HeldBinding {
    pub binding: Text,
    pub platform: bool,
    /// It is bound to `*`.
    pub everywhere: bool,
    pub role: Text,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<Text>,
    pub through: Vec<Through>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub namespaces: Option<Vec<Namespace>>,
    /// The namespaces that are delegated to its Kubernetes namespace. It counts nowhere else.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delegated: Option<Vec<Namespace>>,
    /// Declared namespaces below its own.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub inherited: Vec<String>,
    /// The binding's `resources`, in words.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub resources: Vec<String>,
    /// The binding's condition, in words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub when: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub not_before: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expires_at: Option<Timestamp>,
    /// Why it gives less than it says.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    pub rules: Vec<HeldRule>,
}

impl HeldBinding {
    pub fn grants_something(&self) -> bool {
        self.rules.iter().any(|rule| rule.grants)
    }

    /// Roughly the memory that it takes.
    pub(super) fn bytes_without_rules(&self) -> usize {
        let texts = self
            .inherited
            .iter()
            .chain(&self.resources)
            .chain(&self.when)
            .chain(&self.note);
        size_of::<Self>()
            + self.binding.len()
            + size_of_val(self.through.as_slice())
            + size_of_val(self.delegated.as_deref().unwrap_or_default())
            + size_of_val(self.namespaces.as_deref().unwrap_or_default())
            + texts.map(|text| text_bytes(text)).sum::<usize>()
    }
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct HeldRule {
    /// Its place in the role, such as `resources[0]`.
    pub rule: String,
    pub effect: RuleEffect,
    pub text: String,
    /// Whether it is an allow of which something is left.
    pub grants: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub taken_away: Vec<Loss>,
    /// The rules around it are too intricate to work out what they take away.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub incomplete: bool,
}

impl HeldRule {
    /// Roughly the memory that it takes.
    pub(super) fn bytes(&self) -> usize {
        let of_loss =
            |loss: &Loss| text_bytes(&loss.what) + text_bytes(&loss.by) + loss.region.bytes();
        size_of::<Self>()
            + text_bytes(&self.text)
            + self.taken_away.iter().map(of_loss).sum::<usize>()
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Loss {
    pub what: String,
    /// The deny, the shadow or the ceiling, in words.
    pub by: String,
    pub reason: Reason,
    pub region: Region,
}
