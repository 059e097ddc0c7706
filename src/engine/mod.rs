//! The policy document, its index, and the decisions made from it. No I/O and no clock.
//!
//! Each module imports only from those after it in this list: `analysis`, `explain`, `index`,
//! `rules`, `question`, `request`, `attribute`, `document`, `text`, `budget`.

pub(crate) mod analysis;
pub(crate) mod attribute;
pub(crate) mod budget;
pub(crate) mod document;
pub(crate) mod explain;
mod index;
mod question;
mod request;
pub(crate) mod rules;
#[cfg(test)]
pub(crate) mod testing;
pub(crate) mod text;

pub use self::analysis::Plan;
pub use self::attribute::Attribute;
pub(crate) use self::document::DEFAULT_WORKSPACE;
pub use self::document::{Document, DocumentError};
pub use self::explain::{Cause, Explanation, Outcome};
pub use self::index::Policy;
pub(crate) use self::index::{Inspector, Metered};
pub(crate) use self::question::{Question, QuestionError, ResourceQuestion};
pub(crate) use self::request::{POLICY_TYPE, Target};
pub use self::request::{Request, RequestError, Resource, Subject};
pub use self::rules::decision::{Decision, Reason};
