//! `ambit check`

use jiff::Timestamp;

use super::input::{Environment, Files};
use super::output::{self, Format};
use super::request::{SubjectArgs, TargetArgs};
use super::verdict::{Failure, Verdict};
use crate::engine::Policy;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    pub files: Files,
    #[command(flatten)]
    pub subject: SubjectArgs,
    #[command(flatten)]
    pub target: TargetArgs,
}

pub fn run(args: Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    let policy = Policy::new(&environment.document(&args.files.paths)?);
    args.subject.warn_of_slips();
    let at = args.target.at.unwrap_or_else(Timestamp::now);
    let question = args.target.question(args.subject)?;
    let explanation = question.with_request(|request| policy.explain(request, at))??;
    match format {
        Format::Text | Format::Markdown => output::line(&explanation)?,
        Format::Json => output::json(&explanation)?,
    }
    Ok(explanation.allowed.into())
}
