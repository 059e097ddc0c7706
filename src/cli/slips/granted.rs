//! Puts a guess to the engine.

use jiff::Timestamp;

use crate::engine::{Inspector, Reason, Request};

/// By a rule, and not just because its workspace does not enforce.
pub fn is_granted(inspector: &Inspector, request: &Request, at: Timestamp) -> bool {
    let reason = inspector.policy.decide(request, at).map(|one| one.reason());
    matches!(reason, Ok(Reason::Allowed | Reason::PlatformAuditor))
}
