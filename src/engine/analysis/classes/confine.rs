//! The class that a sample's name, namespace or property stands for.
//!
//! A condition may tell apart values that the rules' selectors cannot. So where one reads such a
//! value, the sample remembers which others could take its place.

use std::sync::Arc;

use super::region::Dimension;
use super::scoped_rule::ScopedRule;
use crate::engine::document::Selector;
use crate::engine::request::Resource;
use crate::engine::rules::effects::Effect;
use crate::engine::rules::{resources, user_names};
use crate::engine::text::{AttributeKey, NamePattern, Namespace, Text};

/// What the rules spell out in one dimension.
#[derive(Clone, Debug)]
pub enum Confine {
    Name(Arc<[NamePattern]>),
    Namespace(Arc<[Namespace]>),
    Property(Arc<[Text]>),
}

/// The key of a dimension's values, if a condition of one of these rules reads it.
pub fn tested_key(dimension: &Dimension, rules: &[&ScopedRule]) -> Option<AttributeKey> {
    let mut conditions = rules.iter().flat_map(|rule| rule.conditions()).peekable();
    conditions.peek()?;
    let key = match dimension {
        Dimension::Name => AttributeKey::ResourceId,
        Dimension::Namespace => AttributeKey::ResourceNamespace,
        Dimension::Property(name) => AttributeKey::property(name),
        _ => return None,
    };
    conditions
        .any(|when| when.keys().any(|read| *read == key))
        .then_some(key)
}

impl Confine {
    pub fn of(key: &AttributeKey, rules: &[&ScopedRule]) -> Self {
        let selectors = rules.iter().flat_map(|rule| rule.selectors());
        match key {
            AttributeKey::ResourceId => Self::Name(
                selectors
                    .flat_map(Selector::name_patterns)
                    .cloned()
                    .collect(),
            ),
            AttributeKey::ResourceNamespace => {
                let lists = rules.iter().filter_map(|rule| rule.namespaces);
                Self::Namespace(lists.flatten().cloned().collect())
            }
            _ => {
                let lists = selectors.filter_map(|selector| selector.properties.get(key.name()));
                Self::Property(lists.flatten().cloned().collect())
            }
        }
    }

    /// What [`Self::are_alike`] costs.
    pub fn steps(&self) -> usize {
        match self {
            Self::Name(all) => all.len(),
            Self::Namespace(all) => all.len(),
            Self::Property(all) => 4 * all.len(),
        }
    }

    /// Whether no selector tells the two apart, on resources of this type.
    pub fn are_alike(&self, kind: &str, one: &str, other: &str) -> bool {
        let agree = |test: &dyn Fn(&str) -> bool| test(one) == test(other);
        match self {
            Self::Name(patterns) => patterns.iter().all(|pattern| {
                agree(&|name| {
                    user_names::pattern_matches(pattern, &Resource::of_type(kind).named(name))
                })
            }),
            Self::Namespace(entries) => entries
                .iter()
                .all(|entry| agree(&|text| entry.covers(text))),
            Self::Property(values) => values.chunks(1).all(|listed| {
                let selects =
                    |effect| agree(&|text| resources::selects_value(listed, Some(text), effect));
                selects(Effect::Allow) && selects(Effect::Deny)
            }),
        }
    }

    /// Whether the value's class is of texts that begin in one way, and may be numbers or addresses.
    pub fn is_a_prefix_of_numbers(&self, value: &str) -> bool {
        let may_be_a_number = value.starts_with(|c: char| c.is_ascii_digit() || c == '-');
        match self {
            Self::Name(patterns) => {
                may_be_a_number && patterns.iter().all(|one| one.as_str() != value)
            }
            Self::Namespace(_) => may_be_a_number,
            Self::Property(_) => false,
        }
    }
}
