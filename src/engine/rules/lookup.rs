//! What the rules ask of a policy.

use jiff::Timestamp;

use super::admission::AccountState;
use super::bound_role::{BoundRole, KnownWorkspace};
use super::decision::Decision;
use super::effects::{Effect, EffectsInPlay};
use crate::engine::request::{Request, RequestError, Subject};

/// The index answers these quickly. In tests a `Document` answers them too, by reading all of
/// itself, and the two must agree.
pub trait Lookup {
    fn workspace(&self, name_or_alias: &str) -> Option<KnownWorkspace<'_>>;

    fn account(&self, subject: Subject) -> AccountState;

    /// The role of every binding that names the subject and covers the workspace, active or not. A
    /// binding that reaches the subject in several ways comes once for each. A subject whom rule 1
    /// refuses has none.
    fn bound_roles(&self, subject: Subject, workspace: &str) -> Vec<BoundRole<'_>>;

    fn decide(&self, request: &Request, now: Timestamp) -> Result<Decision, RequestError>;

    /// Rule 3: what the rules in play do to the request. To a malformed one they do nothing.
    fn effects_in_play(&self, request: &Request, now: Timestamp) -> EffectsInPlay;

    fn is_suspended(&self, subject: Subject, workspace: &str, now: Timestamp) -> bool;

    /// At any level, as in rule 4.
    fn is_denied_by_platform(&self, request: &Request, now: Timestamp) -> bool {
        let platform = self.effects_in_play(request, now).platform;
        platform.has(Effect::Deny)
    }

    /// Charges for work that the rules do themselves. Past a budget, the answer is void.
    fn can_afford(&self, _steps: usize) -> bool {
        true
    }

    /// For a request that was made up from the policy's own text. That text can have names that no
    /// request can carry, and those are allowed nothing.
    fn allows(&self, request: &Request, now: Timestamp) -> bool {
        self.decide(request, now)
            .is_ok_and(|decision| decision.allowed())
    }
}
