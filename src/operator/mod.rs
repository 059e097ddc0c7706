//! Watches the custom resources, publishes their policy, and then writes their status.

mod events;
mod lease;
mod metrics;
mod mirror;
mod preflight;
mod publisher;
mod status;
mod storage;
mod watches;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use kube::Client;
use tokio::sync::watch;

use self::lease::{Elector, Takeover};
use self::metrics::{Metrics, Phase};
use self::mirror::Mirror;
use self::publisher::Publisher;
use self::status::StatusWriter;
use self::storage::Storage;
use crate::compile::Objects;
use crate::service::probes::{self, ListenError};
use crate::service::{TaskDied, Tasks};
use crate::store::cluster::ClusterError;

pub struct Settings {
    /// An empty set, which carries the platform namespace and the limits.
    pub empty: Objects,
    pub manage_crds: bool,
    /// `None` runs without leader election.
    pub lease_duration: Option<Duration>,
    pub health_listen: Option<SocketAddr>,
}

#[derive(Debug, thiserror::Error)]
pub enum OperatorError {
    #[error(transparent)]
    Cluster(#[from] ClusterError),
    #[error("{0}")]
    Preflight(String),
    #[error(transparent)]
    Listen(#[from] ListenError),
    #[error(transparent)]
    Task(#[from] TaskDied),
}

/// Runs until `shutdown` resolves, or until something fails that retrying cannot mend.
pub async fn run(
    client: Client,
    settings: Settings,
    shutdown: impl Future<Output = ()>,
) -> Result<(), OperatorError> {
    let metrics = Arc::new(Metrics::new());
    let mut tasks = Tasks::default();
    if let Some(address) = settings.health_listen {
        tasks.spawn(
            "probes",
            probes::serve(probes::listen(address).await?, metrics.clone()),
        );
    }
    let elector = settings
        .lease_duration
        .map(|duration| Arc::new(Elector::new(&client, &settings.empty.platform, duration)));
    tokio::select! {
        () = shutdown => {}
        died = tasks.first_death() => return Err(died.into()),
        error = operate(&client, &settings, elector.as_ref(), &metrics) => return Err(error),
    }
    if let Some(elector) = elector {
        elector.release().await;
    }
    tracing::info!("stopped");
    Ok(())
}

async fn operate(
    client: &Client,
    settings: &Settings,
    elector: Option<&Arc<Elector>>,
    metrics: &Arc<Metrics>,
) -> OperatorError {
    if let Err(error) = preflight::check(client, settings).await {
        return error;
    }
    let Some(elector) = elector else {
        return lead(client, settings, None, metrics)
            .first_death()
            .await
            .into();
    };
    loop {
        let (takeover, since) = elector.acquire(metrics).await;
        let mut tasks = lead(client, settings, Some((elector.clone(), takeover)), metrics);
        tokio::select! {
            biased;
            why = elector.keep(since) => tracing::warn!(why, "stopped leading"),
            died = tasks.first_death() => return died.into(),
        }
    }
}

/// Starts one term of leadership. Its watches begin with fresh lists, so it starts no older than any earlier leader.
fn lead(
    client: &Client,
    settings: &Settings,
    elected: Option<(Arc<Elector>, Takeover)>,
    metrics: &Arc<Metrics>,
) -> Tasks {
    metrics.enter(Phase::Syncing);
    let namespace = &settings.empty.platform;
    let mirror = Arc::new(Mirror::new(settings.empty.clone(), metrics.clone()));
    let (published, to_report) = watch::channel(None);
    let mut tasks = Tasks::default();
    watches::spawn(&mut tasks, client, namespace, &mirror);
    let storage = Storage::new(client, namespace, mirror.clone(), elected);
    tasks.spawn(
        "publisher",
        Publisher::new(mirror.clone(), storage, published).run(),
    );
    tasks.spawn(
        "status writer",
        StatusWriter::new(client.clone(), mirror).run(to_report),
    );
    tasks
}
