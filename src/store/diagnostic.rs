//! A message about a place in a file.

use std::fmt;
use std::sync::Arc;

use super::source::{Mark, Source};

#[derive(Clone, Debug)]
pub struct Diagnostic {
    /// The file's name as the user gave it; empty for an object in the cluster.
    pub file: String,
    pub position: Option<Position>,
    pub message: String,
    pub warning: bool,
}

#[derive(Clone, Debug)]
pub struct Position {
    pub source: Arc<Source>,
    pub mark: Mark,
}

impl Diagnostic {
    pub fn at(source: &Arc<Source>, mark: Mark, message: impl Into<String>) -> Self {
        Self {
            position: Some(Position {
                source: source.clone(),
                mark,
            }),
            ..Self::about(&source.name, message)
        }
    }

    pub fn about(file: &str, message: impl Into<String>) -> Self {
        Self {
            file: file.to_owned(),
            position: None,
            message: message.into(),
            warning: false,
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.position {
            Some(Position { mark, .. }) => write!(
                f,
                "{}:{}:{}: {}",
                self.file, mark.line, mark.column, self.message
            ),
            None if self.file.is_empty() => f.write_str(&self.message),
            None => write!(f, "{}: {}", self.file, self.message),
        }
    }
}

impl std::error::Error for Diagnostic {}
