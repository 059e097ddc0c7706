//! Writes a laid-out policy to its ConfigMaps: parts first, the list last, old parts later.
//!
//! A deposed leader cannot overwrite a newer policy. Every write of the list is guarded by a resourceVersion, and
//! a version is adopted only from this replica's own write, or from a read followed by a check that it still holds
//! the Lease. A leader that takes over from a silent one writes at once, which voids the version that one holds.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::{StreamExt, TryStreamExt, stream};
use k8s_openapi::api::core::v1::ConfigMap;
use kube::api::{DeleteParams, PostParams, Preconditions};
use kube::{Api, Client, ResourceExt};

use super::lease::{Elector, Takeover};
use super::mirror::Mirror;
use crate::store::cluster::{ClusterError, describe, status_code, while_trying};
use crate::store::configmap::{self, Layout, NAME, PART_LABEL};

/// How long a part outlives the last list that named it, for readers that are half way through that list.
const PART_GRACE: Duration = Duration::from_secs(15);

/// Calls made at once. Collection stops after one such round to see whether there is something to publish.
const PARALLEL: usize = 4;

const FENCE_ANNOTATION: &str = "rbac.ambit.dev/taken-over-by";

pub struct Storage {
    api: Api<ConfigMap>,
    mirror: Arc<Mirror>,
    elector: Option<Arc<Elector>>,
    must_fence: bool,
    /// The list as last read or written.
    known: Option<ConfigMap>,
    /// Since when each part has been in no list.
    unlisted: HashMap<String, Instant>,
}

fn holds(map: &ConfigMap, layout: &Layout) -> bool {
    layout.is_in(map) && map.immutable != Some(true)
}

fn post() -> PostParams {
    PostParams {
        field_manager: Some("ambit".to_owned()),
        ..PostParams::default()
    }
}

impl Storage {
    pub fn new(
        client: &Client,
        namespace: &str,
        mirror: Arc<Mirror>,
        elected: Option<(Arc<Elector>, Takeover)>,
    ) -> Self {
        let (elector, takeover) = elected.unzip();
        let (api, must_fence) = (
            Api::namespaced(client.clone(), namespace),
            takeover == Some(Takeover::Expired),
        );
        Self {
            api,
            mirror,
            elector,
            must_fence,
            known: None,
            unlisted: HashMap::new(),
        }
    }

    /// Makes the cluster hold this policy. Returns whether the list had to be written.
    pub async fn store(&mut self, layout: &Layout) -> Result<bool, ClusterError> {
        let missing: HashSet<String> = {
            let state = self.mirror.lock();
            layout
                .part_names()
                .filter(|name| state.parts.get(*name) != Some(&true))
                .map(str::to_owned)
                .collect()
        };
        let this = &*self;
        let writes =
            stream::iter(missing).map(|name| async move { this.store_part(name, layout).await });
        writes
            .buffer_unordered(PARALLEL)
            .try_collect::<()>()
            .await
            .map_err(while_trying("write a part of the policy"))?;
        self.store_list(layout)
            .await
            .map_err(while_trying(format!("write ConfigMap {NAME}")))
    }

    async fn store_part(&self, name: String, layout: &Layout) -> kube::Result<()> {
        let Some(part) = layout.part(&name) else {
            return Ok(());
        };
        if let Err(error) = self.api.create(&post(), &part).await {
            if status_code(&error) != Some(409) {
                return Err(error);
            }
            let mut existing = self.api.get(&name).await?;
            if configmap::unpack(&existing).is_err() {
                self.delete(&existing).await?;
                self.api.create(&post(), &part).await?;
            } else if !existing.labels().contains_key(PART_LABEL) {
                existing.labels_mut().extend(part.labels().clone());
                self.api.replace(&name, &post(), &existing).await?;
            }
        }
        self.mirror.lock().parts.insert(name, true);
        Ok(())
    }

    async fn store_list(&mut self, layout: &Layout) -> kube::Result<bool> {
        let watched = self.mirror.lock().policy_version.clone();
        // After any failure nothing is known, so the next attempt reads afresh.
        let current = match self.known.take() {
            Some(known) if known.metadata.resource_version == watched || !holds(&known, layout) => {
                Some(known)
            }
            _ => self.read_list().await?,
        };
        let mut map = match current {
            Some(map) if holds(&map, layout) && !self.must_fence => {
                self.known = Some(map);
                return Ok(false);
            }
            Some(map) if map.immutable == Some(true) => {
                self.delete(&map).await.map(|()| ConfigMap::default())?
            }
            current => current.unwrap_or_default(),
        };
        (map.data, map.binary_data, map.metadata.managed_fields) =
            (Some(layout.data()), None, None);
        map.metadata.name = Some(NAME.to_owned());
        map.labels_mut().extend(configmap::labels());
        if let Some(elector) = self.elector.as_ref().filter(|_| self.must_fence) {
            map.annotations_mut().insert(
                FENCE_ANNOTATION.to_owned(),
                format!("{} at {}", elector.identity, jiff::Timestamp::now()),
            );
        }
        self.known = Some(match map.metadata.resource_version {
            Some(_) => self.api.replace(NAME, &post(), &map).await?,
            None => self.api.create(&post(), &map).await?,
        });
        self.must_fence = false;
        Ok(true)
    }

    async fn read_list(&self) -> kube::Result<Option<ConfigMap>> {
        let map = self.api.get_opt(NAME).await?;
        match &self.elector {
            Some(elector) if !elector.is_held().await? => Err(kube::Error::Api(
                kube::core::Status::failure("this replica no longer holds the Lease", "Conflict")
                    .boxed(),
            )),
            _ => Ok(map),
        }
    }

    /// Deletes exactly this version.
    async fn delete(&self, map: &ConfigMap) -> kube::Result<()> {
        let preconditions = Preconditions {
            resource_version: map.resource_version(),
            uid: map.uid(),
        };
        self.api
            .delete(
                &map.name_any(),
                &DeleteParams::default().preconditions(preconditions),
            )
            .await
            .map(drop)
    }

    /// Deletes some parts that no list has named for a while. Returns how soon there will be more to delete.
    pub async fn collect(&mut self, published: &Layout) -> Option<Duration> {
        let listed: HashSet<&str> = published.part_names().collect();
        let now = Instant::now();
        let since = |name: &String| {
            (
                name.clone(),
                self.unlisted.get(name).copied().unwrap_or(now),
            )
        };
        self.unlisted = self
            .mirror
            .lock()
            .parts
            .keys()
            .filter(|name| !listed.contains(name.as_str()))
            .map(since)
            .collect();
        let due = self
            .unlisted
            .iter()
            .filter(|(_, since)| now >= **since + PART_GRACE)
            .take(PARALLEL);
        let due: Vec<String> = due.map(|(name, _)| name.clone()).collect();
        let params = DeleteParams::default();
        let outcomes =
            futures::future::join_all(due.iter().map(|name| self.api.delete(name, &params))).await;
        for (name, outcome) in due.into_iter().zip(outcomes) {
            // Even after a failure the part may be gone, so it no longer counts as intact.
            match outcome {
                Err(error) if status_code(&error) != Some(404) => {
                    self.mirror.metrics.count_error("collect");
                    tracing::warn!(
                        part = name,
                        error = describe(&error),
                        "cannot delete an old part"
                    );
                    self.mirror
                        .lock()
                        .parts
                        .entry(name.clone())
                        .and_modify(|intact| *intact = false);
                    self.unlisted.insert(name, now);
                }
                _ => {
                    self.mirror.lock().parts.remove(&name);
                    self.unlisted.remove(&name);
                }
            }
        }
        self.unlisted
            .values()
            .map(|since| (*since + PART_GRACE).saturating_duration_since(Instant::now()))
            .min()
    }
}
