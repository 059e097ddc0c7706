//! What callers ask, and what makes a request malformed.

use super::DEFAULT_WORKSPACE;
use super::names::{is_namespace, is_printable, is_word};

/// The longest name, word or value in a request, in bytes.
pub const MAX_TEXT: usize = 2048;

/// The most properties in a request.
const MAX_PROPERTIES: usize = 64;

/// Who is asking.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Subject<'a> {
    /// A person. Build one with [`Subject::user`].
    #[non_exhaustive]
    User {
        /// The name that the identity provider gives.
        name: &'a str,
        /// The groups that the identity provider asserts.
        groups: &'a [&'a str],
    },
    /// An application, as `KUBERNETES_NAMESPACE/NAME`.
    ServiceAccount(&'a str),
}

impl<'a> Subject<'a> {
    /// A person, with the groups that the identity provider asserts.
    pub fn user(name: &'a str, groups: &'a [&'a str]) -> Self {
        Self::User { name, groups }
    }
}

/// The target of a resource request. Give the name and the namespace whenever the resource has them.
#[derive(Clone, Copy, Debug)]
pub struct Resource<'a> {
    pub(crate) kind: &'a str,
    pub(crate) name: Option<&'a str>,
    pub(crate) namespace: Option<&'a str>,
    pub(crate) properties: &'a [(&'a str, &'a str)],
}

impl<'a> Resource<'a> {
    /// The type as a whole, until a name or a namespace narrows it.
    pub fn of_type(kind: &'a str) -> Self {
        Self {
            kind,
            name: None,
            namespace: None,
            properties: &[],
        }
    }

    /// Sets the resource's name.
    pub fn named(self, name: &'a str) -> Self {
        Self {
            name: Some(name),
            ..self
        }
    }

    /// Sets the resource's dotted namespace.
    pub fn in_namespace(self, namespace: &'a str) -> Self {
        Self {
            namespace: Some(namespace),
            ..self
        }
    }

    /// Sets the resource's properties, as keys and values.
    pub fn with_properties(self, properties: &'a [(&'a str, &'a str)]) -> Self {
        Self { properties, ..self }
    }

    pub(crate) fn property(&self, key: &str) -> Option<&'a str> {
        self.properties
            .iter()
            .find(|(name, _)| *name == key)
            .map(|(_, value)| *value)
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Target<'a> {
    Endpoint(&'a str),
    Resource(Resource<'a>),
}

/// A question for a [`Policy`](super::Policy). It borrows its text, so that asking allocates nothing.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub(crate) subject: Subject<'a>,
    pub(crate) workspace: &'a str,
    pub(crate) action: &'a str,
    pub(crate) target: Target<'a>,
}

/// The parts of a request that need no check, because the policy has the same text.
#[derive(Clone, Copy, Default)]
pub struct Known {
    pub user: bool,
    pub workspace: bool,
    pub action: bool,
    pub kind: bool,
    pub namespace: bool,
}

impl<'a> Request<'a> {
    /// Asks about a path. The action is `read`, `create`, `update`, `delete` or an HTTP method.
    pub fn endpoint(subject: Subject<'a>, action: &'a str, path: &'a str) -> Self {
        Self {
            subject,
            workspace: DEFAULT_WORKSPACE,
            action,
            target: Target::Endpoint(path),
        }
    }

    /// Asks about a resource.
    pub fn resource(subject: Subject<'a>, action: &'a str, resource: Resource<'a>) -> Self {
        Self {
            subject,
            workspace: DEFAULT_WORKSPACE,
            action,
            target: Target::Resource(resource),
        }
    }

    /// Asks in the workspace with this name or alias, instead of `default`.
    pub fn in_workspace(self, workspace: &'a str) -> Self {
        Self { workspace, ..self }
    }

    /// Checks all but an endpoint's path and action, which are checked as they are parsed.
    #[inline(always)]
    pub(crate) fn check(&self, known: Known) -> Result<(), RequestError> {
        const TEXT: &str = "it must be printable text, and not empty";
        const WORD: &str = "it must be one word, without \"*\" or \",\"";
        match self.subject {
            Subject::User { name, groups } => {
                require("user", name, |text| known.user || is_printable(text), TEXT)?;
                groups
                    .iter()
                    .try_for_each(|group| require("group", group, is_printable, TEXT))?;
            }
            Subject::ServiceAccount(key) => {
                require(
                    "service account",
                    key,
                    is_key,
                    "write it as KUBERNETES_NAMESPACE/NAME",
                )?;
            }
        }
        require(
            "workspace",
            self.workspace,
            |text| known.workspace || is_printable(text),
            TEXT,
        )?;
        let Target::Resource(resource) = &self.target else {
            return Ok(());
        };
        require(
            "action",
            self.action,
            |text| known.action || is_word(text),
            WORD,
        )?;
        require(
            "type",
            resource.kind,
            |text| known.kind || is_word(text),
            WORD,
        )?;
        if let Some(name) = resource.name {
            require("name", name, is_printable, TEXT)?;
        }
        if let Some(namespace) = resource.namespace {
            require(
                "namespace",
                namespace,
                |text| known.namespace || is_namespace(text),
                "it must be segments of a-z, 0-9, _ and -, joined by dots",
            )?;
        }
        for (position, (key, value)) in resource.properties.iter().enumerate() {
            require("property", key, is_printable, TEXT)?;
            require("property value", value, is_printable, TEXT)?;
            if position >= MAX_PROPERTIES {
                return Err(RequestError::new(
                    "property",
                    key,
                    "a request has at most 64 properties",
                ));
            }
            if resource
                .properties
                .iter()
                .take(position)
                .any(|(earlier, _)| earlier == key)
            {
                return Err(RequestError::new(
                    "property",
                    key,
                    "it is given twice; give one value",
                ));
            }
        }
        Ok(())
    }
}

fn is_key(text: &str) -> bool {
    text.split_once('/')
        .is_some_and(|(namespace, name)| is_word(namespace) && is_word(name) && !name.contains('/'))
}

#[inline]
fn require(
    part: &'static str,
    text: &str,
    valid: impl Fn(&str) -> bool,
    cause: &'static str,
) -> Result<(), RequestError> {
    if text.len() > MAX_TEXT {
        return Err(RequestError::new(
            part,
            text,
            "it is longer than 2048 bytes",
        ));
    }
    if valid(text) {
        Ok(())
    } else {
        Err(RequestError::new(part, text, cause))
    }
}

/// A malformed request. Callers must treat it as a refusal.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the {part} {text:?} is malformed: {cause}")]
pub struct RequestError {
    part: &'static str,
    text: Box<str>,
    cause: &'static str,
}

impl RequestError {
    #[cold]
    pub(crate) fn new(part: &'static str, text: &str, cause: &'static str) -> Self {
        let shown = text.floor_char_boundary(100);
        let text = if shown < text.len() {
            format!("{}...", &text[..shown]).into()
        } else {
            text.into()
        };
        Self { part, text, cause }
    }
}
