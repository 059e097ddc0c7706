//! Rule 1. A malformed request is an error. An unknown workspace is denied, and so is an unknown
//! or disabled service account.

use super::decision::Reason;
use crate::engine::document::ServiceAccount;
use crate::engine::request::{
    EndpointOperation, Operation, Request, RequestError, Resource, ResourceOperation, Subject,
    Target,
};
use crate::engine::text::path::{with_clean_path, without_secrets};
use crate::engine::text::{Actions, Entity, is_namespace, is_printable, is_word, key};

/// The longest name, word or value in a request, in bytes.
pub const MAX_TEXT: usize = 2048;

/// The most properties in a request.
const MAX_PROPERTIES: usize = 64;

const PRINTABLE: &str = "it must be printable text, and not empty";
const ONE_WORD: &str = "it must be one word, without \"*\" or \",\"";
const DOTTED: &str = "it must be segments of a-z, 0-9, _ and -, joined by dots";
const KEY: &str = "write it as KUBERNETES_NAMESPACE/NAME";
const ATTRIBUTE_KEY: &str = "its key must be subject., resource., action. or context. and a name";
const ENDPOINT_ACTION: &str = "on an endpoint it is read, create, update or delete, \
                               or GET, HEAD, OPTIONS, POST, PUT, PATCH or DELETE";

/// What the policy says of the subject itself, apart from its bindings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum AccountState {
    /// A user always is: people need no object of their own.
    Enabled,
    Disabled,
    Unknown,
}

impl AccountState {
    pub fn of(service_account: Option<&ServiceAccount>) -> Self {
        match service_account {
            None => Self::Unknown,
            Some(account) if account.disabled => Self::Disabled,
            Some(_) => Self::Enabled,
        }
    }
}

/// Passes the workspace on, or says why the request is denied whatever the bindings say.
#[inline]
pub fn admit<W>(workspace: Option<W>, account: AccountState) -> Result<W, Reason> {
    let workspace = workspace.ok_or(Reason::UnknownWorkspace)?;
    match account {
        AccountState::Enabled => Ok(workspace),
        AccountState::Disabled => Err(Reason::ServiceAccountDisabled),
        AccountState::Unknown => Err(Reason::UnknownServiceAccount),
    }
}

/// The parts of a request whose characters need no check, because the index found the same text
/// among names that are well formed. By default, everything is checked.
#[derive(Clone, Copy, Default)]
pub struct WellFormedParts {
    pub user: bool,
    pub workspace: bool,
    pub action: bool,
    pub kind: bool,
    pub namespace: bool,
}

/// Lends what the request asks to do, unless it is malformed.
pub fn with_operation<T>(
    request: &Request,
    then: impl FnOnce(Operation) -> T,
) -> Result<T, RequestError> {
    let known = WellFormedParts::default();
    match &request.target {
        Target::Endpoint(raw) => with_endpoint_operation(request, raw, known, |operation| {
            then(Operation::Endpoint(operation))
        }),
        Target::Resource(resource) => {
            let operation = resource_operation(request, resource, known)?;
            Ok(then(Operation::Resource(operation)))
        }
    }
}

/// [`with_operation`], for a request whose target is the endpoint `raw`.
#[inline(always)]
pub fn with_endpoint_operation<T>(
    request: &Request,
    raw: &str,
    known: WellFormedParts,
    then: impl FnOnce(EndpointOperation) -> T,
) -> Result<T, RequestError> {
    require_common_parts(request, known)?;
    let action = Actions::of_request(request.action)
        .ok_or_else(|| RequestError::new("action", request.action, ENDPOINT_ACTION))?;
    with_endpoint_path(raw, |path| {
        then(EndpointOperation {
            action,
            path,
            request,
        })
    })
}

/// Lends the path decoded and without its query, unless it is malformed.
#[inline(always)]
pub fn with_endpoint_path<T>(raw: &str, then: impl FnOnce(&str) -> T) -> Result<T, RequestError> {
    with_clean_path(raw, then)
        .map_err(|cause| RequestError::new("path", &without_secrets(raw), cause))
}

/// [`with_operation`], for a request whose target is `resource`.
#[inline(always)]
pub fn resource_operation<'a>(
    request: &'a Request<'a>,
    resource: &'a Resource<'a>,
    known: WellFormedParts,
) -> Result<ResourceOperation<'a>, RequestError> {
    let action = request.action;
    require_common_parts(request, known)?;
    require("action", action, known.action, is_word, ONE_WORD)?;
    require("type", resource.kind, known.kind, is_word, ONE_WORD)?;
    if let Some(name) = resource.name {
        require_printable("name", name)?;
    }
    if let Some(text) = resource.namespace {
        require("namespace", text, known.namespace, is_namespace, DOTTED)?;
    }
    if !resource.properties.is_empty() {
        require_properties(resource.properties)?;
    }
    Ok(ResourceOperation {
        action,
        resource,
        request,
    })
}

#[inline(always)]
fn require_common_parts(request: &Request, known: WellFormedParts) -> Result<(), RequestError> {
    require_subject(request.subject, known)?;
    if !request.attributes.is_empty() {
        require_attributes(request)?;
    }
    let workspace = request.workspace;
    require(
        "workspace",
        workspace,
        known.workspace,
        is_printable,
        PRINTABLE,
    )
}

#[inline(always)]
pub fn require_subject(subject: Subject, known: WellFormedParts) -> Result<(), RequestError> {
    match subject {
        Subject::User { name, groups } => {
            require("user", name, known.user, is_printable, PRINTABLE)?;
            for group in groups {
                require_printable("group", group)?;
            }
            Ok(())
        }
        Subject::ServiceAccount(text) => {
            require("service account", text, false, key::is_well_formed, KEY)
        }
    }
}

/// Whether a request can carry this text as a name, or as a property's key or value.
pub fn is_request_text(text: &str) -> bool {
    text.len() <= MAX_TEXT && is_printable(text)
}

/// A value never makes a request malformed. One that cannot be used is missing.
fn require_attributes(request: &Request) -> Result<(), RequestError> {
    for attribute in request.attributes {
        let refuse = |cause| Err(RequestError::new("attribute", attribute.name, cause));
        let as_property = || request.as_resource()?.property(attribute.name);
        match attribute.entity {
            None => return refuse(ATTRIBUTE_KEY),
            Some(Entity::Resource) if as_property().is_some() => {
                return refuse("it is also given as a property; give it once");
            }
            Some(_) => {}
        }
    }
    Ok(())
}

fn require_properties(properties: &[(&str, &str)]) -> Result<(), RequestError> {
    for (position, (key, value)) in properties.iter().enumerate() {
        require_printable("property", key)?;
        require_printable("property value", value)?;
        let refuse = |cause| Err(RequestError::new("property", key, cause));
        if position >= MAX_PROPERTIES {
            return refuse("a request has at most 64 properties");
        }
        let mut earlier = properties.iter().take(position);
        if earlier.any(|(earlier_key, _)| earlier_key == key) {
            return refuse("it is given twice; give one value");
        }
    }
    Ok(())
}

#[inline]
fn require_printable(part: &'static str, text: &str) -> Result<(), RequestError> {
    require(part, text, false, is_printable, PRINTABLE)
}

#[inline]
fn require(
    part: &'static str,
    text: &str,
    is_known: bool,
    is_valid: impl Fn(&str) -> bool,
    cause: &'static str,
) -> Result<(), RequestError> {
    if text.len() > MAX_TEXT {
        let too_long = "it is longer than 2048 bytes";
        return Err(RequestError::new(part, text, too_long));
    }
    if is_known || is_valid(text) {
        Ok(())
    } else {
        Err(RequestError::new(part, text, cause))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn malformed_part(request: Request) -> &'static str {
        let message = with_operation(&request, |_| ()).unwrap_err().to_string();
        let parts = [
            "user",
            "group",
            "service account",
            "workspace",
            "action",
            "type",
            "namespace",
            "property",
            "path",
        ];
        let is_named = |part: &&str| message.starts_with(&format!("the {part} "));
        parts.into_iter().find(is_named).unwrap()
    }

    #[test]
    fn the_error_names_the_malformed_part() {
        let user = Subject::user("u", &[]);
        let flow = Resource::of_type("flow");
        let by = |subject| Request::resource(subject, "read", flow);
        let on = |resource| Request::resource(user, "read", resource);
        let long = "u".repeat(MAX_TEXT + 1);
        let cases = [
            (by(Subject::user("", &[])), "user"),
            (by(Subject::user(&long, &[])), "user"),
            (by(Subject::user("u", &["a\n"])), "group"),
            (by(Subject::ServiceAccount("a/b/c")), "service account"),
            (by(user).in_workspace(""), "workspace"),
            (Request::resource(user, "read,edit", flow), "action"),
            (on(Resource::of_type("*")), "type"),
            (on(flow.in_namespace("Prod")), "namespace"),
            (
                on(flow.with_properties(&[("k", "1"), ("k", "2")])),
                "property",
            ),
            (Request::endpoint(user, "edit", "/"), "action"),
            (Request::endpoint(user, "GET", "/a/../b"), "path"),
        ];
        for (request, part) in cases {
            assert_eq!(malformed_part(request), part, "{request:?}");
        }
    }

    #[test]
    fn only_a_known_workspace_and_an_enabled_account_are_admitted() {
        use AccountState::*;
        assert_eq!(admit(Some("w"), Enabled), Ok("w"));
        assert_eq!(admit(None::<&str>, Disabled), Err(Reason::UnknownWorkspace));
        assert_eq!(
            admit(Some("w"), Unknown),
            Err(Reason::UnknownServiceAccount)
        );
        assert_eq!(
            admit(Some("w"), Disabled),
            Err(Reason::ServiceAccountDisabled)
        );
    }
}
