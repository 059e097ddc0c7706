//! What callers ask.

use super::attribute::Attribute;
use super::document::{DEFAULT_WORKSPACE, Principal};
use super::text::Actions;

/// The resource type that guards ambit's own server.
pub const POLICY_TYPE: &str = "ambit.policy";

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

    /// As a binding would name it.
    pub(crate) fn principal(&self) -> Principal {
        match *self {
            Self::User { name, .. } => Principal::User(name.into()),
            Self::ServiceAccount(key) => Principal::ServiceAccount(key.into()),
        }
    }

    /// The external groups. A service account has none.
    #[inline]
    pub(crate) fn groups(&self) -> &'a [&'a str] {
        match *self {
            Self::User { groups, .. } => groups,
            Self::ServiceAccount(_) => &[],
        }
    }
}

/// The target of a resource request. Give the name and the namespace whenever the resource has
/// them.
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
    pub fn named(mut self, name: &'a str) -> Self {
        self.name = Some(name);
        self
    }

    /// Sets the resource's dotted namespace.
    pub fn in_namespace(mut self, namespace: &'a str) -> Self {
        self.namespace = Some(namespace);
        self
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

    #[inline]
    pub(crate) fn is_policy(&self) -> bool {
        self.kind.eq_ignore_ascii_case(POLICY_TYPE)
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Target<'a> {
    /// The path as it was sent, with its escapes and its query.
    Endpoint(&'a str),
    Resource(Resource<'a>),
}

/// A question for a [`Policy`](crate::Policy). It borrows its text, so that asking allocates
/// nothing.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub(crate) subject: Subject<'a>,
    pub(crate) workspace: &'a str,
    pub(crate) action: &'a str,
    pub(crate) target: Target<'a>,
    pub(crate) attributes: &'a [Attribute<'a>],
    /// Whom conditions read in place of the subject. With this, a review asks what one principal's
    /// bindings do for someone who also has another name, or more groups.
    pub(crate) tested_subject: Option<&'a Subject<'a>>,
}

impl<'a> Request<'a> {
    /// Asks about a path. The action is `read`, `create`, `update`, `delete` or an HTTP method.
    pub fn endpoint(subject: Subject<'a>, action: &'a str, path: &'a str) -> Self {
        Self::new(subject, action, Target::Endpoint(path))
    }

    /// Asks about a resource.
    pub fn resource(subject: Subject<'a>, action: &'a str, resource: Resource<'a>) -> Self {
        Self::new(subject, action, Target::Resource(resource))
    }

    pub(crate) fn new(subject: Subject<'a>, action: &'a str, target: Target<'a>) -> Self {
        Self {
            subject,
            workspace: DEFAULT_WORKSPACE,
            action,
            target,
            attributes: &[],
            tested_subject: None,
        }
    }

    /// Gives conditions these to read.
    pub fn with_attributes(self, attributes: &'a [Attribute<'a>]) -> Self {
        Self { attributes, ..self }
    }

    #[inline]
    pub(crate) fn as_resource(&self) -> Option<&Resource<'a>> {
        match &self.target {
            Target::Resource(resource) => Some(resource),
            Target::Endpoint(_) => None,
        }
    }

    #[inline]
    pub(crate) fn subject_of_tests(&self) -> Subject<'a> {
        self.tested_subject.copied().unwrap_or(self.subject)
    }

    /// Asks in the workspace with this name or alias, instead of `default`.
    pub fn in_workspace(self, workspace: &'a str) -> Self {
        Self { workspace, ..self }
    }

    /// The same request, by another subject.
    pub(crate) fn by(self, subject: Subject<'a>) -> Self {
        Self { subject, ..self }
    }
}

/// What a well-formed request asks to do: an action on an endpoint or on a resource.
#[derive(Clone, Copy, Debug)]
pub enum Operation<'a> {
    Endpoint(EndpointOperation<'a>),
    Resource(ResourceOperation<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct EndpointOperation<'a> {
    /// Exactly one action.
    pub action: Actions,
    /// Decoded, and without its query.
    pub path: &'a str,
    pub request: &'a Request<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct ResourceOperation<'a> {
    pub action: &'a str,
    pub resource: &'a Resource<'a>,
    pub request: &'a Request<'a>,
}

impl<'a> Operation<'a> {
    #[inline]
    pub fn request(&self) -> &'a Request<'a> {
        match self {
            Self::Endpoint(operation) => operation.request,
            Self::Resource(operation) => operation.request,
        }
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
    /// The most bytes of the offending text that the message repeats.
    const MAX_SHOWN: usize = 100;

    #[cold]
    pub(crate) fn new(part: &'static str, text: &str, cause: &'static str) -> Self {
        let shown = &text[..text.floor_char_boundary(Self::MAX_SHOWN)];
        let text = if shown.len() < text.len() {
            format!("{shown}...").into()
        } else {
            text.into()
        };
        Self { part, text, cause }
    }

    /// Whoever set the budget sees that it is over, and answers in its own words.
    #[cold]
    pub(crate) fn over_budget(request: &Request) -> Self {
        Self::new("request in", request.workspace, "it takes too much work")
    }
}
