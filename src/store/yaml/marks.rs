//! The places of a value and its parts.

use crate::api::fault::Step;
use crate::store::source::Mark;

/// Where a value and each of its parts stand. A field's mark is that of its key.
#[derive(Clone, Debug, Default)]
pub struct Marks {
    pub at: Mark,
    /// In the order of their steps.
    pub children: Vec<(Step, Marks)>,
}

impl Marks {
    pub fn leaf(at: Mark) -> Self {
        Self {
            at,
            children: Vec::new(),
        }
    }

    /// To be called once a mapping has all of its fields. Of two for one key, the later stays.
    pub fn sort(&mut self) {
        self.children.reverse();
        self.children.sort_by(|(one, _), (other, _)| one.cmp(other));
        self.children.dedup_by(|(one, _), (other, _)| one == other);
    }

    pub fn child(&self, step: &Step) -> Option<&Marks> {
        let position = self.children.binary_search_by(|(known, _)| known.cmp(step));
        Some(&self.children.get(position.ok()?)?.1)
    }
}
