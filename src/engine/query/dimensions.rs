//! For each dimension of a request but its path: the values that some rules tell apart, and which rules match each.

use std::collections::{BTreeMap, BTreeSet};

use super::classes::{Atom, Sample, Shape};
use super::fresh;
use super::region::{ANY, Dimension, Label};
use crate::engine::document::{Effect, Selector};
use crate::engine::names::{NamePattern, Word, is_printable};
use crate::engine::path::Actions;
use crate::engine::request::MAX_TEXT;

/// A class of values: those that match its label and no more specific point's.
pub struct Point {
    pub label: Label,
    /// One of them.
    value: Option<String>,
    /// The next more general point.
    pub parent: Option<usize>,
}

fn selectors<'a>(atom: &Atom<'a>) -> impl Iterator<Item = &'a Selector> + use<'a> {
    match atom.shape {
        Shape::Resource(rule, narrowing, _) => [Some(&rule.on), narrowing],
        Shape::Endpoint(_) => [None, None],
    }
    .into_iter()
    .flatten()
}

/// The dimension to split along next, if any.
pub fn after(dimension: &Dimension, alive: &[&Atom], sample: &Sample) -> Option<Dimension> {
    let property = |after: Option<&str>| {
        let keys = alive
            .iter()
            .flat_map(|atom| selectors(atom))
            .flat_map(|selector| selector.properties.keys());
        keys.filter(|key| after.is_none_or(|after| ***key > *after))
            .min()
            .map_or(Dimension::Time, |key| Dimension::Property(key.to_string()))
    };
    Some(match dimension {
        Dimension::Path | Dimension::Type => Dimension::Action,
        Dimension::Action if sample.path.is_some() => Dimension::Time,
        Dimension::Action => Dimension::Name,
        Dimension::Name => Dimension::Namespace,
        Dimension::Namespace => property(None),
        Dimension::Property(key) => property(Some(key)),
        Dimension::Time => return None,
    })
}

/// "Anything else", then "none" if a request may lack the value, then each label with its value and its parent's label.
fn tree<'l>(
    other: String,
    optional: bool,
    labels: BTreeMap<&'l str, (String, Option<&'l str>)>,
) -> Vec<Point> {
    let mut points = vec![Point {
        label: Some(ANY.into()),
        value: Some(other),
        parent: None,
    }];
    points.extend(optional.then_some(Point {
        label: None,
        value: None,
        parent: Some(0),
    }));
    let numbers: BTreeMap<&str, usize> = labels.keys().copied().zip(points.len()..).collect();
    points.extend(labels.into_iter().map(|(label, (value, parent))| {
        Point {
            label: Some(label.into()),
            value: Some(value),
            parent: Some(
                parent
                    .and_then(|parent| numbers.get(parent).copied())
                    .unwrap_or(0),
            ),
        }
    }));
    points
}

fn flat<'l>(values: impl Iterator<Item = &'l str>, optional: bool) -> Vec<Point> {
    let labels: BTreeMap<_, _> = values
        .map(|value| (value, (value.to_owned(), None)))
        .collect();
    tree(
        fresh("other", |word| {
            labels.keys().any(|known| known.eq_ignore_ascii_case(word))
        }),
        optional,
        labels,
    )
}

fn words<'l>(all: impl Iterator<Item = &'l Word>) -> Vec<Point> {
    let distinct: BTreeSet<&str> = all
        .filter(|word| !word.is_all())
        .map(Word::as_str)
        .collect();
    let spellings: BTreeMap<_, _> = distinct
        .into_iter()
        .rev()
        .map(|word| (word.to_ascii_lowercase(), word))
        .collect();
    flat(spellings.into_values(), false)
}

fn names(patterns: BTreeSet<&str>) -> Vec<Point> {
    // The longest prefix pattern, other than `own`, that matches `name`.
    let nearest = |name: &str, own: &str| {
        let mut heads = (1..=name.len()).rev().filter_map(|end| name.get(..end));
        heads.find_map(|head| {
            patterns
                .get(&*format!("{head}*"))
                .copied()
                .filter(|found| *found != own)
        })
    };
    let beyond = |prefix: &str| {
        let endings = std::iter::once("other".to_owned())
            .chain(('a'..).filter(|c| c.is_alphanumeric()).map(String::from));
        let is_free = |name: &String| {
            !patterns.contains(&**name)
                && nearest(name, "").is_none_or(|found| found.len() <= prefix.len() + 1)
        };
        endings
            .map(|ending| format!("{prefix}{ending}"))
            .find(is_free)
            .unwrap_or_default()
    };
    let point = |pattern: &&'_ str| match pattern.strip_suffix('*') {
        Some(prefix) => (beyond(prefix), nearest(prefix, pattern)),
        None => ((*pattern).to_owned(), nearest(pattern, "")),
    };
    tree(
        beyond(""),
        true,
        patterns
            .iter()
            .map(|pattern| (*pattern, point(pattern)))
            .collect(),
    )
}

pub fn points(dimension: &Dimension, alive: &[&Atom], sample: &Sample) -> Vec<Point> {
    let all_selectors = || alive.iter().flat_map(|atom| selectors(atom));
    let resources = || {
        alive.iter().filter_map(|atom| {
            if let Shape::Resource(rule, _, at) = atom.shape {
                Some((rule, at))
            } else {
                None
            }
        })
    };
    match dimension {
        Dimension::Path => Vec::new(),
        Dimension::Type => words(all_selectors().map(|selector| &selector.kind)),
        Dimension::Action if sample.path.is_some() => Actions::ALL
            .names()
            .map(|name| Point {
                label: Some(name.into()),
                value: Some(name.into()),
                parent: None,
            })
            .collect(),
        Dimension::Action => words(resources().flat_map(|(rule, _)| &rule.actions)),
        Dimension::Name => {
            let patterns = all_selectors()
                .flat_map(|selector| selector.names.iter().flatten())
                .map(NamePattern::as_str);
            names(patterns.filter(|pattern| *pattern != ANY).collect())
        }
        Dimension::Namespace => {
            let entries: BTreeMap<&str, _> = resources()
                .filter_map(|(_, entry)| Some((entry?.as_str(), entry?)))
                .collect();
            let labels = entries.iter().map(|(text, entry)| {
                (
                    *text,
                    (
                        (*text).to_owned(),
                        entry
                            .lineage()
                            .filter(|above| above != text && entries.contains_key(above))
                            .last(),
                    ),
                )
            });
            tree(
                fresh("other", |name| entries.contains_key(name)),
                true,
                labels.collect(),
            )
        }
        // No request can carry such a key.
        Dimension::Property(key) if !is_printable(key) || key.len() > MAX_TEXT => {
            vec![Point {
                label: None,
                value: None,
                parent: None,
            }]
        }
        Dimension::Property(key) => flat(
            all_selectors()
                .filter_map(|selector| selector.properties.get(&**key))
                .flatten()
                .map(|value| &**value),
            true,
        ),
        Dimension::Time => {
            let edges = alive
                .iter()
                .flat_map(|atom| [atom.window.not_before, atom.window.expires_at])
                .flatten();
            let later = edges
                .filter(|edge| *edge > sample.at)
                .collect::<BTreeSet<_>>()
                .into_iter()
                .enumerate();
            let later = later.map(|(before, at)| Point {
                label: Some(at.to_string()),
                value: Some(at.to_string()),
                parent: Some(before),
            });
            [Point {
                label: Some(ANY.into()),
                value: None,
                parent: None,
            }]
            .into_iter()
            .chain(later)
            .collect()
        }
    }
}

/// The sample, with the point's value in this dimension.
pub fn moved(sample: &Sample, dimension: &Dimension, point: &Point) -> Sample {
    let (mut next, value) = (sample.clone(), point.value.clone());
    match dimension {
        Dimension::Path => next.path = value,
        Dimension::Type => next.kind = value.unwrap_or_default(),
        Dimension::Action => next.action = value.unwrap_or_default(),
        Dimension::Name => next.name = value,
        Dimension::Namespace => next.namespace = value,
        Dimension::Property(key) => next
            .properties
            .extend(value.map(|value| (key.clone(), value))),
        Dimension::Time => next.at = value.and_then(|at| at.parse().ok()).unwrap_or(sample.at),
    }
    next
}

/// Whether the atom matches the sample in this one dimension.
pub fn admits(atom: &Atom, dimension: &Dimension, sample: &Sample) -> bool {
    let is_named = |pattern: &NamePattern| match (pattern.prefix(), &sample.name) {
        (Some(""), _) => true,
        (Some(prefix), Some(name)) => name.starts_with(prefix),
        (None, Some(name)) => name == pattern.as_str(),
        (_, None) => false,
    };
    match (dimension, atom.shape) {
        (Dimension::Time, _) => !atom.window.is_ahead(sample.at) && !atom.window.is_over(sample.at),
        (_, Shape::Endpoint(_)) | (Dimension::Path, _) => true,
        (Dimension::Type, _) => selectors(atom).all(|selector| selector.kind.covers(&sample.kind)),
        (Dimension::Action, Shape::Resource(rule, ..)) => rule
            .actions
            .iter()
            .any(|action| action.covers(&sample.action)),
        (Dimension::Name, _) => selectors(atom).all(|selector| {
            selector
                .names
                .as_ref()
                .is_none_or(|names| names.iter().any(is_named))
        }),
        (Dimension::Namespace, Shape::Resource(_, _, entry)) => entry.is_none_or(|entry| {
            sample
                .namespace
                .as_ref()
                .is_some_and(|asked| entry.covers(asked))
        }),
        (Dimension::Property(key), Shape::Resource(rule, ..)) => {
            let mut lists = selectors(atom).filter_map(|selector| selector.properties.get(&**key));
            lists.all(|values| {
                sample
                    .properties
                    .get(key)
                    .map_or(rule.effect == Effect::Deny, |given| {
                        values.iter().any(|v| **v == **given)
                    })
            })
        }
    }
}
