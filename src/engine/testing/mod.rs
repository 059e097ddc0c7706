//! What the tests beside the code share.

mod config;
mod fixture;
pub mod strategies;

pub use self::config::{fuzzed, seeded};
pub use self::fixture::{Fixture, NOW, USER, endpoint, parse, resource};
