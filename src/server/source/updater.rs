//! Puts a new policy to use, or says why there is none.

use std::fmt::Display;
use std::sync::Arc;

use tokio::task::block_in_place;

use crate::engine::text::{Text, listed};
use crate::server::snapshot::Snapshot;
use crate::server::state::Server;

pub struct Updater {
    pub server: Arc<Server>,
    /// Set while the source is faulty, so that a fault that lasts is logged once.
    last_error: Option<String>,
    /// The workspaces of `--workspace` that the policy in use lacks.
    missing: Vec<Text>,
}

impl Updater {
    pub fn new(server: Arc<Server>) -> Self {
        Self {
            server,
            last_error: None,
            missing: Vec::new(),
        }
    }

    pub fn install(&mut self, snapshot: Snapshot) {
        let revision = snapshot.revision.clone();
        let missing = self.server.workspaces_missing_from(&snapshot);
        // Replacing the old snapshot may free it, which is slow for a large policy.
        block_in_place(|| self.server.current.store(Some(Arc::new(snapshot))));
        self.server.metrics.set_revision(&revision);
        tracing::info!(revision, "loaded the policy");
        if !missing.is_empty() && missing != self.missing {
            tracing::warn!(
                workspaces = listed(&missing),
                "the policy has no such Workspace, so its requests are denied; give --workspace a \
                 Workspace's own name, and not an alias"
            );
        }
        self.missing = missing;
        self.note_success();
    }

    pub fn is_failing(&self) -> bool {
        self.last_error.is_some()
    }

    pub fn note_success(&mut self) {
        self.last_error = None;
    }

    pub fn report_failure(&mut self, error: impl Display) {
        self.server.metrics.failed_updates.inc();
        let error = error.to_string();
        if self.last_error.as_ref() != Some(&error) {
            if self.server.current.load().is_some() {
                tracing::warn!(error, "keeping the last good policy");
            } else {
                tracing::warn!(error, "there is no policy yet");
            }
        }
        self.last_error = Some(error);
    }
}
