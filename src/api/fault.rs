//! What is wrong with one object, and where in it.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Step {
    Key(Box<str>),
    Index(usize),
}

/// A place in an object, such as `spec.endpoints[1].path`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Path(pub Vec<Step>);

impl Path {
    pub fn spec() -> Self {
        Self::default().key("spec")
    }

    pub fn metadata() -> Self {
        Self::default().key("metadata")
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

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .iter()
            .enumerate()
            .try_for_each(|(depth, step)| match step {
                Step::Key(key) if depth == 0 => write!(f, "{}", key.escape_debug()),
                Step::Key(key) => write!(f, ".{}", key.escape_debug()),
                Step::Index(index) => write!(f, "[{index}]"),
            })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub path: Path,
    /// The cause and the fix.
    pub message: String,
    /// The last step is a field that the schema lacks, so it may be a misspelling of any that is absent.
    pub unknown_field: bool,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.path.0.is_empty() {
            f.write_str(&self.message)
        } else {
            write!(f, "{}: {}", self.path, self.message)
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Faults(pub Vec<Fault>);

impl Faults {
    pub fn add(&mut self, path: Path, message: impl Into<String>) {
        self.0.push(Fault {
            path,
            message: message.into(),
            unknown_field: false,
        });
    }

    /// Whether something is wrong at `path` or below it.
    pub fn touch(&self, path: &Path) -> bool {
        self.0.iter().any(|fault| fault.path.0.starts_with(&path.0))
    }
}
