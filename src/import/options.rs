//! What to import, and how.

use crate::engine::DEFAULT_WORKSPACE;
use crate::store::files;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Product {
    /// decK files with rbac_roles, or the Admin API's JSON
    Kong,
    /// Terraform files, the output of `terraform show -json`, or the API's JSON
    Kestra,
    /// Console's groups, application groups and users, as YAML or Terraform
    Conduktor,
    /// The rbac policy, alone or in an API definition
    Gravitee,
}

impl Product {
    pub fn name(self) -> &'static str {
        match self {
            Self::Kong => "kong",
            Self::Kestra => "kestra",
            Self::Conduktor => "conduktor",
            Self::Gravitee => "gravitee",
        }
    }

    /// Of the files to read in a folder.
    pub fn extensions(self) -> &'static [&'static str] {
        match self {
            Self::Kestra => &["tf", "json"],
            Self::Conduktor => &["yaml", "yml", "json", "tf"],
            Self::Kong | Self::Gravitee => &files::EXTENSIONS,
        }
    }

    /// Where the product itself puts what names no workspace.
    pub fn default_workspace(self) -> &'static str {
        match self {
            Self::Kestra => "main",
            Self::Kong | Self::Conduktor | Self::Gravitee => DEFAULT_WORKSPACE,
        }
    }
}

pub struct Options {
    /// For a source that names none.
    pub workspace: Option<String>,
    pub declare_workspaces: bool,
    /// The Kubernetes namespace of the objects.
    pub namespace: String,
    pub platform_namespace: String,
    pub gravitee: GraviteeOptions,
}

impl Options {
    pub fn is_for_tenant(&self) -> bool {
        self.namespace != self.platform_namespace
    }
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Gravitee")]
pub struct GraviteeOptions {
    /// The token claim that holds the caller's roles [default: the definition's, or roles]
    #[arg(long, value_name = "CLAIM")]
    pub claim: Option<String>,
    /// Import the rules of this plan, where the plans differ
    #[arg(long, value_name = "NAME")]
    pub plan: Option<String>,
    /// The RbacApi's name, for a policy that comes without an API definition
    #[arg(long, value_name = "NAME", default_value = "gravitee")]
    pub name: String,
    /// Accept that a flow on /admin no longer covers /administrator
    #[arg(long)]
    pub whole_segments: bool,
}
