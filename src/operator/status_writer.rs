//! Writes the statuses that are out of date. Each is retried on its own, and none that fails or
//! hangs holds up another tenant's.

use std::collections::{BTreeSet, HashMap};
use std::time::{Duration, Instant};

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use tokio::sync::mpsc;
use tokio::time::sleep_until;

use super::desk::Desk;
use super::fair_queue::{FairQueue, lane_of};
use super::status_patcher::StatusPatcher;
use crate::compile::ObjectId;
use crate::service::background::Worker;
use crate::store::cluster::describe;

/// Patches in flight. More would drain a backlog no faster, and would slow a revocation through the
/// API server.
const WRITERS: usize = 4;

/// A patch that takes longer is held up by something, such as an admission webhook. It then counts
/// only against its own Kubernetes namespace, and against the most of all.
const SLOW: Duration = Duration::from_millis(500);
const MOST_WRITERS: usize = 64;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

/// Within a Kubernetes namespace, the queue is sorted by these fields in order, and `false` comes
/// first.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Priority {
    pub has_failed: bool,
    /// A status that has become wrong matters more than one that is yet to be written.
    pub is_unwritten: bool,
    pub is_fine: bool,
}

pub type Requests = mpsc::UnboundedReceiver<(ObjectId, Priority)>;

/// Which statuses wait, are being written, or are to be tried again. No I/O.
#[derive(Default)]
struct Schedule {
    queue: FairQueue<Priority>,
    /// With when each began.
    in_flight: Vec<(ObjectId, Instant)>,
    retries: BTreeSet<(Instant, ObjectId)>,
    /// The last pause of each that has failed and not yet succeeded, and when that pause ends.
    pauses: HashMap<ObjectId, (Duration, Instant)>,
}

impl Schedule {
    fn backlog(&self) -> usize {
        self.queue.len() + self.in_flight.len() + self.retries.len()
    }

    fn start_next(&mut self, now: Instant) -> Option<ObjectId> {
        while self.retries.first().is_some_and(|(due, _)| *due <= now) {
            let (_, id) = self.retries.pop_first()?;
            let priority = Priority {
                has_failed: true,
                ..Priority::default()
            };
            self.queue.push(id, priority);
        }

        let prompt = self
            .in_flight
            .iter()
            .filter(|(_, began)| now < *began + SLOW);
        if prompt.count() >= WRITERS || self.in_flight.len() >= MOST_WRITERS {
            return None;
        }
        let in_flight = &self.in_flight;
        let in_lane = |lane: &str| {
            in_flight
                .iter()
                .filter(|(id, _)| lane_of(id) == lane)
                .count()
        };
        let id = self.queue.pop(|lane| in_lane(lane) < WRITERS)?;
        self.in_flight.push((id.clone(), now));
        Some(id)
    }

    fn finish(&mut self, id: ObjectId, has_succeeded: bool, now: Instant) {
        if let Some(position) = self.in_flight.iter().position(|(known, _)| *known == id) {
            self.in_flight.remove(position);
        }
        let before = self.pauses.remove(&id);
        if let Some((_, due)) = before {
            self.retries.remove(&(due, id.clone()));
        }
        if !has_succeeded {
            let pause = before.map_or(FIRST_PAUSE, |(pause, _)| (pause * 2).min(LONGEST_PAUSE));
            self.pauses.insert(id.clone(), (pause, now + pause));
            self.retries.insert((now + pause, id));
        }
    }

    /// When something may start, even if no write ends and no request comes.
    fn next_chance(&self, now: Instant) -> Instant {
        let turning_slow = self.in_flight.iter().map(|(_, began)| *began + SLOW);
        let next_retry = self.retries.first().map(|(due, _)| *due);
        let chances = turning_slow
            .filter(|moment| now < *moment)
            .chain(next_retry);
        chances.min().unwrap_or(now + LONGEST_PAUSE)
    }
}

pub async fn run(patcher: &StatusPatcher, desk: &Worker<Desk>, mut requests: Requests) {
    let metrics = &patcher.mirror.metrics;
    let mut schedule = Schedule::default();
    let mut writes = FuturesUnordered::new();
    loop {
        let now = Instant::now();
        while let Some(id) = schedule.start_next(now) {
            writes.push(async move { (patcher.write(&id, desk).await, id) });
        }
        metrics.status_backlog.set(schedule.backlog() as i64);
        if writes.is_empty() {
            patcher.rest().await;
        }

        tokio::select! {
            Some((outcome, id)) = writes.next() => {
                if let Err(error) = &outcome {
                    metrics.count_error("status");
                    tracing::warn!(object = %id, error = describe(error), "cannot write a status");
                }
                schedule.finish(id, outcome.is_ok(), Instant::now());
            }
            Some((id, priority)) = requests.recv() => {
                schedule.queue.push(id, priority);
                while let Ok((id, priority)) = requests.try_recv() {
                    schedule.queue.push(id, priority);
                }
            }
            () = sleep_until(schedule.next_chance(now).into()) => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::Kind;

    fn schedule_of(keys: impl IntoIterator<Item = String>) -> Schedule {
        let mut schedule = Schedule::default();
        for key in keys {
            let id = ObjectId::with_key(Kind::RbacRole, &key.into());
            schedule.queue.push(id, Priority::default());
        }
        schedule
    }

    #[test]
    fn writes_that_hang_hold_up_only_their_own_kubernetes_namespace() {
        let now = Instant::now();
        let mut schedule = schedule_of((0..24).map(|number| format!("stuck/{number}")));
        assert_eq!(
            std::iter::from_fn(|| schedule.start_next(now)).count(),
            WRITERS
        );

        let neighbour = ObjectId::with_key(Kind::RbacRole, &"next-door/role".into());
        schedule.queue.push(neighbour.clone(), Priority::default());
        let later = schedule.next_chance(now);
        assert_eq!(later, now + SLOW);
        assert_eq!(schedule.start_next(later), Some(neighbour));
        assert_eq!(schedule.start_next(later), None);
    }

    #[test]
    fn each_failure_waits_on_its_own_and_longer_each_time() {
        let mut now = Instant::now();
        let mut schedule = schedule_of((0..24).map(|number| format!("team/{number}")));
        let mut tried = 0;
        while let Some(id) = schedule.start_next(now) {
            tried += 1;
            let has_succeeded = id.key != "team/0";
            schedule.finish(id, has_succeeded, now);
        }
        assert_eq!((tried, schedule.backlog()), (24, 1));

        for pause in [FIRST_PAUSE, 2 * FIRST_PAUSE] {
            assert_eq!(schedule.next_chance(now), now + pause);
            now += pause;
            let id = schedule.start_next(now).unwrap();
            schedule.finish(id, pause > FIRST_PAUSE, now);
        }
        assert_eq!(schedule.backlog(), 0);
    }

    #[test]
    fn a_status_that_has_become_wrong_comes_first_and_then_new_problems() {
        let mut schedule = Schedule::default();
        let waiting = [
            ("new", true, true),
            ("new-problem", true, false),
            ("wrong", false, true),
        ];
        for (name, is_unwritten, is_fine) in waiting {
            let priority = Priority {
                has_failed: false,
                is_unwritten,
                is_fine,
            };
            schedule
                .queue
                .push(ObjectId::new(Kind::RbacRole, "team", name), priority);
        }
        let started = std::iter::from_fn(|| schedule.start_next(Instant::now()));
        let keys: Vec<_> = started.map(|id| id.key).collect();
        assert_eq!(keys, ["team/wrong", "team/new-problem", "team/new"]);
    }
}
