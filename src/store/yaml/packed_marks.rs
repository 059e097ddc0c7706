//! The places of a value's parts, in a form that is small enough to keep for every object.

use std::collections::{BTreeSet, VecDeque};

use super::marks::Marks;
use crate::api::fault::{FieldPath, Step};
use crate::engine::text::Text;
use crate::store::source::Mark;

pub struct PackedMarks {
    pub at: Mark,
    /// Every key that occurs, in order.
    keys: Box<[Text]>,
    /// Level by level, so that the children of one value lie together. The value's own come first.
    parts: Box<[Part]>,
}

struct Part {
    at: Mark,
    /// Its position in its list, or its key's position in `keys`.
    step: u32,
    /// Its children end where those of the next part begin.
    first_child: u32,
}

impl PackedMarks {
    /// Every part of the value is said to be at this one place.
    pub fn only(at: Mark) -> Self {
        Self {
            at,
            keys: Box::default(),
            parts: Box::default(),
        }
    }

    pub fn of(marks: &Marks) -> Self {
        let mut in_order = Vec::new();
        let mut waiting = VecDeque::from_iter(&marks.children);
        while let Some((step, part)) = waiting.pop_front() {
            let first_child = in_order.len() + 1 + waiting.len();
            in_order.push((step, part.at, first_child as u32));
            waiting.extend(&part.children);
        }

        let keys = in_order.iter().filter_map(|(step, ..)| step.as_key());
        let keys = BTreeSet::from_iter(keys).into_iter().map(Text::from);
        let mut packed = Self {
            keys: keys.collect(),
            ..Self::only(marks.at)
        };
        let parts = in_order.into_iter().map(|(step, at, first_child)| Part {
            at,
            step: packed.number_of(step).unwrap_or_default(),
            first_child,
        });
        packed.parts = parts.collect();
        packed
    }

    fn number_of(&self, step: &Step) -> Option<u32> {
        let number = match step {
            Step::Index(index) => *index,
            Step::Key(key) => self
                .keys
                .binary_search_by(|known| known.as_str().cmp(key))
                .ok()?,
        };
        number.try_into().ok()
    }

    fn first_child_of(&self, position: usize) -> usize {
        let part = self.parts.get(position);
        part.map_or(self.parts.len(), |part| part.first_child as usize)
    }

    /// The mark of `path`, or of its nearest ancestor that is in the file.
    pub fn find(&self, path: &FieldPath) -> Mark {
        let mut nearest = self.at;
        let mut children = 0..self.first_child_of(0);
        for step in &path.0 {
            let found = self.number_of(step).and_then(|number| {
                let candidates = self.parts.get(children.clone())?;
                let offset = candidates
                    .binary_search_by_key(&number, |part| part.step)
                    .ok()?;
                Some((children.start + offset, candidates.get(offset)?.at))
            });
            let Some((position, at)) = found else { break };
            nearest = at;
            children = self.first_child_of(position)..self.first_child_of(position + 1);
        }
        nearest
    }
}
