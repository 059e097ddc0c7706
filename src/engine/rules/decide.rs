//! The six rules, in order. Nothing here allocates.

use super::admission::{self, AccountState};
use super::decision::{Decision, Reason};
use super::effects::EffectsInPlay;
use super::enforcement::Mode;
use super::resources;
use super::tenant_allows::{self, Ceiling};
use crate::engine::document::Closed;
use crate::engine::request::Operation;

/// What the rules need to know about one well-formed request. The index looks it up.
pub trait Facts {
    /// `None` if no workspace has the request's name for it.
    fn mode(&self) -> Option<Mode>;

    fn account(&self) -> AccountState;

    fn is_suspended(&self) -> bool;

    /// Rule 3: what the rules in play do to the request.
    fn effects_in_play(&self) -> EffectsInPlay;

    /// `None` if the workspace has no ceiling.
    fn ceiling(&self) -> Option<Ceiling<'_>>;
}

#[inline]
pub fn decide(operation: &Operation, facts: &impl Facts) -> Decision {
    // Rule 1.
    let mode = match admission::admit(facts.mode(), facts.account()) {
        Ok(mode) => mode,
        Err(reason) => return Decision::because(reason),
    };

    if facts.is_suspended() {
        return Decision::because(Reason::Suspended);
    }

    // Rule 2.
    let mode = mode.for_operation(operation);
    match mode {
        Mode::Enforce | Mode::Audit => {}
        Mode::Disabled => return Decision::because(Reason::EnforcementDisabled),
        Mode::Closed(why) => return decide_while_closed(why, operation, facts),
    }

    // Rule 3.
    let in_play = facts.effects_in_play();

    // Rule 4, and then rule 5 or rule 6.
    let mut decision = tenant_allows::settle(operation, in_play, || facts.ceiling());
    if !decision.allowed() {
        decision = resources::platform_auditor(operation, in_play.platform).unwrap_or(decision);
    }
    decision.audited_if(mode == Mode::Audit)
}

#[cold]
fn decide_while_closed(why: Closed, operation: &Operation, facts: &impl Facts) -> Decision {
    let refusal = Decision::because(Reason::WorkspaceClosed);
    match why {
        // A tenant can exceed its limit at will, so that must not blind an auditor either.
        Closed::LimitExceeded => {
            let platform = facts.effects_in_play().platform;
            resources::platform_auditor(operation, platform).unwrap_or(refusal)
        }
        Closed::InvalidSpec | Closed::Terminating => refusal,
    }
}
