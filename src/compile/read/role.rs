//! Reads an RbacRole. Rules keep their positions, so that explanations can point at them.

use std::collections::BTreeMap;

use super::field::SpecField;
use crate::compile::builtin;
use crate::engine::document::{EndpointRule, ResourceRule, Role, RuleEffect, Selector};
use crate::engine::text::{Actions, PathPattern, Word, WrittenPattern};

pub fn read(spec: &SpecField) -> Role {
    let endpoints = match spec.get("endpoints").items().or_default_to(Vec::new()) {
        Some(rules) => rules.iter().map(read_endpoint_rule).collect(),
        None => builtin::unreadable().endpoints,
    };
    let resources = match spec.get("resources").items().or_default_to(Vec::new()) {
        Some(rules) => rules.iter().map(read_resource_rule).collect(),
        None => builtin::unreadable().resources,
    };
    Role {
        endpoints,
        resources,
        inert: false,
    }
}

fn read_endpoint_rule(rule: &SpecField) -> EndpointRule {
    let path = rule
        .get("path")
        .read()
        .known()
        .map(|WrittenPattern(path)| path);
    let actions = rule.get("actions").read().known();
    let workspace = rule.get("workspace").read();
    let effect = rule.get("effect").read().or_default_to(RuleEffect::Allow);
    let actions = match effect {
        Some(RuleEffect::Deny) => actions.unwrap_or(Actions::ALL),
        // An allow shadows the actions that it does not list, and every action on a path in another
        // letter case.
        Some(RuleEffect::Allow) if path.is_none() => Actions::NONE,
        Some(RuleEffect::Allow) => actions.unwrap_or(Actions::NONE),
        // As a deny it refused the actions listed, and as an allow it shadowed the rest.
        None => Actions::ALL,
    };
    EndpointRule {
        path: path.unwrap_or_else(PathPattern::unreadable),
        actions,
        effect: effect.unwrap_or(RuleEffect::Deny),
        pinned: workspace.is_unreadable(),
        workspace: workspace.known(),
    }
}

fn read_resource_rule(rule: &SpecField) -> ResourceRule {
    let actions = rule.get("actions").read().known();
    let effect = rule.get("effect").read().or_default_to(RuleEffect::Allow);
    ResourceRule {
        on: read_selector(rule),
        actions: actions.unwrap_or_else(|| vec![Word::all()]),
        effect: effect.unwrap_or(RuleEffect::Deny),
        when: rule.get("when").read().known(),
    }
}

/// Whatever cannot be read narrows nothing.
pub fn read_selector(field: &SpecField) -> Selector {
    let written = field.get("properties");
    let mut properties = BTreeMap::new();
    for key in written.keys() {
        if let Some(values) = written.get(key).read().known() {
            properties.insert(key.into(), values);
        }
    }
    Selector {
        kind: field.get("type").read().known().unwrap_or_else(Word::all),
        names: field.get("names").read().known(),
        properties,
    }
}

#[cfg(test)]
mod tests {
    use crate::compile::compile;
    use crate::compile::testing::objects;

    /// The rules of a role with this spec, in words. The role must be inert.
    fn salvaged(spec: &str) -> Vec<String> {
        let compiled = compile(&objects(&[&format!("RbacRole r {spec}")]));
        let role = compiled.document().role("ambit-system/r").unwrap();
        assert!(role.inert);
        let endpoints = role.endpoints.iter().map(ToString::to_string);
        endpoints
            .chain(role.resources.iter().map(ToString::to_string))
            .collect()
    }

    #[test]
    fn a_misspelt_effect_may_have_been_a_deny() {
        let rules = salvaged(
            "{resources: [{type: a, actions: [read], efect: Deny}, {type: b, actions: [read]}]}",
        );
        assert_eq!(rules, ["deny read on a", "allow read on b"]);
    }

    #[test]
    fn an_unreadable_list_of_names_narrows_nothing() {
        let rules =
            salvaged("{resources: [{type: a, names: null, actions: [read], effect: Deny}]}");
        assert_eq!(rules, ["deny read on a"]);
    }

    #[test]
    fn a_misspelt_list_may_have_been_either_and_denied_anything() {
        let rules = salvaged("{resource: []}");
        assert_eq!(
            rules,
            [
                "deny all actions on any endpoint",
                "deny all actions on any type"
            ]
        );
    }
}
