//! `ambit access`

use jiff::Timestamp;
use serde_json::json;

use super::input::{Environment, Files};
use super::output::{self, Format};
use super::request::{SubjectArgs, known_workspace, time};
use super::verdict::{Failure, Verdict};
use crate::engine::Inspector;
use crate::engine::Subject;
use crate::engine::analysis::{HeldBinding, HeldRule, WorkspaceAccess};
use crate::engine::budget::Budget;
use crate::engine::document::{Enforcement, RuleEffect};
use crate::engine::rules::admission::AccountState;
use crate::engine::rules::lookup::Lookup;
use crate::engine::text::listed_in_full;

/// The budget of the whole review.
const STEPS: usize = 2_000_000_000;
const BYTES: usize = 2 << 30;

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
    args.subject.warn_of_slips();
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
    let visible = workspaces.iter().filter(|access| access.visible);
    let visible: Vec<_> = visible.map(|access| &access.workspace).collect();
    if format == Format::Json {
        output::json(&json!({"visible": visible, "workspaces": workspaces}))?;
        return Ok(Verdict::Yes);
    }

    for access in &workspaces {
        output::line(workspace_text(access))?;
    }
    if visible.is_empty() {
        output::line("visible workspaces: none")?;
    } else {
        output::line(format!("visible workspaces: {}", listed_in_full(visible)))?;
    }
    if let Subject::ServiceAccount(key) = subject
        && inspector.policy.account(subject) != AccountState::Enabled
    {
        output::note(format!(
            "note: the service account {key} is disabled or not in the policy"
        ));
    }
    Ok(Verdict::Yes)
}

fn workspace_text(access: &WorkspaceAccess) -> String {
    let state = match (access.closed, access.enforcement) {
        (Some(why), _) => format!(" (denies everything: {why:?})"),
        (None, Enforcement::Enforce) => String::new(),
        (None, mode) => format!(" (enforcement is {mode:?}, so all but ambit.policy is allowed)"),
    };
    let bindings: String = access.bindings.iter().map(binding_text).collect();
    let more = match access.incomplete {
        true => "  (the subject holds more here than one review can list)\n",
        false => "",
    };
    format!("workspace {}{state}\n{bindings}{more}", access.workspace)
}

fn binding_text(held: &HeldBinding) -> String {
    let through = listed_in_full(&held.through);
    let mut text = format!(
        "  {}, by binding {}, held {through}\n",
        held.role, held.binding
    );
    let namespaces = held.namespaces.iter().flatten();
    let details = [
        (
            "in namespace",
            listed_in_full(namespaces.map(|entry| format!("{entry} and below"))),
        ),
        ("inherited by", listed_in_full(&held.inherited)),
        ("only for", held.resources.join("; ")),
        ("only where", listed_in_full(&held.when)),
        ("from", listed_in_full(held.not_before)),
        ("until", listed_in_full(held.expires_at)),
        ("note:", listed_in_full(&held.note)),
    ];
    for (label, value) in details {
        if !value.is_empty() {
            text += &format!("    {label} {value}\n");
        }
    }
    text.extend(held.rules.iter().map(rule_text));
    text
}

fn rule_text(rule: &HeldRule) -> String {
    let sign = match rule.effect {
        RuleEffect::Deny => '-',
        RuleEffect::Allow if rule.grants => '+',
        RuleEffect::Allow => ' ',
    };
    let mut text = format!("    {sign} {}\n", rule.text);
    for loss in &rule.taken_away {
        text += &format!("        except {}: {}\n", loss.what, loss.by);
    }
    if rule.incomplete {
        text += "        the exceptions are too intricate to list; use `ambit check`\n";
    }
    text
}
