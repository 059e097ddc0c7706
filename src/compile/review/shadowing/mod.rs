//! Warns of a binding whose endpoint allows hide what another binding grants.
//!
//! Pairs of bindings that share a subject only suggest a request. The engine confirms it, so each
//! warning is true.

mod clashes;
mod confirm;

pub use self::confirm::Shadowing;
