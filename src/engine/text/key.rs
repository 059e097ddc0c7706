//! The keys by which a policy knows objects: `KUBERNETES_NAMESPACE/NAME`.
//!
//! Workspaces, built-in roles and the bindings of owners have keys without a Kubernetes namespace.

use super::shared::Text;
use super::word::is_word;

pub fn join(namespace: &str, name: &str) -> Text {
    [namespace, "/", name].concat().into()
}

/// The Kubernetes namespace, if the key has one.
pub fn namespace(key: &str) -> Option<&str> {
    key.split_once('/').map(|(namespace, _)| namespace)
}

/// The Kubernetes namespace, or the empty text for a key without one.
pub fn home(key: &str) -> &str {
    namespace(key).unwrap_or_default()
}

pub fn name(key: &str) -> &str {
    key.split_once('/').map_or(key, |(_, name)| name)
}

/// Whether the key is that of an object in this Kubernetes namespace.
pub fn is_in(key: &str, kubernetes_namespace: &str) -> bool {
    namespace(key) == Some(kubernetes_namespace)
}

/// Whether the text is two words with one `/` between them.
pub fn is_well_formed(text: &str) -> bool {
    text.split_once('/')
        .is_some_and(|(namespace, name)| is_word(namespace) && is_word(name) && !name.contains('/'))
}

/// The key of the binding that a workspace's `owners` stand for.
pub fn of_owners(workspace: &str) -> Text {
    format!("owners:{workspace}").into()
}

const SHUT_PREFIX: &str = "delegations:";

/// The key of the binding that denies the namespaces of a workspace's delegations, while their
/// objects cannot count.
pub fn shutting_delegations(workspace: &str) -> Text {
    format!("{SHUT_PREFIX}{workspace}").into()
}

pub fn is_shutting_delegations(key: &str) -> bool {
    key.starts_with(SHUT_PREFIX)
}

const MISSING_PREFIX: &str = "missing:";

/// The key under which the policy has a stand-in for a role or a group that is missing.
pub fn missing(key: &str) -> Text {
    format!("{MISSING_PREFIX}{key}").into()
}

/// The key of the missing object, if this is the key of its stand-in.
pub fn of_missing(key: &str) -> Option<&str> {
    key.strip_prefix(MISSING_PREFIX)
}
