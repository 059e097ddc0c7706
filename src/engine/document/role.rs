//! A role and its rules.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::condition::Condition;
use super::json::{is_default, tight};
use crate::engine::text::{Actions, NamePattern, NamePatterns, PathPattern, Text, Word};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Role {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[serde(deserialize_with = "tight")]
    pub endpoints: Vec<EndpointRule>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[serde(deserialize_with = "tight")]
    pub resources: Vec<ResourceRule>,
    /// It is invalid or being deleted. Its allows grant nothing; it still denies and shadows.
    #[serde(skip_serializing_if = "is_default")]
    pub inert: bool,
}

impl Role {
    pub fn conditions(&self) -> impl Iterator<Item = &Condition> {
        self.resources.iter().filter_map(|rule| rule.when.as_ref())
    }

    pub fn has_allow(&self) -> bool {
        self.has(RuleEffect::Allow)
    }

    pub fn has_deny(&self) -> bool {
        self.has(RuleEffect::Deny)
    }

    fn has(&self, wanted: RuleEffect) -> bool {
        let on_endpoints = self.endpoints.iter().map(|rule| rule.effect);
        let on_resources = self.resources.iter().map(|rule| rule.effect);
        on_endpoints
            .chain(on_resources)
            .any(|effect| effect == wanted)
    }
}

/// A rule's `effect`, as it is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum RuleEffect {
    #[default]
    Allow,
    Deny,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EndpointRule {
    pub path: PathPattern,
    pub actions: Actions,
    #[serde(default, skip_serializing_if = "is_default")]
    pub effect: RuleEffect,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub workspace: Option<Text>,
    /// Its `workspace` could not be read and may have been any, so it ranks as if it named each.
    #[serde(default, skip_serializing_if = "is_default")]
    pub pinned: bool,
}

impl EndpointRule {
    /// A rule that the source code spells out.
    pub fn constant(effect: RuleEffect, actions: Actions, path: &'static str) -> Self {
        Self {
            path: PathPattern::constant(path),
            actions,
            effect,
            workspace: None,
            pinned: false,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ResourceRule {
    pub on: Selector,
    #[serde(deserialize_with = "tight")]
    pub actions: Vec<Word>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub effect: RuleEffect,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub when: Option<Condition>,
}

impl ResourceRule {
    /// A rule that the source code spells out.
    pub fn constant(effect: RuleEffect, action: &'static str, kind: &'static str) -> Self {
        let on = Selector {
            kind: Word::constant(kind),
            names: None,
            properties: BTreeMap::new(),
        };
        let actions = vec![Word::constant(action)];
        Self {
            on,
            actions,
            effect,
            when: None,
        }
    }
}

/// A set of resources.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Selector {
    #[serde(rename = "type")]
    pub kind: Word,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub names: Option<NamePatterns>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub properties: BTreeMap<Text, Vec<Text>>,
}

impl Selector {
    /// The patterns that it spells out. Without any, it selects every name.
    pub fn name_patterns(&self) -> &[NamePattern] {
        self.names.as_ref().map_or(&[], NamePatterns::as_slice)
    }
}
