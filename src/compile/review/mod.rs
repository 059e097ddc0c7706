//! Says what is wrong with each object, what is doubtful, and what it amounts to.

mod details;
mod problems;
mod redundancy;
mod routes;
mod rules;
mod shadowing;
mod vocabulary;

use std::fmt;

use self::details::Counts;
use self::redundancy::Redundancy;
use self::shadowing::Shadowing;
use self::vocabulary::Vocabulary;
use super::objects::{Object, ObjectId, Objects};
use super::read::Body;
use super::tenancy::{Standing, Tenancy};
use crate::api::fault::Path;
use crate::api::status::Details;
use crate::engine::document::{Document, Window};

/// A problem or a warning about one object.
#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub(crate) id: ObjectId,
    pub(crate) path: Path,
    pub(crate) text: String,
    reason: &'static str,
    warning: bool,
    /// It takes an edit to fix. Other problems end when a missing object arrives.
    pub(crate) stalled: bool,
}

impl Finding {
    /// The cause as one word, such as `RoleNotFound`.
    pub fn reason(&self) -> &'static str {
        self.reason
    }

    /// Whether the object still works as written.
    pub fn is_warning(&self) -> bool {
        self.warning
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
}

impl Report {
    fn finding(&self, reason: &'static str, path: Path, text: String) -> Finding {
        Finding {
            id: self.id.clone(),
            path,
            text,
            reason,
            warning: false,
            stalled: false,
        }
    }

    /// A problem that ends when a missing object arrives.
    fn waiting(&mut self, reason: &'static str, path: Path, text: String) {
        self.problems.push(self.finding(reason, path, text));
    }

    /// A problem that takes an edit.
    fn stalled(&mut self, reason: &'static str, path: Path, text: String) {
        self.problems.push(Finding {
            stalled: true,
            ..self.finding(reason, path, text)
        });
    }

    fn warn(&mut self, reason: &'static str, path: Path, text: String) {
        self.warnings.push(Finding {
            warning: true,
            ..self.finding(reason, path, text)
        });
    }
}

struct Review<'a> {
    objects: &'a Objects,
    document: &'a Document,
    tenancy: Tenancy<'a>,
    counts: Counts<'a>,
    redundancy: Redundancy<'a>,
    shadowing: Shadowing<'a>,
    vocabulary: Vocabulary<'a>,
}

pub fn reports(objects: &Objects, document: &Document) -> Vec<Report> {
    let review = Review {
        objects,
        document,
        tenancy: Tenancy::new(objects),
        counts: Counts::new(document),
        redundancy: Redundancy::new(document),
        shadowing: Shadowing::new(document),
        vocabulary: Vocabulary::new(document),
    };
    objects
        .iter()
        .map(|(id, object)| review.report(id, object))
        .collect()
}

impl Review<'_> {
    fn report(&self, id: &ObjectId, object: &Object) -> Report {
        let mut report = Report {
            id: id.clone(),
            generation: object.generation,
            problems: Vec::new(),
            warnings: Vec::new(),
            details: self.details(id, &object.body),
            window: if let Body::Binding(binding) = &object.body {
                Some(binding.window())
            } else {
                None
            },
        };
        self.own_problems(object, &mut report);
        if !object.faults.0.is_empty()
            || object.terminating
            || self.tenancy.standing(id.namespace()) != Standing::Counted
        {
            return report;
        }
        match &object.body {
            Body::Workspace(body) => self.workspace_problems(body, &mut report),
            Body::Role(role) => {
                self.role_problems(role, &mut report);
                rules::role(role, &mut report);
                self.vocabulary.role(role, &mut report);
            }
            Body::Group(group) => self.subject_problems("members", &group.members, &mut report),
            Body::ServiceAccount(account) => self.account_problems(account, &mut report),
            Body::Api(api) => {
                self.api_problems(api, &mut report);
                self.vocabulary.api(api, &mut report);
            }
            Body::Binding(written) => {
                self.binding_problems(written, &mut report);
                if let Some(binding) = self.document.bindings.get(&id.key) {
                    self.redundancy.check(binding, &mut report);
                    self.shadowing.check(binding, &mut report);
                    rules::binding(binding, self.document, &self.objects.platform, &mut report);
                    self.vocabulary.binding(
                        binding,
                        self.document.roles.get(&binding.role).map(|role| &**role),
                        &mut report,
                    );
                }
            }
        }
        report
    }
}
