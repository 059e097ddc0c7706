//! Watches the custom resources, publishes their policy, and then writes their status.
//!
//! `watches` feed the `mirror`. The `publisher` has `drafting` compile what the mirror holds, and
//! `storage` write it. The `status_planner` then has the `desk` review what has been published, and
//! the `status_writer` write the statuses that are out of date.

mod census;
mod crd_guard;
mod crds;
mod desk;
mod drafting;
mod events;
mod fair_queue;
mod format_choice;
mod intake;
mod lease;
mod losses;
mod metrics;
mod mirror;
mod namespace_watch;
mod object_watch;
mod permissions;
mod preflight;
mod publisher;
mod pulse;
mod restoring;
mod settings;
mod status_patcher;
mod status_planner;
mod status_writer;
mod storage;
mod stored;
#[cfg(test)]
mod testing;
mod watches;

use std::sync::Arc;

use kube::Client;
use tokio::sync::watch;

use self::crd_guard::CrdGuard;
use self::lease::{Elector, Leadership};
use self::metrics::{Metrics, Phase};
use self::mirror::Mirror;
use self::preflight::PreflightError;
use self::publisher::Publisher;
pub use self::settings::Settings;
use self::status_patcher::StatusPatcher;
use self::storage::Storage;
use crate::service::probes::{self, ListenError};
use crate::service::tasks::{TaskDied, Tasks};
use crate::store::heartbeat::Heartbeat;

#[derive(Debug, thiserror::Error)]
pub enum OperatorError {
    #[error(transparent)]
    Preflight(#[from] PreflightError),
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
        let socket = probes::listen(address).await?;
        tasks.spawn("probes", probes::serve(socket, metrics.clone()));
    }
    let namespace = settings.platform_namespace();
    let new_elector = |duration| Arc::new(Elector::new(&client, namespace, duration));
    let elector = settings.lease_duration.map(new_elector);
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
    if let Err(error) = preflight::wait_until_able(client, settings).await {
        return error.into();
    }
    let Some(elector) = elector else {
        return lead(client, settings, None, metrics).await.into();
    };
    loop {
        let leadership = elector.acquire(metrics).await;
        let since = leadership.since;
        tokio::select! {
            biased;
            why = elector.keep(since) => tracing::warn!(why, "stopped leading"),
            died = lead(client, settings, Some(leadership), metrics) => return died.into(),
        }
    }
}

/// Works as the leader, and starts afresh whenever a CRD changes.
async fn lead(
    client: &Client,
    settings: &Settings,
    leadership: Option<Leadership>,
    metrics: &Arc<Metrics>,
) -> TaskDied {
    metrics.enter(Phase::Syncing);
    let mut has_just_changed = false;
    loop {
        let crds = CrdGuard::once_fit(client, settings.manage_crds, has_just_changed, metrics);
        let crds = Arc::new(crds.await);
        let mut tasks = start_term(client, settings, leadership.clone(), &crds, metrics);
        tokio::select! {
            died = tasks.first_death() => return died,
            () = crds.until_changed() => drop(tasks),
        }
        tracing::warn!("a CRD has changed, so the objects will be listed afresh");
        has_just_changed = true;
        metrics.enter(Phase::Syncing);
    }
}

/// A term's watches begin with fresh lists, so it starts no older than any earlier leader.
fn start_term(
    client: &Client,
    settings: &Settings,
    leadership: Option<Leadership>,
    crds: &Arc<CrdGuard>,
    metrics: &Arc<Metrics>,
) -> Tasks {
    metrics.enter(Phase::Syncing);
    let namespace = settings.platform_namespace();
    let mirror = Arc::new(Mirror::new(settings.empty.clone(), metrics.clone()));
    let (published, to_report) = watch::channel(None);
    let storage = Storage::new(client, namespace, mirror.clone(), leadership);
    let publisher = Publisher::new(
        client.clone(),
        mirror.clone(),
        storage,
        crds.clone(),
        published,
    );
    let patcher = StatusPatcher::new(client.clone(), mirror.clone(), crds.clone());

    let mut tasks = Tasks::default();
    watches::spawn(&mut tasks, client, namespace, &mirror);
    tasks.spawn(
        "namespaces",
        namespace_watch::run(client.clone(), mirror.clone()),
    );
    tasks.spawn("publisher", publisher.run(settings.policy_format));
    tasks.spawn("statuses", status_planner::run(patcher, to_report));
    tasks.spawn("restoring", restoring::run(client.clone(), mirror.clone()));
    tasks.spawn(
        "heartbeat",
        pulse::run(Heartbeat::new(client, namespace), mirror),
    );
    tasks
}
