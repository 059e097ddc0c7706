//! The answer to a request, and what settled it.

use serde::Serialize;

use super::effects::{Effect, Level};

/// What settled a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub enum Reason {
    /// A rule allows it.
    Allowed,
    /// Platform bindings alone allow reading `ambit.policy`, which no tenant can take away.
    PlatformAuditor,
    /// The workspace's enforcement is `Disabled`.
    EnforcementDisabled,
    /// A rule denies it.
    Denied,
    /// A tenant binding allows it, but a platform binding denies it.
    DeniedByPlatform,
    /// A tenant binding allows it, but the ceiling of the workspace, or of its delegation, does not.
    AboveCeiling,
    /// An endpoint allow matches without granting the action, and hides the levels below it.
    Shadowed,
    /// No rule allows it.
    NoGrant,
    /// No workspace has that name or alias.
    UnknownWorkspace,
    /// The workspace is invalid, being deleted, or over its limit.
    WorkspaceClosed,
    /// No such service account is in the policy.
    UnknownServiceAccount,
    /// The service account is disabled.
    ServiceAccountDisabled,
    /// A platform binding gives the subject the built-in role `suspended`.
    Suspended,
}

impl Reason {
    #[inline]
    fn allows(self) -> bool {
        matches!(
            self,
            Self::Allowed | Self::PlatformAuditor | Self::EnforcementDisabled
        )
    }

    /// Whether the subject's rules had any part in the decision.
    pub(crate) fn comes_from_rules(self) -> bool {
        match self {
            Self::Allowed
            | Self::PlatformAuditor
            | Self::Denied
            | Self::DeniedByPlatform
            | Self::AboveCeiling
            | Self::Shadowed
            | Self::NoGrant => true,
            Self::EnforcementDisabled
            | Self::UnknownWorkspace
            | Self::WorkspaceClosed
            | Self::UnknownServiceAccount
            | Self::ServiceAccountDisabled
            | Self::Suspended => false,
        }
    }
}

/// The answer to a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Decision {
    reason: Reason,
    audited: bool,
    /// The level of the rule that settled it, if one did.
    level: Option<Level>,
}

impl Decision {
    #[inline]
    pub(super) fn because(reason: Reason) -> Self {
        Self {
            reason,
            audited: false,
            level: None,
        }
    }

    #[inline]
    pub(super) fn at_level(reason: Reason, level: Level) -> Self {
        Self {
            reason,
            audited: false,
            level: Some(level),
        }
    }

    #[inline]
    pub(super) fn with_reason(self, reason: Reason) -> Self {
        Self { reason, ..self }
    }

    /// An allow that is refused for a reason outside the subject's own rules.
    pub(super) fn overruled(self, reason: Reason) -> Self {
        Self::because(reason).audited_if(self.audited)
    }

    /// Under `Audit` the request goes ahead, whatever the reason.
    #[inline]
    pub(super) fn audited_if(self, audited: bool) -> Self {
        Self { audited, ..self }
    }

    /// Whether the request may go ahead.
    #[inline]
    pub fn allowed(&self) -> bool {
        self.audited || self.reason.allows()
    }

    /// In a workspace whose enforcement is `Audit`, what the answer would be if it were enforced.
    pub fn would_allow(&self) -> Option<bool> {
        self.audited.then(|| self.reason.allows())
    }

    /// What settled it. Under `Audit`, what would have.
    pub fn reason(&self) -> Reason {
        self.reason
    }

    /// The answer, leaving `Audit` aside.
    pub(crate) fn allowed_unless_audited(&self) -> bool {
        self.reason.allows()
    }

    /// Whether a rule in play with this effect and level is one of those that settled it. The
    /// explanation's `decidedBy` and the log's `binding` both name such a rule.
    pub(crate) fn rests_on(&self, effect: Effect, level: Level, from_platform: bool) -> bool {
        let at_its_level = self.level == Some(level);
        match self.reason {
            Reason::Allowed | Reason::AboveCeiling => effect == Effect::Allow && at_its_level,
            Reason::Denied => effect == Effect::Deny && at_its_level,
            Reason::Shadowed => effect == Effect::Shadow && at_its_level,
            Reason::PlatformAuditor => effect == Effect::Allow && from_platform,
            Reason::DeniedByPlatform => effect == Effect::Deny && from_platform,
            _ => false,
        }
    }

    /// Whether [`Self::rests_on`] holds for any rule.
    pub(crate) fn has_deciding_rule(&self) -> bool {
        self.level.is_some()
    }
}
