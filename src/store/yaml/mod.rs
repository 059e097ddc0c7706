//! Reads YAML and JSON into values that remember where they stood, typing scalars as kubectl does.

mod node;
mod reader;
mod scalar;
#[cfg(test)]
mod tests;

pub use self::node::{Marks, Node};
pub use self::reader::documents;
