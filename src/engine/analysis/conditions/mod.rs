//! Splits one class of requests further, by the conditions of the rules that match it.
//!
//! Attributes can be lists and can be compared with each other, so their values are too many to go
//! through. Instead `split` goes through the conditions: each either lets its rule count or does not.
//! For each such set of requirements, `solve` finds a request that meets them, or finds that there is
//! none. That request is then put to the rules like any other sample.

mod clauses;
mod in_use;
mod slot;
mod solve;
mod split;
mod stake;
mod universe;

pub use self::in_use::{ConditionsInUse, Distinctions};
pub use self::slot::Asker;
pub use self::solve::can_be_true;
pub use self::split::{Witness, judge, split};
pub use self::stake::{Stake, has_conditions, stakes_of};
