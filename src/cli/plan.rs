//! `ambit plan`

use jiff::Timestamp;

use super::input::{Environment, Files};
use super::output;
use super::request::{SubjectArgs, TargetArgs, known_workspace};
use super::verdict::{Failure, Verdict};
use crate::engine::Inspector;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    subject: SubjectArgs,
    #[command(flatten)]
    target: TargetArgs,
}

/// A plan is for a program to read, so it is JSON in every format.
pub fn run(args: Args, environment: &Environment) -> Result<Verdict, Failure> {
    let inspector = Inspector::new(environment.document(&args.files.paths())?);
    args.subject.warn_of_slips();
    let at = args.target.at.unwrap_or_else(Timestamp::now);
    let question = args.target.question(args.subject)?;
    if let Some(asked) = &question.workspace {
        // The plan then denies all, as `check` does, but a misspelling should not go unnoticed.
        if let Err(Failure(errors)) = known_workspace(&inspector, asked) {
            errors
                .iter()
                .for_each(|error| output::note(format!("warning: {error}")));
        }
    }
    output::json(&question.with_request(|request| inspector.policy.plan(request, at))??)?;
    Ok(Verdict::Yes)
}
