//! Warns of a binding whose endpoint allows hide what another binding grants.
//!
//! Pairs of bindings that share a subject only suggest a request. The engine confirms it, so each
//! warning is true. The search for one binding is bounded, which keeps the work linear; past a
//! bound, a warning can be missed.

mod clashes;
mod confirm;
mod holders;

pub use self::confirm::Shadowing;
