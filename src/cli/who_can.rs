//! `ambit who-can`

use jiff::Timestamp;

use super::input::{Environment, Files};
use super::output::{self, Format};
use super::request::{SubjectArgs, TargetArgs, known_workspace};
use super::verdict::{Failure, Verdict};
use crate::engine::Cause;
use crate::engine::Inspector;
use crate::engine::analysis::{ConditionalSubject, JudgedSubject, WhoCan};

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
    // `who_can` ignores the subject, but a request must have one.
    let question = args.target.question(SubjectArgs {
        user: Some(String::new()),
        groups: Vec::new(),
        service_account: None,
    })?;
    if let Some(asked) = &question.workspace {
        known_workspace(&inspector, asked)?;
    }
    let found = question.with_request(|request| inspector.who_can(request, at))??;
    match format {
        Format::Json => output::json(&found)?,
        Format::Text | Format::Markdown => output::line(text(&found))?,
    }
    Ok(Verdict::Yes)
}

fn text(found: &WhoCan) -> String {
    let allowed = found.subjects.iter().map(subject_text);
    let refused = found.except.iter().map(subject_text);
    let mut entries = Vec::from_iter(heading(found));
    entries.extend(allowed);
    entries.extend(found.conditional.iter().map(conditional_text));
    entries.extend(refused.map(|text| format!("except {text}")));
    entries.join("\n")
}

fn heading(found: &WhoCan) -> Option<String> {
    let word = if found.everyone {
        "everyone"
    } else if found.subjects.is_empty() && found.conditional.is_empty() {
        "nobody"
    } else {
        return None;
    };
    Some(match &found.note {
        Some(note) => format!("{word}: {note}"),
        None => word.to_owned(),
    })
}

fn subject_text(subject: &JudgedSubject) -> String {
    subject.who.text.clone() + &cause_text(&subject.decided_by)
}

fn conditional_text(subject: &ConditionalSubject) -> String {
    let ways = subject.prospect.only_where.join("\n    or ");
    let cause = subject.prospect.decided_by.as_ref().map(cause_text);
    format!(
        "{} (conditional)\n    {ways}{}",
        subject.who.text,
        cause.unwrap_or_default()
    )
}

fn cause_text(cause: &Cause) -> String {
    let mut text = format!("\n    {} (role {})", cause.rule_text, cause.role);
    text += &format!(
        "\n    by binding {}, held {}",
        cause.binding,
        cause.through()
    );
    if let Some(namespace) = &cause.namespace {
        text += &format!(", from namespace {namespace}");
    }
    if let Some(when) = &cause.when {
        text += &format!(", where {when}");
    }
    text
}
