//! What the watches have seen of the cluster, shared by the tasks of one term of leadership.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use tokio::sync::{Notify, watch};

use super::metrics::Metrics;
use crate::api::Kind;
use crate::api::status::Status;
use crate::compile::{Object, ObjectId, Objects};

/// The part of a stored object that is not its spec.
#[derive(Clone, Debug)]
pub struct Stored {
    pub uid: String,
    pub resource_version: String,
    pub status: Status,
}

pub type Entry = (ObjectId, Arc<Object>, Stored);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Feed {
    Objects(Kind),
    Policy,
    Parts,
}

/// Changes that the publisher has not taken yet.
#[derive(Clone, Copy, Debug)]
pub struct Pending {
    pub first: Instant,
    pub last: Instant,
    /// One of them is a deletion, which is how access is revoked.
    pub urgent: bool,
}

pub struct State {
    pub objects: Objects,
    pub stored: HashMap<ObjectId, Stored>,
    pub pending: Option<Pending>,
    /// The resourceVersion of the policy ConfigMap, if it exists.
    pub policy_version: Option<String>,
    /// The parts that exist, and whether each matches its name.
    pub parts: HashMap<String, bool>,
    /// Since when the changes that the publisher has taken, but not published, have waited.
    pub in_flight: Option<Instant>,
    synced: BTreeSet<Feed>,
}

pub struct Mirror {
    state: Mutex<State>,
    pub metrics: Arc<Metrics>,
    pub wake_publisher: Notify,
    pub wake_status_writer: Notify,
    /// True while a publication is under way. Status writers hold back, since they slow it through the API server.
    pub publishing: watch::Sender<bool>,
}

impl State {
    pub fn is_synced(&self) -> bool {
        self.synced.len() == Kind::ALL.len() + 2
    }
}

impl Mirror {
    pub fn new(objects: Objects, metrics: Arc<Metrics>) -> Self {
        let now = Instant::now();
        let state = State {
            objects,
            stored: HashMap::new(),
            pending: Some(Pending {
                first: now,
                last: now,
                urgent: true,
            }),
            policy_version: None,
            parts: HashMap::new(),
            in_flight: None,
            synced: BTreeSet::new(),
        };
        let (wake_publisher, wake_status_writer) = (Notify::new(), Notify::new());
        Self {
            state: Mutex::new(state),
            metrics,
            wake_publisher,
            wake_status_writer,
            publishing: watch::Sender::new(false),
        }
    }

    /// A poisoned lock means that a task panicked, which ends the process anyway.
    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn note_unpublished(&self, state: &State) {
        self.metrics.set_unpublished(
            state
                .in_flight
                .or(state.pending.map(|pending| pending.first)),
        );
    }

    fn changed(&self, state: &mut State, urgent: bool) {
        let now = Instant::now();
        let pending = state.pending.get_or_insert(Pending {
            first: now,
            last: now,
            urgent,
        });
        (pending.last, pending.urgent) = (now, pending.urgent || urgent);
        self.note_unpublished(state);
        self.wake_publisher.notify_one();
    }

    pub fn apply(&self, entry: Entry) {
        self.put(&mut self.lock(), entry);
    }

    pub fn delete(&self, id: &ObjectId) {
        self.remove(&mut self.lock(), id);
    }

    /// Swaps in a complete list, so that half of one is never compiled.
    pub fn replace(&self, kind: Kind, entries: Vec<Entry>) {
        let mut state = self.lock();
        let mut gone: BTreeSet<ObjectId> = state
            .objects
            .of_kind(kind)
            .map(|(id, _)| id.clone())
            .collect();
        for entry in entries {
            gone.remove(&entry.0);
            self.put(&mut state, entry);
        }
        gone.iter().for_each(|id| self.remove(&mut state, id));
        drop(state);
        self.mark_synced(Feed::Objects(kind));
    }

    pub fn mark_synced(&self, feed: Feed) {
        self.lock().synced.insert(feed);
        self.wake_publisher.notify_one();
    }

    fn put(&self, state: &mut State, (id, object, stored): Entry) {
        // The echo of the operator's own status patch is no news.
        if state
            .stored
            .get(&id)
            .is_none_or(|known| known.status != stored.status)
        {
            self.wake_status_writer.notify_one();
        }
        state.stored.insert(id.clone(), stored);
        let terminating = object.terminating;
        if state.objects.put(id, object) {
            self.changed(state, terminating);
        }
    }

    fn remove(&self, state: &mut State, id: &ObjectId) {
        state.stored.remove(id);
        if state.objects.remove(id) {
            self.changed(state, true);
        }
    }
}
