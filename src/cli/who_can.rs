//! `ambit who-can`

use jiff::Timestamp;

use super::access::known_workspace;
use super::input::{Environment, Files};
use super::output::{self, Failure, Format, Verdict};
use super::request::{SubjectArgs, TargetArgs};
use crate::engine::query::{Inspector, WhoCan};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    target: TargetArgs,
}

pub fn run(args: Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    let inspector = Inspector::new(environment.document(&args.files.paths)?);
    let at = args.target.at.unwrap_or_else(Timestamp::now);
    let question = args.target.question(SubjectArgs {
        user: Some(String::new()),
        groups: Vec::new(),
        service_account: None,
    });
    question
        .workspace
        .iter()
        .try_for_each(|asked| known_workspace(&inspector, asked).map(drop))?;
    let found = question
        .ask(|request| inspector.who_can(request, at))
        .map_err(Failure::new)??;
    match format {
        Format::Json => output::json(&found)?,
        Format::Text | Format::Markdown => output::line(text(&found).join("\n"))?,
    }
    Ok(Verdict::Yes)
}

fn text(found: &WhoCan) -> Vec<String> {
    let mut lines = Vec::new();
    let head = if found.everyone {
        Some("everyone")
    } else {
        found.subjects.is_empty().then_some("nobody")
    };
    lines.extend(head.map(|head| {
        found
            .note
            .as_ref()
            .map_or(head.to_owned(), |note| format!("{head}: {note}"))
    }));
    for (lead, entries) in [("", &found.subjects), ("except ", &found.except)] {
        for entry in entries {
            let cause = &entry.decided_by;
            let from = cause
                .namespace
                .as_ref()
                .map(|namespace| format!(", from namespace {namespace}"))
                .unwrap_or_default();
            lines.push(format!(
                "{lead}{}\n    {} (role {})",
                entry.who.text, cause.rule_text, cause.role
            ));
            lines.push(format!(
                "    by binding {}, held {}{from}",
                cause.binding,
                cause.through()
            ));
        }
    }
    lines
}
