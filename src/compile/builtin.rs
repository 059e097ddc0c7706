//! The built-in roles.

use crate::api::SUSPENDED;
use crate::engine::POLICY_TYPE;
use crate::engine::document::RuleEffect::{Allow, Deny};
use crate::engine::document::{EndpointRule, ResourceRule, Role, RuleEffect};
use crate::engine::text::{Actions, PathPattern, Text};

const PREFIX: &str = "builtin:";

/// The role of a binding whose `roleRef` cannot be read. No manifest can name it.
pub const UNREADABLE: &str = "(unreadable)";

const IAM_PATHS: [&str; 3] = ["/rbac/**", "/groups/**", "/admins/**"];
const WORKSPACES_PATH: &str = "/workspaces/**";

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

pub fn is_key(key: &str) -> bool {
    key.starts_with(PREFIX)
}

pub fn name_of(key: &str) -> Option<&str> {
    key.strip_prefix(PREFIX)
}

/// The built-in role with this key.
pub fn role(key: &str) -> Option<Role> {
    let name = name_of(key)?;
    // To a release that does not know suspensions, this is the nearest thing to one.
    if matches!(name, UNREADABLE | SUSPENDED) {
        return Some(unreadable());
    }
    // The `workspace-` roles equal their namesakes. The schema keeps them from being bound to `*`.
    match name.strip_prefix("workspace-").unwrap_or(name) {
        "super-admin" => Some(everywhere(Actions::ALL, "*")),
        "read-only" => Some(everywhere(Actions::READ, "read")),
        "admin" => Some(admin()),
        "iam-admin" => Some(iam_admin()),
        _ => None,
    }
}

fn everywhere(on_endpoints: Actions, on_resources: &'static str) -> Role {
    Role {
        endpoints: vec![EndpointRule::constant(Allow, on_endpoints, "*")],
        resources: vec![ResourceRule::constant(Allow, on_resources, "*")],
        inert: false,
    }
}

fn add_iam_rules(role: &mut Role, effect: RuleEffect) {
    for path in IAM_PATHS {
        role.endpoints
            .push(EndpointRule::constant(effect, Actions::ALL, path));
    }
    for kind in IAM_TYPES {
        role.resources
            .push(ResourceRule::constant(effect, "*", kind));
    }
}

fn admin() -> Role {
    let mut role = everywhere(Actions::ALL, "*");
    add_iam_rules(&mut role, Deny);
    let create_and_delete = Actions::CREATE.with(Actions::DELETE);
    role.endpoints.push(EndpointRule::constant(
        Deny,
        create_and_delete,
        WORKSPACES_PATH,
    ));
    role.resources
        .push(ResourceRule::constant(Deny, "impersonate", POLICY_TYPE));
    role
}

fn iam_admin() -> Role {
    let mut role = Role::default();
    add_iam_rules(&mut role, Allow);
    role.endpoints
        .push(EndpointRule::constant(Allow, Actions::ALL, WORKSPACES_PATH));
    role.resources
        .push(ResourceRule::constant(Allow, "*", POLICY_TYPE));
    role
}

/// Stands for a role of which nothing is known. It denies whatever that may have denied: every
/// resource, and every endpoint at the highest level.
pub fn unreadable() -> Role {
    let every_endpoint = EndpointRule {
        path: PathPattern::unreadable(),
        actions: Actions::ALL,
        effect: Deny,
        workspace: None,
        pinned: true,
    };
    Role {
        endpoints: vec![every_endpoint],
        resources: vec![ResourceRule::constant(Deny, "*", "*")],
        inert: true,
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
