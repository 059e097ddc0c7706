//! What a subject holds, and what is taken away from it.

mod fate;
mod report;
mod review;

pub use self::report::{HeldBinding, HeldRule, WorkspaceAccess};
