//! Follows the policy that the operator publishes.

use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use k8s_openapi::api::core::v1::ConfigMap;
use kube::Client;
use kube::runtime::watcher::Event;
use tokio::sync::watch;
use tokio::task::block_in_place;
use tokio::time::{sleep_until, timeout};

use super::updater::Updater;
use crate::engine::Inspector;
use crate::server::freshness::BeatClock;
use crate::server::snapshot::Snapshot;
use crate::service::tasks::Tasks;
use crate::store::cluster::{ClusterError, watch_config};
use crate::store::configmap::NAME;
use crate::store::heartbeat::Heartbeat;
use crate::store::policy_reader::{PolicyReader, PublishedPolicy};

/// How often the heartbeat and the ConfigMap's version are checked besides the watch. Only a check can
/// show that a quiet policy is current.
const CHECK_EVERY: Duration = Duration::from_secs(3);
const RETRY_AFTER: Duration = Duration::from_secs(1);
const HEARTBEAT_TIMEOUT: Duration = Duration::from_secs(1);

/// What the watch has delivered last. `None` if that is no listing.
type Watched = watch::Receiver<Option<Arc<ConfigMap>>>;

struct Follower {
    updater: Updater,
    reader: PolicyReader,
    heartbeat: Heartbeat,
    clock: BeatClock,
    last_beat: Option<Beat>,
    /// Why the heartbeat cannot be read, so that a fault that lasts is logged once.
    last_complaint: Option<String>,
    /// The resourceVersion of the listing whose policy is in use.
    loaded_version: Option<String>,
    /// Whether the watch has delivered that listing, so that whatever it delivers next is newer.
    is_watch_level: bool,
}

pub fn follow(updater: Updater, client: &Client, namespace: &str, tasks: &mut Tasks) {
    let reader = PolicyReader::new(client, namespace, updater.server.selection.clone());
    let (deliver, watched) = watch::channel(None);
    let on_event = move |event| match event {
        Event::Apply(listing) | Event::InitApply(listing) => {
            _ = deliver.send(Some(Arc::new(listing)))
        }
        Event::Delete(_) => _ = deliver.send(None),
        Event::Init | Event::InitDone => {}
    };
    let config = watch_config().fields(&format!("metadata.name={NAME}"));
    let watch = crate::service::watch::follow(NAME, reader.api.clone(), config, on_event, || {});
    tasks.spawn("policy watch", watch);

    let follower = Follower {
        updater,
        reader,
        heartbeat: Heartbeat::new(client, namespace),
        clock: BeatClock::default(),
        last_beat: None,
        last_complaint: None,
        loaded_version: None,
        is_watch_level: false,
    };
    tasks.spawn("policy reader", follower.run(watched));
}

#[derive(Clone, Copy)]
struct Beat {
    seen: Instant,
    /// How old it was then.
    age: Duration,
}

impl Follower {
    async fn run(mut self, mut watched: Watched) {
        let mut next_check = Instant::now();
        loop {
            let outcome = tokio::select! {
                () = sleep_until(next_check.into()) => {
                    let outcome = self.catch_up().await;
                    let pause = if self.last_beat.is_some() { CHECK_EVERY } else { RETRY_AFTER };
                    next_check = Instant::now() + pause;
                    outcome
                }
                Ok(()) = watched.changed() => {
                    let listing = watched.borrow_and_update().clone();
                    self.take_delivery(listing).await
                }
            };
            if let Err(error) = outcome {
                self.updater.report_failure(error);
                next_check = next_check.min(Instant::now() + RETRY_AFTER);
            }
        }
    }

    /// The policy must never go backwards. So a watch that may lag only prompts a consistent read.
    async fn take_delivery(&mut self, listing: Option<Arc<ConfigMap>>) -> Result<(), ClusterError> {
        let Some(listing) = listing else {
            return self.catch_up().await;
        };
        let version = &listing.metadata.resource_version;
        if self.is_watch_level
            && let Ok(published) = self.reader.read_listed(&listing).await
        {
            self.install(published);
        } else if *version != self.loaded_version {
            self.catch_up().await?;
        }
        self.is_watch_level = *version == self.loaded_version;
        Ok(())
    }

    /// A policy that is read after a heartbeat was seen is at least as new as that.
    async fn catch_up(&mut self) -> Result<(), ClusterError> {
        self.listen().await;
        let version = self.reader.resource_version().await?;
        if version.is_none() || version != self.loaded_version {
            let published = self.reader.read().await?;
            self.is_watch_level = false;
            self.install(published);
        }
        if let Some(Beat { seen, age }) = self.last_beat {
            self.updater.server.freshness.confirm(age + seen.elapsed());
        }
        self.updater.note_success();
        Ok(())
    }

    /// Without a heartbeat the policy only counts as stale, so a failure here stops no update.
    async fn listen(&mut self) {
        let asked = Instant::now();
        let Ok(outcome) = timeout(HEARTBEAT_TIMEOUT, self.heartbeat.last_beat()).await else {
            return;
        };
        if let Ok(Some(beat)) = &outcome
            && let Some(age) = self.clock.age_of(*beat, asked, Timestamp::now())
        {
            let seen = Instant::now();
            self.last_beat = Some(Beat { seen, age });
        }
        let complaint = outcome.err().map(|error| error.to_string());
        if complaint.is_some() && complaint != self.last_complaint {
            tracing::warn!(
                error = complaint,
                "cannot tell whether the operator is publishing"
            );
        }
        self.last_complaint = complaint;
    }

    fn install(&mut self, published: PublishedPolicy) {
        self.loaded_version = published.resource_version;
        let in_use = self.updater.server.current.load_full();
        let inspector = match in_use {
            Some(in_use) if in_use.revision == published.revision => return,
            Some(in_use) => block_in_place(|| in_use.inspector.followed_by(published.document)),
            None => block_in_place(|| Inspector::new(published.document)),
        };
        self.updater
            .install(Snapshot::new(inspector, published.revision, None));
    }
}
