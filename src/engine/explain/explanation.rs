//! What an explanation holds.

use serde::Serialize;

use crate::engine::rules::bound_role::Through;
use crate::engine::rules::decision::Reason;
use crate::engine::text::Text;

/// A decision with its reasons. `Display` puts it in words.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Explanation {
    /// Whether the request may go ahead.
    pub allowed: bool,
    /// Under `Audit`, what the answer would be if it were enforced.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub would_allow: Option<bool>,
    /// What settled it.
    pub reason: Reason,
    /// The request and its answer, in one sentence.
    pub summary: String,
    /// The reason, in one sentence.
    pub because: String,
    /// The rule that settled it, if one did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decided_by: Option<Cause>,
    /// Up to 20 other rules that match, and why each did or did not count.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub others: Vec<Cause>,
    /// Roles that the subject's bindings name, but that do not exist.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub missing_roles: Vec<String>,
    /// For a refusal, what would change it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fix: Option<String>,
}

impl Explanation {
    /// The answer, leaving `Audit` aside.
    pub(crate) fn allowed_unless_audited(&self) -> bool {
        self.would_allow.unwrap_or(self.allowed)
    }

    /// The deciding rule, and then the others.
    pub(crate) fn causes(&self) -> impl Iterator<Item = &Cause> {
        self.decided_by.iter().chain(&self.others)
    }
}

/// One rule that matches a request, and the way by which it reaches the subject.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Cause {
    /// What the rule did.
    pub outcome: Outcome,
    /// An endpoint rule's level of precedence, from 1 to 4.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub level: Option<u8>,
    /// `NAMESPACE/NAME`, or `owners:WORKSPACE` for a workspace's owners.
    pub binding: String,
    /// Whether the binding is a platform binding.
    pub platform: bool,
    /// `NAMESPACE/NAME`, or `builtin:NAME`.
    pub role: String,
    /// The rule's place in the role, such as `endpoints[1]`.
    pub rule: String,
    /// The rule, in words. A very long one is cut short.
    pub rule_text: String,
    /// The RbacGroup through which the subject holds the binding.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group: Option<String>,
    /// The asserted group through which the subject holds the binding, or belongs to `group`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub external_group: Option<String>,
    /// Whether the binding reaches the subject because it names everyone.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub everyone: bool,
    /// The binding's namespace that is the request's, or an ancestor of it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub namespace: Option<String>,
    /// The ceiling of the binding's delegation, if that is what drops this allow.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delegation_ceiling: Option<String>,
    /// The binding's condition, in words. The rule's own is part of `rule_text`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub when: Option<String>,
    /// A test of the binding or the rule that is false or unknown, in words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failed_test: Option<String>,
    /// The keys of the attributes for want of which a test is unknown.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub missing_attributes: Vec<String>,
    /// Why the rule does not count, or why it does, in words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
}

impl Cause {
    /// How the binding reaches the subject.
    pub(crate) fn through(&self) -> Through {
        Through {
            group: self.group.as_deref().map(Text::from),
            external_group: self.external_group.as_deref().map(Text::from),
            everyone: self.everyone,
        }
    }
}

/// What a matching rule did.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub enum Outcome {
    /// It denies the action.
    Denies,
    /// It allows the action.
    Allows,
    /// It matches the endpoint without granting the action.
    Shadows,
    /// It is a tenant's allow, dropped because of a platform deny or a ceiling.
    Overruled,
    /// It would allow the action, but its binding or its condition does not apply to this request.
    DoesNotApply,
}
