//! `ambit test`

mod junit;
mod result;

use std::path::PathBuf;

use jiff::Timestamp;
use serde_json::json;

use self::result::CaseResult;
use super::input::Environment;
use super::output::{self, Format};
use super::request::unknown_workspace;
use super::verdict::{Failure, Verdict};
use super::{annotations, diagnostics};
use crate::engine::Inspector;
use crate::engine::rules::lookup::Lookup;
use crate::store::cases::Case;
use crate::store::source::Diagnostic;
use crate::store::suite::Suite;

#[derive(clap::Args)]
pub struct Args {
    /// Manifests or the output of `compile`: a file, a folder, or - for standard input
    #[arg(short = 'f', long = "filename", value_name = "PATH")]
    policy: Vec<PathBuf>,
    /// Files with a list of requests under `cases:`, or folders of them. Manifests among them are the
    /// policy. Without any, the cluster's is
    #[arg(required = true, value_name = "CASES")]
    paths: Vec<PathBuf>,
}

pub fn run(args: &Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    let Suite { policy, cases } = Suite::gather(&args.policy, &args.paths).map_err(Failure)?;
    let inspector = Inspector::new(environment.document(&policy)?);
    let now = Timestamp::now();
    let mut results = Vec::new();
    let mut warnings = Vec::new();
    for case in cases {
        warnings.extend(warning_about(&case, &inspector));
        results.push(CaseResult::of(case, &inspector, now)?);
    }

    let failures = Vec::from_iter(results.iter().filter(|result| !result.passed()));
    let failed = failures.len();
    let passed = results.len() - failed;
    let summary = format!("{passed} passed, {failed} failed");
    match format {
        Format::Json => output::json(&json!({
            "passed": passed,
            "failed": failed,
            "cases": Vec::from_iter(results.iter().map(CaseResult::to_json)),
            "findings": diagnostics::to_json(&warnings),
        }))?,
        Format::Junit => {
            diagnostics::print(&warnings);
            output::raw(&junit::report(&results)?)?;
        }
        Format::Github => {
            let located = failures.iter().map(|one| one.failure_at_its_place());
            annotations::print(&Vec::from_iter(located.chain(warnings)))?;
            output::line(summary)?;
        }
        _ => {
            diagnostics::print(&warnings);
            for failure in failures {
                output::line(failure.failure_text())?;
            }
            output::line(summary)?;
        }
    }
    Ok((failed == 0).into())
}

/// A case that expects a deny would pass for the wrong reason.
fn warning_about(case: &Case, inspector: &Inspector) -> Option<Diagnostic> {
    let asked = case.question.workspace.as_deref()?;
    if inspector.policy.workspace(asked).is_some() {
        return None;
    }
    let fix = "everything there is denied, so correct the case, or add the Workspace";
    let text = unknown_workspace(inspector, asked) + fix;
    let warning = Diagnostic::at(&case.source, case.mark, text).into_warning();
    Some(warning.because("UnknownWorkspace"))
}
