//! `ambit test`

use std::path::PathBuf;

use jiff::Timestamp;
use serde_json::{Value, json};

use super::escape::one_line;
use super::input::{Environment, Files};
use super::output::{self, Format};
use super::verdict::{Failure, Verdict};
use crate::engine::analysis::{ApiError, ApiQuestion};
use crate::engine::budget::Budget;
use crate::engine::{Inspector, Request};
use crate::store::cases::{self, Answer, Case};
use crate::store::source::Diagnostic;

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
    let inspector = Inspector::new(environment.document(&args.files.paths)?);
    let now = Timestamp::now();
    let mut results = Vec::new();
    for case in cases {
        results.push(CaseResult::of(case, &inspector, now)?);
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
    fn of(case: Case, inspector: &Inspector, now: Timestamp) -> Result<Self, Failure> {
        let at = case.at.unwrap_or(now);
        let judge = |request: &Request| {
            if case.question.api.is_none() {
                let why = inspector.policy.explain(request, at)?;
                return Ok((why.allowed, why.to_string()));
            }
            let question = ApiQuestion::of(&case.question, request);
            let why = inspector.explain_at_gateway(question, at, &Budget::unlimited())?;
            Ok((why.allowed, why.to_string()))
        };
        let (got, why) = match case.question.with_request(judge)? {
            Ok((true, why)) => (Answer::Allow, why),
            Ok((false, why)) => (Answer::Deny, why),
            // These are mistakes in the file, whatever the case expects.
            Err(error @ (ApiError::UnknownApi { .. } | ApiError::OtherWorkspace(_))) => {
                let located = Diagnostic::at(&case.source, case.mark, error.to_string());
                return Err(Failure(vec![located]));
            }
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
