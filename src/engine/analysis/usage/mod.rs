//! What real traffic says about a policy: which logged requests a change would refuse, and which grants
//! none of them needed.
//!
//! A line of the log names only one binding, and its answer is that of an older policy. So each request
//! is evaluated again.

mod harm;
mod line;
mod marks;
mod needs;
mod proposals;
mod replay;
mod span;

pub use self::line::LogLine;
pub use self::marks::Marks;
pub use self::replay::{Replay, Replayed, Use};
