//! Lists and watches the objects of one kind, for the mirror.
//!
//! kube's own watcher holds a whole page of a list at once, parsed. One tenant's large objects would
//! make that more than the operator may have.

use std::ops::ControlFlow;
use std::sync::Arc;

use futures::{StreamExt, TryStreamExt};
use kube::api::{DynamicObject, ListParams, WatchEvent, WatchParams};
use kube::{Client, ResourceExt};

use super::mirror::{Mirror, Watched};
use crate::api::Kind;
use crate::compile::Objects;
use crate::service::backoff::Backoff;
use crate::service::watch::log_failure;
use crate::store::cluster::{self, WATCH_SECONDS, status_code};
use crate::store::list;

pub struct ObjectWatch {
    client: Client,
    kind: Kind,
    mirror: Arc<Mirror>,
    /// An empty set, which carries the platform namespace.
    reader: Objects,
    /// Up to where the mirror has it all. `None` if it must be listed.
    version: Option<String>,
}

impl ObjectWatch {
    pub fn new(client: &Client, kind: Kind, mirror: &Arc<Mirror>) -> Self {
        Self {
            client: client.clone(),
            kind,
            mirror: mirror.clone(),
            reader: mirror.lock().objects.emptied(),
            version: None,
        }
    }

    pub async fn run(mut self) {
        let mut backoff = Backoff::default();
        loop {
            let outcome = match self.version.clone() {
                None => self.list().await,
                Some(version) => self.watch(&version).await,
            };
            let Err(error) = outcome else {
                backoff.reset();
                continue;
            };
            // The API server no longer has the events since then.
            if status_code(&error) == Some(410) {
                self.version = None;
            }
            log_failure(self.kind.name(), &error);
            self.mirror.note_watch_failure();
            backoff.wait().await;
        }
    }

    async fn list(&mut self) -> kube::Result<()> {
        let mut listed = self.mirror.start_list(self.kind);
        let take = |stored: DynamicObject| {
            listed.add(Watched::read(self.kind, &stored, &self.reader));
            ControlFlow::Continue(())
        };
        let path = cluster::path_of(self.kind);
        self.version = list::each_object(&self.client, &path, ListParams::default(), take).await?;
        listed.finish();
        Ok(())
    }

    /// Returns when the API server ends the watch.
    async fn watch(&mut self, version: &str) -> kube::Result<()> {
        let api = cluster::api(&self.client, self.kind, None);
        let params = WatchParams::default().timeout(WATCH_SECONDS);
        let mut events = api.watch(&params, version).await?.boxed();
        while let Some(event) = events.try_next().await? {
            self.version = match event {
                WatchEvent::Added(stored) | WatchEvent::Modified(stored) => {
                    self.mirror
                        .apply(Watched::read(self.kind, &stored, &self.reader));
                    stored.resource_version()
                }
                WatchEvent::Deleted(stored) => {
                    self.mirror.delete(&cluster::id_of(self.kind, &stored));
                    stored.resource_version()
                }
                WatchEvent::Bookmark(bookmark) => Some(bookmark.metadata.resource_version),
                WatchEvent::Error(status) => return Err(kube::Error::Api(status)),
            };
        }
        Ok(())
    }
}
