//! Checks at start that the operator has its permissions and that the CRDs are new enough.

use kube::Client;

use super::crds::{self, UnfitCrds};
use super::permissions;
use super::settings::Settings;
use crate::service::backoff::Backoff;
use crate::store::cluster::ClusterError;

#[derive(Debug, thiserror::Error)]
pub enum PreflightError {
    #[error(transparent)]
    Cluster(#[from] ClusterError),
    #[error(
        "the operator lacks permission to: {}. Grant these as the chart's roles do, and check \
         --platform-namespace",
        .0.join("; ")
    )]
    Permissions(Vec<String>),
    #[error(transparent)]
    Crds(UnfitCrds),
}

/// Retries while the API server is away, and fails on what only a person can mend.
pub async fn wait_until_able(client: &Client, settings: &Settings) -> Result<(), PreflightError> {
    let mut backoff = Backoff::default();
    loop {
        match try_once(client, settings).await {
            Err(PreflightError::Cluster(error)) if error.may_pass() => {
                tracing::warn!(%error, "cannot start yet");
                backoff.wait().await;
            }
            outcome => return outcome,
        }
    }
}

async fn try_once(client: &Client, settings: &Settings) -> Result<(), PreflightError> {
    let lacking = permissions::lacking(client, settings).await?;
    if !lacking.is_empty() {
        return Err(PreflightError::Permissions(lacking));
    }
    let unfit = crds::review(client, settings.manage_crds).await?;
    if !unfit.is_empty() {
        return Err(PreflightError::Crds(unfit));
    }
    Ok(())
}
