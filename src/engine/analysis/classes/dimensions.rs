//! For each dimension of a request but its path: the values that some rules tell apart, and which
//! rules match each.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;

use super::point::{Point, Presence, SpeltPoint, tree};
use super::region::{ANY, Dimension};
use super::sample::Sample;
use super::scoped_rule::ScopedRule;
use super::{confine, names};
use crate::engine::analysis::stand_in::unused_name;
use crate::engine::document::Selector;
use crate::engine::rules::admission::is_request_text;
use crate::engine::rules::in_play::Activity;
use crate::engine::rules::resources;
use crate::engine::text::{Actions, NamePattern, Namespace, Text, Word, respelt_number};

fn selectors<'a>(rules: &[&ScopedRule<'a>]) -> impl Iterator<Item = &'a Selector> {
    rules.iter().flat_map(|rule| rule.selectors())
}

/// The dimension to split along after this one, if any.
pub fn after(dimension: &Dimension, rules: &[&ScopedRule], sample: &Sample) -> Option<Dimension> {
    // Each key that the rules still name is a dimension, in the order of the keys.
    let property_after = |done: Option<&str>| {
        let keys = selectors(rules).flat_map(|selector| selector.properties.keys());
        let next = keys.filter(|key| Some(key.as_str()) > done).min();
        next.map_or(Dimension::Time, |key| Dimension::Property(key.to_string()))
    };
    Some(match dimension {
        Dimension::Path | Dimension::Type => Dimension::Action,
        Dimension::Action if sample.path.is_some() => Dimension::Time,
        Dimension::Action => Dimension::Name,
        Dimension::Name => Dimension::Namespace,
        Dimension::Namespace => property_after(None),
        Dimension::Property(key) => property_after(Some(key)),
        Dimension::Time | Dimension::Condition(_) => return None,
    })
}

pub fn points(dimension: &Dimension, rules: &[&ScopedRule], sample: &Sample) -> Vec<Point> {
    match dimension {
        // Paths make a tree of their own, in `paths`. Conditions are left to the judge.
        Dimension::Path | Dimension::Condition(_) => Vec::new(),
        Dimension::Type => word_points(selectors(rules).map(|selector| &selector.kind)),
        Dimension::Action if sample.path.is_some() => endpoint_action_points(),
        Dimension::Action => {
            let on_resources = rules.iter().filter_map(|rule| rule.resource_rule());
            word_points(on_resources.flat_map(|rule| &rule.actions))
        }
        Dimension::Name => names::points(
            selectors(rules).flat_map(Selector::name_patterns),
            &sample.kind,
        ),
        Dimension::Namespace => namespace_points(rules),
        Dimension::Property(key) => property_points(key, rules),
        Dimension::Time => time_points(rules, sample.at),
    }
}

/// The values that a rule spells out in a dimension.
pub fn spelt_out<'a>(scoped: &ScopedRule<'a>, dimension: &Dimension) -> Vec<&'a str> {
    let selectors = scoped.selectors();
    match dimension {
        Dimension::Path | Dimension::Time | Dimension::Condition(_) => Vec::new(),
        Dimension::Type => selectors.map(|selector| selector.kind.as_str()).collect(),
        Dimension::Action => {
            let actions = scoped
                .resource_rule()
                .into_iter()
                .flat_map(|rule| &rule.actions);
            actions.map(Word::as_str).collect()
        }
        Dimension::Name => selectors
            .flat_map(Selector::name_patterns)
            .map(NamePattern::as_str)
            .collect(),
        Dimension::Namespace => scoped
            .namespaces
            .into_iter()
            .flatten()
            .map(Namespace::as_str)
            .collect(),
        Dimension::Property(key) => {
            let lists = selectors.filter_map(|selector| selector.properties.get(key.as_str()));
            lists.flatten().map(Text::as_str).collect()
        }
    }
}

/// Values of which none is within another.
fn flat_points<'v>(values: impl Iterator<Item = &'v str>, presence: Presence) -> Vec<Point> {
    let mut spelt = BTreeMap::new();
    for value in values.collect::<BTreeSet<_>>() {
        let point = SpeltPoint {
            value: value.to_owned(),
            parent: None,
        };
        spelt.insert(value.to_owned(), point);
    }
    let other = unused_name("other", |name| {
        spelt.keys().any(|value| value.eq_ignore_ascii_case(name))
    });
    tree(other, presence, spelt)
}

fn word_points<'w>(words: impl Iterator<Item = &'w Word>) -> Vec<Point> {
    let spellings: BTreeSet<&str> = words
        .filter(|word| !word.is_all())
        .map(Word::as_str)
        .collect();
    // Words ignore case, so only the first spelling of each is kept.
    let mut by_lower_case = BTreeMap::new();
    for spelling in spellings {
        by_lower_case
            .entry(spelling.to_ascii_lowercase())
            .or_insert(spelling);
    }
    flat_points(by_lower_case.into_values(), Presence::Required)
}

fn endpoint_action_points() -> Vec<Point> {
    let point = |name: &str| Point {
        label: Some(name.to_owned()),
        value: Some(name.to_owned()),
        parent: None,
    };
    Actions::ALL.names().map(point).collect()
}

fn namespace_points(rules: &[&ScopedRule]) -> Vec<Point> {
    let entries: BTreeMap<&str, _> = (rules.iter().filter_map(|rule| rule.namespaces))
        .flatten()
        .map(|entry| (entry.as_str(), entry))
        .collect();
    let mut spelt = BTreeMap::new();
    for (text, entry) in &entries {
        let ancestors = entry.lineage().filter(|ancestor| ancestor != text);
        let nearest = ancestors
            .filter(|ancestor| entries.contains_key(ancestor))
            .last();
        let point = SpeltPoint {
            value: entry.to_string(),
            parent: nearest.map(str::to_owned),
        };
        spelt.insert(entry.to_string(), point);
    }
    let other = unused_name("other", |name| entries.contains_key(name));
    tree(other, Presence::Optional, spelt)
}

fn property_points(key: &str, rules: &[&ScopedRule]) -> Vec<Point> {
    // No request can carry such a key, so every request lacks it.
    if !is_request_text(key) {
        return vec![Point {
            label: None,
            value: None,
            parent: None,
        }];
    }
    let lists = selectors(rules).filter_map(|selector| selector.properties.get(key));
    let spelt: BTreeSet<&str> = lists.flatten().map(Text::as_str).collect();
    // An allow's `properties` tell other spellings of a number from it, and a condition does not.
    let is_tested = confine::tested_key(&Dimension::Property(key.to_owned()), rules).is_some();
    let respell = |text: &&str| {
        let mut spellings = (1..).map_while(|zeros| respelt_number(text, zeros));
        spellings.find(|other| !spelt.contains(other.as_str()))
    };
    let respelt: Vec<_> = spelt
        .iter()
        .filter(|_| is_tested)
        .filter_map(respell)
        .collect();
    let values = spelt
        .iter()
        .copied()
        .chain(respelt.iter().map(String::as_str));
    flat_points(values, Presence::Optional)
}

/// The time until the first edge of a window after `from`, and then a chain of one point for each.
fn time_points(rules: &[&ScopedRule], from: Timestamp) -> Vec<Point> {
    let edges = rules.iter().flat_map(|rule| rule.window.edges());
    let later: BTreeSet<_> = edges.filter(|edge| *edge > from).collect();
    let mut points = vec![Point {
        label: Some(ANY.into()),
        value: None,
        parent: None,
    }];
    for (previous, edge) in later.into_iter().enumerate() {
        points.push(Point {
            label: Some(edge.to_string()),
            value: Some(edge.to_string()),
            parent: Some(previous),
        });
    }
    points
}

/// The sample, with the point's value in this dimension.
pub fn moved_to(point: &Point, dimension: &Dimension, sample: &Sample) -> Sample {
    let mut moved = sample.clone();
    let Some(value) = point.value.clone() else {
        return moved;
    };
    match dimension {
        Dimension::Path => moved.path = Some(value),
        Dimension::Type => moved.kind = value,
        Dimension::Action => moved.action = value,
        Dimension::Name => moved.name = Some(value),
        Dimension::Namespace => moved.namespace = Some(value),
        Dimension::Property(key) => _ = moved.properties.insert(key.clone(), value),
        Dimension::Time => moved.at = value.parse().unwrap_or(sample.at),
        Dimension::Condition(_) => {}
    }
    moved
}

/// Whether the rule matches the sample in this one dimension.
pub fn matches(scoped: &ScopedRule, dimension: &Dimension, sample: &Sample) -> bool {
    if *dimension == Dimension::Time {
        return Activity::of(scoped.window, sample.at) == Activity::Active;
    }
    // An endpoint rule's path has been matched already, and it bears on every action.
    let Some(rule) = scoped.resource_rule() else {
        return true;
    };
    let mut selectors = scoped.selectors();
    match dimension {
        Dimension::Path | Dimension::Time | Dimension::Condition(_) => true,
        Dimension::Type => selectors.all(|selector| selector.kind.covers(&sample.kind)),
        Dimension::Action => resources::lists_action(rule, &sample.action),
        Dimension::Name => {
            selectors.all(|selector| resources::selects_name(selector, &sample.bare_resource()))
        }
        Dimension::Namespace => match (scoped.namespaces, &sample.namespace) {
            (None, _) => true,
            (Some(entries), Some(namespace)) => entries.iter().any(|entry| entry.covers(namespace)),
            (Some(_), None) => false,
        },
        Dimension::Property(key) => {
            let given = sample.properties.get(key).map(String::as_str);
            selectors
                .filter_map(|selector| selector.properties.get(key.as_str()))
                .all(|listed| resources::selects_value(listed, given, rule.effect.into()))
        }
    }
}
