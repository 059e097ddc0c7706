//! Some endpoints change what all workspaces share, and can be reached from within any one. A route
//! that requires the type `ambit.everywhere` is not satisfied by a grant in the request's workspace.
//!
//! Besides the endpoint's permission, it needs a binding to `"*"` that allows the endpoint, and no
//! platform binding that denies it. That holds under `Audit` and `Disabled` too, since those are
//! settings of one workspace.
//!
//! It is a type and not a field so that the chart's presets can use it before the CRDs are upgraded.

use jiff::Timestamp;

use super::effects::{Effect, Level};
use super::lookup::Lookup;
use crate::engine::document::{Permission, Route};
use crate::engine::request::Request;

const TYPE: &str = "ambit.everywhere";

pub fn is_meant_by(permission: &Permission) -> bool {
    permission.kind.as_str().eq_ignore_ascii_case(TYPE)
}

pub fn is_required_by(route: &Route) -> bool {
    route.require.resources.iter().any(is_meant_by)
}

/// Only a binding to `"*"` has rules at these levels.
pub const LEVELS: [Level; 2] = [Level::PatternEverywhere, Level::AnyEndpointEverywhere];

pub fn is_granted(policy: &impl Lookup, request: &Request, now: Timestamp) -> bool {
    let platform = policy.effects_in_play(request, now).platform;
    let allows_at = |level: &Level| platform.has_at(Effect::Allow, *level);
    LEVELS.iter().any(allows_at)
}

/// `request` is for the endpoint.
pub fn passes(policy: &impl Lookup, request: &Request, now: Timestamp) -> bool {
    is_granted(policy, request, now) && !policy.is_denied_by_platform(request, now)
}
