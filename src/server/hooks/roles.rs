//! The role gate, with Gravitee's order of checks.

use serde_json::Value;

use super::answer::{FORBIDDEN, INVALID_USER_ROLES, Keyed, NO_USER_ROLE};
use crate::engine::document::Enforcement;
use crate::engine::protected::RoleGate;
use crate::server::auth::{Identity, claim};
use crate::server::config::Asserted;
use crate::server::log::{Call, Line};
use crate::server::reply::Refusal;

/// A list, a JSON list in a string, or names separated by spaces or commas. `None` for any other value.
fn parse(value: &Value) -> Option<Vec<String>> {
    let names = |items: &[Value]| {
        items
            .iter()
            .filter_map(Value::as_str)
            .map(str::to_owned)
            .collect()
    };
    match value {
        Value::Array(items) => Some(names(items)),
        Value::String(text) => Some(match serde_json::from_str::<Option<Vec<Value>>>(text) {
            Ok(items) => names(&items.unwrap_or_default()),
            Err(_) => text
                .split(|c: char| c == ',' || c.is_whitespace())
                .map(str::to_owned)
                .collect(),
        }),
        _ => None,
    }
}

/// The key of the refusal, if there is one.
fn obstacle(
    call: &Call,
    gate: &RoleGate,
    who: &Identity,
    workspace: &str,
    namespace: Option<&str>,
) -> Option<&'static str> {
    let Some(name) = &gate.claim else {
        let held = who.with_subject(|subject| {
            call.snapshot
                .policy()
                .roles_of(&subject, workspace, namespace, call.now)
        });
        return if held.is_empty() {
            Some(NO_USER_ROLE)
        } else {
            (!gate.admits(|role| held.contains(&role))).then_some(FORBIDDEN)
        };
    };
    let Some((issuer, value)) = who
        .claims
        .as_ref()
        .and_then(|(issuer, claims)| Some((*issuer, claim(claims, name)?)))
    else {
        return Some(NO_USER_ROLE);
    };
    if gate.required.is_empty() {
        return None;
    }
    let Some(names) = parse(value) else {
        return Some(INVALID_USER_ROLES);
    };
    let held: Vec<_> = names
        .iter()
        .filter_map(|name| {
            call.server
                .auth
                .issuers
                .qualify(issuer, Asserted::Role, name)
        })
        .collect();
    (!gate.admits(|role| held.iter().any(|name| name == role))).then_some(FORBIDDEN)
}

pub fn check(
    call: &Call,
    gate: &RoleGate,
    who: &Identity,
    workspace: &str,
    namespace: Option<&str>,
    describe: impl FnOnce(&mut Line),
) -> Result<(), Keyed> {
    if namespace.is_some_and(|namespace| !crate::engine::names::is_namespace(namespace)) {
        return Err(Refusal::malformed(
            "the namespace in the path must be segments of a-z, 0-9, _ and -, joined by dots",
        )
        .into());
    }
    // As for any other decision: a closed workspace and a disabled account deny, and otherwise enforcement applies.
    let is_enabled = !who.is_service_account
        || call
            .snapshot
            .document()
            .service_accounts
            .get(&who.name)
            .is_some_and(|account| !account.disabled);
    let open = call
        .snapshot
        .policy()
        .workspace(workspace)
        .filter(|(_, workspace)| workspace.closed.is_none() && is_enabled);
    let (obstacle, enforcement) = match open {
        Some((_, settings)) => (
            obstacle(call, gate, who, workspace, namespace),
            settings.enforcement,
        ),
        None => (Some(FORBIDDEN), Enforcement::Enforce),
    };
    let refusal = obstacle.filter(|_| enforcement == Enforcement::Enforce);
    call.record(
        refusal.is_none(),
        (enforcement == Enforcement::Audit).then_some(obstacle.is_none()),
        |line| {
            who.with_subject(|subject| line.subject(&subject));
            line.field("workspace", workspace);
            describe(line);
            line.field("roles", &gate.required);
            line.field("reason", obstacle.unwrap_or("Allowed"));
        },
    );
    let Some(key) = refusal else { return Ok(()) };
    let refusal = match key {
        NO_USER_ROLE => Refusal::forbidden("you have no role here"),
        INVALID_USER_ROLES => {
            Refusal::malformed("the roles in your token are neither a list nor a string")
        }
        _ => Refusal::forbidden("you lack a role that this needs"),
    };
    Err(Keyed {
        key,
        refusal,
        decided: true,
    })
}
