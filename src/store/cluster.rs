//! Connects to a cluster, and reads ambit's objects from it.

use std::error::Error;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use k8s_openapi::api::core::v1::Namespace;
use kube::api::{ApiResource, DynamicObject, ListParams};
use kube::config::{KubeConfigOptions, Kubeconfig};
use kube::runtime::watcher;
use kube::{Api, Client, Config, ResourceExt};
use serde::Deserialize;
use serde_json::json;

use super::configmap::{FormatError, NAME};
use super::list::each_object;
use crate::api::status::Status;
use crate::api::{API_VERSION, GROUP, Kind, VERSION};
use crate::compile::{Object, ObjectError, ObjectId, Objects};

/// The name under which the API server records ambit's writes.
pub const FIELD_MANAGER: &str = "ambit";

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

type AnyError = Box<dyn Error + Send + Sync>;

/// The server ends each watch after this long, so a longer silence means a dead connection.
pub const WATCH_SECONDS: u32 = 15;

/// Ends such a connection, whether it carries a watch or a request, or lies idle in the pool.
const SILENCE: Duration = Duration::from_secs(WATCH_SECONDS as u64 + 3);

#[derive(Debug, thiserror::Error)]
pub enum ClusterError {
    #[error("no usable kubeconfig: {0}; set KUBECONFIG, or give --kubeconfig")]
    Config(#[source] AnyError),
    #[error("cannot {doing}: {}", describe(.source))]
    Request {
        doing: String,
        source: Box<kube::Error>,
    },
    #[error("the CRD {0} is not installed; run `ambit crds | kubectl apply --server-side -f -`")]
    MissingCrd(String),
    #[error(
        "there is no ConfigMap {0}/{NAME}; check that the operator runs, and check \
         --platform-namespace"
    )]
    Unpublished(String),
    #[error("ConfigMap {NAME} cannot be used: {0}")]
    Format(#[from] FormatError),
    #[error("a stored object cannot be identified: {0}")]
    Object(#[from] ObjectError),
}

impl ClusterError {
    pub fn is_forbidden(&self) -> bool {
        matches!(self, Self::Request { source, .. } if status_code(source) == Some(403))
    }

    /// Whether trying again later may help.
    pub fn may_pass(&self) -> bool {
        let Self::Request { source, .. } = self else {
            return false;
        };
        matches!(status_code(source), None | Some(409 | 429 | 500..))
    }
}

/// For `map_err`: names the step that failed.
pub fn while_trying(doing: impl Into<String>) -> impl FnOnce(kube::Error) -> ClusterError {
    |source| ClusterError::Request {
        doing: doing.into(),
        source: Box::new(source),
    }
}

/// The deepest cause, which is the one that says something.
pub fn root_cause(mut error: &dyn Error) -> &dyn Error {
    while let Some(cause) = error.source() {
        error = cause;
    }
    error
}

/// The API server's own message, or why it could not be asked.
pub fn describe(error: &kube::Error) -> String {
    match error {
        kube::Error::Api(status) => status.message.clone(),
        _ => format!(
            "{}; check that the API server is reachable",
            root_cause(error)
        ),
    }
}

/// The HTTP status with which the API server refused, if it did.
pub fn status_code(error: &kube::Error) -> Option<u16> {
    match error {
        kube::Error::Api(status) => Some(status.code),
        _ => None,
    }
}

/// Which cluster to use.
#[derive(Clone, Debug, Default)]
pub struct ClusterChoice {
    pub kubeconfig: Option<PathBuf>,
    pub context: Option<String>,
}

impl ClusterChoice {
    pub async fn connect(&self) -> Result<Client, ClusterError> {
        let mut config = self.config().await.map_err(ClusterError::Config)?;
        config.connect_timeout = Some(CONNECT_TIMEOUT);
        config.read_timeout = Some(SILENCE);
        config.write_timeout = Some(SILENCE);
        Client::try_from(config).map_err(|error| ClusterError::Config(error.into()))
    }

    async fn config(&self) -> Result<Config, AnyError> {
        let options = KubeConfigOptions {
            context: self.context.clone(),
            ..KubeConfigOptions::default()
        };
        if let Some(path) = &self.kubeconfig {
            let file = Kubeconfig::read_from(path)?;
            return Ok(Config::from_custom_kubeconfig(file, &options).await?);
        }
        if self.context.is_some() {
            return Ok(Config::from_kubeconfig(&options).await?);
        }
        Ok(Config::infer().await?)
    }
}

pub fn watch_config() -> watcher::Config {
    watcher::Config::default().timeout(WATCH_SECONDS)
}

/// Objects are fetched untyped, so that one that this release cannot parse stops no list and no
/// watch.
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

/// The URL path of all the objects of a kind.
pub fn path_of(kind: Kind) -> String {
    format!("/apis/{API_VERSION}/{}", kind.plural())
}

/// It lists by name, since the operator needs no other verb.
pub async fn fetch(client: &Client, id: &ObjectId) -> Result<Option<DynamicObject>, ClusterError> {
    let by_name = ListParams::default().fields(&format!("metadata.name={}", id.name()));
    let found = api(client, id.kind, id.namespace()).list(&by_name).await;
    Ok(found
        .map_err(while_trying(format!("read {id}")))?
        .items
        .pop())
}

pub fn id_of(kind: Kind, stored: &DynamicObject) -> ObjectId {
    let namespace = stored.namespace().unwrap_or_default();
    ObjectId::new(kind, &namespace, &stored.name_any())
}

pub fn status_of(stored: &DynamicObject) -> Option<Status> {
    Status::deserialize(stored.data.get("status")?).ok()
}

/// Reads a stored object, leaving out the metadata that the API server has already checked.
pub fn read_stored(
    kind: Kind,
    stored: &DynamicObject,
    reader: &Objects,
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
    reader.read(&manifest, &reader.platform)
}

/// Adds all of the cluster's objects to an empty set.
pub async fn list_objects(client: &Client, mut objects: Objects) -> Result<Objects, ClusterError> {
    for kind in Kind::ALL {
        list_kind(client, kind, &mut objects).await?;
    }
    // Only a warning depends on them, so someone who may not list them goes without it.
    let namespaces = Api::<Namespace>::all(client.clone());
    if let Ok(listed) = namespaces.list_metadata(&ListParams::default()).await {
        let lasting = listed
            .iter()
            .filter(|one| one.metadata.deletion_timestamp.is_none());
        objects.note_namespaces(&lasting.map(ResourceExt::name_any).collect());
    }
    Ok(objects)
}

/// Adds the cluster's objects of one kind to a set.
pub async fn list_kind(
    client: &Client,
    kind: Kind,
    objects: &mut Objects,
) -> Result<(), ClusterError> {
    let mut outcome = Ok(());
    let take = |stored| match read_stored(kind, &stored, objects) {
        Ok(read) => {
            read.into_iter()
                .for_each(|(id, object)| _ = objects.put(id, Arc::new(object)));
            ControlFlow::Continue(())
        }
        Err(error) => {
            outcome = Err(error.into());
            ControlFlow::Break(())
        }
    };
    match each_object(client, &path_of(kind), ListParams::default(), take).await {
        Ok(_) => outcome,
        Err(error) if status_code(&error) == Some(404) => {
            Err(ClusterError::MissingCrd(kind.crd_name()))
        }
        Err(error) => Err(while_trying(format!("list {}", kind.plural()))(error)),
    }
}
