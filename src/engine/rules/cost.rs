//! About how many steps of a budget it takes to put a request to one rule, binding or route.

use super::attributes;
use super::in_play::Scope;
use super::user_names;
use crate::engine::document::{Condition, ResourceRule, Role, Route, Selector};
use crate::engine::request::{Operation, Request, ResourceOperation};
use crate::engine::text::{AttributeKey, Text};

/// For a name, in a list that is sorted.
const STEPS_TO_SEARCH: usize = 8;

/// Values may be long, and a deny reads each as a number too.
const STEPS_PER_VALUE: usize = 4;

/// For finding one of the request's properties or attributes.
fn of_look_up(request: &Request) -> usize {
    let properties = request
        .as_resource()
        .map_or(0, |resource| resource.properties.len());
    properties + request.attributes.len()
}

pub fn of_condition(when: Option<&Condition>, request: &Request) -> usize {
    let length_of = |key: &AttributeKey| match key {
        AttributeKey::SubjectGroups => request.subject_of_tests().groups().len(),
        AttributeKey::Given(entity, name) => {
            attributes::unchecked(*entity, name, request).map_or(0, |value| value.as_slice().len())
        }
        _ => 0,
    };
    let mut steps = 0;
    for test in when.into_iter().flat_map(Condition::tests) {
        let others = test
            .value_from()
            .map_or(test.values().len() + test.ranges().len(), length_of);
        let pairs = length_of(&test.key).max(1).saturating_mul(others.max(1));
        steps += 4 * of_look_up(request) + STEPS_PER_VALUE * pairs;
    }
    steps
}

pub fn of_selector(selector: &Selector, operation: &ResourceOperation) -> usize {
    let resource = operation.resource;
    let names = selector.name_patterns().len();
    let for_names = match user_names::caseless_user(resource) {
        Some(_) => 2 * names,
        None => names.min(STEPS_TO_SEARCH),
    };
    let lists = selector.properties.values();
    let per_list = |values: &Vec<_>| of_look_up(operation.request) + STEPS_PER_VALUE * values.len();
    1 + for_names + lists.map(per_list).sum::<usize>()
}

pub fn of_resource_rule(rule: &ResourceRule, operation: &ResourceOperation) -> usize {
    let for_condition = of_condition(rule.when.as_ref(), operation.request);
    rule.actions.len() + of_selector(&rule.on, operation) + for_condition
}

/// For trying each of its rules.
pub fn of_role(role: &Role, operation: &Operation) -> usize {
    match operation {
        Operation::Endpoint(operation) => role.endpoints.len() * of_path(operation.path),
        Operation::Resource(operation) => {
            let rules = role.resources.iter();
            rules.map(|rule| of_resource_rule(rule, operation)).sum()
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
    let for_condition = of_condition(scope.when, operation.request());
    let Operation::Resource(operation) = operation else {
        return 1 + for_condition;
    };
    let selectors = scope.resources.unwrap_or_default().iter();
    let for_resources: usize = selectors.map(|one| of_selector(one, operation)).sum();
    let for_delegation = scope.delegation.map_or(0, |delegated| {
        let rules = delegated
            .ceiling_role
            .iter()
            .flat_map(|role| &role.resources);
        let for_ceiling: usize = rules.map(|rule| of_resource_rule(rule, operation)).sum();
        delegated.namespaces.len() + for_ceiling
    });
    1 + for_condition + for_resources + for_delegation + scope.namespaces.map_or(0, <[_]>::len)
}
