//! What is wrong with one object, and where in it.

use std::collections::BTreeSet;
use std::fmt;

use serde_json::Value;

use crate::engine::text::{listed, suggestion};

/// The most bytes of a value that a message repeats.
const MAX_SHOWN: usize = 80;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Step {
    Key(Box<str>),
    Index(usize),
}

impl Step {
    pub fn as_key(&self) -> Option<&str> {
        match self {
            Self::Key(key) => Some(key),
            Self::Index(_) => None,
        }
    }
}

/// A place in an object, such as `spec.endpoints[1].path`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FieldPath(pub Vec<Step>);

impl FieldPath {
    /// The object as a whole.
    pub fn root() -> Self {
        Self::default()
    }

    pub fn spec() -> Self {
        Self::root().key("spec")
    }

    pub fn metadata() -> Self {
        Self::root().key("metadata")
    }

    pub fn key(mut self, key: &str) -> Self {
        self.0.push(Step::Key(key.into()));
        self
    }

    pub fn index(mut self, index: usize) -> Self {
        self.0.push(Step::Index(index));
        self
    }
}

impl fmt::Display for FieldPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (depth, step) in self.0.iter().enumerate() {
            match step {
                Step::Key(key) if depth == 0 => write!(f, "{}", key.escape_debug())?,
                Step::Key(key) => write!(f, ".{}", key.escape_debug())?,
                Step::Index(index) => write!(f, "[{index}]")?,
            }
        }
        Ok(())
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub path: FieldPath,
    /// The cause and the fix.
    pub message: String,
    /// The last step is a field that the schema lacks, so it may be a misspelling of any that is
    /// absent.
    pub unknown_field: bool,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.path.0.is_empty() {
            write!(f, "{}: ", self.path)?;
        }
        f.write_str(&self.message)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Faults(Vec<Fault>);

impl Faults {
    pub fn add(&mut self, path: FieldPath, message: impl Into<String>) {
        self.0.push(Fault {
            path,
            message: message.into(),
            unknown_field: false,
        });
    }

    /// `path` ends in the unknown field.
    pub fn add_unknown(&mut self, path: FieldPath, fix: &str) {
        self.0.push(Fault {
            path,
            message: format!("unknown field; {fix}"),
            unknown_field: true,
        });
    }

    /// For an unknown field, with the fields that its parent can have as the fix.
    pub fn add_unknown_among<'a>(
        &mut self,
        parent: FieldPath,
        key: &str,
        known: impl Iterator<Item = &'a str> + Clone,
    ) {
        let guess = suggestion(key, known.clone());
        let fix = format!("{guess}the fields here are {}", listed(known));
        self.add_unknown(parent.key(key), &fix);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Fault> {
        self.0.iter()
    }

    /// The positions of those entries of a list in which something is wrong.
    pub fn positions_within(&self, list: &FieldPath) -> BTreeSet<usize> {
        let position = |fault: &Fault| match fault.path.0.strip_prefix(list.0.as_slice())? {
            [Step::Index(position), ..] => Some(*position),
            _ => None,
        };
        self.iter().filter_map(position).collect()
    }
}

/// A value for a message: on one line, and short.
pub fn shown(value: &Value) -> String {
    match value {
        Value::Array(_) => "a list".to_owned(),
        Value::Object(_) => "a mapping".to_owned(),
        Value::String(text) if text.len() > MAX_SHOWN => {
            format!("{:?}...", &text[..text.floor_char_boundary(MAX_SHOWN)])
        }
        Value::String(text) => format!("{text:?}"),
        other => other.to_string(),
    }
}
