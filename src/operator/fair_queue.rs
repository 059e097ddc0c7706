//! Objects that wait for something. Kubernetes namespaces take turns, so that no tenant's backlog
//! holds up another's.

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::ops::Bound;

use crate::compile::ObjectId;
use crate::engine::text::{Text, key};

/// Within one Kubernetes namespace, the least priority comes first.
pub struct FairQueue<P> {
    lanes: BTreeMap<Text, BTreeMap<P, VecDeque<ObjectId>>>,
    waiting: HashSet<ObjectId>,
    last_served: Text,
}

impl<P> Default for FairQueue<P> {
    fn default() -> Self {
        Self {
            lanes: BTreeMap::new(),
            waiting: HashSet::new(),
            last_served: Text::default(),
        }
    }
}

/// Workspaces have the empty one.
pub fn lane_of(id: &ObjectId) -> &str {
    key::home(&id.key)
}

impl<P: Ord> FairQueue<P> {
    pub fn len(&self) -> usize {
        self.waiting.len()
    }

    /// One that is waiting already keeps its place.
    pub fn push(&mut self, id: ObjectId, priority: P) {
        if self.waiting.insert(id.clone()) {
            let lane = self.lanes.entry(lane_of(&id).into()).or_default();
            lane.entry(priority).or_default().push_back(id);
        }
    }

    /// From the next lane that may be served.
    pub fn pop(&mut self, may_serve: impl Fn(&str) -> bool) -> Option<ObjectId> {
        let after = (Bound::Excluded(&self.last_served), Bound::Unbounded);
        let later = self.lanes.range::<Text, _>(after);
        let (name, _) = later.chain(&self.lanes).find(|(name, _)| may_serve(name))?;
        self.last_served = name.clone();

        let lane = self.lanes.get_mut(&self.last_served)?;
        let mut first = lane.first_entry()?;
        let id = first.get_mut().pop_front()?;
        if first.get().is_empty() {
            first.remove();
        }
        if lane.is_empty() {
            self.lanes.remove(&self.last_served);
        }
        self.waiting.remove(&id);
        if self.waiting.is_empty() {
            self.waiting.shrink_to_fit();
        }
        Some(id)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::Kind;

    #[test]
    fn lanes_take_turns_whatever_their_priorities_and_an_object_waits_once() {
        let mut queue = FairQueue::default();
        for (key, priority) in [
            ("a/1", 1),
            ("a/2", 0),
            ("a/3", 0),
            ("b/1", 9),
            ("c/1", 0),
            ("a/1", 0),
        ] {
            queue.push(ObjectId::with_key(Kind::RbacRole, &key.into()), priority);
        }
        let served = std::iter::from_fn(|| queue.pop(|lane| lane != "c"));
        assert_eq!(
            served.map(|id| id.key).collect::<Vec<_>>(),
            ["a/2", "b/1", "a/3", "a/1"]
        );
        assert_eq!(queue.len(), 1);
    }
}
