//! Says what is wrong with each object, what is doubtful, and what it amounts to.
//!
//! `docs/status.md` lists the problems and the warnings.

mod context;
mod details;
mod outranking;
mod problems;
mod redundancy;
mod references;
mod reports;
mod routes;
mod rule_warnings;
mod shadowing;
mod spelling;
mod vocabulary;

pub use self::reports::reports;
