//! The reviews of the published objects. They run on a background thread, which holds this.

use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::census::{Conditions, conditions_of};
use super::fair_queue::FairQueue;
use super::stored::StatusNote;
use crate::compile::{Compiled, ObjectId, Objects, Report, Reviewer};

/// Reviews go in slices of this length, so that a status that is being written never waits long.
const SLICE: Duration = Duration::from_millis(5);

pub struct Desk {
    reviewer: Reviewer,
    to_review: FairQueue<()>,
}

/// What a review found. `None` is for an object that is gone.
pub type Reviewed = (ObjectId, Option<Wanted>);

pub struct Wanted {
    pub status: StatusNote,
    pub conditions: Conditions,
    pub is_fine: bool,
    pub next_change: Option<Timestamp>,
}

impl Desk {
    pub fn new(compiled: &Compiled) -> Self {
        let mut desk = Self {
            reviewer: compiled.reviewer(),
            to_review: FairQueue::default(),
        };
        desk.add(compiled.objects().iter().map(|(id, _)| id.clone()));
        desk
    }

    pub fn add(&mut self, ids: impl IntoIterator<Item = ObjectId>) {
        for id in ids {
            self.to_review.push(id, ());
        }
    }

    pub fn move_on_to(&mut self, compiled: &Compiled) {
        let outdated = compiled.update(&mut self.reviewer);
        self.add(outdated);
    }

    /// With the published objects that it is about.
    pub fn report(&self, id: &ObjectId) -> (Option<Report>, Objects) {
        (self.reviewer.report(id), self.reviewer.objects().clone())
    }

    /// It is empty only if nothing is left to review, however long this thread is kept waiting.
    pub fn review_some(&mut self) -> Vec<Reviewed> {
        self.review_until(Instant::now() + SLICE)
    }

    fn review_until(&mut self, deadline: Instant) -> Vec<Reviewed> {
        let now = Timestamp::now();
        let mut reviewed = Vec::new();
        while (reviewed.is_empty() || Instant::now() < deadline)
            && let Some(id) = self.to_review.pop(|_| true)
        {
            let wanted = self.reviewer.report(&id).map(|report| {
                let status = report.status(now);
                Wanted {
                    status: StatusNote::of(&status),
                    conditions: conditions_of(id.kind, &status),
                    is_fine: report.problems.is_empty(),
                    next_change: report.next_change(now),
                }
            });
            reviewed.push((id, wanted));
        }
        reviewed
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::compile::compile;

    #[test]
    fn a_slice_that_is_over_before_it_starts_still_reviews_something() {
        let workspace = json!({
            "apiVersion": "rbac.ambit.dev/v1", "kind": "Workspace", "metadata": {"name": "w"},
        });
        let mut objects = Objects::default();
        objects.insert(&workspace).unwrap();
        let mut desk = Desk::new(&compile(&objects));
        assert_eq!(desk.review_until(Instant::now()).len(), 1);
        assert!(desk.review_some().is_empty());
    }
}
