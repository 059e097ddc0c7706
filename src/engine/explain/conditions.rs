//! Puts conditions into words, and says which test stood in the way.

use std::fmt::{self, Display, Formatter};

use crate::engine::document::{Check, Condition, Others, Test};
use crate::engine::request::Request;
use crate::engine::rules::attributes;
use crate::engine::rules::conditions::{Truth, truth_of};
use crate::engine::text::{AttributeKey, listed_in_full, shortened};

impl Display for Test {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let key = &self.key;
        let ranges = || listed_in_full(self.ranges());
        match &self.check {
            Check::In(others) => write_comparison(f, key, others, true),
            Check::NotIn(others) => write_comparison(f, key, others, false),
            Check::Exists => write!(f, "{key} is given"),
            Check::DoesNotExist => write!(f, "{key} is not given"),
            Check::AtMost(bound) => write!(f, "{key} is at most {bound}"),
            Check::AtLeast(bound) => write!(f, "{key} is at least {bound}"),
            Check::InCidr(_) => write!(f, "{key} is in {}", ranges()),
            Check::NotInCidr(_) => write!(f, "{key} is outside {}", ranges()),
        }
    }
}

fn write_comparison(
    f: &mut Formatter<'_>,
    key: &AttributeKey,
    others: &Others,
    is_in: bool,
) -> fmt::Result {
    let not = if is_in { "" } else { "not " };
    let values = match others {
        Others::From(AttributeKey::SubjectId) => return write!(f, "{key} is {not}the subject"),
        Others::From(other) => return write!(f, "{key} is {not}among {other}"),
        Others::Values(values) => values,
    };
    let verb = match (key == &AttributeKey::SubjectGroups, is_in, values.len()) {
        (true, true, 1) => "has",
        (true, true, _) => "has one of",
        (true, false, 1) => "lacks",
        (true, false, _) => "has none of",
        (false, true, 1) => "is",
        (false, true, _) => "is one of",
        (false, false, 1) => "is not",
        (false, false, _) => "is none of",
    };
    let quoted = values.iter().map(|value| format!("{value:?}"));
    write!(f, "{key} {verb} {}", listed_in_full(quoted))
}

impl Display for Condition {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (position, test) in self.tests().iter().enumerate() {
            let joint = if position == 0 { "" } else { " and " };
            write!(f, "{joint}{test}")?;
        }
        Ok(())
    }
}

/// Why some conditions are not true.
pub struct Shortfall<'a> {
    /// The first that is false or, without one, the first that is unknown.
    test: &'a Test,
    is_false: bool,
    /// What the unknown tests lack, unless one is false.
    pub missing: Vec<String>,
}

impl<'a> Shortfall<'a> {
    pub fn of(conditions: impl Iterator<Item = &'a Condition>, request: &Request) -> Option<Self> {
        let tests = conditions.flat_map(Condition::tests);
        let judged: Vec<_> = tests.map(|test| (truth_of(test, request), test)).collect();
        let (least, test) = *judged.iter().min_by_key(|(truth, _)| *truth)?;
        let unknown = judged.iter().filter(|(truth, _)| *truth == Truth::Unknown);
        let keys = unknown.flat_map(|(_, test)| test.keys());
        let mut missing: Vec<_> = keys
            .filter(|key| least == Truth::Unknown && attributes::read(key, request).is_none())
            .map(ToString::to_string)
            .collect();
        missing.sort();
        missing.dedup();
        let is_false = least == Truth::False;
        (least != Truth::True).then_some(Self {
            test,
            is_false,
            missing,
        })
    }

    pub fn test_text(&self) -> String {
        shortened(self.test)
    }
}

impl Display for Shortfall<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let test = self.test_text();
        if self.is_false {
            return write!(f, "it is false that {test}");
        }
        write!(f, "it is unknown whether {test}, since ")?;
        match (self.missing.as_slice(), self.test.ranges()) {
            ([], []) => write!(f, "{} is not one number", self.test.key),
            ([], _) => write!(f, "{} is not one address", self.test.key),
            ([only], _) => write!(f, "{only} is missing"),
            (several, _) => write!(f, "{} are missing", listed_in_full(several)),
        }
    }
}
