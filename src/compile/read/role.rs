//! Reads an RbacRole. Rules keep their positions, so that explanations can point at them.

use super::field::{Field, Read};
use crate::engine::document::{Effect, EndpointRule, ResourceRule, Role, Selector};
use crate::engine::names::Word;
use crate::engine::path::{Actions, PathPattern};

pub fn read(spec: &Field) -> Role {
    let endpoints = spec.get("endpoints").items().or(Vec::new());
    let resources = spec.get("resources").items().or(Vec::new());
    Role {
        endpoints: endpoints.map_or_else(
            || vec![deny_every_endpoint()],
            |all| all.iter().map(endpoint).collect(),
        ),
        resources: resources.map_or_else(
            || vec![deny_every_resource()],
            |all| all.iter().map(resource).collect(),
        ),
        inert: false,
    }
}

/// Stands for a role of which nothing is known.
pub fn unreadable() -> Role {
    Role {
        endpoints: vec![deny_every_endpoint()],
        resources: vec![deny_every_resource()],
        inert: true,
    }
}

fn deny_every_endpoint() -> EndpointRule {
    let path = PathPattern::unreadable();
    EndpointRule {
        path,
        actions: Actions::ALL,
        effect: Effect::Deny,
        workspace: None,
        pinned: true,
    }
}

fn deny_every_resource() -> ResourceRule {
    ResourceRule {
        on: Selector::of_type(Word::all()),
        actions: vec![Word::all()],
        effect: Effect::Deny,
    }
}

fn endpoint(rule: &Field) -> EndpointRule {
    let (path, actions) = (
        rule.get("path").read().known(),
        rule.get("actions").read().known(),
    );
    let workspace = rule.get("workspace").read();
    let (effect, actions) = match rule.get("effect").read().or(Effect::Allow) {
        Some(Effect::Deny) => (Effect::Deny, actions.unwrap_or(Actions::ALL)),
        // An allow shadows the actions that it does not list, and every action on a path in another letter case.
        Some(Effect::Allow) => (
            Effect::Allow,
            actions.filter(|_| path.is_some()).unwrap_or(Actions::NONE),
        ),
        // As a deny it refused the actions listed; as an allow it shadowed the rest.
        None => (Effect::Deny, Actions::ALL),
    };
    let (path, pinned) = (
        path.unwrap_or_else(PathPattern::unreadable),
        workspace.is_unreadable(),
    );
    EndpointRule {
        path,
        actions,
        effect,
        workspace: workspace.known(),
        pinned,
    }
}

fn resource(rule: &Field) -> ResourceRule {
    ResourceRule {
        on: selector(rule),
        actions: rule
            .get("actions")
            .read()
            .known()
            .unwrap_or_else(|| vec![Word::all()]),
        effect: rule
            .get("effect")
            .read()
            .or(Effect::Allow)
            .unwrap_or(Effect::Deny),
    }
}

/// Whatever cannot be read narrows nothing.
pub fn selector(field: &Field) -> Selector {
    let properties = field.get("properties");
    let values = |key: &str| match properties.get(key).read() {
        Read::Is(values) => Some((key.into(), values)),
        Read::Absent | Read::Unreadable => None,
    };
    Selector {
        kind: field.get("type").read().known().unwrap_or_else(Word::all),
        names: field.get("names").read().known(),
        properties: properties.keys().filter_map(values).collect(),
    }
}
