//! What the operator remembers of a stored object besides its spec. There may be a hundred thousand,
//! so a status is kept as a digest.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;
use jiff::Timestamp;

use crate::api::parse_time;
use crate::api::status::Status;
use crate::engine::text::Text;

#[derive(Clone, Debug)]
pub struct Stored {
    pub uid: Text,
    pub resource_version: Text,
    pub status: StatusNote,
}

#[derive(Clone, Debug, PartialEq)]
pub struct StatusNote {
    /// Of all but the transition times.
    digest: u64,
    conditions: Box<[ConditionNote]>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ConditionNote {
    kind: Text,
    pub status: Text,
    pub reason: Text,
    since: Option<Timestamp>,
}

impl StatusNote {
    pub fn of(status: &Status) -> Self {
        let mut timeless = status.clone();
        let notes = timeless
            .conditions
            .iter_mut()
            .map(|condition| ConditionNote {
                kind: condition.kind.as_str().into(),
                status: condition.status.as_str().into(),
                reason: condition.reason.as_str().into(),
                since: parse_time(&std::mem::take(&mut condition.last_transition_time)),
            });
        Self {
            conditions: notes.collect(),
            digest: FixedState::default().hash_one(&timeless),
        }
    }

    pub fn says_the_same_as(&self, other: &Self) -> bool {
        self.digest == other.digest
    }

    pub fn is_unwritten(&self) -> bool {
        self.conditions.is_empty()
    }

    pub fn condition(&self, kind: &str) -> Option<&ConditionNote> {
        self.conditions
            .iter()
            .find(|condition| condition.kind == kind)
    }

    /// The status that is to follow this one. A condition keeps its transition time for as long as it
    /// stays true, or stays false.
    pub fn with_transition_times(&self, mut wanted: Status, now: Timestamp) -> Status {
        for condition in &mut wanted.conditions {
            let before = self.condition(&condition.kind);
            let lasting = before.filter(|before| before.status == condition.status.as_str());
            let since = lasting.and_then(|before| before.since).unwrap_or(now);
            condition.last_transition_time = format!("{since:.0}");
        }
        wanted
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compile::compile;
    use crate::compile::testing::objects;

    const EARLIER: Timestamp = Timestamp::constant(1_800_000_000, 0);
    const LATER: Timestamp = Timestamp::constant(1_900_000_000, 0);

    #[test]
    fn only_a_condition_that_flips_gets_a_new_transition_time() {
        let binding = "RbacBinding b {roleRef: {name: late}, subjects: [{kind: AllUsers}], \
                       workspaces: [default]}";
        let status_of = |lines: &[&str]| {
            compile(&objects(lines))
                .reports()
                .last()
                .unwrap()
                .status(LATER)
        };
        let unwritten = StatusNote::of(&Status::default());
        let before =
            StatusNote::of(&unwritten.with_transition_times(status_of(&[binding]), EARLIER));
        assert!(before.says_the_same_as(&StatusNote::of(&status_of(&[binding]))));

        let after = before.with_transition_times(status_of(&[binding, "RbacRole late {}"]), LATER);
        let time_of = |kind| after.condition(kind).unwrap().last_transition_time.clone();
        assert_eq!(time_of("Ready"), LATER.to_string());
        assert_eq!(time_of("Active"), EARLIER.to_string());
        assert!(!before.says_the_same_as(&StatusNote::of(&after)));
    }
}
