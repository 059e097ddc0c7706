//! Writes a review a row at a time: for a terminal, a program or a spreadsheet.

use jiff::Timestamp;

use super::row::Row;
use crate::engine::text::{counted, escape_treacherous, harmless_json, spreadsheet};

const COLUMNS: [&str; 17] = [
    "Workspace",
    "Enforcement",
    "Subject kind",
    "Subject",
    "Effect",
    "Role",
    "Binding",
    "Bound by",
    "Held",
    "Description",
    "Scope",
    "Not before",
    "Expires at",
    "Allows",
    "Denies",
    "Taken away",
    "Notes",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Text,
    Json,
    Csv,
}

pub struct Writer {
    form: Form,
    /// What has been written, and not yet taken.
    pub text: String,
    rows: usize,
    /// The headings under which the last row of text stands.
    workspace: String,
    subject: String,
}

impl Writer {
    pub fn new(form: Form, at: Timestamp) -> Self {
        let text = match form {
            Form::Text => String::new(),
            Form::Json => format!("{{\"at\": \"{at}\", \"rows\": ["),
            Form::Csv => spreadsheet::START.to_owned() + &spreadsheet::line(COLUMNS),
        };
        Self {
            form,
            text,
            rows: 0,
            workspace: String::new(),
            subject: String::new(),
        }
    }

    pub fn add(&mut self, row: &Row) {
        match self.form {
            Form::Text => self.add_text(row),
            Form::Json => {
                self.text += if self.rows == 0 { "\n" } else { ",\n" };
                self.text += &harmless_json(&serde_json::to_string(row).unwrap_or_default());
            }
            Form::Csv => self.text += &spreadsheet::line(cells(row)),
        }
        self.rows += 1;
    }

    pub fn finish(self) -> String {
        match self.form {
            Form::Text => self.text + &counted(self.rows, "row") + "\n",
            Form::Json => self.text + "\n]}\n",
            Form::Csv => self.text,
        }
    }

    fn add_text(&mut self, row: &Row) {
        let terms = row.terms;
        if self.workspace != row.workspace.as_str() {
            self.workspace = row.workspace.to_string();
            self.subject.clear();
            self.add_line(
                0,
                &format!("workspace {} ({})", row.workspace, row.enforcement),
            );
        }
        if self.subject != row.subject.text {
            self.subject.clone_from(&row.subject.text);
            self.add_line(2, &row.subject.text);
        }
        let (effect, role, binding) = (terms.effect, &terms.role, &terms.binding);
        self.add_line(
            4,
            &format!(
                "{effect}: {role}, by binding {binding}, held {}",
                terms.held
            ),
        );
        let mut details = Vec::from_iter(terms.description.iter().map(|text| format!("{text:?}")));
        details.extend(terms.scope.iter().cloned());
        details.extend(terms.not_before.map(|start| format!("from {start}")));
        details.extend(terms.expires_at.map(|end| format!("until {end}")));
        details.extend(terms.taken_away.iter().map(|loss| format!("except {loss}")));
        details.extend(terms.notes.iter().map(|note| format!("note: {note}")));
        details.iter().for_each(|detail| self.add_line(8, detail));
    }

    fn add_line(&mut self, indent: usize, text: &str) {
        let text = escape_treacherous(text, |c| c.escape_default().to_string());
        self.text += &format!("{:indent$}{}\n", "", text.replace('\n', "\\n"));
    }
}

fn cells(row: &Row) -> [String; COLUMNS.len()] {
    let terms = row.terms;
    let list = |texts: &[String]| texts.join(" | ");
    let time = |moment: Option<Timestamp>| moment.map(|one| one.to_string()).unwrap_or_default();
    [
        row.workspace.to_string(),
        row.enforcement.clone(),
        row.subject.kind.to_owned(),
        row.subject
            .name
            .as_deref()
            .unwrap_or(&row.subject.text)
            .to_owned(),
        terms.effect.to_owned(),
        terms.role.to_string(),
        terms.binding.to_string(),
        if terms.platform { "platform" } else { "tenant" }.to_owned(),
        terms.held.clone(),
        terms.description.as_deref().unwrap_or_default().to_owned(),
        list(&terms.scope),
        time(terms.not_before),
        time(terms.expires_at),
        list(&terms.allows),
        list(&terms.denies),
        list(&terms.taken_away),
        list(&terms.notes),
    ]
}
