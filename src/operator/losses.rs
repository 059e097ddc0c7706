//! Tells objects that went with their CRD from objects that somebody deleted.
//!
//! The policy ConfigMap's annotations record which CRDs its objects came from, and whether some are
//! still lost, so that this outlasts a restart of the operator.

use k8s_openapi::api::core::v1::ConfigMap;
use kube::{Client, ResourceExt};

use crate::compile::Lost;
use crate::engine::text::listed;
use crate::store::cluster::{ClusterError, while_trying};
use crate::store::configmap::NAME;
use crate::store::policy_reader::PolicyReader;

const CRDS_ANNOTATION: &str = "rbac.ambit.dev/crd-uids";
const LOST_ANNOTATION: &str = "rbac.ambit.dev/lost-objects";

/// The value with which an administrator gives the lost objects up.
const ACCEPTED: &str = "accepted";

/// What the policy ConfigMap says of where its policy came from.
#[derive(Clone, Default)]
pub struct Provenance {
    pub crds: String,
    /// In words. `None` if there are none.
    pub lost: Option<String>,
}

impl Provenance {
    pub fn new(crds: String, lost: Option<&Lost>) -> Self {
        let lost = lost.map(|lost| listed(lost.ids()));
        Self { crds, lost }
    }

    pub fn is_in(&self, listing: &ConfigMap) -> bool {
        let annotations = listing.annotations();
        annotations.get(CRDS_ANNOTATION) == Some(&self.crds)
            && annotations.get(LOST_ANNOTATION) == self.lost.as_ref()
    }

    pub fn write_to(&self, listing: &mut ConfigMap) {
        let annotations = listing.annotations_mut();
        annotations.insert(CRDS_ANNOTATION.to_owned(), self.crds.clone());
        match &self.lost {
            Some(lost) => annotations.insert(LOST_ANNOTATION.to_owned(), lost.clone()),
            None => annotations.remove(LOST_ANNOTATION),
        };
    }
}

pub fn are_accepted(listing: &ConfigMap) -> bool {
    let value = listing.annotations().get(LOST_ANNOTATION);
    value.is_some_and(|value| value == ACCEPTED)
}

/// What to do about lost objects, for the log.
pub fn advice(namespace: &str) -> String {
    format!(
        "apply them again, or give them up with `kubectl -n {namespace} annotate --overwrite \
         configmap {NAME} {LOST_ANNOTATION}={ACCEPTED}`"
    )
}

/// What may have been lost, if a CRD has been made again since the published policy was whole.
pub async fn find(
    client: &Client,
    namespace: &str,
    crds: &str,
) -> Result<Option<Lost>, ClusterError> {
    let mut reader = PolicyReader::new(client, namespace, None);
    let listing = reader.api.get_metadata_opt(NAME).await;
    let Some(listing) = listing.map_err(while_trying(format!("read ConfigMap {NAME}")))? else {
        return Ok(None);
    };
    let annotations = listing.annotations();
    let has_other_crds = annotations
        .get(CRDS_ANNOTATION)
        .is_some_and(|known| known != crds);
    if !has_other_crds && !annotations.contains_key(LOST_ANNOTATION) {
        return Ok(None);
    }
    match reader.read().await {
        Ok(published) => Ok(Some(Lost::new(published.document))),
        Err(error @ ClusterError::Request { .. }) => Err(error),
        Err(error) => {
            tracing::warn!(%error, "a CRD was made again, and what it held is no longer known");
            Ok(None)
        }
    }
}
