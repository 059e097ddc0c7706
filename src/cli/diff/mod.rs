//! `ambit diff`

mod side;
mod wording;

use std::path::PathBuf;

use jiff::Timestamp;
use serde_json::json;

use self::side::Side;
use super::input::Environment;
use super::output::{self, Format};
use super::request::time;
use super::verdict::{Failure, Verdict};
use crate::engine::analysis::diff;
use crate::store::files::Inputs;
use crate::store::source::is_stdin;

#[derive(clap::Args)]
pub struct Args {
    /// A file, a folder, - for standard input, or `cluster` for the published policy
    old: PathBuf,
    /// The same, for the policy after the change
    new: PathBuf,
    /// Manifests that are on both sides, such as the platform's Workspaces; repeatable
    #[arg(short = 'f', long = "filename", value_name = "PATH")]
    shared: Vec<PathBuf>,
    /// The files are all that there is, so an object that they lack does not exist
    #[arg(long)]
    whole: bool,
    /// Compare answers from this time on [default: now]
    #[arg(long, value_name = "TIME", value_parser = time)]
    at: Option<Timestamp>,
}

pub fn run(args: &Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    let paths = [&args.old, &args.new].into_iter().chain(&args.shared);
    if paths.filter(|path| is_stdin(path)).count() > 1 {
        return Err(Failure::new(
            "standard input can be only one of the inputs; give a path for the other",
        ));
    }
    let shared = Inputs::new(&args.shared);
    let old = Side::load(&args.old, &shared, environment)?;
    let new = Side::load(&args.new, &shared, environment)?;
    let unused_change_notes = if args.whole {
        Vec::new()
    } else {
        side::require_whole(&old, &new)?
    };
    let at = args.at.unwrap_or_else(Timestamp::now);
    let diff = diff(&old.inspector, &new.inspector, at)?;
    let mut notes = side::refused_edit_notes(&old, &new, environment);
    notes.extend(unused_change_notes);
    notes.extend_from_slice(&diff.credentials);
    match format {
        Format::Json => output::json(&json!({
            "same": diff.is_same(),
            "changes": diff.changes,
            "gateways": diff.gateways,
            "notes": notes,
        }))?,
        _ if diff.is_same() && notes.is_empty() => {}
        Format::Text => {
            for paragraph in wording::text(&diff, &notes) {
                output::line(paragraph)?;
            }
        }
        Format::Markdown => output::line(wording::markdown(&diff, &notes))?,
    }
    Ok(diff.is_same().into())
}
