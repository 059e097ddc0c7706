//! Chooses the format in which the policy is published.
//!
//! An older reader refuses format 2 and keeps its last policy, so it would miss every revocation.
//! Only an administrator knows when all readers are new.

use k8s_openapi::api::core::v1::ConfigMap;
use kube::{Api, Client};

use crate::store::cluster::{ClusterError, while_trying};
use crate::store::configmap::{FormatError, NAME, StoredFormat};

/// Without a setting, it is the format that the cluster has, and the newest in a new installation.
pub async fn choose(
    client: &Client,
    namespace: &str,
    setting: Option<StoredFormat>,
) -> Result<StoredFormat, ClusterError> {
    if let Some(format) = setting {
        return Ok(format);
    }
    let api = Api::<ConfigMap>::namespaced(client.clone(), namespace);
    let found = api.get_opt(NAME).await;
    let found = found.map_err(while_trying(format!("read ConfigMap {NAME}")))?;
    match found.as_ref().map(StoredFormat::of) {
        None | Some(Ok(StoredFormat::Two) | Err(FormatError::Version(3..))) => {
            Ok(StoredFormat::Two)
        }
        // Every reader knows format 1, so it is also the answer to a damaged listing.
        Some(Ok(StoredFormat::One) | Err(_)) => {
            tracing::warn!(
                "keeping policy format 1, in which each change to a large policy costs the whole of \
                 it; once every server and command is of this release, set --policy-format 2 (in \
                 the chart, policy.format)"
            );
            Ok(StoredFormat::One)
        }
    }
}
