//! Reads a region of JSON output as the manual describes it.

use ambit::Timestamp;
use serde_json::Value;

use super::list;
use crate::model::conditions::truth;
use crate::model::generate::{Ask, What};

/// A region's paths do not say what holds in another letter case, so there are two readings.
#[derive(Clone, Copy)]
pub enum Case {
    Exact,
    Ignored,
}

pub fn surely_holds(region: &Value, ask: &Ask) -> bool {
    holds(region, ask, Case::Exact) && holds(region, ask, Case::Ignored)
}

pub fn may_hold(region: &Value, ask: &Ask) -> bool {
    holds(region, ask, Case::Exact) || holds(region, ask, Case::Ignored)
}

fn holds(region: &Value, ask: &Ask, case: Case) -> bool {
    let is_of_endpoints = list(region).iter().any(|facet| facet["of"] == "path");
    is_of_endpoints == matches!(ask.what, What::Endpoint(_)) && is_in_each_facet(region, ask, case)
}

pub fn is_in_each_facet(region: &Value, ask: &Ask, case: Case) -> bool {
    list(region).iter().all(|facet| {
        let best = |key| {
            list(&facet[key])
                .iter()
                .filter_map(|label| fit(facet, label.as_str(), ask, case))
                .max()
        };
        best("only") > best("except")
    })
}

/// `None` if the label does not match. Greater is more specific.
fn fit(facet: &Value, label: Option<&str>, ask: &Ask, case: Case) -> Option<Vec<i64>> {
    let dimension = facet["of"].as_str().unwrap();
    let value = match (dimension, ask.what) {
        ("path", What::Endpoint(path)) => return path_fit(label?, path, case),
        _ if label == Some("*") => return Some(Vec::new()),
        ("time", _) => {
            return label?
                .parse()
                .ok()
                .filter(|from| *from <= ask.at)
                .map(|from: Timestamp| vec![from.as_second()]);
        }
        ("condition", _) => Some(match truth(&facet["key"], ask) {
            Some(true) => "true",
            Some(false) => "false",
            None => "unknown",
        }),
        ("action", _) => Some(ask.action),
        ("type", What::Resource { kind, .. }) => Some(kind),
        ("name", What::Resource { name, .. }) => name,
        ("namespace", What::Resource { namespace, .. }) => namespace,
        ("property", What::Resource { properties, .. }) => properties
            .iter()
            .find(|(key, _)| facet["key"] == *key)
            .map(|(_, value)| *value),
        other => panic!("{other:?}"),
    };
    let (Some(label), Some(value)) = (label, value) else {
        return (label == value).then(|| vec![0]);
    };
    let stem = label.trim_end_matches('*');
    let matches = match dimension {
        "action" | "type" => label.eq_ignore_ascii_case(value),
        "name" if stem != label => value.starts_with(stem),
        "namespace" => value == label || value.starts_with(&format!("{label}.")),
        _ => value == label,
    };
    matches.then(|| vec![stem.len() as i64, (stem == label).into()])
}

fn path_fit(label: &str, path: &str, case: Case) -> Option<Vec<i64>> {
    let (mut segments, mut rank) = (path.split_terminator('/').skip(1), Vec::new());
    for wanted in label.split_terminator('/').skip(1) {
        if wanted == "**" {
            return Some([rank, vec![0]].concat());
        }
        rank.push(match (segments.next()?, case) {
            _ if wanted == "*" => 2,
            (segment, _) if segment == wanted => 4,
            (segment, Case::Ignored) if segment.eq_ignore_ascii_case(wanted) => 3,
            _ => return None,
        });
    }
    segments.next().is_none().then(|| [rank, vec![1]].concat())
}
