//! The actions on `ambit.policy`, and the names by which it knows subjects.

use super::conditions::ACCOUNT_PREFIX;
use super::user_names::USER_PREFIX;
use crate::engine::request::Subject;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PolicyAction {
    /// Seeing the workspace in the console.
    Read,
    /// Asking about other subjects.
    Evaluate,
    /// Acting as another subject.
    Impersonate,
}

impl PolicyAction {
    pub const ALL: [Self; 3] = [Self::Read, Self::Evaluate, Self::Impersonate];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Evaluate => "evaluate",
            Self::Impersonate => "impersonate",
        }
    }
}

/// `user:NAME` or `serviceaccount:NAMESPACE/NAME`.
pub fn label_of(subject: Subject) -> String {
    match subject {
        Subject::User { name, .. } => [USER_PREFIX, name].concat(),
        Subject::ServiceAccount(key) => [ACCOUNT_PREFIX, key].concat(),
    }
}

/// The opposite of [`label_of`], which says nothing of groups.
pub fn subject_labelled<'a>(label: Option<&'a str>, groups: &'a [&'a str]) -> Option<Subject<'a>> {
    match label?.strip_prefix(USER_PREFIX) {
        Some(name) => Some(Subject::user(name, groups)),
        None => label?
            .strip_prefix(ACCOUNT_PREFIX)
            .map(Subject::ServiceAccount),
    }
}
