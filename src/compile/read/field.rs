//! A view of a spec that knows which of its parts can be trusted.

use std::cell::RefCell;

use jiff::Timestamp;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::{Map, Value};

use crate::api::fault::{Faults, Step};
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

/// A fault at a field or below it.
#[derive(Clone, Copy)]
struct InnerFault<'a> {
    /// Its path from the field.
    rest: &'a [Step],
    is_unknown_field: bool,
}

#[derive(Clone)]
pub struct SpecField<'a> {
    value: Option<&'a Value>,
    faults: Vec<InnerFault<'a>>,
    /// A parent is wrong as a whole, or the field is absent and may have been misspelt.
    is_untrusted: bool,
    /// The manifest has an unknown field beside `spec`, which may have slipped out of it.
    may_have_lost_a_field: bool,
    /// Set if the schema accepted a value that the engine does not.
    refused_value: &'a RefCell<Option<serde_json::Error>>,
}

impl<'a> SpecField<'a> {
    pub fn spec_of(
        manifest: &'a Value,
        faults: &'a Faults,
        refused_value: &'a RefCell<Option<serde_json::Error>>,
    ) -> Self {
        let faults = faults.iter().map(|fault| InnerFault {
            rest: &fault.path.0,
            is_unknown_field: fault.unknown_field,
        });
        let root = Self {
            value: Some(manifest),
            faults: faults.collect(),
            is_untrusted: false,
            may_have_lost_a_field: false,
            refused_value,
        };
        let mut spec = root.get("spec");
        spec.may_have_lost_a_field = root.has_unknown_field();
        spec
    }

    fn has_unknown_field(&self) -> bool {
        self.faults
            .iter()
            .any(|fault| fault.is_unknown_field && fault.rest.len() == 1)
    }

    fn is_wrong_as_a_whole(&self) -> bool {
        self.is_untrusted || self.faults.iter().any(|fault| fault.rest.is_empty())
    }

    fn child(&self, value: Option<&'a Value>, leads_here: impl Fn(&Step) -> bool) -> Self {
        let value = value.filter(|value| !value.is_null());
        let faults = self.faults.iter().filter_map(|fault| {
            let (first, rest) = fault.rest.split_first()?;
            leads_here(first).then_some(InnerFault { rest, ..*fault })
        });
        let may_be_misspelt =
            value.is_none() && (self.may_have_lost_a_field || self.has_unknown_field());
        Self {
            value,
            faults: faults.collect(),
            is_untrusted: self.is_wrong_as_a_whole() || may_be_misspelt,
            may_have_lost_a_field: false,
            refused_value: self.refused_value,
        }
    }

    pub fn get(&self, key: &str) -> Self {
        let value = self.value.and_then(|value| value.get(key));
        self.child(value, |step| step.as_key() == Some(key))
    }

    /// The entries of a list. A damaged entry does not spoil the others.
    pub fn items(&self) -> Reading<Vec<Self>> {
        if self.is_wrong_as_a_whole() {
            return Reading::Unreadable;
        }
        let Some(items) = self.value.and_then(Value::as_array) else {
            return Reading::Absent;
        };
        let item =
            |(position, value)| self.child(Some(value), |step| *step == Step::Index(position));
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
