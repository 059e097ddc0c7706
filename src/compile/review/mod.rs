//! Says what is wrong with each object, what is doubtful, and what it amounts to.
//!
//! `docs/status.md` lists the problems and the warnings. A report follows from the objects alone, and
//! not from which others were reviewed before. Its searches have a budget that grows with the
//! object, and past that a warning can be missed. A problem never is.

mod ceilings;
mod checks;
mod conditions;
mod context;
mod delegations;
mod details;
mod memo;
mod outdated;
mod outranking;
mod overlaps;
mod owners;
mod problems;
mod redundancy;
mod references;
mod reviewer;
mod routes;
mod rule_warnings;
mod shadowing;
mod spelling;
mod vocabulary;

pub use self::reviewer::Reviewer;
