//! What a subject holds, and what is taken away from it.

mod fate;
mod report;
mod review;
mod text;

pub use self::report::{AccessReport, HeldBinding, HeldRule, WorkspaceAccess};
