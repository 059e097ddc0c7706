//! `ambit validate`

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Value, json};

use super::annotations;
use super::diagnostics::{self, Counts};
use super::input::{Environment, Files};
use super::output::{self, Format, counted};
use super::remote::{Server, ServerArg};
use super::verdict::{Failure, Verdict};
use crate::compile::{Report, compile};
use crate::engine::text::listed;
use crate::store::manifests::Manifests;
use crate::store::source::Diagnostic;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    remote: ServerArg,
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
}

pub fn run(args: &Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    if let Some(server) = &args.remote.server {
        return args.on_server(server, format);
    }
    let manifests = environment.manifests(&args.files.paths())?;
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
    let is_valid = args.accepts(&counts);
    if format == Format::Json {
        output::json(&json!({
            "valid": is_valid,
            "findings": diagnostics::to_json(&findings),
            "objects": statuses(&reports),
        }))?;
    } else {
        print_findings(&findings, format)?;
        let verdict = if is_valid { "valid" } else { "invalid" };
        let what = what_was_read(&manifests, reports.len());
        output::line(format!("{verdict}: {what}, {counts}"))?;
    }
    Ok(is_valid.into())
}

/// The problems and warnings in the status of the objects that the caller may see.
#[derive(Deserialize)]
struct Reported {
    workspaces: Vec<String>,
    findings: Vec<ReportedFinding>,
    incomplete: bool,
}

#[derive(Deserialize)]
struct ReportedFinding {
    warning: bool,
    kind: String,
    object: String,
    reason: String,
    message: String,
}

impl ReportedFinding {
    fn to_diagnostic(&self) -> Diagnostic {
        let text = format!(
            "{} {}: {}: {}",
            self.kind, self.object, self.reason, self.message
        );
        let finding = Diagnostic::about("", text).because(&self.reason);
        if self.warning {
            finding.into_warning()
        } else {
            finding
        }
    }
}

impl Args {
    fn accepts(&self, counts: &Counts) -> bool {
        counts.errors == 0 && (counts.warnings == 0 || !self.strict)
    }

    fn on_server(&self, server: &Server, format: Format) -> Result<Verdict, Failure> {
        let reported: Reported = server.ask("validate", &[])?;
        let findings: Vec<_> = reported
            .findings
            .iter()
            .map(ReportedFinding::to_diagnostic)
            .collect();
        let counts = Counts::of(&findings);
        let is_valid = self.accepts(&counts);
        if is_valid && reported.incomplete {
            return Err(Failure::new(
                "the server has more findings than it can go through, so yours may be missing; read \
                 the objects' status with kubectl",
            ));
        }
        if format == Format::Json {
            output::json(&json!({
                "valid": is_valid,
                "findings": diagnostics::to_json(&findings),
                "workspaces": reported.workspaces,
            }))?;
        } else {
            print_findings(&findings, format)?;
            let verdict = if is_valid { "valid" } else { "invalid" };
            let workspaces = listed(&reported.workspaces);
            output::line(format!(
                "{verdict}: the objects of workspace {workspaces}, {counts}"
            ))?;
        }
        Ok(is_valid.into())
    }
}

fn print_findings(findings: &[Diagnostic], format: Format) -> Result<(), Failure> {
    match format {
        Format::Github => annotations::print(findings)?,
        _ => diagnostics::print(findings),
    }
    Ok(())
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
