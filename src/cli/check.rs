//! `ambit check`

use jiff::Timestamp;

use super::input::{Environment, Files};
use super::output::{self, Format};
use super::remote::ServerArg;
use super::request::{ApiArg, SubjectArgs, TargetArgs};
use super::slips;
use super::verdict::{Failure, Verdict};
use crate::engine::analysis::{ApiError, ApiQuestion, StepExplanation};
use crate::engine::budget::Budget;
use crate::engine::{Inspector, Request, RequestError};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    remote: ServerArg,
    #[command(flatten)]
    subject: SubjectArgs,
    /// With --api: a role in the token, for a gate that reads a claim; repeatable
    #[arg(
        long = "role",
        value_name = "NAME",
        requires = "api",
        conflicts_with = "service_account"
    )]
    #[arg(hide_short_help = true)]
    roles: Vec<String>,
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    gateway: ApiArg,
}

pub fn run(args: Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    args.subject.warn_of_slips();
    let at = args.target.at;
    let mut question = args.target.question(args.subject)?;
    question.api = args.gateway.api;
    question.roles = args.roles;
    if let Some(server) = &args.remote.server {
        return server.relay("check", &question, at, format);
    }

    let inspector = Inspector::new(environment.document(&args.files.paths())?);
    let at = at.unwrap_or_else(Timestamp::now);
    if question.api.is_none() {
        let explain = |request: &Request| {
            let mut why = inspector.policy.explain(request, at)?;
            slips::sharpen_fix(&mut why, &inspector, request, at);
            Ok::<_, RequestError>(why)
        };
        let why = question.with_request(explain)??;
        output::answer(&why, format)?;
        return Ok(why.allowed.into());
    }
    let explain = |request: &Request| {
        let question = ApiQuestion::of(&question, request);
        let mut why = inspector.explain_at_gateway(question, at, &Budget::unlimited())?;
        if let Some(StepExplanation::Permission(last)) = why.steps.last_mut() {
            slips::sharpen_fix_for_subject(last, &inspector, request);
        }
        Ok::<_, ApiError>(why)
    };
    let why = question.with_request(explain)??;
    output::answer(&why, format)?;
    Ok(why.allowed.into())
}
