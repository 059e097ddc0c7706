//! What to import, and how.

use crate::store::files;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Product {
    /// decK files with rbac_roles
    Kong,
    /// Terraform files, the output of `terraform show -json`, or the API's JSON
    Kestra,
    /// Console's Group and User resources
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
            Self::Kong | Self::Conduktor | Self::Gravitee => &files::EXTENSIONS,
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

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Gravitee")]
pub struct GraviteeOptions {
    /// The token claim that holds the caller's roles
    #[arg(long, value_name = "CLAIM", default_value = "roles")]
    pub claim: String,
    /// The RbacApi's name, for a policy that comes without an API definition
    #[arg(long, value_name = "NAME", default_value = "gravitee")]
    pub name: String,
    /// Accept that a flow on /admin no longer covers /administrator
    #[arg(long)]
    pub whole_segments: bool,
}
