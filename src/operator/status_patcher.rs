//! Writes the status of one object.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use kube::Client;
use kube::api::{Patch, PatchParams};
use serde_json::json;
use tokio::sync::Mutex;

use super::crd_guard::CrdGuard;
use super::desk::Desk;
use super::events;
use super::mirror::Mirror;
use super::stored::{StatusNote, Stored};
use crate::api::Kind;
use crate::api::status::Status;
use crate::compile::{ObjectId, Objects};
use crate::service::background::Worker;
use crate::service::backoff::Backoff;
use crate::store::cluster::{self, FIELD_MANAGER, status_code};

/// While writes go on, each CRD is checked this often.
const CONFIRMED_FOR: Duration = Duration::from_millis(250);

pub struct StatusPatcher {
    client: Client,
    pub mirror: Arc<Mirror>,
    crds: Arc<CrdGuard>,
    /// When the CRD of each kind was last seen to be unchanged.
    confirmed: Mutex<HashMap<Kind, Instant>>,
}

impl StatusPatcher {
    pub fn new(client: Client, mirror: Arc<Mirror>, crds: Arc<CrdGuard>) -> Self {
        Self {
            client,
            mirror,
            crds,
            confirmed: Mutex::default(),
        }
    }

    /// The next write will check its CRD first.
    pub async fn rest(&self) {
        self.confirmed.lock().await.clear();
    }

    /// It does nothing if the status is right by now, or if the object has changed since the policy
    /// was published. A later review gets to it then.
    pub async fn write(&self, id: &ObjectId, desk: &Worker<Desk>) -> kube::Result<()> {
        let mut is_publishing = self.mirror.is_publishing.subscribe();
        _ = is_publishing.wait_for(|is_publishing| !is_publishing).await;
        self.confirm_crd(id.kind).await;

        let asked = id.clone();
        let (report, published) = desk.run(move |desk| desk.report(&asked)).await;
        let (Some(report), Some(stored)) = (report, self.stored_if_unchanged(id, &published))
        else {
            return Ok(());
        };
        let now = Timestamp::now();
        let status = stored.status.with_transition_times(report.status(now), now);
        let note = StatusNote::of(&status);
        if note.says_the_same_as(&stored.status) {
            return Ok(());
        }

        match self.patch(id, &stored.uid, &status).await {
            Err(error) if status_code(&error) == Some(404) => return Ok(()),
            outcome => outcome?,
        }
        self.mirror.metrics.status_writes.inc();
        self.mirror.note_written(id, &stored, note);
        events::announce(&self.client, &self.mirror.metrics, id, &stored, &status).await;
        Ok(())
    }

    /// A write under an older CRD would remove the fields that it lacks. While the API server is
    /// away, every write waits here.
    async fn confirm_crd(&self, kind: Kind) {
        let mut confirmed = self.confirmed.lock().await;
        if confirmed
            .get(&kind)
            .is_some_and(|at| at.elapsed() < CONFIRMED_FOR)
        {
            return;
        }
        let mut backoff = Backoff::default();
        while self.crds.confirm(&[kind]).await.is_err() {
            self.mirror.metrics.count_error("status");
            backoff.wait().await;
        }
        confirmed.insert(kind, Instant::now());
    }

    fn stored_if_unchanged(&self, id: &ObjectId, published: &Objects) -> Option<Stored> {
        let state = self.mirror.lock();
        if state.objects.get(id) != published.get(id) {
            return None;
        }
        state.stored.get(id).cloned()
    }

    async fn patch(&self, id: &ObjectId, uid: &str, status: &Status) -> kube::Result<()> {
        // The test keeps this status off another object that has since taken the name.
        let operations = json!([
            {"op": "test", "path": "/metadata/uid", "value": uid},
            {"op": "add", "path": "/status", "value": status},
        ]);
        let patch = serde_json::from_value(operations).map_err(kube::Error::SerdeError)?;
        let params = PatchParams {
            field_manager: Some(FIELD_MANAGER.to_owned()),
            ..PatchParams::default()
        };
        let api = cluster::api(&self.client, id.kind, id.namespace());
        api.patch_status(id.name(), &params, &Patch::<()>::Json(patch))
            .await?;
        Ok(())
    }
}
