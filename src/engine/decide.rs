//! The decision rules. Nothing here allocates, unless the request is malformed.

use jiff::Timestamp;
use serde::Serialize;

use super::document::{Closed, Enforcement};
use super::index::tally::{Force, Tally};
use super::index::{Policy, WorkspaceIndex};
use super::lookup::Query;
use super::request::{Request, RequestError};
use super::weigh::Tallies;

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
    /// A tenant binding allows it, but the workspace's ceiling does not.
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
}

impl Reason {
    fn allows(self) -> bool {
        matches!(
            self,
            Self::Allowed | Self::PlatformAuditor | Self::EnforcementDisabled
        )
    }
}

/// The answer to a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Decision {
    reason: Reason,
    audited: bool,
    /// The level that settled it, or 0.
    pub(super) level: u8,
}

impl Decision {
    fn because(reason: Reason) -> Self {
        Self {
            reason,
            audited: false,
            level: 0,
        }
    }

    /// Whether the request may go ahead.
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
}

impl Tally {
    /// The first level with any rule settles the request.
    fn settle(self) -> Decision {
        let [deny, allow, shadow] =
            [Force::Deny, Force::Allow, Force::Shadow].map(|force| self.levels(force));
        let any = deny | allow | shadow;
        if any == 0 {
            return Decision::because(Reason::NoGrant);
        }
        let level = any.trailing_zeros() as u8;
        let reason = match (deny >> level & 1, allow >> level & 1) {
            (1, _) => Reason::Denied,
            (_, 1) => Reason::Allowed,
            _ => Reason::Shadowed,
        };
        Decision {
            reason,
            audited: false,
            level,
        }
    }

    fn allows(self) -> bool {
        self.settle().allowed()
    }
}

impl Policy {
    /// Decides a request as of `now`. [`Self::explain`] gives the same answer with its reasons.
    pub fn decide(&self, request: &Request, now: Timestamp) -> Result<Decision, RequestError> {
        self.with_query(request, |query| self.decide_query(request, query, now))
    }

    pub(super) fn decide_query(
        &self,
        request: &Request,
        query: &Query,
        now: Timestamp,
    ) -> Decision {
        let Some(id) = query.workspace else {
            return Decision::because(Reason::UnknownWorkspace);
        };
        if let Err(reason) = query.own {
            return Decision::because(reason);
        }
        let (workspace, on_policy) = (&self.workspaces[id], query.is_on_policy());
        let reads_policy = on_policy && request.action.eq_ignore_ascii_case("read");
        let enforcement = if on_policy {
            Enforcement::Enforce
        } else {
            workspace.enforcement
        };
        match workspace.closed {
            // A tenant can exceed its limit at will, so that must not blind an auditor either.
            Some(Closed::LimitExceeded) if reads_policy => {}
            Some(_) => return Decision::because(Reason::WorkspaceClosed),
            None if enforcement == Enforcement::Disabled => {
                return Decision::because(Reason::EnforcementDisabled);
            }
            None => {}
        }

        let Tallies { platform, tenant } = self.tallies(query, id, now);
        let decision = match workspace.closed {
            Some(_) => Decision::because(Reason::WorkspaceClosed),
            None => self.combine(platform, tenant, workspace, query),
        };
        if reads_policy && !decision.allowed() && platform.allows() {
            return Decision {
                reason: Reason::PlatformAuditor,
                ..platform.settle()
            };
        }
        Decision {
            audited: enforcement == Enforcement::Audit,
            ..decision
        }
    }

    /// Settles the request, without the tenant's allows where the platform overrules them.
    fn combine(
        &self,
        platform: Tally,
        tenant: Tally,
        workspace: &WorkspaceIndex,
        query: &Query,
    ) -> Decision {
        let unchecked = platform.and(tenant).settle();
        if tenant.levels(Force::Allow) == 0 || !unchecked.allowed() {
            return unchecked;
        }
        let Some(reason) = self.overruled(platform.levels(Force::Deny) != 0, workspace, query)
        else {
            return unchecked;
        };
        let checked = platform.and(tenant.without_allows()).settle();
        if checked.allowed() {
            checked
        } else {
            Decision {
                reason,
                ..unchecked
            }
        }
    }

    /// Why tenant allows do not count for this query, if they do not.
    pub(super) fn overruled(
        &self,
        platform_denies: bool,
        workspace: &WorkspaceIndex,
        query: &Query,
    ) -> Option<Reason> {
        if platform_denies {
            return Some(Reason::DeniedByPlatform);
        }
        let ceiling = &self.roles[workspace.ceiling?];
        let tally = self.role_tally(ceiling, &query.aim, workspace, true);
        (ceiling.inert || !tally.allows()).then_some(Reason::AboveCeiling)
    }
}
