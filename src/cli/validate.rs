//! `ambit validate`

use jiff::Timestamp;
use serde_json::{Value, json};

use super::diagnostics::{self, Counts};
use super::input::{Environment, Files};
use super::output::{self, Format, counted};
use super::verdict::{Failure, Verdict};
use crate::compile::{Report, compile};
use crate::store::manifests::Manifests;
use crate::store::source::Diagnostic;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
}

pub fn run(args: &Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    let manifests = environment.manifests(&args.files.paths)?;
    // A file that could not be opened is neither valid nor invalid.
    if manifests
        .errors
        .iter()
        .any(|error| error.position.is_none())
    {
        return Err(Failure(manifests.errors));
    }
    let reports: Vec<_> = compile(&manifests.objects).reports().collect();
    let findings = located_findings(&manifests, &reports);
    let counts = Counts::of(&findings);
    let is_valid = counts.errors == 0 && (counts.warnings == 0 || !args.strict);
    if format == Format::Json {
        output::json(&json!({
            "valid": is_valid,
            "findings": diagnostics::to_json(&findings),
            "objects": statuses(&reports),
        }))?;
    } else {
        diagnostics::print(&findings);
        let verdict = if is_valid { "valid" } else { "invalid" };
        let what = what_was_read(&manifests, reports.len());
        output::line(format!("{verdict}: {what}, {counts}"))?;
    }
    Ok(is_valid.into())
}

fn located_findings(manifests: &Manifests, reports: &[Report]) -> Vec<Diagnostic> {
    let mut located = manifests.errors.clone();
    if located.is_empty() {
        for report in reports {
            let findings = report.problems.iter().chain(&report.warnings);
            located.extend(findings.map(|finding| manifests.locate(finding)));
        }
    } else {
        // With objects missing, what seems wrong between the others may not be.
        located.extend(manifests.faults());
    }
    located.extend_from_slice(&manifests.warnings);
    located.sort_by(Diagnostic::reading_order);
    located
}

fn statuses(reports: &[Report]) -> Vec<Value> {
    let now = Timestamp::now();
    let with_status = |report: &Report| {
        json!({
            "kind": report.id.kind,
            "namespace": report.id.namespace(),
            "name": report.id.name(),
            "status": report.status(now),
        })
    };
    reports.iter().map(with_status).collect()
}

fn what_was_read(manifests: &Manifests, objects: usize) -> String {
    let mut text = match manifests.compiled {
        Some(_) => "a compiled policy".to_owned(),
        None => counted(objects, "object"),
    };
    if manifests.skipped > 0 {
        text += &format!(" ({} of other API groups skipped)", manifests.skipped);
    }
    if manifests.foreign_files > 0 {
        let files = counted(manifests.foreign_files, "file");
        text += &format!(" ({files} without Kubernetes objects skipped)");
    }
    text
}
