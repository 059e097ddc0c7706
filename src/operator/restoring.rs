//! Reads objects again that were set aside.

use std::sync::Arc;
use std::time::Duration;

use kube::Client;
use tokio::time::sleep;

use super::mirror::{Mirror, Watched};
use crate::compile::{ObjectId, Objects};
use crate::store::cluster::{self, ClusterError};

const CHECK_EVERY: Duration = Duration::from_secs(1);

/// Brings back the objects of each Kubernetes namespace that is within the limit again.
pub async fn run(client: Client, mirror: Arc<Mirror>) {
    loop {
        sleep(CHECK_EVERY).await;
        let objects = mirror.lock().objects.clone();
        if let Err(error) = restore(&client, &mirror, within_the_limit(&objects)).await {
            mirror.metrics.count_error("restore");
            tracing::warn!(%error, "a workspace stays closed until its objects have been read again");
        }
    }
}

fn within_the_limit(objects: &Objects) -> Vec<ObjectId> {
    let namespaces = objects.namespaces_with_objects_set_aside();
    namespaces
        .filter(|namespace| {
            !objects
                .usage_of_namespace(namespace)
                .exceeds(objects.limits, 100)
        })
        .flat_map(|namespace| objects.in_namespace(namespace))
        .filter(|(_, object)| object.is_set_aside())
        .map(|(id, _)| id.clone())
        .collect()
}

/// An object that has changed meanwhile is left to its watch.
pub async fn restore(
    client: &Client,
    mirror: &Mirror,
    ids: Vec<ObjectId>,
) -> Result<(), ClusterError> {
    let reader = mirror.lock().objects.emptied();
    for id in ids {
        if let Some(stored) = cluster::fetch(client, &id).await? {
            mirror.restore(Watched::read(id.kind, &stored, &reader));
        }
    }
    Ok(())
}
