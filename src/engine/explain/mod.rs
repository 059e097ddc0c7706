//! The reasons for a decision, and their wording.
//!
//! Free text is always quoted and escaped, so that it cannot pose as part of a sentence of ours.

mod collect;
mod conditions;
mod display;
mod explanation;
mod sentences;

pub use self::explanation::{Cause, Explanation, Outcome};
pub use self::sentences::{operation_in_words, subject_in_words};
