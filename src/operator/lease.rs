//! Leader election on a Lease. Each replica trusts only its own monotonic clock.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use k8s_openapi::api::coordination::v1::{Lease, LeaseSpec};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::MicroTime;
use kube::api::PostParams;
use kube::core::ObjectMeta;
use kube::{Api, Client, ResourceExt};
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::metrics::{Metrics, Phase};
use crate::store::cluster::{describe, status_code};

pub const NAME: &str = "ambit-operator";

const RELEASE_TIMEOUT: Duration = Duration::from_secs(2);

/// How the previous leader left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Takeover {
    /// It gave the Lease up, or there was none.
    Released,
    /// It fell silent, and may yet wake with a write in hand.
    Expired,
}

/// A Lease that has been won.
#[derive(Clone)]
pub struct Leadership {
    pub elector: Arc<Elector>,
    pub takeover: Takeover,
    /// When the winning attempt began.
    pub since: Instant,
}

/// The version of the Lease last read, and when this replica first read it.
struct Sighting {
    version: Option<String>,
    first_at: Instant,
}

#[derive(Debug, thiserror::Error)]
enum LeaseError {
    #[error("{}", describe(.0))]
    Request(#[from] kube::Error),
    #[error("timed out")]
    TimedOut,
}

async fn within<T>(
    limit: Duration,
    calls: impl Future<Output = kube::Result<T>>,
) -> Result<T, LeaseError> {
    let outcome = timeout(limit, calls).await;
    Ok(outcome.map_err(|_| LeaseError::TimedOut)??)
}

fn holder(spec: &LeaseSpec) -> Option<&str> {
    spec.holder_identity
        .as_deref()
        .filter(|name| !name.is_empty())
}

/// Whether the replica called `identity` may take a Lease that has stood still for so long.
fn takeover(
    spec: &LeaseSpec,
    unchanged_for: Duration,
    identity: &str,
    own_duration: Duration,
) -> Option<Takeover> {
    let seconds = spec.lease_duration_seconds.unwrap_or(0).unsigned_abs();
    // The two replicas may have been given different durations, and the longer is the safe one.
    let duration = own_duration.max(Duration::from_secs(seconds.into()));
    match holder(spec) {
        None => Some(Takeover::Released),
        // A write from this replica's own earlier term may still be on its way.
        Some(holder) if holder == identity => Some(Takeover::Expired),
        Some(_) if unchanged_for >= duration => Some(Takeover::Expired),
        Some(_) => None,
    }
}

pub struct Elector {
    api: Api<Lease>,
    pub identity: String,
    duration: Duration,
}

impl Elector {
    pub fn new(client: &Client, namespace: &str, duration: Duration) -> Self {
        let host = std::env::var("HOSTNAME").unwrap_or_else(|_| "ambit".to_owned());
        // A restarted container has the same host and process id, and must not pass for the old
        // one.
        let unique = Timestamp::now().subsec_nanosecond();
        Self {
            api: Api::namespaced(client.clone(), namespace),
            identity: format!("{host}_{}_{unique:x}", std::process::id()),
            duration,
        }
    }

    fn retry_period(&self) -> Duration {
        self.duration * 2 / 15
    }

    /// A leader stops this long after its last renewal began, which is a third of the duration
    /// before anyone may take over.
    fn renew_deadline(&self) -> Duration {
        self.duration * 2 / 3
    }

    /// Waits until this replica holds the Lease.
    pub async fn acquire(self: &Arc<Self>, metrics: &Metrics) -> Leadership {
        metrics.enter(Phase::CutOff);
        let mut sighting = None;
        loop {
            let since = Instant::now();
            match within(self.renew_deadline() / 2, self.try_acquire(&mut sighting)).await {
                Ok(Some(takeover)) => {
                    tracing::info!(identity = self.identity, ?takeover, "started leading");
                    return Leadership {
                        elector: self.clone(),
                        takeover,
                        since,
                    };
                }
                Ok(None) => metrics.enter(Phase::Standby),
                // Another replica was quicker.
                Err(LeaseError::Request(error)) if status_code(&error) == Some(409) => {
                    metrics.enter(Phase::Standby);
                }
                Err(error) => {
                    metrics.enter(Phase::CutOff);
                    metrics.count_error("lease");
                    tracing::warn!(error = error.to_string(), "cannot reach the Lease");
                }
            }
            sleep(self.retry_period()).await;
        }
    }

    async fn try_acquire(&self, sighting: &mut Option<Sighting>) -> kube::Result<Option<Takeover>> {
        let Some(mut lease) = self.api.get_opt(NAME).await? else {
            self.create().await?;
            // If it was deleted from under a leader, that one has not noticed yet.
            return Ok(Some(match sighting {
                Some(_) => Takeover::Expired,
                None => Takeover::Released,
            }));
        };
        let version = lease.resource_version();
        sighting.take_if(|sighting| sighting.version != version);
        let first_at = Instant::now();
        let sighting = sighting.get_or_insert(Sighting { version, first_at });

        let spec = lease.spec.take().unwrap_or_default();
        let unchanged_for = sighting.first_at.elapsed();
        let takeover = takeover(&spec, unchanged_for, &self.identity, self.duration);
        if takeover.is_some() {
            let transitions = spec.lease_transitions.unwrap_or(0).saturating_add(1);
            lease.spec = Some(self.claim(transitions));
            self.replace(&lease).await?;
        }
        Ok(takeover)
    }

    async fn create(&self) -> kube::Result<Lease> {
        let lease = Lease {
            metadata: ObjectMeta {
                name: Some(NAME.to_owned()),
                ..ObjectMeta::default()
            },
            spec: Some(self.claim(0)),
        };
        self.api.create(&PostParams::default(), &lease).await
    }

    /// It fails if someone else has written the Lease since it was read.
    async fn replace(&self, lease: &Lease) -> kube::Result<Lease> {
        self.api.replace(NAME, &PostParams::default(), lease).await
    }

    fn claim(&self, transitions: i32) -> LeaseSpec {
        let now = Some(MicroTime(Timestamp::now()));
        LeaseSpec {
            holder_identity: Some(self.identity.clone()),
            lease_duration_seconds: self.duration.as_secs().try_into().ok(),
            acquire_time: now.clone(),
            renew_time: now,
            lease_transitions: Some(transitions),
            ..LeaseSpec::default()
        }
    }

    /// Renews the Lease for as long as it can, and says why it stopped.
    pub async fn keep(&self, mut renewed_at: Instant) -> &'static str {
        loop {
            let attempt = async {
                sleep(self.retry_period()).await;
                let began = Instant::now();
                let renew = self.edit(|spec| spec.renew_time = Some(MicroTime(Timestamp::now())));
                let is_held = within(self.renew_deadline() / 3, renew).await?;
                Ok::<_, LeaseError>(is_held.then_some(began))
            };
            let deadline = sleep_until(renewed_at + self.renew_deadline());
            let outcome = tokio::select! {
                biased;
                () = deadline => return "the Lease was not renewed in time",
                outcome = attempt => outcome,
            };
            match outcome {
                Ok(Some(began)) => renewed_at = began,
                Ok(None) => return "the Lease is no longer this replica's",
                Err(error) => tracing::warn!(error = error.to_string(), "cannot renew the Lease"),
            }
        }
    }

    async fn own_lease(&self) -> kube::Result<Option<Lease>> {
        let lease = self.api.get_opt(NAME).await?;
        Ok(lease.filter(|lease| lease.spec.as_ref().and_then(holder) == Some(&self.identity)))
    }

    /// Asks the API server whether this replica holds the Lease right now.
    pub async fn is_held(&self) -> kube::Result<bool> {
        Ok(self.own_lease().await?.is_some())
    }

    /// Changes the Lease if this replica holds it, and returns whether it did.
    async fn edit(&self, change: impl FnOnce(&mut LeaseSpec)) -> kube::Result<bool> {
        let Some(mut lease) = self.own_lease().await? else {
            return Ok(false);
        };
        change(lease.spec.get_or_insert_default());
        self.replace(&lease).await?;
        Ok(true)
    }

    /// Lets another replica take over at once. If this fails, the Lease simply runs out.
    pub async fn release(&self) {
        let release = self.edit(|spec| spec.holder_identity = None);
        if let Ok(true) = within(RELEASE_TIMEOUT, release).await {
            tracing::info!("released the Lease");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For a replica called "me" whose own duration is 15 seconds.
    fn after(seconds: u64, holder: &str, holders_duration: i32) -> Option<Takeover> {
        let spec = LeaseSpec {
            holder_identity: Some(holder.to_owned()),
            lease_duration_seconds: Some(holders_duration),
            ..LeaseSpec::default()
        };
        takeover(
            &spec,
            Duration::from_secs(seconds),
            "me",
            Duration::from_secs(15),
        )
    }

    #[test]
    fn a_held_lease_is_taken_only_after_the_longer_of_the_two_durations() {
        assert_eq!(after(14, "other", 5), None);
        assert_eq!(after(15, "other", 5), Some(Takeover::Expired));
        assert_eq!(after(59, "other", 60), None);
        assert_eq!(after(60, "other", 60), Some(Takeover::Expired));
    }

    #[test]
    fn a_released_lease_and_this_replicas_own_are_taken_at_once() {
        assert_eq!(after(0, "", 15), Some(Takeover::Released));
        assert_eq!(after(0, "me", 15), Some(Takeover::Expired));
    }
}
