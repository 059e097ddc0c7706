//! `ambit access`

use jiff::Timestamp;

use super::input::{Environment, Files};
use super::output::{self, Format};
use super::remote::ServerArg;
use super::request::{SubjectArgs, known_workspace};
use super::values::time;
use super::verdict::{Failure, Verdict};
use crate::engine::Inspector;
use crate::engine::analysis::AccessReport;
use crate::engine::budget::Budget;
use crate::engine::rules::admission::AccountState;
use crate::engine::rules::lookup::Lookup;
use crate::engine::{Question, Subject};

/// The budget of the whole review.
const STEPS: usize = 2_000_000_000;
const BYTES: usize = 2 << 30;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    remote: ServerArg,
    /// Only this workspace
    #[arg(short, long, value_name = "NAME")]
    workspace: Option<String>,
    /// As of this time, such as 2027-01-01T00:00:00Z or +3h [default: now]
    #[arg(long, value_name = "TIME", value_parser = time, allow_hyphen_values = true)]
    at: Option<Timestamp>,
    #[command(flatten)]
    subject: SubjectArgs,
}

pub fn run(args: &Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    args.subject.warn_of_slips();
    if let Some(server) = &args.remote.server {
        let question = Question {
            user: args.subject.user.clone(),
            groups: args.subject.groups.clone(),
            service_account: args.subject.service_account.clone(),
            workspace: args.workspace.clone(),
            ..Question::default()
        };
        return server.relay("access", &question, args.at, format);
    }

    let inspector = Inspector::new(environment.document(&args.files.paths())?);
    let groups: Vec<&str> = args.subject.groups.iter().map(String::as_str).collect();
    let subject = match &args.subject.service_account {
        Some(key) => Subject::ServiceAccount(key),
        None => Subject::user(args.subject.user.as_deref().unwrap_or_default(), &groups),
    };
    let only = match &args.workspace {
        Some(asked) => Some(known_workspace(&inspector, asked)?),
        None => None,
    };
    let at = args.at.unwrap_or_else(Timestamp::now);
    let budget = Budget::new(STEPS, BYTES);
    let workspaces = inspector.access(subject, at, &budget, |name| {
        only.is_none_or(|only| only == name)
    })?;
    output::answer(&AccessReport::of(workspaces), format)?;
    if let Subject::ServiceAccount(key) = subject
        && inspector.policy.account(subject) != AccountState::Enabled
    {
        output::note(format!(
            "note: the service account {key} is disabled or not in the policy"
        ));
    }
    Ok(Verdict::Yes)
}
