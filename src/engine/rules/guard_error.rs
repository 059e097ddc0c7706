//! Why the guard refuses a request, and the key under which a gateway's client is told so.

use super::role_gate::Obstacle;
use super::routes::NoRoute;
use crate::engine::request::RequestError;
use crate::engine::text::METHODS;

pub const FORBIDDEN: &str = "RBAC_FORBIDDEN";
pub const MALFORMED: &str = "RBAC_MALFORMED_REQUEST";
pub const NO_ROUTE: &str = "RBAC_NO_ROUTE";

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum GuardError {
    #[error("the method must be one of {}, or be among the RbacApi's otherMethods", METHODS.join(", "))]
    UnknownMethod,
    /// A backend that honours it would run another method than the one that was judged.
    #[error("a method override is not accepted; use the method itself")]
    MethodOverride,
    #[error(transparent)]
    Malformed(#[from] RequestError),
    #[error("{0}; if the backend expects that, list it under the RbacApi's allowInPaths")]
    NotAllowedInPaths(RequestError),
    #[error("the namespace in the path must be segments of a-z, 0-9, _ and -, joined by dots")]
    MalformedNamespace,
    #[error(transparent)]
    NoRoute(#[from] NoRoute),
    #[error("the caller may not impersonate this subject here")]
    MayNotImpersonate,
    #[error("the role gate refuses the caller")]
    Gate(Obstacle),
    /// A permission is lacking, or the workspace is out of reach. The two look the same, so that
    /// the answer tells nothing about which workspaces exist.
    #[error("you are not allowed to do this")]
    NotAllowed,
}

impl GuardError {
    pub fn key(&self) -> &'static str {
        match self {
            Self::UnknownMethod
            | Self::MethodOverride
            | Self::Malformed(_)
            | Self::NotAllowedInPaths(_)
            | Self::MalformedNamespace => MALFORMED,
            Self::NoRoute(_) => NO_ROUTE,
            Self::Gate(Obstacle::NoRole) => "RBAC_NO_USER_ROLE",
            Self::Gate(Obstacle::UnreadableClaim) => "RBAC_INVALID_USER_ROLES",
            Self::Gate(Obstacle::Forbidden | Obstacle::Suspended)
            | Self::MayNotImpersonate
            | Self::NotAllowed => FORBIDDEN,
        }
    }

    pub fn is_malformed(&self) -> bool {
        self.key() == MALFORMED
    }
}
