//! `ambit import`

use std::path::PathBuf;

use serde_json::json;

use super::diagnostics::{self, Counts};
use super::input::Environment;
use super::output::{self, Format, counted};
use super::verdict::{Failure, Verdict};
use crate::engine::text::is_printable;
use crate::import::{GraviteeOptions, Imported, Options, Product, import, other_files};
use crate::store::files;

#[derive(clap::Args)]
pub struct Args {
    /// Whose files these are
    product: Product,
    /// Files, folders, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// The workspace, where the source names none [default: default, or Kestra's main]
    #[arg(short, long, value_name = "NAME", value_parser = workspace)]
    workspace: Option<String>,
    /// Print no Workspace objects, because they exist already
    #[arg(long)]
    existing_workspaces: bool,
    /// Fail if anything is left out
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    gravitee: GraviteeOptions,
}

fn workspace(name: &str) -> Result<String, &'static str> {
    if !is_printable(name) || name.contains(['*', '/']) {
        return Err("name one workspace, without \"*\" or \"/\"");
    }
    Ok(name.to_owned())
}

pub fn run(args: Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    let sources: Result<Vec<_>, _> = files::open(
        &args.paths,
        args.product.extensions(),
        other_files(args.product),
    )
    .collect();
    let sources = sources.map_err(|error| Failure(vec![error]))?;
    let options = Options {
        workspace: args.workspace,
        declare_workspaces: !args.existing_workspaces,
        namespace: environment.default_namespace().to_owned(),
        platform_namespace: environment.platform_namespace.clone(),
        gravitee: args.gravitee,
    };
    let Imported {
        objects,
        findings,
        notes,
    } = import(args.product, &sources, &options);
    diagnostics::print(&findings);
    let counts = Counts::of(&findings);
    if objects.is_empty() || (args.strict && counts.warnings > 0) {
        output::note(format!("nothing was imported: {counts}"));
        if format == Format::Json {
            let findings = diagnostics::to_json(&findings);
            output::json(&json!({"error": "nothing was imported", "findings": findings}))?;
        }
        return Ok(Verdict::No);
    }
    if format == Format::Json {
        output::json(&json!({"apiVersion": "v1", "kind": "List", "items": objects}))?;
    } else {
        for object in &objects {
            output::yaml(object)?;
        }
    }
    output::note(format!(
        "imported {}: {counts}",
        counted(objects.len(), "object")
    ));
    for note in notes {
        output::note(format!("note: {note}"));
    }
    Ok(Verdict::Yes)
}
