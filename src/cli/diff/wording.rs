//! A comparison as text, and as Markdown.

use std::cmp::Reverse;

use super::usage;
use crate::cli::escape::{markdown_code, one_line, shell_word};
use crate::cli::output::counted;
use crate::engine::analysis::{
    Change, Diff, Direction, Example, GatewayChange, Replayed, Use, Who,
};
use crate::engine::text::listed_in_full;

/// A comment on a pull request holds 65,536 characters.
const MAX_MARKDOWN_BYTES: usize = 60_000;

/// One paragraph for each change and each note.
pub fn text(diff: &Diff, notes: &[String], replayed: Option<&Replayed>) -> Vec<String> {
    let changes = with_uses(diff, replayed).into_iter();
    let changes = changes
        .map(|(change, used)| change_text(change) + &used.map(usage::text).unwrap_or_default());
    let other_refusals = replayed.iter().flat_map(|all| &all.other_refusals);
    let other_refusals = other_refusals.map(|one| {
        format!(
            "- refused {}{}",
            one_line(&one.place),
            usage::text(&one.used)
        )
    });
    let gateways = diff.gateways.iter().map(|GatewayChange { apis, what }| {
        format!("~ RbacApi {}\n    {what}", listed_in_full(apis))
    });
    let notes = notes.iter().map(|note| format!("! {note}"));
    let paragraphs = changes.chain(gateways).chain(other_refusals).chain(notes);
    paragraphs.chain(replayed.map(usage::summary)).collect()
}

fn with_uses<'a>(
    diff: &'a Diff,
    replayed: Option<&'a Replayed>,
) -> Vec<(&'a Change, Option<&'a Use>)> {
    let with_use =
        |(position, change)| (change, replayed.and_then(|all| all.losses.get(&position)));
    diff.changes.iter().enumerate().map(with_use).collect()
}

fn subjects_text(change: &Change) -> String {
    let in_words = |subjects: &[Who]| listed_in_full(subjects.iter().map(|who| &who.text));
    let condition = |others: &Vec<Who>| match others.as_slice() {
        [only] => format!(" if also {}", only.text),
        several => format!(" if also one of {}", in_words(several)),
    };
    let conditions: Vec<_> = change.along_with.iter().map(condition).collect();
    in_words(&change.subjects) + &conditions.join(" and")
}

/// It is safe to paste into a shell.
fn check_command(example: &Example) -> String {
    let mut command = "ambit check".to_owned();
    let mut flag = |name: &str, value: Option<&str>| {
        let Some(value) = value else { return };
        // After a space, a value that starts with `-` would be taken for a flag.
        let joint = if value.starts_with('-') { '=' } else { ' ' };
        command += &format!(" --{name}{joint}{}", shell_word(value));
    };
    flag("user", example.user.as_deref());
    flag("service-account", example.service_account.as_deref());
    for group in &example.groups {
        flag("group", Some(group));
    }
    flag("workspace", Some(&example.workspace));
    flag("action", Some(&example.action));
    flag("endpoint", example.endpoint.as_deref());
    if let Some(resource) = &example.resource {
        flag("type", Some(&resource.kind));
        flag("name", resource.name.as_deref());
        flag("namespace", resource.namespace.as_deref());
        for (key, value) in &resource.properties {
            flag("property", Some(&format!("{key}={value}")));
        }
    }
    for written in example.attributes.written() {
        flag("attribute", Some(&written));
    }
    flag("at", example.at.map(|at| at.to_string()).as_deref());
    command
}

fn change_text(change: &Change) -> String {
    let (sign, verb) = match change.change {
        Direction::Gain => ('+', "gain"),
        Direction::Lose => ('-', "lose"),
    };
    let subjects = subjects_text(change);
    let workspaces = listed_in_full(&change.workspaces);
    let what = &change.what;
    let command = check_command(&change.example);
    format!("{sign} {subjects}\n    {verb} in {workspaces}: {what}\n    for example: {command}")
}

/// Users' text goes only into code spans.
pub fn markdown(diff: &Diff, notes: &[String], replayed: Option<&Replayed>) -> String {
    let mut page = format!("### Access changes\n\n{}\n", summary(diff));
    page.extend(replayed.map(|all| format!("\n{}\n", usage::summary(all))));
    // What breaks traffic comes first, so that it is never what a long page leaves out.
    let other_refusals = replayed.iter().flat_map(|all| &all.other_refusals);
    let other_refusals = Vec::from_iter(other_refusals.map(|one| {
        let place = markdown_code(&one_line(&one.place));
        format!("\n- **Refused** {place}{}", usage::markdown(&one.used))
    }));
    let total = other_refusals.len() + diff.changes.len() + diff.gateways.len() + notes.len();
    let mut changes = with_uses(diff, replayed);
    changes.sort_by_key(|(_, used)| Reverse(used.map_or(0, |used| used.count)));
    let changes = changes
        .into_iter()
        .map(|(change, used)| change_item(change) + &used.map(usage::markdown).unwrap_or_default());
    let gateways = diff.gateways.iter().map(gateway_item);
    let notes = notes
        .iter()
        .map(|note| format!("\n- **Note** {}", markdown_code(note)));
    let items = other_refusals
        .into_iter()
        .chain(changes)
        .chain(gateways)
        .chain(notes);
    for (shown, item) in items.enumerate() {
        if page.len() + item.len() > MAX_MARKDOWN_BYTES {
            let left = counted(total - shown, "more change");
            return page + &format!("\n\n**{left} not shown.** `ambit diff -o json` lists all.");
        }
        page += &item;
    }
    page
}

fn summary(diff: &Diff) -> String {
    let is_gain = |change: &&Change| change.change == Direction::Gain;
    let gains = diff.changes.iter().filter(is_gain).count();
    let losses = diff.changes.len() - gains;
    let mut text = format!("{} of access gained, {losses} lost", counted(gains, "kind"));
    if !diff.gateways.is_empty() {
        text += &format!(
            ", and {} at gateways",
            counted(diff.gateways.len(), "change")
        );
    }
    text + "."
}

fn change_item(change: &Change) -> String {
    let noun = match change.change {
        Direction::Gain => "Gain",
        Direction::Lose => "Loss",
    };
    let subjects = markdown_code(&subjects_text(change));
    let workspaces = markdown_code(&listed_in_full(&change.workspaces));
    let what = markdown_code(&change.what);
    let command = markdown_code(&check_command(&change.example));
    format!("\n- **{noun}** for {subjects} in {workspaces}\n  - {what}\n  - Example: {command}")
}

fn gateway_item(change: &GatewayChange) -> String {
    let apis = markdown_code(&listed_in_full(&change.apis));
    format!("\n- **Gateway** {apis}: {}", markdown_code(&change.what))
}
