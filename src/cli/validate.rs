//! `ambit validate`

use jiff::Timestamp;
use serde_json::json;

use super::input::{Environment, Files};
use super::output::{self, Failure, Format, Verdict, counted};
use crate::compile::compile;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
}

pub fn run(args: &Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    let manifests = environment.manifests(&args.files.paths, true)?;
    // A file that could not be opened is neither valid nor invalid.
    if manifests
        .errors
        .iter()
        .any(|error| error.position.is_none())
    {
        return Err(Failure(manifests.errors));
    }
    let reports = compile(&manifests.objects).reports();
    let mut all = manifests.errors.clone();
    if all.is_empty() {
        all.extend(
            reports
                .iter()
                .flat_map(|report| &report.problems)
                .map(|finding| manifests.locate(finding)),
        );
        all.extend(
            reports
                .iter()
                .flat_map(|report| &report.warnings)
                .map(|finding| manifests.locate(finding)),
        );
    } else {
        // With objects missing, what seems wrong between the others may not be.
        all.extend(manifests.faults());
    }
    all.sort_by_cached_key(|one| {
        (
            one.warning,
            one.file.clone(),
            one.position.as_ref().map(|at| at.mark.offset),
        )
    });
    let warnings = all.iter().filter(|diagnostic| diagnostic.warning).count();
    let errors = all.len() - warnings;
    let valid = errors == 0 && (warnings == 0 || !args.strict);
    if format == Format::Json {
        let now = Timestamp::now();
        let objects = reports.iter().map(|report| {
            let id = &report.id;
            json!({"kind": id.kind, "namespace": id.namespace(), "name": id.name(), "status": report.status(now)})
        });
        let findings: Vec<_> = all.iter().map(output::diagnostic_json).collect();
        output::json(
            &json!({"valid": valid, "findings": findings, "objects": objects.collect::<Vec<_>>()}),
        )?;
        return Ok(valid.into());
    }
    output::diagnostics(&all);
    let what = if manifests.compiled.is_some() {
        "a compiled policy".to_owned()
    } else {
        counted(reports.len(), "object")
    };
    let skipped = if manifests.skipped > 0 {
        format!(" ({} of other API groups skipped)", manifests.skipped)
    } else {
        String::new()
    };
    let verdict = if valid { "valid" } else { "invalid" };
    output::line(format!(
        "{verdict}: {what}{skipped}, {}, {}",
        counted(errors, "error"),
        counted(warnings, "warning")
    ))?;
    Ok(valid.into())
}
