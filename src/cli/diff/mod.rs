//! `ambit diff`

mod side;
mod usage;
mod wording;

use std::path::PathBuf;

use jiff::Timestamp;
use serde_json::{Value, json};

use self::side::Side;
use super::input::Environment;
use super::logs;
use super::output::{self, Format};
use super::values::time;
use super::verdict::{Failure, Verdict};
use crate::engine::analysis::{Diff, Replay, Replayed, diff};
use crate::store::files::{Inputs, has_extension};

#[derive(clap::Args)]
pub struct Args {
    /// A file, a folder, - for standard input, or `cluster` for the published policy
    old: PathBuf,
    /// The same, for the policy after the change
    new: PathBuf,
    /// Manifests that are on both sides, such as the platform's Workspaces; repeatable
    #[arg(short = 'f', long = "filename", value_name = "PATH")]
    shared: Vec<PathBuf>,
    /// A decision log, to mark each loss with its use: a file, a folder or -; repeatable
    #[arg(long = "log", value_name = "FILE")]
    logs: Vec<PathBuf>,
    /// More logs, so that --log takes a shell's pattern
    #[arg(hide = true)]
    more_logs: Vec<PathBuf>,
    /// The files are all that there is, so an object that they lack does not exist
    #[arg(long)]
    whole: bool,
    /// Compare answers from this time on, such as +3h [default: now]
    #[arg(long, value_name = "TIME", value_parser = time, allow_hyphen_values = true)]
    at: Option<Timestamp>,
}

impl Args {
    /// A shell's `*.yaml` hides where one side ends and the other begins.
    fn require_two_sides(&self) -> Result<(), Failure> {
        let is_no_log =
            |path: &&PathBuf| self.logs.is_empty() || has_extension(path, &["yaml", "yml"]);
        let Some(extra) = self.more_logs.iter().find(is_no_log) else {
            return Ok(());
        };
        Err(Failure::new(format!(
            "diff compares two paths, and cannot tell where {} belongs; give each side as one file \
             or folder, and each shared file with its own -f",
            extra.display()
        )))
    }
}

pub fn run(args: &Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    args.require_two_sides()?;
    let paths = [&args.old, &args.new].into_iter().chain(&args.shared);
    let log_paths = [args.logs.as_slice(), &args.more_logs].concat();
    logs::require_one_stdin(paths.chain(&log_paths))?;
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
    let mut replayed = None;
    if !log_paths.is_empty() {
        let mut replay = Replay::new([&old.inspector, &new.inspector], &diff.changes, at);
        logs::read(&log_paths, &mut |line| replay.add(line))?;
        replayed = Some(replay.finish());
    }
    let replayed = replayed.as_ref();
    match format {
        Format::Json => output::json(&to_json(&diff, &notes, replayed))?,
        _ if diff.is_same() && notes.is_empty() && replayed.is_none() => {}
        Format::Markdown => output::line(wording::markdown(&diff, &notes, replayed))?,
        _ => {
            for paragraph in wording::text(&diff, &notes, replayed) {
                output::line(paragraph)?;
            }
        }
    }
    Ok(diff.is_same().into())
}

fn to_json(diff: &Diff, notes: &[String], replayed: Option<&Replayed>) -> Value {
    let mut changes = Vec::from_iter(diff.changes.iter().map(|change| json!(change)));
    for (position, used) in replayed.iter().flat_map(|replayed| &replayed.losses) {
        if let Some(Value::Object(loss)) = changes.get_mut(*position) {
            loss.insert("used".into(), json!(used));
        }
    }
    let mut whole = json!({
        "same": diff.is_same(),
        "changes": changes,
        "gateways": diff.gateways,
        "notes": notes,
    });
    if let Some((fields, replayed)) = whole.as_object_mut().zip(replayed) {
        fields.insert("replay".into(), json!(replayed));
    }
    whole
}
