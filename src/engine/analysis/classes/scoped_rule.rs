//! The rules that tell requests apart, each as its binding narrows it.

use std::sync::LazyLock;

use crate::engine::document::{
    Condition, EndpointRule, ResourceRule, Role, RuleEffect, Selector, Window,
};
use crate::engine::rules::bound_role::BoundRole;
use crate::engine::rules::in_play::Scope;
use crate::engine::rules::role_rules::RulePosition;
use crate::engine::text::{Actions, Namespace};

/// Matches every request for a resource.
pub static EVERY_RESOURCE: LazyLock<Role> = LazyLock::new(|| Role {
    resources: vec![ResourceRule::constant(RuleEffect::Allow, "*", "*")],
    ..Role::default()
});

/// Matches every request.
pub static EVERY_REQUEST: LazyLock<Role> = LazyLock::new(|| Role {
    endpoints: vec![EndpointRule::constant(RuleEffect::Allow, Actions::ALL, "*")],
    ..EVERY_RESOURCE.clone()
});

/// One rule, with one entry of its binding's `resources`.
///
/// It only says where answers may differ. What the answers are is always asked of the rules.
#[derive(Clone, Copy, Debug)]
pub struct ScopedRule<'a> {
    pub rule: RuleRef<'a>,
    pub narrowing: Option<&'a Selector>,
    pub namespaces: Option<&'a [Namespace]>,
    /// The binding's.
    pub when: Option<&'a Condition>,
    pub window: Window,
    pub origin: Origin<'a>,
    /// Only classes that some rule in focus matches are judged.
    pub in_focus: bool,
    /// The caller's own number for where the rule comes from.
    pub source: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub enum Origin<'a> {
    /// It only marks out some requests.
    Marker,
    Bound(&'a BoundRole<'a>, Sides),
    Ceiling(Sides),
}

/// Which of the two policies of a comparison have a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sides(u8);

impl Sides {
    /// The old one, and the new.
    pub const EACH: [Self; 2] = [Self(1), Self(2)];
    pub const BOTH: Self = Self(3);

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[derive(Clone, Copy, Debug)]
pub enum RuleRef<'a> {
    Endpoint(&'a EndpointRule),
    Resource(&'a ResourceRule),
}

impl<'a> ScopedRule<'a> {
    pub fn focused_if(self, in_focus: bool) -> Self {
        Self { in_focus, ..self }
    }

    pub fn with_source(mut self, source: usize) -> Self {
        self.source = Some(source);
        self
    }

    pub fn from(self, origin: Origin<'a>) -> Self {
        Self { origin, ..self }
    }

    pub fn effect(&self) -> RuleEffect {
        match self.rule {
            RuleRef::Endpoint(rule) => rule.effect,
            RuleRef::Resource(rule) => rule.effect,
        }
    }

    /// The binding's, and the rule's own.
    pub fn conditions(&self) -> impl Iterator<Item = &'a Condition> + use<'a> {
        let own = self.resource_rule().and_then(|rule| rule.when.as_ref());
        self.when.into_iter().chain(own)
    }

    pub fn resource_rule(&self) -> Option<&'a ResourceRule> {
        match self.rule {
            RuleRef::Resource(rule) => Some(rule),
            RuleRef::Endpoint(_) => None,
        }
    }

    /// The rule's own selector and its binding's. A resource must be in both.
    pub fn selectors(&self) -> impl Iterator<Item = &'a Selector> + use<'a> {
        let own = self.resource_rule().map(|rule| &rule.on);
        own.into_iter().chain(self.narrowing)
    }

    /// Tells it from every other rule of one exploration.
    pub fn identity(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }
}

/// The rules of a role under a scope. None of them is in focus yet.
pub fn scoped_rules<'a>(role: &'a Role, scope: Scope<'a>) -> impl Iterator<Item = ScopedRule<'a>> {
    scoped_rules_where(role, scope, |_| true)
}

pub fn rules_of<'a>(
    bound: &'a BoundRole<'a>,
    sides: Sides,
) -> impl Iterator<Item = ScopedRule<'a>> {
    let rules = bound
        .role
        .into_iter()
        .flat_map(|role| scoped_rules(role, bound.scope));
    let rules = rules.map(move |rule| rule.from(Origin::Bound(bound, sides)));
    rules.chain(edges_of_delegation(bound.scope))
}

/// Markers for where a delegated binding's rules may stop counting: at the edge of the delegated
/// namespaces, and of the ceiling's rules. They must go wherever its rules do.
pub fn edges_of_delegation(scope: Scope<'_>) -> impl Iterator<Item = ScopedRule<'_>> {
    scope.delegation.into_iter().flat_map(|delegated| {
        let inside = Scope {
            namespaces: Some(delegated.namespaces),
            ..Scope::default()
        };
        let roles = [&*EVERY_RESOURCE].into_iter().chain(delegated.ceiling_role);
        roles.flat_map(move |role| scoped_rules(role, inside))
    })
}

/// Its endpoint rules, and those of its resource rules that have a wanted effect.
pub fn scoped_rules_where<'a>(
    role: &'a Role,
    scope: Scope<'a>,
    is_wanted: impl Fn(RuleEffect) -> bool,
) -> impl Iterator<Item = ScopedRule<'a>> {
    let on_endpoints = role.endpoints.iter().map(RuleRef::Endpoint);
    let on_resources = role
        .resources
        .iter()
        .filter(move |rule| is_wanted(rule.effect));
    on_endpoints
        .chain(on_resources.map(RuleRef::Resource))
        .flat_map(move |rule| narrowed(rule, scope))
}

/// One rule of a role under a scope.
pub fn scoped_rule<'a>(
    role: &'a Role,
    position: RulePosition,
    scope: Scope<'a>,
) -> impl Iterator<Item = ScopedRule<'a>> {
    let rule = match position {
        RulePosition::Endpoints(number) => role.endpoints.get(number).map(RuleRef::Endpoint),
        RulePosition::Resources(number) => role.resources.get(number).map(RuleRef::Resource),
    };
    rule.into_iter().flat_map(move |rule| narrowed(rule, scope))
}

fn narrowed<'a>(rule: RuleRef<'a>, scope: Scope<'a>) -> impl Iterator<Item = ScopedRule<'a>> {
    // No `..` here: a new condition on a binding must become a dimension, or classes would mix
    // requests that it tells apart. Being inert is the same for every request, and a delegation
    // has markers of its own.
    let Scope {
        namespaces,
        resources,
        when,
        window,
        delegation: _,
        inert_role: _,
        inert_binding: _,
    } = scope;
    let can_match = move |narrowing: &Option<&Selector>| match (rule, narrowing) {
        (RuleRef::Endpoint(_), _) => scope.counts_for_endpoints(),
        (RuleRef::Resource(_), None) => true,
        (RuleRef::Resource(rule), Some(Selector { kind, .. })) => {
            kind.is_all() || rule.on.kind.covers(kind.as_str())
        }
    };
    each_or_none(resources)
        .filter(can_match)
        .map(move |narrowing| ScopedRule {
            rule,
            narrowing,
            namespaces,
            when,
            window,
            origin: Origin::Marker,
            in_focus: false,
            source: None,
        })
}

/// Each entry of a list that narrows, or a single `None` if there is no such list.
fn each_or_none<T>(list: Option<&[T]>) -> impl Iterator<Item = Option<&T>> {
    let entries = list.unwrap_or_default().iter().map(Some);
    entries.chain(list.is_none().then_some(None))
}
