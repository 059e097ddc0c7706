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

/// An object as a watch has delivered it.
pub struct Watched {
    pub id: ObjectId,
    pub object: Arc<Object>,
    pub stored: Stored,
}

/// One of the watches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Feed {
    Objects(Kind),
    Policy,
    Parts,
}

impl Feed {
    fn all() -> impl Iterator<Item = Self> {
        let objects = Kind::ALL.into_iter().map(Self::Objects);
        objects.chain([Self::Policy, Self::Parts])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartState {
    /// Its content matches its name.
    Intact,
    /// It is damaged, or may be gone.
    Doubtful,
}

pub struct MirrorState {
    pub objects: Objects,
    pub stored: HashMap<ObjectId, Stored>,
    /// Since when the changes that the publisher has not taken yet have waited.
    pub pending_since: Option<Instant>,
    /// An administrator has given up the objects that were lost with a CRD.
    pub are_losses_accepted: bool,
    /// The resourceVersion of the policy ConfigMap, if it exists.
    pub policy_version: Option<String>,
    /// The parts that exist, by name.
    pub parts: HashMap<String, PartState>,
    /// Since when the changes that the publisher has taken, but not published, have waited.
    pub in_flight_since: Option<Instant>,
    /// The watches that have yet to deliver their first whole list.
    unsynced: BTreeSet<Feed>,
}

impl MirrorState {
    pub fn is_synced(&self) -> bool {
        self.unsynced.is_empty()
    }
}

pub struct Mirror {
    state: Mutex<MirrorState>,
    pub metrics: Arc<Metrics>,
    pub wake_publisher: Notify,
    pub wake_status_writer: Notify,
    /// True while a publication is under way. Status writers hold back, since they slow it through
    /// the API server.
    pub is_publishing: watch::Sender<bool>,
}

impl Mirror {
    pub fn new(objects: Objects, metrics: Arc<Metrics>) -> Self {
        let state = MirrorState {
            objects,
            stored: HashMap::new(),
            pending_since: Some(Instant::now()),
            are_losses_accepted: false,
            policy_version: None,
            parts: HashMap::new(),
            in_flight_since: None,
            unsynced: Feed::all().collect(),
        };
        Self {
            state: Mutex::new(state),
            metrics,
            wake_publisher: Notify::new(),
            wake_status_writer: Notify::new(),
            is_publishing: watch::Sender::new(false),
        }
    }

    /// A poisoned lock means that a task panicked, which ends the process anyway.
    pub fn lock(&self) -> MutexGuard<'_, MirrorState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn apply(&self, watched: Watched) {
        self.put(&mut self.lock(), watched);
    }

    pub fn delete(&self, id: &ObjectId) {
        self.remove(&mut self.lock(), id);
    }

    /// Swaps in a complete list, so that half of one is never compiled.
    pub fn replace(&self, kind: Kind, listed: Vec<Watched>) {
        let mut state = self.lock();
        let known = state.objects.of_kind(kind).map(|(id, _)| id.clone());
        let mut gone: BTreeSet<ObjectId> = known.collect();
        for watched in listed {
            gone.remove(&watched.id);
            self.put(&mut state, watched);
        }
        for id in &gone {
            self.remove(&mut state, id);
        }
        drop(state);
        self.mark_synced(Feed::Objects(kind));
    }

    pub fn accept_losses(&self) {
        let mut state = self.lock();
        state.are_losses_accepted = true;
        self.note_change(&mut state);
    }

    pub fn mark_synced(&self, feed: Feed) {
        self.lock().unsynced.remove(&feed);
        self.wake_publisher.notify_one();
    }

    /// Updates the metric of how long the oldest unpublished change has waited.
    pub fn note_unpublished(&self, state: &MirrorState) {
        self.metrics
            .set_unpublished(state.in_flight_since.or(state.pending_since));
    }

    fn put(&self, state: &mut MirrorState, Watched { id, object, stored }: Watched) {
        // The echo of the operator's own status patch is no news.
        let known = state.stored.get(&id);
        if known.is_none_or(|known| known.status != stored.status) {
            self.wake_status_writer.notify_one();
        }
        state.stored.insert(id.clone(), stored);
        if state.objects.put(id, object) {
            self.note_change(state);
        }
    }

    fn remove(&self, state: &mut MirrorState, id: &ObjectId) {
        state.stored.remove(id);
        if state.objects.remove(id) {
            self.note_change(state);
        }
    }

    fn note_change(&self, state: &mut MirrorState) {
        state.pending_since.get_or_insert_with(Instant::now);
        self.note_unpublished(state);
        self.wake_publisher.notify_one();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::operator::testing::{empty_mirror, watched};

    const ROLE: &str = "RbacRole ambit-system/reader {}";

    fn take_change(mirror: &Mirror) -> bool {
        mirror.lock().pending_since.take().is_some()
    }

    #[test]
    fn it_is_synced_only_once_every_watch_has_listed() {
        let mirror = empty_mirror();
        for feed in Feed::all() {
            assert!(!mirror.lock().is_synced());
            mirror.mark_synced(feed);
        }
        assert!(mirror.lock().is_synced());
    }

    #[test]
    fn a_deletion_is_a_change_and_an_unchanged_object_is_none() {
        let mirror = empty_mirror();
        take_change(&mirror);
        mirror.apply(watched(ROLE));
        assert!(take_change(&mirror));
        mirror.apply(watched(ROLE));
        assert!(!take_change(&mirror));
        mirror.delete(&watched(ROLE).id);
        assert!(take_change(&mirror));
    }

    #[test]
    fn a_fresh_list_removes_what_it_lacks_of_its_own_kind_only() {
        let mirror = empty_mirror();
        mirror.apply(watched(ROLE));
        mirror.apply(watched("Workspace team {}"));
        take_change(&mirror);
        mirror.replace(Kind::RbacRole, Vec::new());
        assert!(take_change(&mirror));
        let state = mirror.lock();
        let left: Vec<_> = state.objects.iter().map(|(id, _)| id.kind).collect();
        assert_eq!(left, [Kind::Workspace]);
        assert_eq!(state.stored.len(), 1);
    }
}
