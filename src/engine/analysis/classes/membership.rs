//! Whether a request lies in a region.

use jiff::Timestamp;

use super::region::{ANY, Dimension, Facet, Label, Region, label_of_truth};
use crate::engine::request::{Operation, Request};
use crate::engine::rules::endpoints::{LetterCase, match_segment};
use crate::engine::rules::{admission, attributes, conditions};
use crate::engine::text::is_within;
use crate::engine::text::path::segments;

/// How well a label fits a value. Greater is more specific.
type Fit = Vec<i64>;

impl Region {
    pub fn contains(&self, request: &Request, at: Timestamp) -> bool {
        self.holds_in(request, at, |_| true)
    }

    /// Whether it has some resource of the request's type, for the request's action.
    pub fn touches_type_of(&self, request: &Request, at: Timestamp) -> bool {
        let is_asked = |dimension: &Dimension| {
            matches!(
                dimension,
                Dimension::Type | Dimension::Action | Dimension::Time
            )
        };
        self.holds_in(request, at, is_asked)
    }

    fn holds_in(&self, request: &Request, at: Timestamp, counts: fn(&Dimension) -> bool) -> bool {
        let is_of_endpoints = self.0.iter().any(|one| one.dimension == Dimension::Path);
        let is_inside = admission::with_operation(request, |operation| {
            let mut facets = self.0.iter().filter(|facet| counts(&facet.dimension));
            is_of_endpoints == matches!(operation, Operation::Endpoint(_))
                && facets.all(|facet| facet.contains(&operation, at))
        });
        is_inside == Ok(true)
    }
}

impl Facet {
    fn contains(&self, operation: &Operation, at: Timestamp) -> bool {
        let best = |labels: &[Label]| {
            let fit = |label: &Label| self.fit(label.as_deref(), operation, at);
            labels.iter().filter_map(fit).max()
        };
        best(&self.only) > best(&self.except)
    }

    fn fit(&self, label: Option<&str>, operation: &Operation, at: Timestamp) -> Option<Fit> {
        let request = operation.request();
        let value = match (&self.dimension, operation) {
            (Dimension::Path, Operation::Endpoint(asked)) => return path_fit(label?, asked.path),
            _ if label == Some(ANY) => return Some(Fit::new()),
            (Dimension::Time, _) => {
                let from: Timestamp = label?.parse().ok()?;
                return (from <= at).then(|| vec![from.as_second()]);
            }
            (Dimension::Condition(condition), _) => {
                Some(label_of_truth(conditions::truth(condition, request)))
            }
            (Dimension::Action, Operation::Endpoint(asked)) => asked.action.names().next(),
            (Dimension::Action, Operation::Resource(asked)) => Some(asked.action),
            (Dimension::Type, Operation::Resource(asked)) => Some(asked.resource.kind),
            (Dimension::Name, Operation::Resource(asked)) => asked.resource.name,
            (Dimension::Namespace, Operation::Resource(asked)) => asked.resource.namespace,
            (Dimension::Property(key), _) => attributes::property(key, request),
            _ => return None,
        };
        let (Some(label), Some(value)) = (label, value) else {
            return (label == value).then(|| vec![0]);
        };
        let prefix = label.strip_suffix('*');
        let matches = match (&self.dimension, prefix) {
            (Dimension::Action | Dimension::Type, _) => label.eq_ignore_ascii_case(value),
            (Dimension::Name, Some(prefix)) => value.starts_with(prefix),
            (Dimension::Namespace, _) => is_within(value, label),
            _ => value == label,
        };
        let length = prefix.unwrap_or(label).len() as i64;
        matches.then(|| vec![length, prefix.is_none().into()])
    }
}

fn path_fit(label: &str, path: &str) -> Option<Fit> {
    const REST: i64 = 0;
    const END: i64 = 1;
    const ANY_SEGMENT: i64 = 2;
    const OTHER_CASE: i64 = 3;
    const SAME: i64 = 4;
    let mut rest = segments(path);
    let mut fit = Fit::new();
    for wanted in segments(label) {
        if wanted == "**" {
            fit.push(REST);
            return Some(fit);
        }
        fit.push(match match_segment(wanted, rest.next()?)? {
            _ if wanted == ANY => ANY_SEGMENT,
            LetterCase::Other => OTHER_CASE,
            LetterCase::Same => SAME,
        });
    }
    fit.push(END);
    rest.next().is_none().then_some(fit)
}
