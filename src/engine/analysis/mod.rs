//! Questions about a whole policy: what a subject holds, who can do a thing, what a search finds,
//! which rows a subject may see, and what a change changes.
//!
//! None of them has decision rules of its own. Each picks requests, and puts them to the rules.

mod access;
mod ceilings;
mod classes;
mod conditions;
mod diff;
mod gateway;
mod plan;
mod principals;
mod query;
mod search;
mod stand_in;
mod unknowns;
mod who;
mod who_can;
mod who_can_text;

pub use self::access::{AccessReport, HeldBinding, HeldRule, WorkspaceAccess};
pub use self::ceilings::UnderCeilings;
pub use self::conditions::{ConditionsInUse, can_be_true};
pub use self::diff::{Change, Diff, Direction, Example, GatewayChange, diff};
pub use self::gateway::{ApiError, ApiQuestion};
pub use self::plan::Plan;
pub use self::query::QueryError;
pub use self::search::SearchCandidates;
pub use self::who::Who;
pub use self::who_can::WhoCan;
