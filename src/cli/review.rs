//! `ambit review`

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::Deserialize;

use super::escape::for_terminal;
use super::input::{Environment, Files};
use super::output::{self, Format};
use super::remote::{Server, ServerArg};
use super::request::known_workspace;
use super::values::time;
use super::verdict::{Failure, Verdict};
use crate::engine::Inspector;
use crate::engine::analysis::{Form, Writer};
use crate::engine::budget::Budget;
use crate::engine::rules::lookup::Lookup;
use crate::engine::text::{Text, spreadsheet};

/// The budget for one workspace.
const STEPS: usize = 100_000_000_000;
const BYTES: usize = 2 << 30;

/// The text is printed whenever there is this much.
const CHUNK_BYTES: usize = 64 << 10;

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
}

pub fn run(args: &Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    let (form, name_of_form) = match format {
        Format::Json => (Form::Json, "json"),
        Format::Csv => (Form::Csv, "csv"),
        _ => (Form::Text, "text"),
    };
    if let Some(server) = &args.remote.server {
        return relay(server, args, name_of_form);
    }

    let inspector = Inspector::new(environment.document(&args.files.paths())?);
    let names = match &args.workspace {
        Some(asked) => vec![known_workspace(&inspector, asked)?],
        None => inspector
            .document()
            .workspaces
            .keys()
            .map(Text::as_str)
            .collect(),
    };
    let at = args.at.unwrap_or_else(Timestamp::now);
    let mut writer = Writer::new(form, at);
    let mut printed = Ok(());
    for workspace in names
        .iter()
        .filter_map(|name| inspector.policy.workspace(name))
    {
        let budget = Budget::new(STEPS, BYTES);
        let whole = inspector.roster(workspace, &BTreeSet::new(), at, &budget, &mut |row| {
            writer.add(&row);
            if writer.text.len() > CHUNK_BYTES && printed.is_ok() {
                printed = output::raw(&std::mem::take(&mut writer.text));
            }
        });
        whole.map_err(|_| {
            Failure::new(format!(
                "workspace {} is too intricate to review, so the review is not whole; ask for each \
                 other one with --workspace",
                workspace.name
            ))
        })?;
    }
    printed?;
    output::raw(&writer.finish())?;
    Ok(Verdict::Yes)
}

fn relay(server: &Server, args: &Args, form: &str) -> Result<Verdict, Failure> {
    #[derive(Deserialize)]
    struct Review {
        text: String,
    }
    let mut query = vec![("form", form.to_owned())];
    query.extend(args.workspace.clone().map(|name| ("workspace", name)));
    query.extend(args.at.map(|at| ("at", at.to_string())));
    let Review { text } = server.ask("review", &query)?;
    let rest = text.strip_prefix(spreadsheet::START);
    let lines = Vec::from_iter(rest.unwrap_or(&text).split("\r\n").map(for_terminal));
    output::raw(rest.map_or("", |_| spreadsheet::START))?;
    output::raw(&lines.join("\r\n"))?;
    Ok(Verdict::Yes)
}
