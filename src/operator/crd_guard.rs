//! Notices a CRD that changes or vanishes while the operator runs.
//!
//! Under an older CRD the API server hides the fields that it does not know, and a status write
//! removes them for good. While a CRD is being deleted, its objects go one by one. Both begin with
//! a write to the CRD. So what the watches delivered before a check that finds no change is whole.

use std::future::pending;
use std::time::Duration;

use futures::future::try_join_all;
use k8s_openapi::apiextensions_apiserver::pkg::apis::apiextensions::v1::CustomResourceDefinition;
use kube::{Api, Client};
use tokio::sync::Notify;
use tokio::time::sleep;

use super::crds::{self, SETTLING};
use super::metrics::{Metrics, Phase};
use crate::api::Kind;
use crate::store::cluster::{ClusterError, while_trying};

const CHECK_EVERY: Duration = Duration::from_secs(2);

#[derive(PartialEq)]
struct CrdVersion {
    uid: String,
    generation: Option<i64>,
}

pub struct CrdGuard {
    client: Client,
    /// In the order of [`Kind::ALL`].
    versions: Vec<CrdVersion>,
    changed: Notify,
}

/// `None` if one is missing, or is being deleted.
async fn versions(
    client: &Client,
    kinds: &[Kind],
) -> Result<Option<Vec<CrdVersion>>, ClusterError> {
    let api = Api::<CustomResourceDefinition>::all(client.clone());
    let names: Vec<_> = kinds.iter().map(|kind| kind.crd_name()).collect();
    let found = try_join_all(names.iter().map(|name| api.get_metadata_opt(name))).await;
    let mut versions = Vec::new();
    for crd in found.map_err(while_trying("check the CRDs"))? {
        let Some(crd) = crd.filter(|crd| crd.metadata.deletion_timestamp.is_none()) else {
            return Ok(None);
        };
        versions.push(CrdVersion {
            uid: crd.metadata.uid.unwrap_or_default(),
            generation: crd.metadata.generation,
        });
    }
    Ok(Some(versions))
}

impl CrdGuard {
    /// Waits until the CRDs are fit for this operator, and have stopped changing.
    pub async fn once_fit(
        client: &Client,
        may_upgrade: bool,
        mut has_just_changed: bool,
        metrics: &Metrics,
    ) -> Self {
        let mut last_complaint = String::new();
        loop {
            let complaint = match Self::if_fit(client, may_upgrade).await {
                Ok(guard) => {
                    if has_just_changed {
                        sleep(SETTLING).await;
                    }
                    return guard;
                }
                Err(complaint) => complaint,
            };
            if complaint != last_complaint {
                tracing::warn!(
                    why = complaint,
                    "keeping the last policy until the CRDs are fit"
                );
            }
            last_complaint = complaint;
            has_just_changed = true;
            metrics.enter(Phase::AwaitingCrds);
            metrics.count_error("crds");
            sleep(CHECK_EVERY).await;
        }
    }

    async fn if_fit(client: &Client, may_upgrade: bool) -> Result<Self, String> {
        let in_words = |error: ClusterError| error.to_string();
        let before = versions(client, &Kind::ALL).await.map_err(in_words)?;
        let unfit = crds::review(client, may_upgrade).await.map_err(in_words)?;
        if !unfit.is_empty() {
            return Err(unfit.to_string());
        }
        let Some(versions) = versions(client, &Kind::ALL).await.map_err(in_words)? else {
            return Err("a CRD is being deleted".to_owned());
        };
        if before.as_ref() != Some(&versions) {
            return Err("a CRD has just changed".to_owned());
        }
        Ok(Self {
            client: client.clone(),
            versions,
            changed: Notify::new(),
        })
    }

    /// It differs once a CRD has been deleted and made again, which loses its objects.
    pub fn identity(&self) -> String {
        let uids = self.versions.iter().map(|version| version.uid.as_str());
        uids.collect::<Vec<_>>().join(",")
    }

    /// Returns only if the CRDs of these kinds have not changed. Otherwise the caller is stopped with
    /// its term.
    pub async fn confirm(&self, kinds: &[Kind]) -> Result<(), ClusterError> {
        let found = versions(&self.client, kinds).await?;
        if !found.is_some_and(|found| found.iter().all(|one| self.versions.contains(one))) {
            self.changed.notify_one();
            return pending().await;
        }
        Ok(())
    }

    pub async fn until_changed(&self) {
        let check_regularly = async {
            loop {
                sleep(CHECK_EVERY).await;
                // An API server that is away is reported by the watches.
                _ = self.confirm(&Kind::ALL).await;
            }
        };
        tokio::select! {
            () = self.changed.notified() => {}
            () = check_regularly => {}
        }
    }
}
