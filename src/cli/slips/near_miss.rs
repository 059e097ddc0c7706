//! A rule that would allow the request, if that said more about its resource.

use jiff::Timestamp;

use super::granted::is_granted;
use crate::cli::escape::shell_word;
use crate::engine::document::{RuleEffect, Selector};
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::resources::lists_action;
use crate::engine::{Inspector, Request, Resource, Target};

/// The most completed requests that are decided.
const MAX_TRIED: usize = 1000;

/// A request's resource, with what it lacked filled in.
#[derive(Clone)]
struct Completed<'a> {
    name: Option<&'a str>,
    namespace: Option<&'a str>,
    properties: Vec<(&'a str, &'a str)>,
    /// What was filled in, as the flags that would give it.
    flags: Vec<String>,
}

impl<'a> Completed<'a> {
    fn of(resource: &Resource<'a>) -> Self {
        Self {
            name: resource.name,
            namespace: resource.namespace,
            properties: resource.properties.to_vec(),
            flags: Vec::new(),
        }
    }

    /// A name that was given stays, since another name is another resource.
    fn fit(mut self, selector: &'a Selector) -> Self {
        let patterns = selector.name_patterns();
        let needs_name = self.name.is_none() && !patterns.iter().any(|one| one.is_all());
        if let Some(pattern) = patterns.first().filter(|_| needs_name) {
            self.name = Some(pattern.stem());
            self.flags
                .push(format!("a --name that matches {:?}", pattern.as_str()));
        }
        for (key, values) in &selector.properties {
            let fits = |(own, value): &(&str, &str)| {
                *own == key.as_str() && values.iter().any(|one| one == value)
            };
            let Some(value) = values.first().filter(|_| !self.properties.iter().any(fits)) else {
                continue;
            };
            self.properties.retain(|(own, _)| *own != key.as_str());
            self.properties.push((key, value));
            let pair = shell_word(&format!("{key}={value}"));
            self.flags.push(format!("--property {pair}"));
        }
        self
    }

    fn within(mut self, namespace: Option<&'a str>) -> Self {
        if let (None, Some(namespace)) = (self.namespace, namespace) {
            self.namespace = Some(namespace);
            self.flags.push(format!("--namespace {namespace}"));
        }
        self
    }

    fn is_granted(&self, inspector: &Inspector, request: &Request, at: Timestamp) -> bool {
        let Some(asked) = request.as_resource() else {
            return false;
        };
        let target = Target::Resource(Resource {
            kind: asked.kind,
            name: self.name,
            namespace: self.namespace,
            properties: &self.properties,
        });
        is_granted(inspector, &Request { target, ..*request }, at)
    }
}

/// Each guess is decided, so what this says would be allowed really is.
pub fn hint(inspector: &Inspector, request: &Request, at: Timestamp) -> Option<String> {
    let resource = request.as_resource()?;
    let is_of_type = |selector: &Selector| selector.kind.covers(resource.kind);
    let held = (inspector.policy).bound_roles(request.subject, request.workspace);
    let mut tried = 0;
    for bound in &held {
        let delegated = bound.scope.delegation.map(|one| one.namespaces);
        let namespaces = bound.scope.namespaces.or(delegated).unwrap_or_default();
        let namespace = namespaces.first().map(|one| one.as_str());
        for rule in bound.role.iter().flat_map(|role| &role.resources) {
            let is_allow = rule.effect == RuleEffect::Allow;
            if !(is_allow && is_of_type(&rule.on) && lists_action(rule, request.action)) {
                continue;
            }
            let for_rule = Completed::of(resource).fit(&rule.on).within(namespace);
            let narrowed = bound.scope.resources.unwrap_or_default().iter();
            let for_binding = narrowed
                .filter(|selector| is_of_type(selector))
                .map(|selector| for_rule.clone().fit(selector));
            for completed in [for_rule.clone()].into_iter().chain(for_binding) {
                if completed.is_granted(inspector, request, at) {
                    return Some(format!(
                        "a rule of role {} nearly matches, and would allow this with {}",
                        bound.role_key,
                        completed.flags.join(" and ")
                    ));
                }
                tried += 1;
                if tried == MAX_TRIED {
                    return None;
                }
            }
        }
    }
    None
}
