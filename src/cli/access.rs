//! `ambit access`

use jiff::Timestamp;
use serde_json::json;

use super::input::{Environment, Files};
use super::output::{self, Failure, Format, Verdict};
use super::request::{SubjectArgs, time};
use crate::engine::Subject;
use crate::engine::document::{Effect, Enforcement};
use crate::engine::names::{listed, suggestion};
use crate::engine::query::{Holding, Inspector, WorkspaceAccess};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    /// Only this workspace
    #[arg(long, value_name = "NAME")]
    workspace: Option<String>,
    /// As of this time [default: now]
    #[arg(long, value_name = "TIME", value_parser = time)]
    at: Option<Timestamp>,
    #[command(flatten)]
    subject: SubjectArgs,
}

pub fn run(args: &Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    let inspector = Inspector::new(environment.document(&args.files.paths)?);
    let groups: Vec<&str> = args.subject.groups.iter().map(String::as_str).collect();
    let subject = match &args.subject.service_account {
        Some(key) => Subject::ServiceAccount(key),
        None => Subject::user(args.subject.user.as_deref().unwrap_or_default(), &groups),
    };
    let only = args
        .workspace
        .as_deref()
        .map(|asked| known_workspace(&inspector, asked))
        .transpose()?;
    let all = inspector.access(subject, args.at.unwrap_or_else(Timestamp::now), |name| {
        only.is_none_or(|only| only == name)
    })?;
    let visible: Vec<_> = all
        .iter()
        .filter(|one| one.visible)
        .map(|one| &one.workspace)
        .collect();
    if format == Format::Json {
        output::json(&json!({"visible": visible, "workspaces": all}))?;
        return Ok(Verdict::Yes);
    }
    all.iter()
        .try_for_each(|one| output::line(workspace(one)))?;
    output::line(format!(
        "visible workspaces: {}",
        if visible.is_empty() {
            "none".to_owned()
        } else {
            listed(visible)
        }
    ))?;
    if let Subject::ServiceAccount(key) = subject
        && inspector
            .document
            .service_accounts
            .get(key)
            .is_none_or(|account| account.disabled)
    {
        output::note(format!(
            "note: the service account {key} is disabled or not in the policy"
        ));
    }
    Ok(Verdict::Yes)
}

/// A misspelt workspace must not pass for one where nobody has access.
pub fn known_workspace<'a>(inspector: &'a Inspector, asked: &str) -> Result<&'a str, Failure> {
    let guess = || {
        suggestion(
            asked,
            inspector.document.workspaces.keys().map(|name| &**name),
        )
    };
    let found = inspector.policy.workspace(asked).map(|(name, _)| &**name);
    found.ok_or_else(|| {
        Failure::new(format!(
            "no workspace has the name or alias {asked:?}; {}correct --workspace",
            guess()
        ))
    })
}

fn workspace(access: &WorkspaceAccess) -> String {
    let state = match (access.closed, access.enforcement) {
        (Some(why), _) => format!(" (denies everything: {why:?})"),
        (None, Enforcement::Enforce) => String::new(),
        (None, mode) => format!(" (enforcement is {mode:?}, so all but ambit.policy is allowed)"),
    };
    format!(
        "workspace {}{state}\n{}",
        access.workspace,
        access.bindings.iter().map(holding).collect::<String>()
    )
}

fn holding(holding: &Holding) -> String {
    let mut text = format!(
        "  {}, by binding {}, held {}\n",
        holding.role,
        holding.binding,
        listed(&holding.through)
    );
    let mut detail = |label: &str, value: String| {
        text.extend((!value.is_empty()).then(|| format!("    {label} {value}\n")))
    };
    detail(
        "in namespace",
        listed(
            holding
                .namespaces
                .iter()
                .flatten()
                .map(|entry| format!("{entry} and below")),
        ),
    );
    detail("inherited by", listed(&holding.inherited));
    detail("only for", holding.resources.join("; "));
    detail("from", listed(holding.not_before));
    detail("until", listed(holding.expires_at));
    detail("note:", listed(&holding.note));
    for line in &holding.rules {
        let mark = if line.effect == Effect::Deny {
            '-'
        } else if line.grants {
            '+'
        } else {
            ' '
        };
        text += &format!("    {mark} {}\n", line.text);
        text.extend(
            line.taken_away
                .iter()
                .map(|loss| format!("        except {}: {}\n", loss.what, loss.by)),
        );
        text.extend(
            line.incomplete
                .then_some("        the exceptions are too intricate to list; use `ambit check`\n"),
        );
    }
    text
}
