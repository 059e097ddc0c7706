//! About how many steps of a budget it takes to put a request to one rule, binding or route.

use super::in_play::Scope;
use super::user_names;
use crate::engine::document::{ResourceRule, Role, Route, Selector};
use crate::engine::request::{Operation, Resource};
use crate::engine::text::Text;

/// For a name, in a list that is sorted.
const STEPS_TO_SEARCH: usize = 8;

/// Values may be long, and a deny reads each as a number too.
const STEPS_PER_VALUE: usize = 4;

fn of_selector(selector: &Selector, resource: &Resource) -> usize {
    let names = selector.name_patterns().len();
    let for_names = match user_names::caseless_user(resource) {
        Some(_) => 2 * names,
        None => names.min(STEPS_TO_SEARCH),
    };
    let lists = selector.properties.values();
    let per_list = |values: &Vec<_>| resource.properties.len() + STEPS_PER_VALUE * values.len();
    1 + for_names + lists.map(per_list).sum::<usize>()
}

pub fn of_resource_rule(rule: &ResourceRule, resource: &Resource) -> usize {
    rule.actions.len() + of_selector(&rule.on, resource)
}

/// For trying each of its rules.
pub fn of_role(role: &Role, operation: &Operation) -> usize {
    match operation {
        Operation::Endpoint(operation) => role.endpoints.len() * of_path(operation.path),
        Operation::Resource(operation) => {
            let rules = role.resources.iter();
            rules
                .map(|rule| of_resource_rule(rule, operation.resource))
                .sum()
        }
    }
}

/// For matching it with one pattern.
pub fn of_path(path: &str) -> usize {
    4 + path.len() / 4
}

/// The most for matching it with a path as that was sent.
pub fn of_route(route: &Route, path: &str) -> usize {
    let words = route
        .optional_workspace
        .iter()
        .flat_map(|optional| &optional.except);
    let texts = words.map(Text::as_str).chain([route.path.as_str()]);
    // Other letters than ASCII's are folded one by one.
    let may_need_folding = !path.is_ascii() || path.contains('%');
    let of_text = |text: &str| match may_need_folding || !text.is_ascii() {
        true => 4 + text.len(),
        false => 1 + text.len() / 16,
    };
    path.len() / 32 + texts.map(of_text).sum::<usize>()
}

/// For asking whether it counts.
pub fn of_scope(scope: Scope, operation: &Operation) -> usize {
    let Operation::Resource(operation) = operation else {
        return 1;
    };
    let selectors = scope.resources.unwrap_or_default().iter();
    let for_resources: usize = selectors
        .map(|one| of_selector(one, operation.resource))
        .sum();
    1 + for_resources + scope.namespaces.map_or(0, <[_]>::len)
}
