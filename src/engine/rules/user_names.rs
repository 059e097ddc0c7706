//! Users' names are exact, except that a name with `@` ignores ASCII case.
//!
//! Identity providers do not keep the case of an e-mail address, and a deny must not depend on it.

use crate::engine::document::Principal;
use crate::engine::request::Resource;
use crate::engine::text::{NamePattern, has_upper_case};

/// On `ambit.policy`, the name `user:NAME` stands for a user who may be impersonated.
pub const USER_PREFIX: &str = "user:";

#[inline]
pub fn ignores_case(name: &str) -> bool {
    name.contains('@')
}

pub fn same_user(one: &str, other: &str) -> bool {
    one == other || (ignores_case(one) && one.eq_ignore_ascii_case(other))
}

/// Whether the name differs from its [`canonical`] spelling, which is its ASCII lower case.
#[inline]
pub fn needs_folding(name: &str) -> bool {
    has_upper_case(name) && ignores_case(name)
}

/// The one spelling that all the spellings of a principal share.
pub fn canonical(principal: &Principal) -> Principal {
    match principal {
        Principal::User(name) if needs_folding(name) => {
            Principal::User(name.to_ascii_lowercase().into())
        }
        other => other.clone(),
    }
}

/// The user whom a resource stands for, if that is one whose name ignores case.
#[inline]
pub fn caseless_user<'a>(resource: &Resource<'a>) -> Option<&'a str> {
    let user = resource.name?.strip_prefix(USER_PREFIX)?;
    (resource.is_policy() && ignores_case(user)).then_some(user)
}

/// Whether the pattern matches the resource's name, comparing a user's name as users are compared.
pub fn pattern_matches(pattern: &NamePattern, resource: &Resource) -> bool {
    let written = pattern.stem().strip_prefix(USER_PREFIX);
    match (caseless_user(resource), written) {
        (Some(user), Some(prefix)) if pattern.is_prefix() => user
            .get(..prefix.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(prefix)),
        (Some(user), Some(name)) => same_user(user, name),
        _ => pattern.matches(resource.name),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_name_with_an_at_sign_ignores_case() {
        assert!(same_user("Boss@Example.com", "boss@example.COM"));
        assert!(!same_user("Boss", "boss"));
        assert!(!same_user("É@example.com", "é@example.com"));
    }

    #[test]
    fn a_pattern_ignores_case_only_for_such_a_user_on_the_policy() {
        let matches = |pattern: &str, kind, name| {
            let pattern = NamePattern::try_from(pattern.to_owned()).unwrap();
            pattern_matches(&pattern, &Resource::of_type(kind).named(name))
        };
        assert!(matches("user:Boss@x", "ambit.policy", "user:bOSS@X"));
        assert!(matches("user:Boss*", "ambit.policy", "user:boss-2@x"));
        assert!(matches("us*", "ambit.policy", "user:Boss@x"));
        assert!(!matches("user:Boss*", "ambit.policy", "user:boss-2"));
        assert!(!matches("group:Ops@x", "ambit.policy", "group:ops@x"));
        assert!(!matches("user:Boss@x", "topic", "user:boss@x"));
    }
}
