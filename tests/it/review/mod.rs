//! `access`, `who-can`, `diff` and the AuthZEN searches, against `check` over seeded random
//! policies.

mod diff;
mod gateways;
mod least_privilege;
mod output;
mod queries;
mod region;
mod through_apis;
mod usage;

use ambit::{Timestamp, compile};
use serde_json::Value;

use crate::model::conditions::ATTRIBUTES;
use crate::model::generate::{
    ACCOUNTS, Ask, GROUPS, NAMES, NAMESPACES, PATHS, PROPERTIES, TYPES, USERS, What, Who,
};
use crate::model::objects;

pub fn compiled(manifests: &[Value]) -> String {
    compile(&objects(manifests)).document().to_json()
}

fn every_subject() -> impl Iterator<Item = Who> {
    let users = USERS
        .into_iter()
        .flat_map(|name| GROUPS.map(|groups| Who::User(name, groups)));
    users.chain(ACCOUNTS.map(Who::ServiceAccount))
}

/// One request of every kind that the generated policies can tell apart, with the attributes in
/// turn.
fn every_request(who: Who, workspace: &'static str, at: Timestamp) -> Vec<Ask> {
    let mut all = Vec::new();
    let mut in_turn = ATTRIBUTES.into_iter().cycle();
    let mut add = |actions: &[&'static str], what| {
        all.extend(actions.iter().map(|action| Ask {
            who,
            workspace,
            action,
            what,
            attributes: in_turn.next().unwrap(),
            at,
        }));
    };
    PATHS.into_iter().for_each(|path| {
        add(
            &["read", "create", "update", "delete"],
            What::Endpoint(path),
        )
    });
    for (kind, name) in TYPES[1..]
        .iter()
        .flat_map(|kind| NAMES.map(|name| (*kind, name)))
    {
        for (namespace, properties) in NAMESPACES
            .into_iter()
            .flat_map(|at| PROPERTIES.map(|all| (at, all)))
        {
            add(
                &["read", "edit", "impersonate"],
                What::Resource {
                    kind,
                    name,
                    namespace,
                    properties,
                },
            );
        }
    }
    all
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Whether the subject is, or is among, the principal that JSON output names.
fn is(who: Who, principal: &Value) -> bool {
    let name = principal["name"].as_str().unwrap_or_default();
    match (who, principal["kind"].as_str().unwrap()) {
        (Who::User(own, _), "User") => {
            own == name || own.contains('@') && own.eq_ignore_ascii_case(name)
        }
        (Who::User(_, groups), "Group") => groups.contains(&name),
        (Who::User(..), "AllUsers") => true,
        (Who::ServiceAccount(key), "ServiceAccount") => key == name,
        _ => false,
    }
}
