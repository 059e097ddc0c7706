//! Reads objects and the published policy from a cluster.

use std::collections::HashMap;
use std::error::Error;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use futures::{StreamExt, TryStreamExt, stream};
use k8s_openapi::api::core::v1::ConfigMap;
use kube::api::{ApiResource, DynamicObject, ListParams};
use kube::config::{KubeConfigOptions, Kubeconfig};
use kube::runtime::watcher;
use kube::{Api, Client, Config};
use serde_json::json;

use super::configmap::{FormatError, Listing, NAME};
use crate::api::{API_VERSION, GROUP, Kind, VERSION};
use crate::compile::{Object, ObjectError, ObjectId, Objects};
use crate::engine::Document;

/// The server ends each watch after this long, so a longer silence means a dead connection.
const WATCH_SECONDS: u32 = 15;

/// Ends such a connection, whether it carries a watch or a request, or lies idle in the pool.
const SILENCE: Duration = Duration::from_secs(WATCH_SECONDS as u64 + 3);

#[derive(Debug, thiserror::Error)]
pub enum ClusterError {
    #[error("no usable kubeconfig: {0}; set KUBECONFIG, or give files with -f")]
    Config(String),
    #[error("cannot {doing}: {}", describe(.source))]
    Request {
        doing: String,
        source: Box<kube::Error>,
    },
    #[error("the CRD {0} is not installed; run `ambit crds | kubectl apply --server-side -f -`")]
    MissingCrd(String),
    #[error(
        "there is no ConfigMap {0}/{NAME}; check that the operator runs, and check --platform-namespace"
    )]
    Unpublished(String),
    #[error("ConfigMap {NAME} cannot be used: {0}")]
    Format(#[from] FormatError),
    #[error("a stored object cannot be identified: {0}")]
    Object(#[from] ObjectError),
}

/// For `map_err`: names the step that failed.
pub fn while_trying(doing: impl Into<String>) -> impl FnOnce(kube::Error) -> ClusterError {
    |source| ClusterError::Request {
        doing: doing.into(),
        source: Box::new(source),
    }
}

/// The API server's own message, or the deepest cause.
pub fn describe(error: &kube::Error) -> String {
    if let kube::Error::Api(status) = error {
        return status.message.clone();
    }
    let causes = std::iter::successors(Some(error as &dyn Error), |cause| (*cause).source());
    format!(
        "{}; check that the API server is reachable",
        causes.last().unwrap_or(error)
    )
}

/// The HTTP status with which the API server refused, if it did.
pub fn status_code(error: &kube::Error) -> Option<u16> {
    if let kube::Error::Api(status) = error {
        Some(status.code)
    } else {
        None
    }
}

/// Which cluster to use.
#[derive(Clone, Debug, Default)]
pub struct Target {
    pub kubeconfig: Option<PathBuf>,
    pub context: Option<String>,
}

impl Target {
    pub async fn connect(&self) -> Result<Client, ClusterError> {
        let unusable = |error: &dyn Error| ClusterError::Config(error.to_string());
        let options = KubeConfigOptions {
            context: self.context.clone(),
            ..KubeConfigOptions::default()
        };
        let mut config = match &self.kubeconfig {
            Some(path) => {
                let file = Kubeconfig::read_from(path).map_err(|error| unusable(&error))?;
                Config::from_custom_kubeconfig(file, &options)
                    .await
                    .map_err(|error| unusable(&error))?
            }
            None if self.context.is_some() => Config::from_kubeconfig(&options)
                .await
                .map_err(|error| unusable(&error))?,
            None => Config::infer().await.map_err(|error| unusable(&error))?,
        };
        config.connect_timeout = Some(Duration::from_secs(5));
        config.read_timeout = Some(SILENCE);
        config.write_timeout = Some(SILENCE);
        Client::try_from(config).map_err(|error| unusable(&error))
    }
}

pub fn watch_config() -> watcher::Config {
    watcher::Config::default().timeout(WATCH_SECONDS)
}

/// Objects are fetched untyped, so that one that this release cannot parse stops no list and no watch.
pub fn api(client: &Client, kind: Kind, namespace: Option<&str>) -> Api<DynamicObject> {
    let resource = ApiResource {
        group: GROUP.into(),
        version: VERSION.into(),
        api_version: API_VERSION.into(),
        kind: kind.name().into(),
        plural: kind.plural(),
    };
    match namespace {
        Some(namespace) => Api::namespaced_with(client.clone(), namespace, &resource),
        None => Api::all_with(client.clone(), &resource),
    }
}

/// Reads a stored object, leaving out the metadata that the API server has already checked.
pub fn read_stored(
    kind: Kind,
    stored: &DynamicObject,
    like: &Objects,
) -> Result<Option<(ObjectId, Object)>, ObjectError> {
    let meta = &stored.metadata;
    let manifest = json!({
        "apiVersion": API_VERSION,
        "kind": kind.name(),
        "metadata": {
            "name": meta.name,
            "namespace": meta.namespace,
            "generation": meta.generation,
            "deletionTimestamp": meta.deletion_timestamp,
            "annotations": meta.annotations,
        },
        "spec": stored.data.get("spec"),
    });
    like.read(&manifest, &like.platform)
}

/// Adds all of the cluster's objects to an empty set.
pub async fn list_objects(client: &Client, mut objects: Objects) -> Result<Objects, ClusterError> {
    for kind in Kind::ALL {
        let mut params = ListParams::default().limit(500);
        loop {
            let page = api(client, kind, None)
                .list(&params)
                .await
                .map_err(|error| match status_code(&error) {
                    Some(404) => ClusterError::MissingCrd(kind.crd_name()),
                    _ => while_trying(format!("list {}", kind.plural()))(error),
                })?;
            for stored in &page.items {
                if let Some((id, object)) = read_stored(kind, stored, &objects)? {
                    objects.put(id, Arc::new(object));
                }
            }
            params.continue_token = page.metadata.continue_.filter(|token| !token.is_empty());
            if params.continue_token.is_none() {
                break;
            }
        }
    }
    Ok(objects)
}

/// Reads the published policy, and remembers its parts so that the next revision costs only the ones that changed.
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

    /// The current policy and its revision.
    pub async fn read(&mut self) -> Result<(Document, String), ClusterError> {
        let mut attempts = 0;
        loop {
            let list = self
                .api
                .get_opt(NAME)
                .await
                .map_err(while_trying(format!("read ConfigMap {NAME}")))?;
            let list = list.ok_or_else(|| ClusterError::Unpublished(self.namespace.clone()))?;
            match self.read_from(&list).await {
                // A newer revision may have replaced the list, and its parts been collected, in the meantime.
                Err(ClusterError::Format(FormatError::MissingPart(_))) if attempts < 3 => {
                    attempts += 1
                }
                outcome => return outcome,
            }
        }
    }

    /// The policy that this version of the ConfigMap lists.
    pub async fn read_from(
        &mut self,
        list: &ConfigMap,
    ) -> Result<(Document, String), ClusterError> {
        let listing = Listing::new(list)?;
        self.parts
            .retain(|name, _| listing.parts.contains(&name.as_str()));
        let missing: Vec<String> = listing
            .parts
            .iter()
            .filter(|name| !self.parts.contains_key(**name))
            .map(ToString::to_string)
            .collect();
        let api = &self.api;
        let fetch = |name: String| async move {
            let part = api
                .get_opt(&name)
                .await
                .map_err(while_trying(format!("read ConfigMap {name}")))?;
            Ok::<_, ClusterError>(part.map(|part| (name, part)))
        };
        let fetched: Vec<_> = stream::iter(missing)
            .map(fetch)
            .buffer_unordered(4)
            .try_collect()
            .await?;
        self.parts.extend(fetched.into_iter().flatten());
        let document =
            tokio::task::block_in_place(|| listing.assemble(|name| self.parts.get(name)));
        if let Err(FormatError::DamagedPart(name)) = &document {
            self.parts.remove(name);
        }
        Ok((document?, listing.revision.to_owned()))
    }
}
