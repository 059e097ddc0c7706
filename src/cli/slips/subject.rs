//! A subject that the policy does not name.

use std::collections::BTreeSet;

use crate::engine::document::{Document, Principal};
use crate::engine::rules::user_names::same_user;
use crate::engine::text::{Text, closest, key};
use crate::engine::{Inspector, Subject};

/// The users and external groups in any binding or RbacGroup.
#[derive(Default)]
struct Named<'a> {
    users: BTreeSet<&'a str>,
    groups: BTreeSet<&'a str>,
}

impl<'a> Named<'a> {
    fn in_policy(document: &'a Document) -> Self {
        let bound = document.bindings.values().flat_map(|one| &one.subjects);
        let members = document.groups.values().flat_map(|one| &one.members);
        let mut named = Self::default();
        for principal in bound.chain(members) {
            match principal {
                Principal::User(name) => _ = named.users.insert(name.as_str()),
                Principal::Group(name) => _ = named.groups.insert(name.as_str()),
                _ => {}
            }
        }
        named
    }

    fn has_user(&self, name: &str) -> bool {
        self.users.iter().any(|known| same_user(known, name))
    }
}

/// Of names that the policy lacks, those that are like one that it has.
pub fn misspelt(inspector: &Inspector, subject: Subject) -> Vec<String> {
    let document = inspector.document();
    let accounts = || document.service_accounts.keys().map(Text::as_str);
    let name = match subject {
        Subject::User { name, .. } => name,
        Subject::ServiceAccount(asked) if document.service_account(asked).is_none() => {
            let namesake = || accounts().find(|known| key::name(known) == key::name(asked));
            let guess = closest(asked, accounts()).or_else(namesake);
            let hint = |guess| format!("did you mean {guess}? correct --service-account");
            return Vec::from_iter(guess.map(hint));
        }
        Subject::ServiceAccount(_) => return Vec::new(),
    };

    let named = Named::in_policy(document);
    let mut hints = Vec::new();
    if !named.has_user(name) {
        let advice = if let Some(key) = with_name(accounts(), name) {
            Some(format!(
                "for the service account, use --service-account {key}"
            ))
        } else if named.groups.contains(name) {
            Some("for the external group, use --group".to_owned())
        } else {
            meant(name, &named.users).map(|guess| format!("did you mean {guess:?}? correct --user"))
        };
        hints.extend(advice.map(|advice| format!("{}; {advice}", is_named_nowhere(name))));
    }
    for group in subject.groups() {
        hints.extend(hint_about_group(group, &named, document));
    }
    hints
}

fn hint_about_group(asked: &str, named: &Named, document: &Document) -> Option<String> {
    if named.groups.contains(asked) {
        return None;
    }
    let own_groups = document.groups.keys().map(Text::as_str);
    let advice = match meant(asked, &named.groups) {
        Some(guess) => format!("did you mean {guess:?}? correct --group"),
        None => format!(
            "{} is an RbacGroup, which counts for its members without --group",
            with_name(own_groups, asked)?
        ),
    };
    Some(format!(
        "the external group {asked:?} is named nowhere in the policy; {advice}"
    ))
}

/// For a user who holds nothing by name, nor by any of the groups that were given.
pub fn named_nowhere(inspector: &Inspector, subject: Subject) -> Option<String> {
    let Subject::User { name, groups } = subject else {
        return None;
    };
    let named = Named::in_policy(inspector.document());
    if named.has_user(name) || groups.iter().any(|one| named.groups.contains(one)) {
        return None;
    }
    Some(format!(
        "{}; check the name, give their identity provider's groups with --group, or add them to an \
         RbacGroup or a binding",
        is_named_nowhere(name)
    ))
}

fn is_named_nowhere(user: &str) -> String {
    format!("the user {user:?} is named nowhere in the policy")
}

/// The key that is, or that ends in, this name.
fn with_name<'a>(mut keys: impl Iterator<Item = &'a str>, name: &str) -> Option<&'a str> {
    keys.find(|known| *known == name || key::name(known) == name)
}

/// A name that differs by a slip, or by an issuer's prefix or a domain that was left off.
fn meant<'a>(asked: &str, known: &BTreeSet<&'a str>) -> Option<&'a str> {
    let has_part = |one: &&str| one.split([':', '@']).any(|part| part == asked);
    // Colleagues share a domain, so a few edits would turn any short name into any other.
    let is_alike = |one: &&str| match (one.split_once('@'), asked.split_once('@')) {
        (Some((own, _)), Some((theirs, _))) => own == theirs || closest(theirs, [own]).is_some(),
        _ => true,
    };
    let all = || known.iter().copied();
    closest(asked, all().filter(is_alike)).or_else(|| all().find(has_part))
}
