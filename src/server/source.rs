//! Keeps the server's policy current, from the ConfigMap or from files. A bad update leaves the last good one.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use kube::Client;
use tokio::sync::Notify;
use tokio::task::block_in_place;
use tokio::time::{sleep, timeout};

use super::Server;
use super::snapshot::Snapshot;
use crate::compile::compile;
use crate::service::{Tasks, watch};
use crate::store::cluster::{ClusterError, PolicyReader, watch_config, while_trying};
use crate::store::configmap::NAME;
use crate::store::files;
use crate::store::manifests::Loader;

/// How often the ConfigMap's version is checked besides the watch. Only a check can show that a quiet policy is current.
const CONFIRM: Duration = Duration::from_secs(5);

/// How often files are checked. A change is read once it has stood for a whole round, so that it is complete.
const POLL: Duration = Duration::from_millis(250);

pub enum PolicySource {
    Cluster { client: Client, namespace: String },
    Files { loader: Loader, paths: Vec<PathBuf> },
}

impl PolicySource {
    pub(super) fn client(&self) -> Option<Client> {
        if let Self::Cluster { client, .. } = self {
            Some(client.clone())
        } else {
            None
        }
    }

    pub(super) fn follow(self, server: &Arc<Server>, tasks: &mut Tasks) {
        let updater = Updater {
            server: server.clone(),
            complaint: None,
        };
        match self {
            Self::Files { loader, paths } => {
                tasks.spawn("policy files", updater.follow_files(loader, paths))
            }
            Self::Cluster { client, namespace } => {
                let (reader, changed) = (
                    PolicyReader::new(&client, &namespace),
                    Arc::new(Notify::new()),
                );
                let (config, wake) = (
                    watch_config().fields(&format!("metadata.name={NAME}")),
                    changed.clone(),
                );
                tasks.spawn(
                    "policy watch",
                    watch::follow(
                        NAME,
                        reader.api.clone(),
                        config,
                        move |_| wake.notify_one(),
                        || {},
                    ),
                );
                tasks.spawn("policy reader", updater.follow_cluster(reader, changed));
            }
        }
    }
}

struct Updater {
    server: Arc<Server>,
    complaint: Option<String>,
}

/// What a `stat` says of each file, through any symbolic links.
fn fingerprint(paths: &[PathBuf]) -> Vec<(PathBuf, Option<[i64; 4]>)> {
    let stat = |file: PathBuf| {
        let facts = std::fs::metadata(&file)
            .ok()
            .filter(std::fs::Metadata::is_file);
        (
            file,
            facts.map(|facts| {
                [
                    facts.ino() as i64,
                    facts.size() as i64,
                    facts.ctime(),
                    facts.ctime_nsec(),
                ]
            }),
        )
    };
    paths
        .iter()
        .filter(|path| *path != Path::new("-"))
        .flat_map(|path| files::expand(path, &files::EXTENSIONS).unwrap_or_default())
        .map(stat)
        .collect()
}

fn read_files(loader: &Loader, paths: &[PathBuf]) -> Result<Snapshot, String> {
    let manifests = loader.load(paths);
    // An API server would have refused an invalid object, so here it makes a bad update.
    let mut errors = manifests.errors.clone();
    errors.extend(manifests.faults());
    if !errors.is_empty() {
        return Err(errors
            .iter()
            .take(5)
            .map(ToString::to_string)
            .collect::<Vec<_>>()
            .join("; "));
    }
    let compiled = compile(&manifests.objects);
    let document = manifests
        .compiled
        .unwrap_or_else(|| compiled.document().clone());
    let revision = document.revision();
    Ok(Snapshot::new(document, revision, Some(compiled)))
}

impl Updater {
    /// `Ok(None)` means that the policy in use is still the current one.
    fn report(&mut self, outcome: Result<Option<Snapshot>, String>) {
        let Server {
            metrics, current, ..
        } = &*self.server;
        match outcome {
            Ok(new) => {
                if let Some(snapshot) = new {
                    let revision = snapshot.revision.clone();
                    block_in_place(|| current.store(Some(Arc::new(snapshot))));
                    metrics.set_revision(&revision);
                    tracing::info!(revision, "loaded the policy");
                }
                metrics.confirm_current();
                self.complaint = None;
            }
            Err(error) => {
                metrics.failed_updates.inc();
                if self.complaint.as_ref() != Some(&error) {
                    let state = if current.load().is_some() {
                        "keeping the last good policy"
                    } else {
                        "there is no policy yet"
                    };
                    tracing::warn!(error, "{state}");
                }
                self.complaint = Some(error);
            }
        }
    }

    async fn follow_files(mut self, loader: Loader, paths: Vec<PathBuf>) {
        let stat = || block_in_place(|| fingerprint(&paths));
        let (mut read, mut before) = (None, stat());
        loop {
            let now = stat();
            if read.as_ref() == Some(&now) {
                if self.complaint.is_none() {
                    self.report(Ok(None));
                }
            } else if now == before {
                let outcome = block_in_place(|| read_files(&loader, &paths));
                // A mounted ConfigMap may have been swapped between two of its files.
                if stat() == now {
                    self.report(outcome.map(Some));
                    read = Some(now.clone());
                }
            }
            before = now;
            sleep(POLL).await;
        }
    }

    /// The watch only prompts a read. Reads are consistent, so the policy never goes backwards.
    async fn follow_cluster(mut self, mut reader: PolicyReader, changed: Arc<Notify>) {
        let mut loaded = None;
        loop {
            let outcome = self.read_cluster(&mut reader, &mut loaded).await;
            let pause = if outcome.is_ok() {
                CONFIRM
            } else {
                Duration::from_secs(1)
            };
            self.report(outcome.map_err(|error| error.to_string()));
            _ = timeout(pause, changed.notified()).await;
        }
    }

    async fn read_cluster(
        &self,
        reader: &mut PolicyReader,
        loaded: &mut Option<String>,
    ) -> Result<Option<Snapshot>, ClusterError> {
        let seen = reader
            .api
            .get_metadata_opt(NAME)
            .await
            .map_err(while_trying(format!("read ConfigMap {NAME}")))?;
        let version = seen.and_then(|seen| seen.metadata.resource_version);
        if version.is_some() && version == *loaded {
            return Ok(None);
        }
        let (document, revision) = reader.read().await?;
        *loaded = version;
        let is_new = self
            .server
            .current
            .load()
            .as_ref()
            .is_none_or(|current| current.revision != revision);
        Ok(is_new.then(|| block_in_place(|| Snapshot::new(document, revision, None))))
    }
}
