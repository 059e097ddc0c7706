//! A view of a spec that knows which of its parts can be trusted.

use std::cell::RefCell;

use jiff::Timestamp;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::{Map, Value};

use crate::api::fault::{Fault, Faults, Step};
use crate::api::parse_time;

/// What a field says.
pub enum Reading<T> {
    Absent,
    Is(T),
    /// It could have said anything.
    Unreadable,
}

impl<T> Reading<T> {
    /// The value, for a field where "absent" is already the widest thing that it could have said.
    pub fn known(self) -> Option<T> {
        match self {
            Self::Is(value) => Some(value),
            Self::Absent | Self::Unreadable => None,
        }
    }

    /// The value, with `default` for an absent field, or `None` if it is unreadable.
    pub fn or_default_to(self, default: T) -> Option<T> {
        match self {
            Self::Absent => Some(default),
            Self::Is(value) => Some(value),
            Self::Unreadable => None,
        }
    }

    pub fn is_unreadable(&self) -> bool {
        matches!(self, Self::Unreadable)
    }
}

/// The faults of a manifest in the order of their paths, so that those of one field lie together.
pub fn in_path_order(faults: &Faults) -> Vec<&Fault> {
    let mut sorted: Vec<_> = faults.iter().collect();
    sorted.sort_by_key(|fault| &fault.path);
    sorted
}

#[derive(Clone)]
pub struct SpecField<'a> {
    value: Option<&'a Value>,
    /// Those at this field or below it, in the order of their paths.
    faults: &'a [&'a Fault],
    /// How many steps lead to it.
    depth: usize,
    /// A parent is wrong as a whole, or the field is absent and may have been misspelt.
    is_untrusted: bool,
    /// It has an unknown field, or the manifest has one beside `spec` that may have slipped out.
    may_have_lost_a_field: bool,
    /// Set if the schema accepted a value that the engine does not.
    refused_value: &'a RefCell<Option<serde_json::Error>>,
}

fn has_unknown_field(faults: &[&Fault], depth: usize) -> bool {
    let mut unknown = faults.iter().filter(|fault| fault.unknown_field);
    unknown.any(|fault| fault.path.0.len() == depth + 1)
}

impl<'a> SpecField<'a> {
    /// The faults are [`in_path_order`].
    pub fn spec_of(
        manifest: &'a Value,
        faults: &'a [&'a Fault],
        refused_value: &'a RefCell<Option<serde_json::Error>>,
    ) -> Self {
        let root = Self {
            value: Some(manifest),
            faults,
            depth: 0,
            is_untrusted: false,
            may_have_lost_a_field: has_unknown_field(faults, 0),
            refused_value,
        };
        let mut spec = root.get("spec");
        spec.may_have_lost_a_field |= root.may_have_lost_a_field;
        spec
    }

    fn is_wrong_as_a_whole(&self) -> bool {
        let first = self.faults.first();
        self.is_untrusted || first.is_some_and(|fault| fault.path.0.len() == self.depth)
    }

    fn child(&self, value: Option<&'a Value>, step: impl FnOnce() -> Step) -> Self {
        let value = value.filter(|value| !value.is_null());
        let mut faults = self.faults;
        if !faults.is_empty() {
            let step = step();
            let order = |fault: &&Fault| fault.path.0.get(self.depth).cmp(&Some(&step));
            (_, faults) = faults.split_at(faults.partition_point(|fault| order(fault).is_lt()));
            (faults, _) = faults.split_at(faults.partition_point(|fault| order(fault).is_eq()));
        }
        let may_be_misspelt = value.is_none() && self.may_have_lost_a_field;
        Self {
            value,
            faults,
            depth: self.depth + 1,
            is_untrusted: self.is_wrong_as_a_whole() || may_be_misspelt,
            may_have_lost_a_field: has_unknown_field(faults, self.depth + 1),
            refused_value: self.refused_value,
        }
    }

    pub fn get(&self, key: &str) -> Self {
        let value = self.value.and_then(|value| value.get(key));
        self.child(value, || Step::Key(key.into()))
    }

    /// The entries of a list. A damaged entry does not spoil the others.
    pub fn items(&self) -> Reading<Vec<Self>> {
        if self.is_wrong_as_a_whole() {
            return Reading::Unreadable;
        }
        let Some(items) = self.value.and_then(Value::as_array) else {
            return Reading::Absent;
        };
        let item = |(position, value)| self.child(Some(value), || Step::Index(position));
        Reading::Is(items.iter().enumerate().map(item).collect())
    }

    /// The keys of a mapping.
    pub fn keys(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let fields = self.value.and_then(Value::as_object);
        fields.into_iter().flat_map(Map::keys).map(String::as_str)
    }

    /// The whole value, if nothing in it is wrong.
    pub fn read<T: DeserializeOwned>(&self) -> Reading<T> {
        if self.is_untrusted || !self.faults.is_empty() {
            return Reading::Unreadable;
        }
        match self.value.map(T::deserialize) {
            None => Reading::Absent,
            Some(Ok(value)) => Reading::Is(value),
            Some(Err(error)) => {
                self.refused_value.replace(Some(error));
                Reading::Unreadable
            }
        }
    }

    /// Whether it is there, and nothing in it is wrong.
    pub fn is_known(&self) -> bool {
        self.read::<IgnoredAny>().known().is_some()
    }

    pub fn known_time(&self) -> Option<Timestamp> {
        parse_time(&self.read::<String>().known()?)
    }
}
