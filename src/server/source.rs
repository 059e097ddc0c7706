//! Keeps the server's policy current, from the ConfigMap or from files. A bad update leaves the
//! last good one in use.

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use kube::Client;
use tokio::sync::Notify;
use tokio::task::block_in_place;
use tokio::time::{sleep, timeout};

use super::snapshot::Snapshot;
use super::state::Server;
use crate::compile::compile;
use crate::service::tasks::Tasks;
use crate::service::watch;
use crate::store::cluster::{ClusterError, watch_config};
use crate::store::configmap::NAME;
use crate::store::files::Inputs;
use crate::store::manifests::Loader;
use crate::store::policy_reader::PolicyReader;
use crate::store::source::Diagnostic;

/// How often the ConfigMap's version is checked besides the watch. Only a check can show that a
/// quiet policy is current.
const CONFIRM_EVERY: Duration = Duration::from_secs(5);

const RETRY_AFTER: Duration = Duration::from_secs(1);

/// How often files are checked. A change is read once it has stood for a whole round, so that it is
/// complete.
const POLL_EVERY: Duration = Duration::from_millis(250);

const MAX_ERRORS_LOGGED: usize = 5;

pub enum PolicySource {
    Cluster { client: Client, namespace: String },
    Files { loader: Loader, paths: Vec<PathBuf> },
}

impl PolicySource {
    pub(super) fn client(&self) -> Option<Client> {
        match self {
            Self::Cluster { client, .. } => Some(client.clone()),
            Self::Files { .. } => None,
        }
    }

    pub(super) fn follow(self, server: &Arc<Server>, tasks: &mut Tasks) {
        let updater = Updater {
            server: server.clone(),
            last_error: None,
        };
        match self {
            Self::Files { loader, paths } => {
                tasks.spawn("policy files", updater.follow_files(loader, paths));
            }
            Self::Cluster { client, namespace } => {
                let reader = PolicyReader::new(&client, &namespace);
                let changed = Arc::new(Notify::new());
                let config = watch_config().fields(&format!("metadata.name={NAME}"));
                let notifier = changed.clone();
                let on_event = move |_| notifier.notify_one();
                let watch = watch::follow(NAME, reader.api.clone(), config, on_event, || {});
                tasks.spawn("policy watch", watch);
                tasks.spawn("policy reader", updater.follow_cluster(reader, changed));
            }
        }
    }
}

fn read_files(loader: &Loader, inputs: &Inputs) -> Result<Snapshot, Vec<Diagnostic>> {
    let manifests = loader.load(inputs);
    // An API server would have refused an invalid object, so here it makes a bad update.
    let mut errors = manifests.errors.clone();
    errors.extend(manifests.faults());
    if !errors.is_empty() {
        return Err(errors);
    }
    for warning in &manifests.warnings {
        tracing::warn!(%warning, "the policy may be incomplete");
    }
    let compiled = compile(&manifests.objects);
    let document = manifests
        .compiled
        .unwrap_or_else(|| compiled.document().clone());
    let revision = document.revision();
    Ok(Snapshot::new(document, revision, Some(compiled)))
}

fn on_one_line(errors: &[Diagnostic]) -> String {
    let first = errors.iter().take(MAX_ERRORS_LOGGED);
    let messages: Vec<_> = first.map(ToString::to_string).collect();
    messages.join("; ")
}

struct Updater {
    server: Arc<Server>,
    /// Set while the source is faulty, so that a fault that lasts is logged once.
    last_error: Option<String>,
}

impl Updater {
    fn install(&mut self, snapshot: Snapshot) {
        let revision = snapshot.revision.clone();
        // Replacing the old snapshot may free it, which is slow for a large policy.
        block_in_place(|| self.server.current.store(Some(Arc::new(snapshot))));
        self.server.metrics.set_revision(&revision);
        tracing::info!(revision, "loaded the policy");
        self.confirm_current();
    }

    fn confirm_current(&mut self) {
        self.server.metrics.confirm_current();
        self.last_error = None;
    }

    fn report_failure(&mut self, error: impl Display) {
        self.server.metrics.failed_updates.inc();
        let error = error.to_string();
        if self.last_error.as_ref() != Some(&error) {
            if self.server.current.load().is_some() {
                tracing::warn!(error, "keeping the last good policy");
            } else {
                tracing::warn!(error, "there is no policy yet");
            }
        }
        self.last_error = Some(error);
    }

    async fn follow_files(mut self, loader: Loader, paths: Vec<PathBuf>) {
        let inputs = block_in_place(|| Inputs::new(&paths));
        let fingerprint = || block_in_place(|| inputs.fingerprint());
        let mut last_read = None;
        let mut retry_at = None;
        let mut last_round = fingerprint();
        loop {
            if retry_at.take_if(|at| *at <= Instant::now()).is_some() {
                last_read = None;
            }
            let this_round = fingerprint();
            if last_read.as_ref() == Some(&this_round) {
                if self.last_error.is_none() {
                    self.confirm_current();
                }
            } else if this_round == last_round {
                let outcome = block_in_place(|| read_files(&loader, &inputs));
                // A mounted ConfigMap may have been swapped between two of its files.
                if fingerprint() == this_round {
                    match outcome {
                        Ok(snapshot) => self.install(snapshot),
                        Err(errors) => {
                            let may_pass = errors.iter().any(|error| error.may_pass);
                            retry_at = may_pass.then(|| Instant::now() + RETRY_AFTER);
                            self.report_failure(on_one_line(&errors));
                        }
                    }
                    last_read = Some(this_round.clone());
                }
            }
            last_round = this_round;
            sleep(POLL_EVERY).await;
        }
    }

    /// The watch only prompts a read. Reads are consistent, so the policy never goes backwards.
    async fn follow_cluster(mut self, mut reader: PolicyReader, changed: Arc<Notify>) {
        let mut loaded_version = None;
        loop {
            let pause = match self.catch_up(&mut reader, &mut loaded_version).await {
                Ok(()) => CONFIRM_EVERY,
                Err(error) => {
                    self.report_failure(error);
                    RETRY_AFTER
                }
            };
            _ = timeout(pause, changed.notified()).await;
        }
    }

    async fn catch_up(
        &mut self,
        reader: &mut PolicyReader,
        loaded_version: &mut Option<String>,
    ) -> Result<(), ClusterError> {
        let version = reader.resource_version().await?;
        if version.is_some() && version == *loaded_version {
            self.confirm_current();
            return Ok(());
        }
        let published = reader.read().await?;
        *loaded_version = version;
        let in_use = self.server.current.load_full();
        if in_use.is_some_and(|snapshot| snapshot.revision == published.revision) {
            self.confirm_current();
        } else {
            let build = || Snapshot::new(published.document, published.revision, None);
            self.install(block_in_place(build));
        }
        Ok(())
    }
}
