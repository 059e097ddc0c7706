//! `ambit compile`

use super::input::{Environment, Files};
use super::verdict::{Failure, Verdict};
use super::{diagnostics, output};
use crate::compile::compile;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,
}

/// Prints the very bytes that the operator would publish. They are JSON, whatever `-o` says.
pub fn run(args: &Args, environment: &Environment) -> Result<Verdict, Failure> {
    let manifests = environment.manifests(&args.files.paths())?;
    output::raw(&manifests.document().map_err(Failure)?.to_json())?;
    diagnostics::print(&manifests.warnings);
    let findings = compile(&manifests.objects).findings();
    let located = findings.iter().map(|finding| manifests.locate(finding));
    diagnostics::print(&located.collect::<Vec<_>>());
    Ok(manifests.faults().is_empty().into())
}
