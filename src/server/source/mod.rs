//! Keeps the server's policy current, from the ConfigMap or from files. A bad update leaves the
//! last good one in use.

mod cluster;
mod files;
mod updater;

use std::path::PathBuf;
use std::sync::Arc;

use kube::Client;

use self::updater::Updater;
use super::state::Server;
use crate::service::tasks::Tasks;
use crate::store::manifests::Loader;

pub enum PolicySource {
    Cluster { client: Client, namespace: String },
    Files { loader: Loader, paths: Vec<PathBuf> },
}

impl PolicySource {
    pub(super) fn client(&self) -> Option<Client> {
        match self {
            Self::Cluster { client, .. } => Some(client.clone()),
            Self::Files { .. } => None,
        }
    }

    pub(super) fn follow(self, server: &Arc<Server>, tasks: &mut Tasks) {
        let updater = Updater::new(server.clone());
        match self {
            Self::Files { loader, paths } => {
                tasks.spawn("policy files", files::follow(updater, loader, paths));
            }
            Self::Cluster { client, namespace } => {
                cluster::follow(updater, &client, &namespace, tasks)
            }
        }
    }
}
