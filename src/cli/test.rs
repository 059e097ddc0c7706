//! `ambit test`

use std::path::PathBuf;

use jiff::Timestamp;
use serde_json::{Value, json};

use super::escape::one_line;
use super::input::{Environment, Files};
use super::output::{self, Format};
use super::verdict::{Failure, Verdict};
use crate::engine::Policy;
use crate::store::cases::{self, Answer, Case};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    /// Files with a list of requests under `cases:`
    #[arg(required = true, value_name = "CASES")]
    cases: Vec<PathBuf>,
}

struct CaseResult {
    case: Case,
    got: Answer,
    why: String,
}

pub fn run(args: &Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    let mut cases = Vec::new();
    for path in &args.cases {
        cases.extend(cases::load(path).map_err(Failure)?);
    }
    let policy = Policy::new(&environment.document(&args.files.paths)?);
    let now = Timestamp::now();
    let mut results = Vec::new();
    for case in cases {
        results.push(CaseResult::of(case, &policy, now)?);
    }

    let failures: Vec<_> = results.iter().filter(|result| !result.passed()).collect();
    let failed = failures.len();
    let passed = results.len() - failed;
    if format == Format::Json {
        let cases: Vec<_> = results.iter().map(CaseResult::to_json).collect();
        output::json(&json!({"passed": passed, "failed": failed, "cases": cases}))?;
    } else {
        for failure in failures {
            output::line(failure.failure_text())?;
        }
        output::line(format!("{passed} passed, {failed} failed"))?;
    }
    Ok((failed == 0).into())
}

impl CaseResult {
    fn of(case: Case, policy: &Policy, now: Timestamp) -> Result<Self, Failure> {
        let at = case.at.unwrap_or(now);
        let outcome = case
            .question
            .with_request(|request| policy.explain(request, at))?;
        let (got, why) = match outcome {
            Ok(explanation) if explanation.allowed => (Answer::Allow, explanation.to_string()),
            Ok(explanation) => (Answer::Deny, explanation.to_string()),
            Err(error) => (Answer::Error, error.to_string()),
        };
        Ok(Self { case, got, why })
    }

    fn passed(&self) -> bool {
        self.got == self.case.expect
    }

    fn failure_text(&self) -> String {
        let file = one_line(&self.case.source.name);
        let line = self.case.mark.line;
        let name = one_line(&self.case.name);
        let expected = format!("{:?}", self.case.expect).to_lowercase();
        let why = self.why.replace('\n', "\n  ");
        format!("FAIL {file}:{line}: {name}\n  expected {expected}, but got\n  {why}\n")
    }

    fn to_json(&self) -> Value {
        json!({
            "name": self.case.name,
            "file": self.case.source.name,
            "line": self.case.mark.line,
            "expect": self.case.expect,
            "got": self.got,
            "passed": self.passed(),
            "why": self.why,
        })
    }
}
