//! Reads the published policy from a cluster.

use std::collections::{HashMap, HashSet};

use futures::{StreamExt, TryStreamExt, stream};
use k8s_openapi::api::core::v1::ConfigMap;
use kube::{Api, Client};
use tokio::task::block_in_place;

use super::cluster::{ClusterError, while_trying};
use super::configmap::{Assembler, FormatError, Listing, NAME, Progress};
use crate::engine::Document;
use crate::engine::document::Selection;

const PARTS_AT_ONCE: usize = 4;

/// How often a read starts again because a newer revision replaced the one that it was reading.
const MAX_RESTARTS: usize = 3;

pub struct PublishedPolicy {
    pub document: Document,
    pub revision: String,
    /// That of the listing.
    pub resource_version: Option<String>,
}

/// It remembers what it has read, so that the next revision costs only the parts that changed.
pub struct PolicyReader {
    pub api: Api<ConfigMap>,
    namespace: String,
    parts: HashMap<String, ConfigMap>,
    assembler: Assembler,
}

impl PolicyReader {
    pub fn new(client: &Client, namespace: &str, selection: Option<Selection>) -> Self {
        Self {
            api: Api::namespaced(client.clone(), namespace),
            namespace: namespace.to_owned(),
            parts: HashMap::new(),
            assembler: Assembler::new(selection),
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
        match self.get(NAME).await? {
            Some(map) => self.read_listed(&map).await,
            None => Err(ClusterError::Unpublished(self.namespace.clone())),
        }
    }

    /// The policy of a listing that is at hand already.
    pub async fn read_listed(&mut self, map: &ConfigMap) -> Result<PublishedPolicy, ClusterError> {
        let listing = Listing::new(map)?;
        let listed = listing.pieces.iter().flat_map(|piece| &piece.parts);
        let listed: HashSet<_> = listed.copied().collect();
        self.parts.retain(|name, _| listed.contains(name.as_str()));
        loop {
            self.fetch_parts(self.assembler.parts_wanted(&listing))
                .await?;
            let find_part = |name: &str| self.parts.get(name);
            let assembled = block_in_place(|| self.assembler.assemble(&listing, find_part));
            // The operator will replace a damaged part under the same name.
            if let Err(FormatError::DamagedPart(part)) = &assembled {
                self.parts.remove(&part.0);
            }
            if let Progress::Done(document) = assembled? {
                return Ok(PublishedPolicy {
                    document,
                    revision: listing.revision.to_owned(),
                    resource_version: map.metadata.resource_version.clone(),
                });
            }
        }
    }

    async fn fetch_parts(&mut self, names: Vec<&str>) -> Result<(), ClusterError> {
        let missing = names
            .into_iter()
            .filter(|name| !self.parts.contains_key(*name));
        let missing: Vec<String> = missing.map(str::to_owned).collect();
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
