//! `ambit who-can`

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::input::{Environment, Files};
use super::output::{self, Format};
use super::remote::ServerArg;
use super::request::{ApiArg, SubjectArgs, TargetArgs, known_workspace};
use super::verdict::{Failure, Verdict};
use crate::engine::analysis::{ApiQuestion, WhoCan};
use crate::engine::budget::Budget;
use crate::engine::{Inspector, Request};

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
}

pub fn run(args: Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    let at = args.target.at;
    let mut question = args.target.question(SubjectArgs::default())?;
    question.api = args.gateway.api;
    if let Some(server) = &args.remote.server {
        return server.relay("who-can", &question, at, format);
    }

    let inspector = Inspector::new(environment.document(&args.files.paths)?);
    let at = at.unwrap_or_else(Timestamp::now);
    if let Some(asked) = &question.workspace {
        known_workspace(&inspector, asked)?;
    }
    let question = question.about_anyone();
    let (hidden_groups, budget) = (&BTreeSet::new(), &Budget::unlimited());
    let find = |request: &Request| -> Result<WhoCan, Failure> {
        if question.api.is_none() {
            return Ok(inspector.who_can(request, hidden_groups, at, budget)?);
        }
        let question = ApiQuestion::of(&question, request);
        Ok(inspector.who_can_at_gateway(question, hidden_groups, at, budget)?)
    };
    output::answer(&question.with_request(find)??, format)?;
    Ok(Verdict::Yes)
}
