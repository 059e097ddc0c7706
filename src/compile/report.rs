//! What there is to say about one object.

use std::fmt;

use super::object_id::ObjectId;
use super::warnings::WARNINGS;
use crate::api::fault::FieldPath;
use crate::api::status::Details;
use crate::engine::document::Window;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The object works as written, but probably not as meant.
    Warning,
    /// A problem that ends when a missing object arrives.
    Waiting,
    /// A problem that takes an edit.
    Stalled,
}

/// A problem or a warning about one object.
#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub(crate) id: ObjectId,
    pub(crate) path: FieldPath,
    pub(super) severity: Severity,
    reason: &'static str,
    text: String,
}

impl Finding {
    /// The cause as one word, such as `RoleNotFound`.
    pub fn reason(&self) -> &'static str {
        self.reason
    }

    /// Whether the object still works as written.
    pub fn is_warning(&self) -> bool {
        self.severity == Severity::Warning
    }

    /// The field, its value and the fix.
    pub fn message(&self) -> String {
        format!("{}: {}", self.path, self.text)
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}: {}", self.id, self.reason, self.message())
    }
}

#[derive(Clone, Debug)]
pub struct Report {
    pub id: ObjectId,
    pub generation: i64,
    pub problems: Vec<Finding>,
    pub warnings: Vec<Finding>,
    pub details: Details,
    /// Bindings only.
    pub window: Option<Window>,
    /// The reasons of the warnings that the object accepts.
    pub(super) accepted: Vec<String>,
    /// The most problems that are kept, and the most warnings.
    pub(super) room: usize,
    /// How many more there are of each.
    pub(super) problems_left_out: usize,
    pub(super) warnings_left_out: usize,
}

impl Report {
    pub(super) fn waiting(
        &mut self,
        reason: &'static str,
        path: FieldPath,
        text: impl Into<String>,
    ) {
        self.add(Severity::Waiting, reason, path, text.into());
    }

    pub(super) fn stalled(
        &mut self,
        reason: &'static str,
        path: FieldPath,
        text: impl Into<String>,
    ) {
        self.add(Severity::Stalled, reason, path, text.into());
    }

    pub(super) fn warn(&mut self, reason: &'static str, path: FieldPath, text: impl Into<String>) {
        debug_assert!(WARNINGS.contains(&reason));
        if !self.accepts(reason) {
            self.add(Severity::Warning, reason, path, text.into());
        }
    }

    pub(super) fn accepts(&self, reason: &str) -> bool {
        self.accepted.iter().any(|accepted| accepted == reason)
    }

    pub(super) fn has_room_for_problems(&self) -> bool {
        self.problems.len() < self.room
    }

    /// Has the last problem and the last warning count those that were left out.
    pub(super) fn count_the_rest(&mut self) {
        let lists = [
            (&mut self.problems, self.problems_left_out),
            (&mut self.warnings, self.warnings_left_out),
        ];
        for (list, left_out) in lists {
            if let Some(last) = list.last_mut().filter(|_| left_out > 0) {
                last.text += &format!(" (and {left_out} more, which show once these are mended)");
            }
        }
    }

    fn add(&mut self, severity: Severity, reason: &'static str, path: FieldPath, text: String) {
        let (list, left_out) = match severity {
            Severity::Warning => (&mut self.warnings, &mut self.warnings_left_out),
            Severity::Waiting | Severity::Stalled => {
                (&mut self.problems, &mut self.problems_left_out)
            }
        };
        // The status must still show that it takes an edit.
        let is_first_of_its_severity = || list.iter().rev().all(|known| known.severity != severity);
        if list.len() >= self.room && !is_first_of_its_severity() {
            *left_out += 1;
            return;
        }
        list.push(Finding {
            id: self.id.clone(),
            path,
            severity,
            reason,
            text,
        });
    }
}
