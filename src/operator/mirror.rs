//! What the watches have seen of the cluster, shared by the tasks of one term of leadership.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use kube::ResourceExt;
use kube::api::DynamicObject;
use tokio::sync::{Notify, watch};

use super::intake::Intake;
use super::metrics::Metrics;
use super::stored::{StatusNote, Stored};
use crate::api::Kind;
use crate::compile::{Object, ObjectId, Objects};
use crate::store::cluster;

/// The published policy still counts as up to date while a change has waited no longer than this.
const USUAL_LAG: Duration = Duration::from_secs(2);

/// A watch that is failing fails again within this time.
const DOUBT_AFTER_FAILURE: Duration = Duration::from_secs(4);

/// An object as a watch has delivered it.
pub struct Watched {
    pub id: ObjectId,
    pub object: Arc<Object>,
    pub stored: Stored,
}

impl Watched {
    /// `reader` is any set that has the platform namespace.
    pub fn read(kind: Kind, stored: &DynamicObject, reader: &Objects) -> Self {
        // Skipping the object instead could drop its denies.
        #[expect(
            clippy::expect_used,
            reason = "only a bad kind, name or namespace fails, and the API server checks those"
        )]
        let (id, object) = cluster::read_stored(kind, stored, reader)
            .ok()
            .flatten()
            .expect("a stored object has an identity");
        Self {
            id,
            object: Arc::new(object),
            stored: Stored {
                uid: stored.uid().unwrap_or_default().into(),
                resource_version: stored.resource_version().unwrap_or_default().into(),
                status: StatusNote::of(&cluster::status_of(stored).unwrap_or_default()),
            },
        }
    }
}

/// One of the watches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Feed {
    Objects(Kind),
    Policy,
    Parts,
    Namespaces,
}

impl Feed {
    fn all() -> impl Iterator<Item = Self> {
        let objects = Kind::ALL.into_iter().map(Self::Objects);
        objects.chain([Self::Policy, Self::Parts, Self::Namespaces])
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
    pub intake: Intake,
    /// The cluster's Kubernetes namespaces, if they are known.
    namespaces: Option<BTreeSet<String>>,
    /// The objects whose stored status has changed, and that the planner has not taken yet.
    pub status_changes: HashSet<ObjectId>,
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
    pub has_published: bool,
    /// The watches that have yet to deliver their first whole list.
    unsynced: BTreeSet<Feed>,
    /// The kinds whose objects are being listed, and so are not watched.
    being_listed: BTreeSet<Kind>,
    /// When a watch or a publication last failed.
    pub failed_at: Option<Instant>,
}

impl MirrorState {
    pub fn is_synced(&self) -> bool {
        self.unsynced.is_empty()
    }

    /// Whether, as far as can be known, the published policy is that of the cluster's objects.
    pub fn is_published(&self) -> bool {
        let waiting_since = self.in_flight_since.or(self.pending_since);
        self.has_published
            && self.being_listed.is_empty()
            && waiting_since.is_none_or(|since| since.elapsed() < USUAL_LAG)
            && self
                .failed_at
                .is_none_or(|at| at.elapsed() > DOUBT_AFTER_FAILURE)
    }
}

pub struct Mirror {
    state: Mutex<MirrorState>,
    pub metrics: Arc<Metrics>,
    pub wake_publisher: Notify,
    pub wake_status_planner: Notify,
    /// True while a publication is under way. Status writers hold back, since they slow it through
    /// the API server.
    pub is_publishing: watch::Sender<bool>,
}

impl Mirror {
    pub fn new(objects: Objects, metrics: Arc<Metrics>) -> Self {
        let state = MirrorState {
            objects,
            stored: HashMap::new(),
            intake: Intake::default(),
            namespaces: None,
            status_changes: HashSet::new(),
            pending_since: Some(Instant::now()),
            are_losses_accepted: false,
            policy_version: None,
            parts: HashMap::new(),
            in_flight_since: None,
            has_published: false,
            unsynced: Feed::all().collect(),
            being_listed: BTreeSet::new(),
            failed_at: None,
        };
        Self {
            state: Mutex::new(state),
            metrics,
            wake_publisher: Notify::new(),
            wake_status_planner: Notify::new(),
            is_publishing: watch::Sender::new(false),
        }
    }

    /// A poisoned lock means that a task panicked, which ends the process anyway.
    pub fn lock(&self) -> MutexGuard<'_, MirrorState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn apply(&self, mut watched: Watched) {
        let mut state = self.lock();
        watched.object = state
            .intake
            .admit(&watched.id, watched.object, &state.objects);
        self.put(&mut state, watched);
    }

    /// Gives an object that was set aside its content back, unless it has changed meanwhile.
    pub fn restore(&self, watched: Watched) {
        let mut state = self.lock();
        let known = state.stored.get(&watched.id);
        if known.is_some_and(|known| known.resource_version == watched.stored.resource_version) {
            self.put(&mut state, watched);
        }
    }

    /// The watch may not have echoed a status that was just written, which must not be written again.
    pub fn note_written(&self, id: &ObjectId, before: &Stored, status: StatusNote) {
        if let Some(known) = self.lock().stored.get_mut(id)
            && known.resource_version == before.resource_version
        {
            known.status = status;
        }
    }

    pub fn note_watch_failure(&self) {
        self.metrics.count_error("watch");
        self.lock().failed_at = Some(Instant::now());
    }

    pub fn delete(&self, id: &ObjectId) {
        self.remove(&mut self.lock(), id);
    }

    pub fn start_list(&self, kind: Kind) -> List<'_> {
        let mut state = self.lock();
        state.intake.end_list(kind);
        state.being_listed.insert(kind);
        List {
            mirror: self,
            kind,
            listed: Vec::new(),
        }
    }

    fn replace(&self, kind: Kind, listed: Vec<Watched>) {
        let mut state = self.lock();
        state.intake.end_list(kind);
        state.being_listed.remove(&kind);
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

    pub fn set_namespaces(&self, existing: BTreeSet<String>) {
        let mut state = self.lock();
        if state.objects.note_namespaces(&existing) {
            self.note_change(&mut state);
        }
        state.namespaces = Some(existing);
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
            state.status_changes.insert(id.clone());
            self.wake_status_planner.notify_one();
        }
        state.stored.insert(id.clone(), stored);
        let object = match &state.namespaces {
            Some(existing) => object.among_namespaces(existing),
            None => object,
        };
        if state.objects.put(id, object) {
            self.note_change(state);
        }
    }

    fn remove(&self, state: &mut MirrorState, id: &ObjectId) {
        state.stored.remove(id);
        state.intake.needed.remove(id);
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

/// A list that is under way. It is swapped in when it is complete, so that half of one is never
/// compiled.
pub struct List<'a> {
    mirror: &'a Mirror,
    kind: Kind,
    listed: Vec<Watched>,
}

impl List<'_> {
    pub fn add(&mut self, mut watched: Watched) {
        let state = &mut *self.mirror.lock();
        watched.object = state
            .intake
            .admit_listed(&watched.id, watched.object, &state.objects);
        self.listed.push(watched);
    }

    pub fn finish(self) {
        self.mirror.replace(self.kind, self.listed);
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
    fn half_of_a_list_never_reaches_the_mirror() {
        let mirror = empty_mirror();
        let names = || {
            let objects = mirror.lock().objects.clone();
            let names = objects.iter().map(|(id, _)| id.name().to_owned());
            names.collect::<Vec<_>>()
        };
        mirror.apply(watched("RbacRole ambit-system/old {}"));
        mirror
            .start_list(Kind::RbacRole)
            .add(watched("RbacRole ambit-system/broken-off {}"));
        let mut list = mirror.start_list(Kind::RbacRole);
        list.add(watched("RbacRole ambit-system/new {}"));
        assert_eq!(names(), ["old"]);
        list.finish();
        assert_eq!(names(), ["new"]);
    }

    #[test]
    fn little_more_than_the_limit_is_kept_of_a_tenant_whether_it_is_listed_or_watched() {
        let mirror = empty_mirror();
        mirror.lock().objects.limits.objects = 8;
        let mut list = mirror.start_list(Kind::RbacRole);
        for number in 0..50 {
            list.add(watched(&format!("RbacRole team/r{number} {{}}")));
            list.add(watched(&format!("RbacRole ambit-system/r{number} {{}}")));
            mirror.apply(watched(&format!("RbacGroup team/g{number} {{}}")));
        }
        list.finish();
        let objects = mirror.lock().objects.clone();
        let usage = objects.usage_of_namespace("team");
        assert_eq!((usage.objects, usage.set_aside), (100, 90));
        assert!(
            objects
                .in_namespace("ambit-system")
                .all(|(_, object)| !object.is_set_aside())
        );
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
