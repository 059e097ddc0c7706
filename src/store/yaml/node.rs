//! A value, together with the places of its parts in the file.

use std::sync::Arc;

use serde_json::Value;

use super::marks::Marks;
use super::packed_marks::PackedMarks;
use crate::api::fault::{Fault, Faults, Step};
use crate::store::source::{Diagnostic, Mark, Source};

/// Roughly what a value costs in memory, apart from its text.
const BYTES_PER_VALUE: usize = 64;

#[derive(Clone, Debug)]
pub struct Node {
    pub value: Value,
    pub marks: Marks,
    /// Roughly what a copy costs. An alias is charged this much.
    pub(super) bytes: usize,
    /// How many levels lie below it.
    pub(super) height: usize,
}

impl Node {
    pub(super) fn new(value: Value, at: Mark) -> Self {
        Self {
            bytes: BYTES_PER_VALUE + value.as_str().map_or(0, str::len),
            value,
            marks: Marks::leaf(at),
            height: 0,
        }
    }

    pub(super) fn add_child(&mut self, step: Step, child: Node) {
        self.bytes += child.bytes;
        self.height = self.height.max(child.height + 1);
        match (&mut self.value, &step) {
            (Value::Object(fields), Step::Key(key)) => {
                fields.insert(key.to_string(), child.value);
            }
            (Value::Array(items), _) => items.push(child.value),
            _ => {}
        }
        self.marks.children.push((step, child.marks));
    }

    /// Faults that were found in this node's value, each at its place in the file.
    pub fn locate(&self, faults: &Faults, source: &Arc<Source>) -> Vec<Diagnostic> {
        let marks = PackedMarks::of(&self.marks);
        let located =
            |fault: &Fault| Diagnostic::at(source, marks.find(&fault.path), fault.to_string());
        let all = faults.iter().map(located);
        all.map(Diagnostic::naming_invisible_character).collect()
    }

    /// The entries of a list or the fields of a mapping, each as a node of its own.
    pub fn into_children(mut self) -> Vec<(Step, Node)> {
        // The children's own sizes are not kept. An even share keeps their sum right.
        let bytes = self.bytes / self.marks.children.len().max(1);
        let height = self.height.saturating_sub(1);
        let mut children = Vec::new();
        for (step, marks) in self.marks.children {
            let value = match &step {
                Step::Key(key) => self.value.get_mut(key.as_ref()),
                Step::Index(index) => self.value.get_mut(index),
            };
            if let Some(value) = value.map(Value::take) {
                let node = Node {
                    value,
                    marks,
                    bytes,
                    height,
                };
                children.push((step, node));
            }
        }
        children
    }
}
