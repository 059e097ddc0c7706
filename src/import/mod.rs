//! Converts other products' files into manifests.
//!
//! A grant that cannot be carried over is a warning, since leaving it out only narrows access. A restriction that
//! cannot be carried over is an error, and so is an unknown field, since it may be one.

mod conduktor;
mod field;
mod gravitee;
mod kestra;
mod kong;
mod manifests;
mod names;

use std::sync::Arc;

use serde_json::Value;

use self::field::Field;
use self::manifests::Manifests;
use crate::store::diagnostic::Diagnostic;
use crate::store::source::Source;
use crate::store::yaml;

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
    fn name(self) -> &'static str {
        match self {
            Self::Kong => "kong",
            Self::Kestra => "kestra",
            Self::Conduktor => "conduktor",
            Self::Gravitee => "gravitee",
        }
    }

    /// Of the files to read in a folder.
    pub fn extensions(self) -> &'static [&'static str] {
        if self == Self::Kestra {
            &["tf", "json"]
        } else {
            &crate::store::files::EXTENSIONS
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
    claim: String,
    /// The RbacApi's name, for a policy that comes without an API definition
    #[arg(long, value_name = "NAME", default_value = "gravitee")]
    name: String,
    /// Accept that a flow on /admin no longer covers /administrator
    #[arg(long)]
    whole_segments: bool,
}

pub struct Imported {
    /// Empty if any finding is an error.
    pub objects: Vec<Value>,
    pub findings: Vec<Diagnostic>,
}

pub fn import(product: Product, sources: &[Arc<Source>], options: &Options) -> Imported {
    let mut out = Manifests::new(product, options);
    let read = match product {
        Product::Kong => kong::read,
        Product::Conduktor => conduktor::read,
        Product::Gravitee => gravitee::read,
        Product::Kestra => {
            kestra::read(sources, &mut out);
            return out.finish();
        }
    };
    sources
        .iter()
        .for_each(|source| each_document(source, &mut out, read));
    out.finish()
}

/// What stops one item from being read. The items after it are still read, so that one run reports them all.
type Read<T = ()> = Result<T, Diagnostic>;

/// Reads each YAML or JSON document of a file, or each entry of one that is a list.
fn each_document(
    source: &Arc<Source>,
    out: &mut Manifests,
    mut read: impl FnMut(&Field, &mut Manifests) -> Read,
) {
    let parsed = yaml::documents(source, |node| {
        let document = Field::new(&node.value, &node.marks, source);
        let is_list = node.value.get("kind").is_some_and(|kind| kind == "List");
        let list = if is_list {
            document.get("items")
        } else {
            document
        };
        for item in list.items().unwrap_or_else(|_| vec![list]) {
            out.attempt(|out| read(&item, out));
        }
    });
    out.attempt(|_| parsed);
}
