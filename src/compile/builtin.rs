//! The built-in roles.

use super::read::unreadable_role;
use crate::engine::POLICY_TYPE;
use crate::engine::document::Effect::{Allow, Deny};
use crate::engine::document::{Effect, EndpointRule, ResourceRule, Role, Selector};
use crate::engine::names::{Text, Word};
use crate::engine::path::{Actions, PathPattern};

pub const PREFIX: &str = "builtin:";

/// The role of a binding whose `roleRef` cannot be read. No manifest can name it.
pub const UNREADABLE: &str = "(unreadable)";

const IAM_PATHS: [&str; 3] = ["/rbac/**", "/groups/**", "/admins/**"];

const IAM_TYPES: [&str; 10] = [
    "role",
    "binding",
    "group",
    "group_membership",
    "user",
    "service_account",
    "tenant",
    "tenant_access",
    "invitation",
    "impersonate",
];

pub fn key(name: &str) -> Text {
    format!("{PREFIX}{name}").into()
}

/// The built-in role with this key.
pub fn role(key: &str) -> Option<Role> {
    let name = key.strip_prefix(PREFIX)?;
    let iam_paths = |effect| IAM_PATHS.map(|path| endpoint(effect, Actions::ALL, path));
    let iam_types = |effect| IAM_TYPES.map(|kind| resource(effect, "*", kind));
    let (endpoints, resources) = match name.strip_prefix("workspace-").unwrap_or(name) {
        "super-admin" => (
            vec![endpoint(Allow, Actions::ALL, "*")],
            vec![resource(Allow, "*", "*")],
        ),
        "read-only" => (
            vec![endpoint(Allow, Actions::READ, "*")],
            vec![resource(Allow, "read", "*")],
        ),
        "admin" => (
            [
                &[endpoint(Allow, Actions::ALL, "*")][..],
                &iam_paths(Deny),
                &[endpoint(
                    Deny,
                    Actions::CREATE.with(Actions::DELETE),
                    "/workspaces/**",
                )],
            ]
            .concat(),
            [
                &[resource(Allow, "*", "*")][..],
                &iam_types(Deny),
                &[resource(Deny, "impersonate", POLICY_TYPE)],
            ]
            .concat(),
        ),
        "iam-admin" => (
            [
                &iam_paths(Allow)[..],
                &[endpoint(Allow, Actions::ALL, "/workspaces/**")],
            ]
            .concat(),
            [&iam_types(Allow)[..], &[resource(Allow, "*", POLICY_TYPE)]].concat(),
        ),
        UNREADABLE => return Some(unreadable_role()),
        _ => return None,
    };
    Some(Role {
        endpoints,
        resources,
        inert: false,
    })
}

fn endpoint(effect: Effect, actions: Actions, path: &'static str) -> EndpointRule {
    EndpointRule {
        path: PathPattern::constant(path),
        actions,
        effect,
        workspace: None,
        pinned: false,
    }
}

fn resource(effect: Effect, action: &'static str, kind: &'static str) -> ResourceRule {
    ResourceRule {
        on: Selector::of_type(Word::constant(kind)),
        actions: vec![Word::constant(action)],
        effect,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_that_the_schema_accepts_is_a_role() {
        for name in crate::api::BUILTIN_ROLES {
            assert!(role(&key(name)).is_some_and(|role| !role.inert), "{name}");
        }
    }
}
