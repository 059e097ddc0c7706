//! Reads the published policy from a cluster.

use std::collections::HashMap;

use futures::{StreamExt, TryStreamExt, stream};
use k8s_openapi::api::core::v1::ConfigMap;
use kube::{Api, Client};
use tokio::task::block_in_place;

use super::cluster::{ClusterError, while_trying};
use super::configmap::{FormatError, Listing, NAME};
use crate::engine::Document;

const PARTS_AT_ONCE: usize = 4;

/// How often a read starts again because a newer revision replaced the one that it was reading.
const MAX_RESTARTS: usize = 3;

pub struct PublishedPolicy {
    pub document: Document,
    pub revision: String,
}

/// It remembers the parts, so that the next revision costs only the ones that changed.
pub struct PolicyReader {
    pub api: Api<ConfigMap>,
    namespace: String,
    parts: HashMap<String, ConfigMap>,
}

impl PolicyReader {
    pub fn new(client: &Client, namespace: &str) -> Self {
        Self {
            api: Api::namespaced(client.clone(), namespace),
            namespace: namespace.to_owned(),
            parts: HashMap::new(),
        }
    }

    /// A cheap way to see whether the ConfigMap has changed. `None` if there is none.
    pub async fn resource_version(&self) -> Result<Option<String>, ClusterError> {
        let found = self.api.get_metadata_opt(NAME).await;
        let found = found.map_err(while_trying(format!("read ConfigMap {NAME}")))?;
        Ok(found.and_then(|found| found.metadata.resource_version))
    }

    pub async fn read(&mut self) -> Result<PublishedPolicy, ClusterError> {
        for _ in 0..MAX_RESTARTS {
            match self.read_once().await {
                // The parts of an old revision are collected soon after it has been replaced.
                Err(ClusterError::Format(FormatError::MissingPart(_))) => {}
                outcome => return outcome,
            }
        }
        self.read_once().await
    }

    async fn read_once(&mut self) -> Result<PublishedPolicy, ClusterError> {
        let Some(map) = self.get(NAME).await? else {
            return Err(ClusterError::Unpublished(self.namespace.clone()));
        };
        let listing = Listing::new(&map)?;
        self.fetch_parts(&listing.parts).await?;
        let assembled = block_in_place(|| listing.assemble(|name| self.parts.get(name)));
        // The operator will replace a damaged part under the same name.
        if let Err(FormatError::DamagedPart(part)) = &assembled {
            self.parts.remove(&part.0);
        }
        Ok(PublishedPolicy {
            document: assembled?,
            revision: listing.revision.to_owned(),
        })
    }

    async fn fetch_parts(&mut self, names: &[&str]) -> Result<(), ClusterError> {
        self.parts.retain(|name, _| names.contains(&name.as_str()));
        let missing = names.iter().filter(|name| !self.parts.contains_key(**name));
        let missing: Vec<String> = missing.map(ToString::to_string).collect();
        let reader = &*self;
        let fetch = |name: String| async move {
            let part = reader.get(&name).await?;
            Ok::<_, ClusterError>(part.map(|part| (name, part)))
        };
        let fetches = stream::iter(missing).map(fetch);
        let fetched: Vec<_> = fetches
            .buffer_unordered(PARTS_AT_ONCE)
            .try_collect()
            .await?;
        self.parts.extend(fetched.into_iter().flatten());
        Ok(())
    }

    async fn get(&self, name: &str) -> Result<Option<ConfigMap>, ClusterError> {
        let found = self.api.get_opt(name).await;
        found.map_err(while_trying(format!("read ConfigMap {name}")))
    }
}
