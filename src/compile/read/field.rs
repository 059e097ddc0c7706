//! A view of a spec that knows which of its parts can be trusted.

use std::cell::RefCell;

use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::api::fault::{Faults, Step};

/// What a field says.
pub enum Read<T> {
    Absent,
    Is(T),
    /// It could have said anything.
    Unreadable,
}

impl<T> Read<T> {
    /// The value, for a field where "absent" is already the widest thing that it could have said.
    pub fn known(self) -> Option<T> {
        if let Self::Is(value) = self {
            Some(value)
        } else {
            None
        }
    }

    /// The value, with `default` for an absent field, or `None` if it is unreadable.
    pub fn or(self, default: T) -> Option<T> {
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

#[derive(Clone)]
pub struct Field<'a> {
    value: Option<&'a Value>,
    /// The rest of each fault's path from here, and whether that ends in an unknown field.
    faults: Vec<(&'a [Step], bool)>,
    /// A parent is wrong as a whole.
    spoilt: bool,
    /// An unknown field is near, and may be a misspelling of whatever is absent here.
    doubted: bool,
    /// Set if the schema accepted a value that the engine does not.
    surprise: &'a RefCell<Option<String>>,
}

impl<'a> Field<'a> {
    pub fn spec(
        manifest: &'a Value,
        faults: &'a Faults,
        surprise: &'a RefCell<Option<String>>,
    ) -> Self {
        let faults = faults
            .0
            .iter()
            .map(|fault| (&fault.path.0[..], fault.unknown_field))
            .collect();
        let root = Self {
            value: Some(manifest),
            faults,
            spoilt: false,
            doubted: false,
            surprise,
        };
        // A field that slipped out of `spec` is an unknown field of the manifest.
        Self {
            doubted: root.has_unknown_field(),
            ..root.get("spec")
        }
    }

    fn has_unknown_field(&self) -> bool {
        self.faults
            .iter()
            .any(|(rest, unknown)| *unknown && rest.len() == 1)
    }

    fn is_spoilt(&self) -> bool {
        self.spoilt || self.faults.iter().any(|(rest, _)| rest.is_empty())
    }

    fn descend(&self, value: Option<&'a Value>, leads_here: impl Fn(&Step) -> bool) -> Self {
        let value = value.filter(|value| !value.is_null());
        let faults = self.faults.iter().filter_map(|(path, unknown)| {
            path.split_first()
                .filter(|(first, _)| leads_here(first))
                .map(|(_, rest)| (rest, *unknown))
        });
        let spoilt =
            self.is_spoilt() || value.is_none() && (self.doubted || self.has_unknown_field());
        Self {
            value,
            faults: faults.collect(),
            spoilt,
            doubted: false,
            surprise: self.surprise,
        }
    }

    pub fn get(&self, key: &str) -> Self {
        self.descend(
            self.value.and_then(|value| value.get(key)),
            |step| matches!(step, Step::Key(k) if **k == *key),
        )
    }

    /// The entries of a list. A damaged entry does not spoil the others.
    pub fn items(&self) -> Read<Vec<Self>> {
        match self.value.and_then(Value::as_array) {
            _ if self.is_spoilt() => Read::Unreadable,
            None => Read::Absent,
            Some(items) => Read::Is(
                items
                    .iter()
                    .enumerate()
                    .map(|(at, item)| self.descend(Some(item), |s| *s == Step::Index(at)))
                    .collect(),
            ),
        }
    }

    /// The keys of a mapping.
    pub fn keys(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.value
            .and_then(Value::as_object)
            .into_iter()
            .flat_map(|fields| fields.keys().map(String::as_str))
    }

    /// The whole value, if nothing in it is wrong.
    pub fn read<T: DeserializeOwned>(&self) -> Read<T> {
        if self.spoilt || !self.faults.is_empty() {
            return Read::Unreadable;
        }
        match self.value.map(T::deserialize) {
            None => Read::Absent,
            Some(Ok(value)) => Read::Is(value),
            Some(Err(error)) => {
                self.surprise.replace(Some(error.to_string()));
                Read::Unreadable
            }
        }
    }
}
