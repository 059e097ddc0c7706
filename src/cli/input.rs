//! Where a command's objects or policy come from: `-f`, or else the cluster.

use std::path::PathBuf;

use super::output::{self, Failure};
use crate::api::{DEFAULT_PLATFORM_NAMESPACE, is_dns_label};
use crate::compile::{Limits, Objects};
use crate::engine::Document;
use crate::store::cluster::{self, PolicyReader, Target};
use crate::store::manifests::{Loader, Manifests};

#[derive(clap::Args)]
#[command(next_help_heading = "Cluster and namespaces")]
pub struct Environment {
    /// The kubeconfig to use when there is no -f
    #[arg(long, global = true, value_name = "FILE")]
    kubeconfig: Option<PathBuf>,
    /// The kubeconfig's context to use
    #[arg(long, global = true, value_name = "NAME")]
    context: Option<String>,
    /// The operator's own Kubernetes namespace
    #[arg(long, global = true, value_name = "NAME", value_parser = kubernetes_namespace)]
    #[arg(env = "AMBIT_PLATFORM_NAMESPACE", default_value = DEFAULT_PLATFORM_NAMESPACE)]
    pub platform_namespace: String,
    /// Where manifests without a Kubernetes namespace land [default: the platform namespace]
    #[arg(long, global = true, value_name = "NAME", value_parser = kubernetes_namespace)]
    default_namespace: Option<String>,
    /// The most objects in one workspace's Kubernetes namespaces
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::DEFAULT.objects, hide_short_help = true)]
    max_workspace_objects: usize,
    /// The most policy bytes from one workspace's Kubernetes namespaces
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::DEFAULT.bytes, hide_short_help = true)]
    max_workspace_bytes: usize,
}

#[derive(clap::Args)]
pub struct Files {
    /// Manifests or the output of `compile`: a file, a folder, or - for standard input. Without it, the cluster
    #[arg(short = 'f', long = "filename", value_name = "PATH")]
    pub paths: Vec<PathBuf>,
}

pub fn kubernetes_namespace(text: &str) -> Result<String, &'static str> {
    is_dns_label(text)
        .then(|| text.to_owned())
        .ok_or("use up to 63 of a-z, 0-9 and \"-\"")
}

pub fn block_on<T>(work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(work);
    runtime.shutdown_background();
    outcome
}

impl Environment {
    pub fn empty(&self) -> Objects {
        let mut objects = Objects::new(&self.platform_namespace);
        objects.limits = Limits {
            objects: self.max_workspace_objects,
            bytes: self.max_workspace_bytes,
        };
        objects
    }

    pub fn target(&self) -> Target {
        Target {
            kubeconfig: self.kubeconfig.clone(),
            context: self.context.clone(),
        }
    }

    pub fn loader(&self, locate_fields: bool) -> Loader {
        let default_namespace = self
            .default_namespace
            .as_ref()
            .unwrap_or(&self.platform_namespace)
            .clone();
        Loader {
            empty: self.empty(),
            default_namespace,
            locate_fields,
        }
    }

    /// The manifests in the files, or else the cluster's objects.
    pub fn manifests(&self, paths: &[PathBuf], locate_fields: bool) -> Result<Manifests, Failure> {
        if !paths.is_empty() {
            return Ok(self.loader(locate_fields).load(paths));
        }
        block_on(async {
            Ok(Manifests::of(
                cluster::list_objects(&self.target().connect().await?, self.empty()).await?,
            ))
        })
    }

    /// The policy of the files, or else the one that the operator published.
    pub fn document(&self, paths: &[PathBuf]) -> Result<Document, Failure> {
        if paths.is_empty() {
            return block_on(async {
                Ok(
                    PolicyReader::new(&self.target().connect().await?, &self.platform_namespace)
                        .read()
                        .await?
                        .0,
                )
            });
        }
        let manifests = self.loader(false).load(paths);
        let document = manifests.document().map_err(Failure)?;
        let faults = manifests.faults();
        if !faults.is_empty() {
            output::diagnostics(&faults);
            output::note(
                "note: an invalid object grants nothing, and denies whatever it may have denied",
            );
        }
        Ok(document)
    }
}
