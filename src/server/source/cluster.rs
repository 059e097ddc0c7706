//! Follows the policy that the operator publishes.

use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use k8s_openapi::api::core::v1::ConfigMap;
use kube::Client;
use kube::runtime::watcher::Event;
use tokio::sync::watch;
use tokio::task::block_in_place;
use tokio::time::timeout_at;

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

/// What the watch has delivered last. `None` if that is no listing.
type Watched = watch::Receiver<Option<Arc<ConfigMap>>>;

struct Follower {
    updater: Updater,
    reader: PolicyReader,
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

    let (report, beats) = watch::channel(None);
    tasks.spawn(
        "heartbeat",
        listen(Heartbeat::new(client, namespace), report),
    );
    let follower = Follower {
        updater,
        reader,
        loaded_version: None,
        is_watch_level: false,
    };
    tasks.spawn("policy reader", follower.run(watched, beats));
}

/// Reports, after each look, the moment of the operator's last heartbeat.
async fn listen(heartbeat: Heartbeat, report: watch::Sender<Option<Beat>>) {
    let mut clock = BeatClock::default();
    let mut last_complaint = None;
    let mut last_beat = None;
    loop {
        let asked = Instant::now();
        let outcome = heartbeat.last_beat().await;
        if let Ok(Some(beat)) = &outcome
            && let Some(age) = clock.age_of(*beat, asked, Timestamp::now())
        {
            last_beat = Some(Beat {
                seen: Instant::now(),
                age,
            });
        }
        let complaint = outcome.err().map(|error| error.to_string());
        if complaint.is_some() && complaint != last_complaint {
            tracing::warn!(
                error = complaint,
                "cannot tell whether the operator is publishing"
            );
        }
        last_complaint = complaint;
        report.send_replace(last_beat);
        tokio::time::sleep(if last_beat.is_some() {
            CHECK_EVERY
        } else {
            RETRY_AFTER
        })
        .await;
    }
}

#[derive(Clone, Copy)]
struct Beat {
    seen: Instant,
    /// How old it was then.
    age: Duration,
}

impl Follower {
    async fn run(mut self, mut watched: Watched, mut beats: watch::Receiver<Option<Beat>>) {
        let mut pause = Duration::ZERO;
        loop {
            let next_check = async {
                _ = timeout_at((Instant::now() + pause).into(), beats.changed()).await;
                *beats.borrow_and_update()
            };
            let outcome = tokio::select! {
                beat = next_check => self.check(beat).await,
                Ok(()) = watched.changed() => {
                    let listing = watched.borrow_and_update().clone();
                    self.take_delivery(listing).await
                }
            };
            pause = match outcome {
                Ok(()) => 2 * CHECK_EVERY,
                Err(error) => {
                    self.updater.report_failure(error);
                    RETRY_AFTER
                }
            };
        }
    }

    /// A policy that is read after a heartbeat was seen is at least as new as that.
    async fn check(&mut self, beat: Option<Beat>) -> Result<(), ClusterError> {
        self.catch_up().await?;
        if let Some(Beat { seen, age }) = beat {
            self.updater.server.freshness.confirm(age + seen.elapsed());
        }
        Ok(())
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

    async fn catch_up(&mut self) -> Result<(), ClusterError> {
        let version = self.reader.resource_version().await?;
        if version.is_none() || version != self.loaded_version {
            let published = self.reader.read().await?;
            self.is_watch_level = false;
            self.install(published);
        }
        self.updater.note_success();
        Ok(())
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
