//! What a caller says of a request's subject, resource, action or context, for conditions to read.

use std::collections::BTreeMap;
use std::slice;

use serde::{Deserialize, Serialize};

use super::text::Entity;

/// One thing that a condition may read. Its key is `subject.`, `resource.`, `action.` or `context.`
/// and a name. `resource.K` is the same as the resource's property K.
///
/// `subject.id`, `subject.groups`, `resource.id` and `resource.namespace` come only from the request's
/// own fields, so an attribute with one of those keys is never read.
#[derive(Clone, Copy, Debug)]
pub struct Attribute<'a> {
    /// `None` if the key is malformed. The name is then the whole of it.
    pub(crate) entity: Option<Entity>,
    pub(crate) name: &'a str,
    pub(crate) value: Value<'a>,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(untagged)]
pub enum Value<'a> {
    One(&'a str),
    List(&'a [&'a str]),
}

impl<'a> Value<'a> {
    #[inline]
    pub fn as_slice(&self) -> &[&'a str] {
        match self {
            Self::One(text) => slice::from_ref(text),
            Self::List(texts) => texts,
        }
    }

    /// A list is not one value, however short it is.
    #[inline]
    pub fn one(self) -> Option<&'a str> {
        match self {
            Self::One(text) => Some(text),
            Self::List(_) => None,
        }
    }
}

impl<'a> Attribute<'a> {
    /// An attribute with one value. Write a number or a boolean as JSON does.
    pub fn new(key: &'a str, value: &'a str) -> Self {
        Self::with_key(key, Value::One(value))
    }

    /// An attribute whose value is a list, which may be empty.
    pub fn list(key: &'a str, values: &'a [&'a str]) -> Self {
        Self::with_key(key, Value::List(values))
    }

    fn with_key(key: &'a str, value: Value<'a>) -> Self {
        match Entity::split(key) {
            Some((entity, name)) => Self::of(entity, name, value),
            None => Self {
                entity: None,
                name: key,
                value,
            },
        }
    }

    pub(crate) fn of(entity: Entity, name: &'a str, value: Value<'a>) -> Self {
        let entity = Some(entity);
        Self {
            entity,
            name,
            value,
        }
    }

    #[inline]
    pub(crate) fn is(&self, entity: Entity, name: &str) -> bool {
        self.entity == Some(entity) && self.name == name
    }
}

/// A [`Value`] that holds its text.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(untagged)]
pub enum HeldValue<T = String> {
    One(T),
    List(Vec<T>),
}

impl<T> HeldValue<T> {
    pub fn as_slice(&self) -> &[T] {
        match self {
            Self::One(text) => slice::from_ref(text),
            Self::List(texts) => texts,
        }
    }
}

impl From<Value<'_>> for HeldValue {
    fn from(value: Value) -> Self {
        match value {
            Value::One(text) => Self::One(text.to_owned()),
            Value::List(texts) => Self::List(texts.iter().map(ToString::to_string).collect()),
        }
    }
}

/// Lends each of these attributes, with the value beside it in place of its own.
pub fn lend_attributes<'v, T: AsRef<str> + 'v, R>(
    held: impl Iterator<Item = (Attribute<'v>, &'v HeldValue<T>)> + Clone,
    then: impl FnOnce(&[Attribute]) -> R,
) -> R {
    let lists = held
        .clone()
        .filter(|(_, value)| matches!(value, HeldValue::List(_)));
    let texts = lists.flat_map(|(_, value)| value.as_slice());
    let texts: Vec<&str> = texts.map(T::as_ref).collect();

    let mut rest = texts.as_slice();
    let mut attributes = Vec::new();
    for (blank, value) in held {
        let value = match value {
            HeldValue::One(text) => Value::One(text.as_ref()),
            HeldValue::List(list) => Value::List(rest.split_off(..list.len()).unwrap_or_default()),
        };
        attributes.push(Attribute { value, ..blank });
    }
    then(&attributes)
}

/// Attributes that hold their text, by their whole keys.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Attributes(pub BTreeMap<String, HeldValue>);

impl Attributes {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds one as the command line writes it: `KEY=VALUE`, which is repeated for a list, or `KEY[]`
    /// for an empty list.
    pub fn add_written(&mut self, text: &str) -> Result<(), &'static str> {
        let (key, value) = match (text.split_once('='), text.strip_suffix("[]")) {
            (Some((key, value)), _) => (key, HeldValue::One(value.to_owned())),
            (None, Some(key)) => (key, HeldValue::List(Vec::new())),
            (None, None) => return Err("write it as KEY=VALUE, such as subject.region=eu"),
        };
        let value = match self.0.remove(key) {
            None => value,
            Some(HeldValue::One(first)) => HeldValue::List([&[first], value.as_slice()].concat()),
            Some(HeldValue::List(mut list)) => {
                list.extend_from_slice(value.as_slice());
                HeldValue::List(list)
            }
        };
        self.0.insert(key.to_owned(), value);
        Ok(())
    }

    /// As [`Self::add_written`] takes them.
    pub fn written(&self) -> Vec<String> {
        let mut all = Vec::new();
        for (key, value) in &self.0 {
            match value.as_slice() {
                [] => all.push(format!("{key}[]")),
                texts => all.extend(texts.iter().map(|text| format!("{key}={text}"))),
            }
        }
        all
    }

    pub fn lend<R>(&self, then: impl FnOnce(&[Attribute]) -> R) -> R {
        let blanks = self
            .0
            .iter()
            .map(|(key, value)| (Attribute::new(key, ""), value));
        lend_attributes(blanks, then)
    }
}
