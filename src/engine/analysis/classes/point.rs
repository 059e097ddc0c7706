//! The classes of one dimension's values.

use std::collections::BTreeMap;

use super::region::{ANY, Dimension, Facet, Label};

/// A class of values: those that match its label, and no more specific point's.
pub struct Point {
    pub label: Label,
    /// One of those values. `None` is a request that lacks one.
    pub value: Option<String>,
    /// The position of the next more general point.
    pub parent: Option<usize>,
}

/// A point that a rule spells out, before its parent's position is known.
pub struct SpeltPoint {
    pub value: String,
    /// The parent's label. Without one, the parent is "any other".
    pub parent: Option<String>,
}

/// Whether a request may lack a value in a dimension.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Presence {
    Required,
    Optional,
}

/// "Any other", which has the value given; then "none", if that can be; then the points by label.
pub fn tree(other: String, presence: Presence, spelt: BTreeMap<String, SpeltPoint>) -> Vec<Point> {
    const ANY_OTHER: usize = 0;
    let mut points = vec![Point {
        label: Some(ANY.into()),
        value: Some(other),
        parent: None,
    }];
    if presence == Presence::Optional {
        points.push(Point {
            label: None,
            value: None,
            parent: Some(ANY_OTHER),
        });
    }
    let positions: BTreeMap<&String, usize> = spelt.keys().zip(points.len()..).collect();
    for (label, point) in &spelt {
        let parent = point.parent.as_ref().and_then(|label| positions.get(label));
        points.push(Point {
            label: Some(label.clone()),
            value: Some(point.value.clone()),
            parent: Some(parent.copied().unwrap_or(ANY_OTHER)),
        });
    }
    points
}

/// Describes the points for which `inside` is true, naming only those that differ from their
/// parent. `None` if all are inside.
pub fn facet(dimension: &Dimension, points: &[Point], inside: &[bool]) -> Option<Facet> {
    if !inside.contains(&false) {
        return None;
    }
    let mut facet = Facet {
        dimension: dimension.clone(),
        only: Vec::new(),
        except: Vec::new(),
    };
    for (point, &is_inside) in points.iter().zip(inside) {
        let is_parent_inside = point
            .parent
            .is_some_and(|parent| inside.get(parent) == Some(&true));
        match (is_inside, is_parent_inside) {
            (true, false) => facet.only.push(point.label.clone()),
            (false, true) => facet.except.push(point.label.clone()),
            (true, true) | (false, false) => {}
        }
    }
    Some(facet)
}
