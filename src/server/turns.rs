//! Shares something scarce among tenants and callers, so that none can take it all.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use axum::http::StatusCode;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use super::reply::Refusal;
use crate::engine::text::Text;

/// The most requests of one lane that have a turn or wait for one.
const MAX_IN_LANE: usize = 256;

const MAX_WAIT: Duration = Duration::from_secs(20);

/// Whose turn it is. A request waits first among those of its own lane, and then among those of its
/// workspace. So it is never behind more than a few of anyone else's.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Lane {
    /// By its own name, if the request is about one that exists.
    pub workspace: Option<Text>,
    pub caller: Option<Text>,
}

pub struct Turns {
    per_lane: usize,
    lanes: Mutex<HashMap<Lane, Weak<Semaphore>>>,
    all: Arc<Semaphore>,
}

/// It ends when this is dropped.
pub struct Turn {
    _permits: Vec<OwnedSemaphorePermit>,
}

impl Turns {
    pub fn new(per_lane: usize, in_all: usize) -> Self {
        Self {
            per_lane,
            lanes: Mutex::default(),
            all: Arc::new(Semaphore::new(in_all)),
        }
    }

    pub async fn take(&self, lane: Lane) -> Result<Turn, Refusal> {
        let mut queues = vec![self.queue_of(&lane)];
        if queues
            .iter()
            .any(|own| Arc::strong_count(own) > MAX_IN_LANE)
        {
            let message = "too many of your large requests are under way; send fewer at once";
            return Err(busy(StatusCode::TOO_MANY_REQUESTS, message));
        }
        if lane.workspace.is_some() && lane.caller.is_some() {
            queues.push(self.queue_of(&Lane {
                caller: None,
                ..lane
            }));
        }
        queues.push(self.all.clone());

        let wait = async {
            let mut permits = Vec::new();
            for queue in queues {
                permits.extend(queue.acquire_owned().await);
            }
            Turn { _permits: permits }
        };
        timeout(MAX_WAIT, wait).await.map_err(|_| {
            busy(
                StatusCode::SERVICE_UNAVAILABLE,
                "the server is busy with large requests; try again",
            )
        })
    }

    fn queue_of(&self, lane: &Lane) -> Arc<Semaphore> {
        let mut lanes = self.lanes.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(queue) = lanes.get(lane).and_then(Weak::upgrade) {
            return queue;
        }
        // Lanes that nobody is in are dropped before the map would grow.
        if lanes.len() == lanes.capacity() {
            lanes.retain(|_, queue| queue.strong_count() > 0);
        }
        let queue = Arc::new(Semaphore::new(self.per_lane));
        lanes.insert(lane.clone(), Arc::downgrade(&queue));
        queue
    }
}

fn busy(status: StatusCode, message: &str) -> Refusal {
    Refusal {
        retry_after: Some(Duration::ZERO),
        ..Refusal::new(status, message)
    }
}

#[cfg(test)]
mod tests {
    use futures::{FutureExt, poll};

    use super::*;

    fn lane(workspace: &str, caller: &str) -> Lane {
        Lane {
            workspace: Some(workspace.into()),
            caller: Some(caller.into()),
        }
    }

    #[tokio::test]
    async fn a_full_lane_refuses_its_own_and_delays_only_its_workspace() {
        let turns = Turns::new(1, 4);
        let _running = turns.take(lane("noisy", "one")).await.unwrap();
        let mut waiting = Vec::new();
        for _ in 1..MAX_IN_LANE {
            let mut wait = Box::pin(turns.take(lane("noisy", "one")));
            assert!(poll!(&mut wait).is_pending());
            waiting.push(wait);
        }
        let refusal = turns.take(lane("noisy", "one")).await.err().unwrap();
        assert_eq!(refusal.status, StatusCode::TOO_MANY_REQUESTS);
        assert!(turns.take(lane("noisy", "other")).now_or_never().is_none());
        assert!(
            turns
                .take(lane("quiet", "one"))
                .now_or_never()
                .unwrap()
                .is_ok()
        );
    }
}
