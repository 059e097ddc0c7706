//! A type, an action or a namespace that the policy does not know, and that is like one that it does.

use std::collections::BTreeSet;

use crate::engine::document::Document;
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::policy_type::PolicyAction;
use crate::engine::text::{Actions, closest};
use crate::engine::{Inspector, POLICY_TYPE, Request};

pub fn hints(inspector: &Inspector, request: &Request) -> Vec<String> {
    let Some(resource) = request.as_resource() else {
        return Vec::new();
    };
    let known = known_permissions(inspector.document());
    let mut hints = Vec::new();

    let types = known.iter().map(|(kind, _)| *kind);
    let meant_type = meant(resource.kind, types.collect());
    hints.extend(meant_type.map(|guess| misspelt("type", resource.kind, guess)));

    let kind = meant_type.unwrap_or(resource.kind);
    let of_type = known
        .iter()
        .filter(|(own, _)| *own == "*" || own.eq_ignore_ascii_case(kind));
    let actions = BTreeSet::from_iter(of_type.map(|(_, action)| *action));
    let meant_action = meant(request.action, actions.clone());
    let meant_action = meant_action.or_else(|| meant_by_method(request.action, &actions));
    hints.extend(meant_action.map(|guess| misspelt("action", request.action, guess)));

    let workspace = inspector.policy.workspace(request.workspace);
    let tree = workspace.and_then(|one| one.settings.namespaces.as_ref());
    if let Some((asked, tree)) = resource.namespace.zip(tree) {
        let meant_namespace = meant(asked, tree.with_ancestors().collect());
        hints.extend(meant_namespace.map(|guess| misspelt("namespace", asked, guess)));
    }
    hints
}

fn misspelt(part: &str, asked: &str, guess: &str) -> String {
    format!("the {part} {asked:?} looks misspelt; did you mean {guess:?}? correct --{part}")
}

/// `None` if the word is known, or is like none that is.
fn meant<'a>(asked: &str, known: BTreeSet<&'a str>) -> Option<&'a str> {
    if known.iter().any(|one| one.eq_ignore_ascii_case(asked)) {
        return None;
    }
    closest(asked, known.into_iter().filter(|one| *one != "*"))
}

/// `GET` means `read` on an endpoint, but is just a word on a resource.
fn meant_by_method<'a>(asked: &str, known: &BTreeSet<&'a str>) -> Option<&'a str> {
    let spelt = |word: &str| {
        known
            .iter()
            .copied()
            .find(|one| one.eq_ignore_ascii_case(word))
    };
    if spelt(asked).is_some() {
        return None;
    }
    spelt(Actions::name_for(&asked.to_ascii_uppercase())?)
}

/// Each type and action that a role or an RbacApi names together.
fn known_permissions(document: &Document) -> BTreeSet<(&str, &str)> {
    let mut known = BTreeSet::from(PolicyAction::ALL.map(|one| (POLICY_TYPE, one.as_str())));
    for rule in document.roles.values().flat_map(|role| &role.resources) {
        let kind = rule.on.kind.as_str();
        known.extend(rule.actions.iter().map(|action| (kind, action.as_str())));
    }
    for declared in document.apis.values().flat_map(|api| &api.resource_types) {
        let kind = declared.name.as_str();
        known.extend(declared.actions.iter().map(|one| (kind, one.as_str())));
    }
    known
}
