//! Reads YAML and JSON into values that remember where they stood, typing scalars as kubectl does.

mod marks;
mod node;
mod packed_marks;
mod reader;
mod scalar;
#[cfg(test)]
mod tests;
mod writer;

pub use self::marks::Marks;
pub use self::node::Node;
pub use self::packed_marks::PackedMarks;
pub use self::reader::{Piece, documents, pieces};
pub use self::writer::to_text;
