//! `ambit who-can`

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::input::{Environment, Files};
use super::output::{self, Format};
use super::remote::ServerArg;
use super::request::{ApiArg, SubjectArgs, TargetArgs, known_workspace};
use super::verdict::{Failure, Verdict};
use crate::engine::Inspector;
use crate::engine::analysis::Inquiry;
use crate::engine::budget::Budget;
use crate::engine::text::Text;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    remote: ServerArg,
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    gateway: ApiArg,
    /// In any namespace and for any name; without --workspace, in any workspace too
    #[arg(long, requires = "kind")]
    #[arg(conflicts_with_all = ["name", "namespace", "properties", "attributes", "api"])]
    anywhere: bool,
}

pub fn run(args: Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    let at = args.target.at;
    let mut question = args.target.question(SubjectArgs::default())?;
    question.api = args.gateway.api;
    question.anywhere = args.anywhere;
    if let Some(server) = &args.remote.server {
        return server.relay("who-can", &question, at, format);
    }

    let inspector = Inspector::new(environment.document(&args.files.paths())?);
    let at = at.unwrap_or_else(Timestamp::now);
    if let Some(asked) = &question.workspace {
        known_workspace(&inspector, asked)?;
    }
    let workspaces = inspector.document().workspaces.keys().map(Text::as_str);
    let inquiry = Inquiry {
        question: &question.about_anyone(),
        workspaces: &Vec::from_iter(workspaces),
        hidden_groups: &|_| Ok(BTreeSet::new()),
        at,
        budget: &Budget::unlimited(),
    };
    output::answer(&inquiry.answer(&inspector)?, format)?;
    Ok(Verdict::Yes)
}
