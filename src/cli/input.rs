//! Where a command's objects or policy come from: `-f`, or else the cluster.

use std::path::PathBuf;

use super::runtime::block_on;
use super::verdict::Failure;
use super::{diagnostics, output};
use crate::api::{DEFAULT_PLATFORM_NAMESPACE, is_dns_label};
use crate::compile::{Limits, Objects};
use crate::engine::Document;
use crate::store::cluster::{self, ClusterChoice, ClusterError, root_cause};
use crate::store::files::Inputs;
use crate::store::manifests::{Loader, Manifests};
use crate::store::policy_reader::PolicyReader;

#[derive(clap::Args)]
#[command(next_help_heading = "Cluster and namespaces")]
pub struct Environment {
    /// The kubeconfig to use when there is no -f
    #[arg(long, global = true, value_name = "FILE")]
    #[arg(hide_short_help = true)]
    kubeconfig: Option<PathBuf>,
    /// The kubeconfig's context to use
    #[arg(long, global = true, value_name = "NAME")]
    context: Option<String>,
    /// The operator's own Kubernetes namespace
    #[arg(long, global = true, value_name = "NAME", value_parser = kubernetes_namespace)]
    #[arg(env = "AMBIT_PLATFORM_NAMESPACE", default_value = DEFAULT_PLATFORM_NAMESPACE)]
    #[arg(hide_short_help = true)]
    pub platform_namespace: String,
    /// Where manifests without a Kubernetes namespace land [default: the platform namespace]
    #[arg(long, global = true, value_name = "NAME", value_parser = kubernetes_namespace)]
    default_namespace: Option<String>,
    /// The most objects in one workspace's Kubernetes namespaces
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::DEFAULT.objects)]
    #[arg(hide_short_help = true)]
    max_workspace_objects: usize,
    /// The most policy bytes from one workspace's Kubernetes namespaces
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::DEFAULT.bytes)]
    #[arg(hide_short_help = true)]
    max_workspace_bytes: usize,
}

#[derive(clap::Args)]
pub struct Files {
    /// Manifests or the output of `compile`: a file, a folder, or - for standard input. Without
    /// it, the cluster
    #[arg(short = 'f', long = "filename", value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The same as -f, so that a shell's *.yaml works
    #[arg(value_name = "PATH")]
    more_paths: Vec<PathBuf>,
}

impl Files {
    pub fn paths(&self) -> Vec<PathBuf> {
        [self.paths.as_slice(), &self.more_paths].concat()
    }
}

fn kubernetes_namespace(text: &str) -> Result<String, &'static str> {
    if !is_dns_label(text) {
        return Err("use up to 63 of a-z, 0-9 and \"-\"");
    }
    Ok(text.to_owned())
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

    pub async fn connect(&self) -> Result<kube::Client, ClusterError> {
        let choice = ClusterChoice {
            kubeconfig: self.kubeconfig.clone(),
            context: self.context.clone(),
        };
        choice.connect().await
    }

    /// For a command that could have read files instead.
    pub async fn connect_for_want_of_files(&self) -> Result<kube::Client, Failure> {
        let is_chosen = self.kubeconfig.is_some() || self.context.is_some();
        self.connect().await.map_err(|error| match error {
            ClusterError::Config(cause) if !is_chosen => Failure::new(format!(
                "give files with -f, or set KUBECONFIG to use a cluster; there is no usable \
                 kubeconfig: {}",
                root_cause(&*cause)
            )),
            other => other.into(),
        })
    }

    pub fn default_namespace(&self) -> &str {
        let chosen = self.default_namespace.as_deref();
        chosen.unwrap_or(&self.platform_namespace)
    }

    /// A loader for deciding, which remembers the places of faults only.
    pub fn loader(&self) -> Loader {
        Loader {
            empty: self.empty(),
            default_namespace: self.default_namespace().to_owned(),
            locate_fields: false,
        }
    }

    /// The manifests in the files, with the places of all their fields, or else the cluster's
    /// objects.
    pub fn manifests(&self, paths: &[PathBuf]) -> Result<Manifests, Failure> {
        if paths.is_empty() {
            return block_on(async {
                let client = self.connect_for_want_of_files().await?;
                let objects = cluster::list_objects(&client, self.empty()).await;
                Ok(Manifests::of(objects.map_err(with_way_out)?))
            });
        }
        let loader = Loader {
            locate_fields: true,
            ..self.loader()
        };
        Ok(loader.load(&Inputs::new(paths)))
    }

    /// The policy of the files, or else the one that the operator published.
    pub fn document(&self, paths: &[PathBuf]) -> Result<Document, Failure> {
        if paths.is_empty() {
            return block_on(async {
                self.published(&self.connect_for_want_of_files().await?)
                    .await
            });
        }
        policy_of(&self.loader().load(&Inputs::new(paths)))
    }

    pub fn published_document(&self) -> Result<Document, Failure> {
        block_on(async { self.published(&self.connect().await?).await })
    }

    async fn published(&self, client: &kube::Client) -> Result<Document, Failure> {
        let mut reader = PolicyReader::new(client, &self.platform_namespace, None);
        Ok(reader.read().await.map_err(with_way_out)?.document)
    }
}

/// A tenant may not read the other tenants' objects, nor the policy, which has them all.
fn with_way_out(error: ClusterError) -> Failure {
    if !error.is_forbidden() {
        return error.into();
    }
    Failure::new(format!(
        "{error}; without the right to read every tenant's objects, ask the decision server: check, \
         who-can, access, review and validate take --server URL, with your token in AMBIT_TOKEN"
    ))
}

/// The policy that the manifests amount to. What is doubtful in them goes to standard error.
pub fn policy_of(manifests: &Manifests) -> Result<Document, Failure> {
    let document = manifests.document().map_err(Failure)?;
    diagnostics::print(&manifests.warnings);
    let faults = manifests.faults();
    if !faults.is_empty() {
        diagnostics::print(&faults);
        output::note(
            "note: an invalid object grants nothing, and denies whatever it may have denied",
        );
    }
    Ok(document)
}
