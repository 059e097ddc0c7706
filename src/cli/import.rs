//! `ambit import`

use std::path::PathBuf;

use serde_json::json;

use super::input::Environment;
use super::output::{self, Failure, Format, Verdict, counted};
use crate::import::{GraviteeOptions, Imported, Options, Product, import};
use crate::store::files;

#[derive(clap::Args)]
pub struct Args {
    /// Whose files these are
    product: Product,
    /// Files, folders, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// The workspace, where the source names none [default: default]
    #[arg(long, value_name = "NAME", value_parser = workspace)]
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
    let is_one = crate::engine::names::is_printable(name) && !name.contains(['*', '/']);
    is_one
        .then(|| name.to_owned())
        .ok_or("name one workspace, without \"*\" or \"/\"")
}

pub fn run(args: Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    let sources: Result<Vec<_>, _> = files::open(&args.paths, args.product.extensions()).collect();
    let options = Options {
        workspace: args.workspace,
        declare_workspaces: !args.existing_workspaces,
        namespace: environment.loader(false).default_namespace,
        platform_namespace: environment.platform_namespace.clone(),
        gravitee: args.gravitee,
    };
    let Imported { objects, findings } = import(
        args.product,
        &sources.map_err(|error| Failure(vec![error]))?,
        &options,
    );
    output::diagnostics(&findings);
    let warnings = findings.iter().filter(|finding| finding.warning).count();
    let tally = format!(
        "{}, {}",
        counted(findings.len() - warnings, "error"),
        counted(warnings, "warning")
    );
    if objects.is_empty() || args.strict && warnings > 0 {
        output::note(format!("nothing was imported: {tally}"));
        if format == Format::Json {
            let findings: Vec<_> = findings.iter().map(output::diagnostic_json).collect();
            output::json(&json!({"error": "nothing was imported", "findings": findings}))?;
        }
        return Ok(Verdict::No);
    }
    match format {
        Format::Json => {
            output::json(&json!({"apiVersion": "v1", "kind": "List", "items": objects}))?
        }
        Format::Text | Format::Markdown => objects.iter().try_for_each(output::yaml)?,
    }
    output::note(format!(
        "imported {}: {tally}",
        counted(objects.len(), "object")
    ));
    if objects
        .iter()
        .any(|object| object.get("kind").is_some_and(|kind| kind == "Workspace"))
    {
        output::note(
            "note: applying a Workspace replaces its settings, its ceiling too; if it exists, add --existing-workspaces",
        );
    }
    if args.product == Product::Kong {
        output::note(
            "note: decK files have no members; bind each role with workspaces: [\"*\"], since its rules name their own",
        );
    }
    Ok(Verdict::Yes)
}
