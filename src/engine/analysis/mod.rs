//! Questions about a whole policy: what a subject holds, who can do a thing, what a search finds,
//! which rows a subject may see, what a change changes, and what real traffic uses.
//!
//! None of them has decision rules of its own. Each picks requests, and puts them to the rules.

mod access;
mod anywhere;
mod ceilings;
mod classes;
mod conditions;
mod diff;
mod gateway;
mod inquiry;
mod plan;
mod principals;
mod query;
mod roster;
mod search;
mod stand_in;
mod unknowns;
mod usage;
mod who;
mod who_can;
mod who_can_text;

pub use self::access::{AccessReport, HeldBinding, HeldRule, WorkspaceAccess};
pub use self::ceilings::UnderCeilings;
pub use self::conditions::{ConditionsInUse, can_be_true};
pub use self::diff::{
    Change, Diff, Direction, Example, GatewayChange, diff, diff_within, requirements_in_words,
};
pub use self::gateway::check::StepExplanation;
pub use self::gateway::{ApiError, ApiQuestion};
pub use self::inquiry::Inquiry;
pub use self::plan::Plan;
pub use self::query::QueryError;
pub use self::roster::{Form, Writer};
pub use self::search::SearchCandidates;
pub use self::usage::{LogLine, Marks, Replay, Replayed, Use};
pub use self::who::Who;
