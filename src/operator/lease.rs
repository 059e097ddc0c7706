//! Leader election on a Lease. Each replica trusts only its own monotonic clock.

use std::time::Duration;

use jiff::Timestamp;
use k8s_openapi::api::coordination::v1::{Lease, LeaseSpec};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::MicroTime;
use kube::api::PostParams;
use kube::core::ObjectMeta;
use kube::{Api, Client};
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::metrics::{Metrics, Phase};
use crate::store::cluster::{describe, status_code};

pub const NAME: &str = "ambit-operator";

/// How the previous leader left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Takeover {
    /// It gave the Lease up, or there was none.
    Released,
    /// It fell silent, and may yet wake with a write in hand.
    Expired,
}

pub struct Elector {
    api: Api<Lease>,
    pub identity: String,
    duration: Duration,
}

fn holder(lease: &Lease) -> Option<&str> {
    lease
        .spec
        .as_ref()?
        .holder_identity
        .as_deref()
        .filter(|name| !name.is_empty())
}

impl Elector {
    pub fn new(client: &Client, namespace: &str, duration: Duration) -> Self {
        let host = std::env::var("HOSTNAME").unwrap_or_else(|_| "ambit".to_owned());
        let identity = format!(
            "{host}_{}_{:x}",
            std::process::id(),
            Timestamp::now().subsec_nanosecond()
        );
        Self {
            api: Api::namespaced(client.clone(), namespace),
            identity,
            duration,
        }
    }

    fn retry_period(&self) -> Duration {
        self.duration * 2 / 15
    }

    /// A leader stops this long after its last renewal began, a third of the duration before anyone may take over.
    fn renew_deadline(&self) -> Duration {
        self.duration * 2 / 3
    }

    /// Waits until this replica holds the Lease. Also returns when the winning attempt began.
    pub async fn acquire(&self, metrics: &Metrics) -> (Takeover, Instant) {
        metrics.enter(Phase::CutOff);
        let mut seen = None;
        loop {
            let began = Instant::now();
            let failure =
                match timeout(self.renew_deadline() / 2, self.try_acquire(&mut seen)).await {
                    Ok(Ok(Some(takeover))) => {
                        tracing::info!(identity = self.identity, ?takeover, "started leading");
                        return (takeover, began);
                    }
                    Ok(Ok(None)) => None,
                    Ok(Err(error)) => (status_code(&error) != Some(409)).then(|| describe(&error)),
                    Err(_) => Some("timed out".to_owned()),
                };
            metrics.enter(if failure.is_some() {
                Phase::CutOff
            } else {
                Phase::Standby
            });
            if let Some(error) = failure {
                metrics.count_error("lease");
                tracing::warn!(error, "cannot reach the Lease");
            }
            sleep(self.retry_period()).await;
        }
    }

    /// `seen` is the version of the Lease last read, and when it was first read.
    async fn try_acquire(
        &self,
        seen: &mut Option<(Option<String>, Instant)>,
    ) -> kube::Result<Option<Takeover>> {
        let Some(mut lease) = self.api.get_opt(NAME).await? else {
            let metadata = ObjectMeta {
                name: Some(NAME.to_owned()),
                ..ObjectMeta::default()
            };
            self.api
                .create(
                    &PostParams::default(),
                    &Lease {
                        metadata,
                        spec: Some(self.claim(0)),
                    },
                )
                .await?;
            // If it was deleted from under a leader, that one has not noticed yet.
            return Ok(Some(if seen.is_some() {
                Takeover::Expired
            } else {
                Takeover::Released
            }));
        };
        seen.take_if(|(version, _)| *version != lease.metadata.resource_version);
        let (_, since) =
            seen.get_or_insert_with(|| (lease.metadata.resource_version.clone(), Instant::now()));
        let spec = lease.spec.clone().unwrap_or_default();
        let theirs = Duration::from_secs(
            spec.lease_duration_seconds
                .unwrap_or(0)
                .unsigned_abs()
                .into(),
        );
        let takeover = match holder(&lease) {
            None => Takeover::Released,
            Some(name) if name == self.identity || since.elapsed() >= theirs.max(self.duration) => {
                Takeover::Expired
            }
            Some(_) => return Ok(None),
        };
        lease.spec = Some(self.claim(spec.lease_transitions.unwrap_or(0).saturating_add(1)));
        self.api
            .replace(NAME, &PostParams::default(), &lease)
            .await?;
        Ok(Some(takeover))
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
    pub async fn keep(&self, mut renewed: Instant) -> &'static str {
        loop {
            let attempt = async {
                sleep(self.retry_period()).await;
                let renew = self.edit(|spec| spec.renew_time = Some(MicroTime(Timestamp::now())));
                (
                    Instant::now(),
                    timeout(self.renew_deadline() / 3, renew).await,
                )
            };
            tokio::select! {
                biased;
                () = sleep_until(renewed + self.renew_deadline()) => return "the Lease was not renewed in time",
                (began, outcome) = attempt => match outcome {
                    Ok(Ok(true)) => renewed = began,
                    Ok(Ok(false)) => return "the Lease is no longer this replica's",
                    Ok(Err(error)) => tracing::warn!(error = describe(&error), "cannot renew the Lease"),
                    Err(_) => tracing::warn!(error = "timed out", "cannot renew the Lease"),
                },
            }
        }
    }

    async fn held(&self) -> kube::Result<Option<Lease>> {
        Ok(self
            .api
            .get_opt(NAME)
            .await?
            .filter(|lease| holder(lease) == Some(&self.identity)))
    }

    /// Asks the API server whether this replica holds the Lease right now.
    pub async fn is_held(&self) -> kube::Result<bool> {
        Ok(self.held().await?.is_some())
    }

    /// Changes the Lease if this replica holds it, and returns whether it did.
    async fn edit(&self, change: impl FnOnce(&mut LeaseSpec)) -> kube::Result<bool> {
        let Some(mut lease) = self.held().await? else {
            return Ok(false);
        };
        change(lease.spec.get_or_insert_default());
        self.api
            .replace(NAME, &PostParams::default(), &lease)
            .await?;
        Ok(true)
    }

    /// Lets another replica take over at once. If this fails, the Lease simply runs out.
    pub async fn release(&self) {
        if let Ok(Ok(true)) = timeout(
            Duration::from_secs(2),
            self.edit(|spec| spec.holder_identity = None),
        )
        .await
        {
            tracing::info!("released the Lease");
        }
    }
}
