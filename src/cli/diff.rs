//! `ambit diff`

use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde_json::json;

use super::input::Environment;
use super::output::{self, Failure, Format, Verdict, counted};
use super::request::time;
use crate::engine::names::listed;
use crate::engine::query::{Change, Direction, GatewayChange, Inspector, diff, gateway_diff};

/// A comment on a pull request holds 65,536 characters.
const MAX_MARKDOWN_BYTES: usize = 60_000;

#[derive(clap::Args)]
pub struct Args {
    /// A file, a folder, - for standard input, or `cluster` for the published policy
    old: PathBuf,
    /// The same, for the policy after the change
    new: PathBuf,
    /// Compare answers from this time on [default: now]
    #[arg(long, value_name = "TIME", value_parser = time)]
    at: Option<Timestamp>,
}

pub fn run(args: &Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    if args.old == Path::new("-") && args.new == args.old {
        return Err(Failure::new(
            "standard input can be only one of the two; give a path for the other",
        ));
    }
    let load = |path: &PathBuf| {
        let paths = if path.as_os_str() == "cluster" {
            &[]
        } else {
            std::slice::from_ref(path)
        };
        environment.document(paths).map(Inspector::new)
    };
    let (old, new, from) = (
        load(&args.old)?,
        load(&args.new)?,
        args.at.unwrap_or_else(Timestamp::now),
    );
    let (changes, gateways) = (diff(&old, &new, from)?, gateway_diff(&old, &new, from)?);
    let same = changes.is_empty() && gateways.is_empty();
    match format {
        Format::Json => {
            output::json(&json!({"same": same, "changes": changes, "gateways": gateways}))?
        }
        _ if same => {}
        Format::Text => {
            let at_gateway =
                |one: &GatewayChange| format!("~ RbacApi {}\n    {}", listed(&one.apis), one.what);
            changes
                .iter()
                .map(text)
                .chain(gateways.iter().map(at_gateway))
                .try_for_each(output::line)?;
        }
        Format::Markdown => output::line(markdown(&changes, &gateways))?,
    }
    Ok(same.into())
}

fn who(change: &Change) -> String {
    let also = change.along_with.iter().map(|list| {
        format!(
            " if also {}{}",
            if list.len() > 1 { "one of " } else { "" },
            listed(list.iter().map(|one| &one.text))
        )
    });
    listed(change.subjects.iter().map(|one| &one.text)) + &also.collect::<Vec<_>>().join(" and")
}

/// The example as flags for `ambit check`, safe to paste into a shell.
fn flags(change: &Change) -> String {
    let (example, resource) = (&change.example, change.example.resource.as_ref());
    let mut all = vec![
        ("user", example.user.clone()),
        ("service-account", example.service_account.clone()),
    ];
    all.extend(
        example
            .groups
            .iter()
            .map(|group| ("group", Some(group.clone()))),
    );
    all.extend([
        ("workspace", Some(example.workspace.to_string())),
        ("action", Some(example.action.clone())),
        ("endpoint", example.endpoint.clone()),
    ]);
    if let Some(resource) = resource {
        all.extend([
            ("type", Some(resource.kind.clone())),
            ("name", resource.name.clone()),
            ("namespace", resource.namespace.clone()),
        ]);
        all.extend(
            resource
                .properties
                .iter()
                .map(|(key, value)| ("property", Some(format!("{key}={value}")))),
        );
    }
    all.push(("at", example.at.map(|at| at.to_string())));
    let flag = |(name, value): (&str, Option<String>)| {
        let value = value?;
        let is_plain = value
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "@%+=:,./_-".contains(c));
        let joint = if value.starts_with('-') { '=' } else { ' ' };
        Some(if is_plain {
            format!("--{name}{joint}{value}")
        } else {
            format!("--{name}{joint}'{}'", value.replace('\'', r"'\''"))
        })
    };
    all.into_iter()
        .filter_map(flag)
        .collect::<Vec<_>>()
        .join(" ")
}

fn text(change: &Change) -> String {
    let (sign, verb) = if change.change == Direction::Gain {
        ('+', "gain")
    } else {
        ('-', "lose")
    };
    let workspaces = listed(&change.workspaces);
    format!(
        "{sign} {}\n    {verb} in {workspaces}: {}\n    for example: ambit check {}",
        who(change),
        change.what,
        flags(change)
    )
}

/// Users' text goes only into code spans, where Markdown and HTML mean nothing.
fn code(text: &str) -> String {
    let fence = "`".repeat(text.split(|c| c != '`').map(str::len).max().unwrap_or(0) + 1);
    format!("{fence} {text} {fence}")
}

fn markdown(changes: &[Change], gateways: &[GatewayChange]) -> String {
    let gains = changes
        .iter()
        .filter(|change| change.change == Direction::Gain)
        .count();
    let (kinds, losses) = (counted(gains, "kind"), changes.len() - gains);
    let rest = if gateways.is_empty() {
        String::new()
    } else {
        format!(", and {} at gateways", counted(gateways.len(), "change"))
    };
    let mut page =
        format!("### Access changes\n\n{kinds} of access gained, {losses} lost{rest}.\n");
    let at_gateway = |one: &GatewayChange| {
        format!(
            "\n- **Gateway** {}: {}",
            code(&listed(&one.apis)),
            code(&one.what)
        )
    };
    let of_access = |change: &Change| {
        let verb = if change.change == Direction::Gain {
            "Gain"
        } else {
            "Loss"
        };
        let [who, workspaces, what, example] = [
            who(change),
            listed(&change.workspaces),
            change.what.clone(),
            format!("ambit check {}", flags(change)),
        ]
        .map(|text| code(&text));
        format!("\n- **{verb}** for {who} in {workspaces}\n  - {what}\n  - Example: {example}")
    };
    for (shown, item) in changes
        .iter()
        .map(of_access)
        .chain(gateways.iter().map(at_gateway))
        .enumerate()
    {
        if page.len() + item.len() > MAX_MARKDOWN_BYTES {
            let left = counted(changes.len() + gateways.len() - shown, "more change");
            return page + &format!("\n\n**{left} not shown.** `ambit diff -o json` lists all.");
        }
        page += &item;
    }
    page
}
