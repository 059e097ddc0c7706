//! Puts the answer of `who-can` into words.

use std::fmt::{self, Display, Formatter};

use super::who_can::{ConditionalSubject, JudgedSubject, WhoCan};
use crate::engine::explain::Cause;
use crate::engine::text::{counted, listed_in_full};

impl Display for WhoCan {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let refused = self.except.iter().map(subject_text);
        let heading = heading(self);
        let mut entries = Vec::from_iter(heading.clone());
        entries.extend(self.subjects.iter().map(subject_text));
        entries.extend(self.conditional.iter().map(conditional_text));
        entries.extend(refused.map(|text| format!("except {text}")));
        if !self.hidden_groups.is_empty() {
            entries.push(format!(
                "perhaps members of {}, whom you may not list",
                listed_in_full(&self.hidden_groups)
            ));
        }
        let note = self.note.as_ref().filter(|_| heading.is_none());
        entries.extend(note.map(|note| format!("note: {note}")));
        if !self.not_enforced.is_empty() {
            let names = listed_in_full(&self.not_enforced);
            entries.push(format!(
                "and everyone else in {names}, where it is not enforced"
            ));
        }
        entries.push(format!("\nasked: {}", self.question));
        if self.allowed_elsewhere > 0 {
            entries.push(format!(
                "{} may in some namespace or for some name; --anywhere lists them",
                counted(self.allowed_elsewhere, "more subject")
            ));
        }
        f.write_str(&entries.join("\n"))
    }
}

fn heading(found: &WhoCan) -> Option<String> {
    let word = if found.everyone {
        "everyone"
    } else if found.subjects.is_empty()
        && found.conditional.is_empty()
        && found.hidden_groups.is_empty()
        && found.not_enforced.is_empty()
    {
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
    let mut text = subject.who.text.clone();
    text.extend(
        subject
            .workspace
            .iter()
            .map(|name| format!(", in workspace {name}")),
    );
    if !subject.only_where.is_empty() {
        text += &format!("\n    {}", subject.only_where.join("\n    or "));
    }
    match subject.paths.as_slice() {
        [] => text + &cause_text(&subject.decided_by),
        paths => text + &String::from_iter(paths.iter().map(cause_text)),
    }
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
