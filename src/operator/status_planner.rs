//! Reviews the objects that a publication may bear on, and passes those whose status is out of date
//! to the writer.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::future;
use jiff::Timestamp;
use tokio::sync::{mpsc, watch};
use tokio::time::{sleep, sleep_until};

use super::census::Census;
use super::desk::{Desk, Wanted};
use super::mirror::Mirror;
use super::status_patcher::StatusPatcher;
use super::status_writer::{self, Priority};
use crate::compile::{Compiled, ObjectId};
use crate::service::background::Worker;

/// After a publication, readers get this long to fetch it before any status is written.
const SETTLING: Duration = Duration::from_millis(15);

/// Moving on to a new version is followed by this many times as long for reviewing, so that statuses
/// get written also while the policy keeps changing.
const REVIEWING_FACTOR: u32 = 4;

/// The wall clock may jump, so a long wait for `notBefore` or `expiresAt` is taken in steps.
const CLOCK_CHECK: Duration = Duration::from_secs(10);

pub type Published = watch::Receiver<Option<Compiled>>;

struct Planner {
    mirror: Arc<Mirror>,
    desk: Arc<Worker<Desk>>,
    to_write: mpsc::UnboundedSender<(ObjectId, Priority)>,
    census: Census,
    /// When a status changes by itself.
    alarms: BTreeSet<(Timestamp, ObjectId)>,
}

impl Planner {
    async fn run(mut self, mut published: Published) {
        let mut may_move_on_at = Instant::now();
        loop {
            let is_outdated = published.has_changed().unwrap_or(false);
            if is_outdated && may_move_on_at <= Instant::now() {
                let took = self.move_on(&mut published).await;
                may_move_on_at = Instant::now() + took * REVIEWING_FACTOR;
            }
            if self.review_some().await {
                continue;
            }
            self.mirror.metrics.set_census(self.census.totals());

            let next_alarm = self.alarms.first().map(|(moment, _)| *moment);
            tokio::select! {
                _ = published.changed() => {
                    published.mark_changed();
                    sleep_until(may_move_on_at.into()).await;
                }
                () = self.mirror.wake_status_planner.notified() => {}
                () = wait_until(next_alarm) => {}
            }
        }
    }

    /// Says how long the work took.
    async fn move_on(&mut self, published: &mut Published) -> Duration {
        sleep(SETTLING).await;
        let began = Instant::now();
        let latest = published.borrow_and_update().clone();
        if let Some(compiled) = latest {
            self.desk.run(move |desk| desk.move_on_to(&compiled)).await;
        }
        self.mirror.metrics.set_census(self.census.totals());
        began.elapsed()
    }

    /// Returns whether there was anything to review.
    async fn review_some(&mut self) -> bool {
        let mut due = Vec::from_iter(std::mem::take(&mut self.mirror.lock().status_changes));
        let now = Timestamp::now();
        while self
            .alarms
            .first()
            .is_some_and(|(moment, _)| *moment <= now)
        {
            due.extend(self.alarms.pop_first().map(|(_, id)| id));
        }
        let review = |desk: &mut Desk| {
            desk.add(due);
            desk.review_some()
        };
        let reviewed = self.desk.run(review).await;
        let has_any = !reviewed.is_empty();
        for (id, wanted) in reviewed {
            self.note(id, wanted);
        }
        has_any
    }

    fn note(&mut self, id: ObjectId, wanted: Option<Wanted>) {
        let Some(wanted) = wanted else {
            return self.census.note(&id, None);
        };
        self.census.note(&id, Some(wanted.conditions));
        self.alarms
            .extend(wanted.next_change.map(|moment| (moment, id.clone())));
        if let Some(stored) = self.mirror.lock().stored.get(&id)
            && !stored.status.says_the_same_as(&wanted.status)
        {
            let priority = Priority {
                has_failed: false,
                is_unwritten: stored.status.is_unwritten(),
                is_fine: wanted.is_fine,
            };
            _ = self.to_write.send((id, priority));
        }
    }
}

/// Keeps every status up to date, from the first publication on.
pub async fn run(patcher: StatusPatcher, mut published: Published) {
    let first = published
        .wait_for(Option::is_some)
        .await
        .map(|first| first.clone());
    let Ok(Some(first)) = first else { return };
    let desk = Arc::new(Worker::new("review", move || Desk::new(&first)));
    let (to_write, requests) = mpsc::unbounded_channel();
    let planner = Planner {
        mirror: patcher.mirror.clone(),
        desk: desk.clone(),
        to_write,
        census: Census::default(),
        alarms: BTreeSet::new(),
    };
    future::join(
        planner.run(published),
        status_writer::run(&patcher, &desk, requests),
    )
    .await;
}

async fn wait_until(moment: Option<Timestamp>) {
    let Some(moment) = moment else {
        return future::pending().await;
    };
    // The conversion fails once the time left is negative.
    while let Ok(left) = Duration::try_from(moment.duration_since(Timestamp::now())) {
        sleep(left.clamp(Duration::from_millis(1), CLOCK_CHECK)).await;
    }
}
