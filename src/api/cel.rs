//! The CEL rules of the schemas, each beside the same check in Rust for `ambit validate`.
//!
//! A test against a real API server holds the two to each other.

use serde_json::Value;

use super::cel_rule::{Validation, entries, validation};
use super::fault::{Faults, FieldPath};
use super::fields::CEL_IS_OBJECT_NAME;
use super::kind::Kind;
use super::names::{BUILTIN_ROLES, SUSPENDED, is_object_name};
use super::time::parse_time;
use super::{cel_conditions, cel_delegations, cel_methods};
use crate::engine::text::suggestion;

/// The server frames its answers itself, so a custom response may not set these.
const FRAMING_HEADERS: [&str; 3] = ["content-length", "transfer-encoding", "connection"];

const ONLY_FOR_BINDINGS: &str =
    "the built-in role suspended is only for platform bindings; name another role";

pub fn add_faults(kind: Kind, spec: &Value, faults: &mut Faults) {
    match kind {
        Kind::Workspace => {
            add_alias_faults(spec, faults);
            add_subject_faults(spec, "owners", faults);
            add_builtin_fault(spec, FieldPath::spec(), "ceiling", &BUILTIN_ROLES, faults);
            cel_delegations::add_faults(spec, faults);
            for (position, delegation) in entries(spec, "/delegations").enumerate() {
                let place = FieldPath::spec().key("delegations").index(position);
                add_builtin_fault(delegation, place, "ceiling", &BUILTIN_ROLES, faults);
            }
        }
        Kind::RbacBinding => {
            add_subject_faults(spec, "subjects", faults);
            add_builtin_fault(
                spec,
                FieldPath::spec(),
                "roleRef",
                &bindable_roles(),
                faults,
            );
            add_suspension_faults(spec, faults);
            cel_conditions::add_faults(spec, FieldPath::spec, faults);
            add_window_faults(spec, faults);
            add_workspace_role_fault(spec, faults);
        }
        Kind::RbacGroup => add_subject_faults(spec, "members", faults),
        Kind::RbacApi => {
            for (position, route) in entries(spec, "/routes").enumerate() {
                add_route_faults(
                    route,
                    FieldPath::spec().key("routes").index(position),
                    faults,
                );
            }
            add_header_faults(spec, faults);
            cel_methods::add_faults(spec, faults);
        }
        Kind::RbacRole => {
            for (position, rule) in entries(spec, "/resources").enumerate() {
                let place = || FieldPath::spec().key("resources").index(position);
                cel_conditions::add_faults(rule, place, faults);
            }
        }
        Kind::ServiceAccount => {}
    }
}

fn text<'a>(value: &'a Value, key: &str) -> Option<&'a str> {
    value.get(key)?.as_str()
}

// Workspace

pub fn illegal_alias() -> Validation {
    validation(
        format!("!{CEL_IS_OBJECT_NAME}"),
        "an alias is only for a name that Kubernetes forbids; name the Workspace so instead",
    )
}

fn add_alias_faults(spec: &Value, faults: &mut Faults) {
    for (position, alias) in entries(spec, "/aliases").enumerate() {
        if let Some(alias) = alias.as_str().filter(|alias| is_object_name(alias)) {
            let message = format!("{alias:?} is a legal name: {}", illegal_alias().message);
            faults.add(FieldPath::spec().key("aliases").index(position), message);
        }
    }
}

// Subjects and members

pub fn subject_name() -> Validation {
    validation(
        "has(self.name) == (self.kind != 'AllUsers')",
        "AllUsers takes no name, and every other kind needs one",
    )
}

pub fn subject_namespace() -> Validation {
    validation(
        "!has(self.__namespace__) || self.kind in ['RbacGroup', 'ServiceAccount']",
        "only an RbacGroup or a ServiceAccount has a Kubernetes namespace; remove namespace",
    )
}

pub fn member_namespace() -> Validation {
    validation(
        "!has(self.__namespace__) || self.kind == 'ServiceAccount'",
        subject_namespace().message,
    )
}

fn add_subject_faults(spec: &Value, field: &str, faults: &mut Faults) {
    let subjects = spec
        .get(field)
        .and_then(Value::as_array)
        .into_iter()
        .flatten();
    let already_faulty = faults.positions_within(&FieldPath::spec().key(field));
    for (position, subject) in subjects.enumerate() {
        let Some(kind) = text(subject, "kind") else {
            continue;
        };
        let has = |key| subject.get(key).is_some_and(|value| !value.is_null());
        let path = || FieldPath::spec().key(field).index(position);
        // A misspelt `name` has been reported already.
        if has("name") == (kind == "AllUsers") && !already_faulty.contains(&position) {
            faults.add(path(), subject_name().message);
        }
        if has("namespace") && matches!(kind, "User" | "Group" | "AllUsers") {
            faults.add(path(), subject_namespace().message);
        }
    }
}

// References to roles

pub fn bindable_roles() -> Vec<&'static str> {
    [BUILTIN_ROLES.as_slice(), &[SUSPENDED]].concat()
}

pub fn known_builtin(names: &[&str]) -> Validation {
    validation(
        format!("!has(self.from) || self.from != 'Builtin' || self.name in {names:?}"),
        format!("the built-in roles are {}", names.join(", ")),
    )
}

/// The name that the reference at `spec.{field}` gives, if it is to a built-in role.
fn builtin_name<'a>(spec: &'a Value, field: &str) -> Option<&'a str> {
    let reference = spec.get(field)?;
    text(reference, "name").filter(|_| text(reference, "from") == Some("Builtin"))
}

/// `owner` has the reference in `field`, and is at `place`.
fn add_builtin_fault(
    owner: &Value,
    place: FieldPath,
    field: &str,
    names: &[&str],
    faults: &mut Faults,
) {
    let Some(name) = builtin_name(owner, field).filter(|name| !names.contains(name)) else {
        return;
    };
    let message = if name == SUSPENDED {
        ONLY_FOR_BINDINGS.to_owned()
    } else {
        let guess = suggestion(name, names.iter().copied());
        format!(
            "{name:?} is not built in; {guess}{}",
            known_builtin(names).message
        )
    };
    faults.add(place.key(field).key("name"), message);
}

// RbacBinding

/// It compares two versions of an object, so one manifest cannot break it. `compile::edit_lock` has
/// it in Rust.
pub fn immutable() -> Validation {
    validation(
        "has(self.editable) && self.editable || has(oldSelf.editable) && oldSelf.editable \
         || self == oldSelf",
        "a binding's spec cannot be changed unless it is editable: add `editable: true` to it in \
         the same edit, or create a binding with a new name and then delete this one",
    )
}

pub fn whole_suspension() -> Validation {
    validation(
        "!(has(self.roleRef.from) && self.roleRef.from == 'Builtin' \
         && self.roleRef.name == 'suspended' \
         && (has(self.namespaces) || has(self.resources) || has(self.when)))",
        "a suspension holds in the whole workspace: remove namespaces, resources and when, or \
         bind a role with denies",
    )
}

fn add_suspension_faults(spec: &Value, faults: &mut Faults) {
    if builtin_name(spec, "roleRef") != Some(SUSPENDED) {
        return;
    }
    for field in ["namespaces", "resources", "when"] {
        if spec.get(field).is_some_and(|value| !value.is_null()) {
            faults.add(FieldPath::spec().key(field), whole_suspension().message);
        }
    }
}

pub fn ordered_window() -> Validation {
    validation(
        "!has(self.notBefore) || !has(self.expiresAt) || self.notBefore < self.expiresAt",
        "expiresAt must be later than notBefore",
    )
}

fn add_window_faults(spec: &Value, faults: &mut Faults) {
    let time = |field| text(spec, field).and_then(parse_time);
    if let (Some(start), Some(end)) = (time("notBefore"), time("expiresAt"))
        && start >= end
    {
        // Either may be the wrong one.
        for (field, moment) in [("expiresAt", end), ("notBefore", start)] {
            let message = format!("it is {moment}; {}", ordered_window().message);
            faults.add(FieldPath::spec().key(field), message);
        }
    }
}

pub fn workspace_role() -> Validation {
    validation(
        "!('*' in self.workspaces && has(self.roleRef.from) && self.roleRef.from == 'Builtin' \
         && self.roleRef.name.startsWith('workspace-'))",
        "a built-in workspace-* role cannot be bound to \"*\": list the workspaces, or bind the \
         role without the workspace- prefix",
    )
}

fn add_workspace_role_fault(spec: &Value, faults: &mut Faults) {
    let is_workspace_role =
        builtin_name(spec, "roleRef").is_some_and(|name| name.starts_with("workspace-"));
    if is_workspace_role && entries(spec, "/workspaces").any(|entry| entry == "*") {
        faults.add(
            FieldPath::spec().key("workspaces"),
            workspace_role().message,
        );
    }
}

// RbacApi

pub fn public_or_require() -> Validation {
    validation(
        "(has(self.public) && self.public) != has(self.require)",
        "a route is either `public: true` or has `require`",
    )
}

pub fn one_workspace() -> Validation {
    validation(
        "!has(self.optionalWorkspace) || !self.path.contains('{workspace}')",
        "a route takes its workspace from {workspace} or from optionalWorkspace, not from both",
    )
}

pub fn some_requirement() -> Validation {
    validation(
        "has(self.endpoint) && self.endpoint || has(self.resources) || has(self.roles)",
        "require needs at least one of `endpoint: true`, resources and roles",
    )
}

pub fn plain_claim_roles() -> Validation {
    validation(
        "!has(self.claim) || self.required.all(role, !has(role.from))",
        "roles from a claim are plain names; remove `from`",
    )
}

fn add_route_faults(route: &Value, place: FieldPath, faults: &mut Faults) {
    let has = |pointer| {
        route
            .pointer(pointer)
            .is_some_and(|value| !value.is_null() && *value != false)
    };
    let path = text(route, "path").unwrap_or_default();
    if has("/public") == has("/require") {
        faults.add(place.clone(), public_or_require().message);
    }
    if has("/optionalWorkspace") && path.contains("{workspace}") {
        faults.add(place.clone(), one_workspace().message);
    }
    let requires_something =
        has("/require/endpoint") || has("/require/resources") || has("/require/roles");
    if has("/require") && !requires_something {
        faults.add(place.clone().key("require"), some_requirement().message);
    }
    let mut roles = entries(route, "/require/roles/required");
    if has("/require/roles/claim") && roles.any(|role| role.get("from").is_some()) {
        faults.add(
            place.clone().key("require").key("roles"),
            plain_claim_roles().message,
        );
    }
    // In CEL these two would cost too much, so only ambit makes them.
    for (position, role) in entries(route, "/require/roles/required").enumerate() {
        if text(role, "from") == Some("Builtin") && text(role, "name") == Some(SUSPENDED) {
            let required = place.clone().key("require").key("roles").key("required");
            faults.add(required.index(position), ONLY_FOR_BINDINGS);
        }
    }
    let is_repeated =
        |segment: &&str| segment.starts_with('{') && path.matches(segment).count() > 1;
    if let Some(variable) = path.split('/').find(is_repeated) {
        let message = format!(
            "{} appears twice; rename one, or use \"*\"",
            variable.escape_debug()
        );
        faults.add(place.key("path"), message);
    }
}

/// In CEL this would cost too much, so only ambit makes it.
fn add_header_faults(spec: &Value, faults: &mut Faults) {
    for (position, response) in entries(spec, "/responses").enumerate() {
        let headers = response.get("headers").and_then(Value::as_object);
        for name in headers.into_iter().flat_map(|headers| headers.keys()) {
            let is_legal = (1..=64).contains(&name.len())
                && name
                    .bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
            let message = if !is_legal {
                "a header's name is up to 64 letters, digits and hyphens"
            } else if FRAMING_HEADERS
                .iter()
                .any(|own| name.eq_ignore_ascii_case(own))
            {
                "the server sets this header itself; remove it"
            } else {
                continue;
            };
            let response = FieldPath::spec().key("responses").index(position);
            faults.add(response.key("headers").key(name), message);
        }
    }
}
