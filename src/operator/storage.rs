//! Writes a laid-out policy to its ConfigMaps: parts first, the listing last, old parts later.
//!
//! A deposed leader cannot overwrite a newer policy. Every write of the listing is guarded by a
//! resourceVersion, and a version is adopted only from this replica's own write, or from a read
//! followed by a check that it still holds the Lease. A leader that takes over from a silent one
//! writes at once, which voids the version that one holds. That write is called the fence.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::future::join_all;
use futures::{StreamExt, TryStreamExt, stream};
use jiff::Timestamp;
use k8s_openapi::api::core::v1::ConfigMap;
use kube::api::{DeleteParams, PostParams, Preconditions};
use kube::core::Status;
use kube::{Api, Client, ResourceExt};

use super::lease::{Elector, Leadership, Takeover};
use super::losses::Provenance;
use super::mirror::{Mirror, PartState};
use crate::store::cluster::{ClusterError, FIELD_MANAGER, describe, status_code, while_trying};
use crate::store::configmap::{self, Layout, NAME, PART_LABEL};

/// How long a part outlives the last listing that named it, for readers that are half way through
/// that listing.
const PART_GRACE: Duration = Duration::from_secs(15);

/// Collection stops after one such round, to see whether there is something to publish.
const CALLS_AT_ONCE: usize = 4;

const FENCE_ANNOTATION: &str = "rbac.ambit.dev/taken-over-by";

pub struct Storage {
    api: Api<ConfigMap>,
    mirror: Arc<Mirror>,
    elector: Option<Arc<Elector>>,
    must_fence: bool,
    /// The listing as last read or written.
    known_listing: Option<ConfigMap>,
    /// Since when each part has been in no listing.
    unlisted_since: HashMap<String, Instant>,
}

/// Someone may have made the ConfigMap immutable, which would stop the next publication.
fn is_as_wanted(listing: &ConfigMap, layout: &Layout, provenance: &Provenance) -> bool {
    layout.is_in(listing) && provenance.is_in(listing) && listing.immutable != Some(true)
}

fn post_params() -> PostParams {
    PostParams {
        field_manager: Some(FIELD_MANAGER.to_owned()),
        ..PostParams::default()
    }
}

impl Storage {
    pub fn new(
        client: &Client,
        namespace: &str,
        mirror: Arc<Mirror>,
        leadership: Option<Leadership>,
    ) -> Self {
        let takeover = leadership.as_ref().map(|leadership| leadership.takeover);
        Self {
            api: Api::namespaced(client.clone(), namespace),
            mirror,
            elector: leadership.map(|leadership| leadership.elector),
            must_fence: takeover == Some(Takeover::Expired),
            known_listing: None,
            unlisted_since: HashMap::new(),
        }
    }

    /// Makes the cluster hold this policy, whose parts are stored. Returns whether the listing had to
    /// be written.
    pub async fn publish(
        &mut self,
        layout: &Layout,
        provenance: &Provenance,
    ) -> Result<bool, ClusterError> {
        self.store_listing(layout, provenance)
            .await
            .map_err(while_trying(format!("write ConfigMap {NAME}")))
    }

    /// No reader sees them before the listing names them.
    pub async fn store_parts(&self, layout: &Layout) -> Result<(), ClusterError> {
        stream::iter(self.parts_to_write(layout))
            .map(|name| self.store_part(name, layout))
            .buffer_unordered(CALLS_AT_ONCE)
            .try_collect()
            .await
            .map_err(while_trying("write a part of the policy"))
    }

    fn parts_to_write(&self, layout: &Layout) -> HashSet<String> {
        let state = self.mirror.lock();
        let is_stored = |name: &str| state.parts.get(name) == Some(&PartState::Intact);
        let missing = layout.part_names().filter(|name| !is_stored(name));
        missing.map(str::to_owned).collect()
    }

    async fn store_part(&self, name: String, layout: &Layout) -> kube::Result<()> {
        let Some(part) = layout.part(&name) else {
            return Ok(());
        };
        match self.api.create(&post_params(), &part).await {
            Ok(_) => {}
            Err(error) if status_code(&error) == Some(409) => self.mend_part(&name, &part).await?,
            Err(error) => return Err(error),
        }
        self.mirror.lock().parts.insert(name, PartState::Intact);
        Ok(())
    }

    async fn mend_part(&self, name: &str, wanted: &ConfigMap) -> kube::Result<()> {
        let mut existing = self.api.get(name).await?;
        if configmap::unpack(&existing).is_err() {
            // A part is immutable, so it can only be replaced as a whole.
            self.delete_version(&existing).await?;
            self.api.create(&post_params(), wanted).await?;
        } else if !existing.labels().contains_key(PART_LABEL) {
            // Without its label the watch does not see it, and it would never be collected.
            existing.labels_mut().extend(wanted.labels().clone());
            self.api.replace(name, &post_params(), &existing).await?;
        }
        Ok(())
    }

    async fn store_listing(
        &mut self,
        layout: &Layout,
        provenance: &Provenance,
    ) -> kube::Result<bool> {
        let base = match self.take_current_listing(layout, provenance).await? {
            Some(listing) if is_as_wanted(&listing, layout, provenance) && !self.must_fence => {
                self.known_listing = Some(listing);
                return Ok(false);
            }
            Some(listing) if listing.immutable == Some(true) => {
                self.delete_version(&listing).await?;
                ConfigMap::default()
            }
            Some(listing) => listing,
            None => ConfigMap::default(),
        };
        let mut listing = self.filled(base, layout);
        provenance.write_to(&mut listing);
        let written = match listing.metadata.resource_version {
            Some(_) => self.api.replace(NAME, &post_params(), &listing).await?,
            None => self.api.create(&post_params(), &listing).await?,
        };
        self.known_listing = Some(written);
        self.must_fence = false;
        Ok(true)
    }

    /// The known listing is taken away, so that after any failure the next attempt reads afresh.
    async fn take_current_listing(
        &mut self,
        layout: &Layout,
        provenance: &Provenance,
    ) -> kube::Result<Option<ConfigMap>> {
        let watched_version = self.mirror.lock().policy_version.clone();
        if let Some(known) = self.known_listing.take() {
            let is_confirmed = known.metadata.resource_version == watched_version;
            // If a write follows, that shows by itself whether the version was still current.
            if is_confirmed || !is_as_wanted(&known, layout, provenance) {
                return Ok(Some(known));
            }
        }
        let listing = self.api.get_opt(NAME).await?;
        if let Some(elector) = &self.elector
            && !elector.is_held().await?
        {
            let deposed = Status::failure("this replica no longer holds the Lease", "Conflict");
            return Err(kube::Error::Api(deposed.boxed()));
        }
        Ok(listing)
    }

    /// Other people's labels and annotations are kept.
    fn filled(&self, mut listing: ConfigMap, layout: &Layout) -> ConfigMap {
        listing.data = Some(layout.data());
        listing.binary_data = None;
        listing.metadata.managed_fields = None;
        listing.metadata.name = Some(NAME.to_owned());
        listing.labels_mut().extend(configmap::labels());
        // A write that changes nothing would keep the version, and so would be no fence.
        if let Some(elector) = self.elector.as_ref().filter(|_| self.must_fence) {
            let note = format!("{} at {}", elector.identity, Timestamp::now());
            listing
                .annotations_mut()
                .insert(FENCE_ANNOTATION.to_owned(), note);
        }
        listing
    }

    /// Deletes exactly this version.
    async fn delete_version(&self, map: &ConfigMap) -> kube::Result<()> {
        let params = DeleteParams::default().preconditions(Preconditions {
            resource_version: map.resource_version(),
            uid: map.uid(),
        });
        self.api.delete(&map.name_any(), &params).await?;
        Ok(())
    }

    /// Deletes some parts that no listing has named for a while. Returns how soon there will be
    /// more to delete.
    pub async fn collect_old_parts(&mut self, published: &Layout) -> Option<Duration> {
        let now = Instant::now();
        self.note_unlisted_parts(published, now);
        let unlisted = self.unlisted_since.iter();
        let due = unlisted.filter(|(_, since)| now >= **since + PART_GRACE);
        let due: Vec<String> = due
            .take(CALLS_AT_ONCE)
            .map(|(name, _)| name.clone())
            .collect();

        let params = DeleteParams::default();
        let outcomes = join_all(due.iter().map(|name| self.api.delete(name, &params))).await;
        for (name, outcome) in due.into_iter().zip(outcomes) {
            match outcome {
                Err(error) if status_code(&error) != Some(404) => {
                    self.put_off_deleting(name, &error, now);
                }
                _ => {
                    self.mirror.lock().parts.remove(&name);
                    self.unlisted_since.remove(&name);
                }
            }
        }
        let next_due = *self.unlisted_since.values().min()? + PART_GRACE;
        Some(next_due.saturating_duration_since(Instant::now()))
    }

    fn note_unlisted_parts(&mut self, published: &Layout, now: Instant) {
        let listed: HashSet<&str> = published.part_names().collect();
        let mut unlisted_since = HashMap::new();
        for name in self.mirror.lock().parts.keys() {
            if !listed.contains(name.as_str()) {
                let since = self.unlisted_since.get(name).copied().unwrap_or(now);
                unlisted_since.insert(name.clone(), since);
            }
        }
        self.unlisted_since = unlisted_since;
    }

    fn put_off_deleting(&mut self, name: String, error: &kube::Error, now: Instant) {
        self.mirror.metrics.count_error("collect");
        tracing::warn!(
            part = name,
            error = describe(error),
            "cannot delete an old part"
        );
        // Even after a failure the part may be gone, so it no longer counts as intact.
        if let Some(state) = self.mirror.lock().parts.get_mut(&name) {
            *state = PartState::Doubtful;
        }
        self.unlisted_since.insert(name, now);
    }
}
