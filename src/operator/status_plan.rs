//! Works out which statuses to write, and in what order. No I/O.

use std::collections::HashMap;

use jiff::Timestamp;

use super::metrics::ConditionLabels;
use super::mirror::Mirror;
use crate::api::status::Status;
use crate::compile::Report;

pub struct Plan<'a> {
    /// The objects whose status is out of date, the most telling first.
    pub queue: Vec<&'a Report>,
    /// How many objects have each condition, once all are written.
    pub census: HashMap<ConditionLabels, i64>,
}

/// The queue is sorted by these fields in order, and `false` comes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Priority {
    /// A status that has become wrong matters more than one that is yet to be written.
    is_unwritten: bool,
    is_fine: bool,
}

pub fn plan<'a>(mirror: &Mirror, reports: &'a [Report], now: Timestamp) -> Plan<'a> {
    let mut queue = Vec::new();
    let mut census = HashMap::new();
    for report in reports {
        let wanted = report.status(now);
        // The lock is taken for each object, so that a long plan does not hold up the watches.
        if let Some(stored) = mirror.lock().stored.get(&report.id)
            && !says_the_same(&stored.status, &wanted)
        {
            let priority = Priority {
                is_unwritten: stored.status.conditions.is_empty(),
                is_fine: report.problems.is_empty(),
            };
            queue.push((priority, report));
        }
        for condition in wanted.conditions {
            let labels = ConditionLabels {
                kind: report.id.kind.name(),
                condition: condition.kind,
                status: condition.status,
                reason: condition.reason,
            };
            *census.entry(labels).or_default() += 1;
        }
    }
    queue.sort_by(|(one, _), (other, _)| one.cmp(other));
    Plan {
        queue: queue.into_iter().map(|(_, report)| report).collect(),
        census,
    }
}

/// `wanted` has no transition times yet.
fn says_the_same(stored: &Status, wanted: &Status) -> bool {
    let mut stored = stored.clone();
    for condition in &mut stored.conditions {
        condition.last_transition_time.clear();
    }
    stored == *wanted
}

/// A condition keeps its transition time for as long as it stays true, or stays false.
pub fn with_transition_times(mut wanted: Status, stored: &Status, now: Timestamp) -> Status {
    for condition in &mut wanted.conditions {
        condition.last_transition_time = match stored.condition(&condition.kind) {
            Some(old) if old.status == condition.status => old.last_transition_time.clone(),
            _ => format!("{now:.0}"),
        };
    }
    wanted
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compile::compile;
    use crate::operator::testing::{empty_mirror, watched};

    const EARLIER: Timestamp = Timestamp::constant(1_800_000_000, 0);
    const LATER: Timestamp = Timestamp::constant(1_900_000_000, 0);

    fn binding(name: &str, role: &str) -> String {
        let rest = "subjects: [{kind: User, name: u}], workspaces: [default]";
        let spec = format!("{{roleRef: {{name: {role}}}, {rest}}}");
        format!("RbacBinding ambit-system/{name} {spec}")
    }

    fn reports(mirror: &Mirror) -> Vec<Report> {
        compile(&mirror.lock().objects).reports()
    }

    fn write_all(mirror: &Mirror) {
        for report in reports(mirror) {
            let status = with_transition_times(report.status(EARLIER), &Status::default(), EARLIER);
            mirror.lock().stored.get_mut(&report.id).unwrap().status = status;
        }
    }

    fn queued(mirror: &Mirror) -> Vec<String> {
        let reports = reports(mirror);
        let queue = plan(mirror, &reports, LATER).queue;
        queue
            .iter()
            .map(|report| report.id.name().to_owned())
            .collect()
    }

    #[test]
    fn a_status_that_has_become_wrong_comes_first_and_then_new_problems() {
        let mirror = empty_mirror();
        let role = watched("RbacRole ambit-system/going {}");
        let role_id = role.id.clone();
        mirror.apply(role);
        mirror.apply(watched(&binding("c-was-fine", "going")));
        write_all(&mirror);
        assert!(queued(&mirror).is_empty());

        mirror.delete(&role_id);
        mirror.apply(watched("RbacRole ambit-system/a-new {}"));
        mirror.apply(watched(&binding("b-new-problem", "missing")));
        assert_eq!(queued(&mirror), ["c-was-fine", "b-new-problem", "a-new"]);
    }

    #[test]
    fn only_a_condition_that_flips_gets_a_new_transition_time() {
        let mirror = empty_mirror();
        mirror.apply(watched(&binding("b", "late")));
        let status_now = || reports(&mirror).last().unwrap().status(LATER);
        let before = with_transition_times(status_now(), &Status::default(), EARLIER);
        mirror.apply(watched("RbacRole ambit-system/late {}"));
        let after = with_transition_times(status_now(), &before, LATER);
        let time_of = |kind| after.condition(kind).unwrap().last_transition_time.clone();
        assert_eq!(time_of("Ready"), LATER.to_string());
        assert_eq!(time_of("Active"), EARLIER.to_string());
    }
}
