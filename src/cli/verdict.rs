//! How a command ends.

use std::fmt::Display;

use crate::store::source::Diagnostic;

/// Allowed, valid or same; or not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Yes,
    No,
}

impl From<bool> for Verdict {
    fn from(yes: bool) -> Self {
        if yes { Self::Yes } else { Self::No }
    }
}

/// Why a command could not give a verdict. Empty if it has already said why.
pub struct Failure(pub Vec<Diagnostic>);

impl Failure {
    pub fn new(message: impl Display) -> Self {
        Self(vec![Diagnostic::about("", message.to_string())])
    }
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::new(error)
    }
}
