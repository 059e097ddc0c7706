//! `ambit test`

use std::path::PathBuf;

use jiff::Timestamp;
use serde_json::json;

use super::input::{Environment, Files};
use super::output::{self, Failure, Format, Verdict, one_line};
use crate::engine::Policy;
use crate::store::cases::{self, Answer};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    /// Files with a list of requests under `cases:`
    #[arg(required = true, value_name = "CASES")]
    cases: Vec<PathBuf>,
}

pub fn run(args: &Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    let files = args
        .cases
        .iter()
        .map(|path| cases::load(path))
        .collect::<Result<Vec<_>, _>>()
        .map_err(Failure)?;
    let policy = Policy::new(&environment.document(&args.files.paths)?);
    let now = Timestamp::now();
    let (mut results, mut failed) = (Vec::new(), 0);
    for case in files.iter().flatten() {
        let outcome = case
            .question
            .ask(|request| policy.explain(request, case.at.unwrap_or(now)))
            .map_err(Failure::new)?;
        let (got, why) = match &outcome {
            Ok(explanation) => (
                if explanation.allowed {
                    Answer::Allow
                } else {
                    Answer::Deny
                },
                explanation.to_string(),
            ),
            Err(error) => (Answer::Error, error.to_string()),
        };
        let passed = got == case.expect;
        failed += usize::from(!passed);
        if !passed && format == Format::Text {
            let (file, name) = (one_line(&case.source.name), one_line(&case.name));
            let (expected, why) = (
                format!("{:?}", case.expect).to_lowercase(),
                why.replace('\n', "\n  "),
            );
            output::line(format!(
                "FAIL {file}:{}: {name}\n  expected {expected}, but got\n  {why}\n",
                case.mark.line
            ))?;
        }
        results.push(json!({
            "name": case.name, "file": case.source.name, "line": case.mark.line,
            "expect": case.expect, "got": got, "passed": passed, "why": why,
        }));
    }
    let passed = results.len() - failed;
    match format {
        Format::Text | Format::Markdown => {
            output::line(format!("{passed} passed, {failed} failed"))?
        }
        Format::Json => {
            output::json(&json!({"passed": passed, "failed": failed, "cases": results}))?
        }
    }
    Ok((failed == 0).into())
}
