//! A value in a source file, with its place.

use std::fmt::Display;
use std::sync::Arc;

use serde_json::Value;

use super::Read;
use crate::api::check::shown;
use crate::api::fault::Step;
use crate::engine::names::{listed, suggestion};
use crate::store::diagnostic::Diagnostic;
use crate::store::source::Source;
use crate::store::yaml::Marks;

/// The one key of a mapping that stands for a value that could not be worked out. It holds the reason.
pub const UNKNOWN: &str = "\0unknown";

#[derive(Clone, Copy)]
pub struct Field<'a> {
    /// `None` if the file lacks it. The marks are then its parent's.
    pub value: Option<&'a Value>,
    key: &'a str,
    marks: &'a Marks,
    source: &'a Arc<Source>,
}

impl<'a> Field<'a> {
    pub fn new(value: &'a Value, marks: &'a Marks, source: &'a Arc<Source>) -> Self {
        Self {
            value: Some(value),
            key: "",
            marks,
            source,
        }
    }

    /// What [`Self::new`] needs to give this field again.
    pub fn to_parts(self) -> (Value, Marks, Arc<Source>) {
        (
            self.value.cloned().unwrap_or_default(),
            self.marks.clone(),
            self.source.clone(),
        )
    }

    /// The same place, for a value that was spelt inside this one.
    pub fn holding(self, value: &'a Value) -> Self {
        Self {
            value: Some(value),
            ..self
        }
    }

    pub fn get(&self, key: &'a str) -> Self {
        let marks = self
            .marks
            .child(&Step::Key(key.into()))
            .unwrap_or(self.marks);
        Self {
            value: self.value.and_then(|value| value.get(key)),
            key,
            marks,
            source: self.source,
        }
    }

    /// The first of these spellings that is given.
    pub fn any(&self, keys: &[&'a str]) -> Self {
        let first = self.get(keys.first().copied().unwrap_or_default());
        keys.iter()
            .map(|key| self.get(key))
            .find(Self::is_given)
            .unwrap_or(first)
    }

    pub fn is_given(&self) -> bool {
        self.value.is_some_and(|value| !value.is_null())
    }

    /// Given, and neither false nor empty.
    pub fn says_something(&self) -> bool {
        match self.value {
            None | Some(Value::Null | Value::Bool(false)) => false,
            Some(Value::String(text)) => !text.trim().is_empty(),
            Some(Value::Array(items)) => !items.is_empty(),
            Some(Value::Object(fields)) => !fields.is_empty(),
            Some(_) => true,
        }
    }

    pub fn as_str(&self) -> Option<&'a str> {
        self.value?.as_str()
    }

    /// A whole number, also one that is written as `404.0` or `"404"`.
    pub fn as_count(&self) -> Option<u64> {
        let number = self
            .value?
            .as_f64()
            .or_else(|| self.as_str()?.trim().parse().ok())?;
        (number >= 0.0 && number.fract() == 0.0).then_some(number as u64)
    }

    pub fn error(&self, message: impl Display) -> Diagnostic {
        let lead = if self.key.is_empty() {
            String::new()
        } else {
            format!("{}: ", self.key.escape_debug())
        };
        Diagnostic::at(self.source, self.marks.at, format!("{lead}{message}"))
    }

    fn mismatch<T>(&self, wanted: &str) -> Read<T> {
        Err(self.error(match (self.value, self.get(UNKNOWN).as_str()) {
            (_, Some(reason)) => reason.to_owned(),
            (None, _) => format!("it is missing; add {wanted}"),
            (Some(Value::Null), _) => format!("it has no value; give it {wanted}"),
            (Some(value), _) => format!("it is {}; write {wanted}", shown(value)),
        }))
    }

    /// Text that must be there and not be empty.
    pub fn text(&self) -> Read<&'a str> {
        match self.as_str() {
            Some(text) if text.contains("${") => {
                Err(self.error(format!("{text:?} has a placeholder; render the file first")))
            }
            Some("") => Err(self.error("it is empty; give it a value")),
            Some(text) => Ok(text),
            None => self.mismatch("text, in quotes"),
        }
    }

    pub fn optional_text(&self) -> Read<Option<&'a str>> {
        if !self.is_given() || self.as_str() == Some("") {
            Ok(None)
        } else {
            self.text().map(Some)
        }
    }

    /// One written without a value is refused, because either answer could widen access.
    pub fn flag(&self, default: bool) -> Read<bool> {
        match self.value {
            None => Ok(default),
            Some(Value::Bool(flag)) => Ok(*flag),
            Some(_) => self.mismatch("true or false, without quotes"),
        }
    }

    /// The entries of a list. One that is not given has none.
    pub fn items(&self) -> Read<Vec<Self>> {
        let item = |(index, value)| Self {
            value: Some(value),
            marks: self.marks.child(&Step::Index(index)).unwrap_or(self.marks),
            ..*self
        };
        match self.value {
            None | Some(Value::Null) => Ok(Vec::new()),
            Some(Value::Array(items)) => Ok(items.iter().enumerate().map(item).collect()),
            Some(_) => self.mismatch("a list"),
        }
    }

    pub fn texts(&self) -> Read<Vec<&'a str>> {
        self.items()?.iter().map(Self::text).collect()
    }

    pub fn fields(&self) -> Read<Vec<(&'a str, Self)>> {
        match self.value {
            Some(Value::Object(fields)) if !fields.contains_key(UNKNOWN) => Ok(fields
                .keys()
                .map(|key| (key.as_str(), self.get(key)))
                .collect()),
            _ => self.mismatch("a mapping of keys to values"),
        }
    }

    /// Refuses a mapping with any other key. `known` is separated by spaces.
    pub fn only(&self, known: &str) -> Read {
        let known = || known.split_whitespace();
        match self
            .fields()?
            .into_iter()
            .find(|(key, _)| !known().any(|one| one == *key))
        {
            Some((key, field)) => Err(field.error(format!(
                "unknown field, which may be a restriction; {}the fields here are {}",
                suggestion(key, known()),
                listed(known())
            ))),
            None => Ok(()),
        }
    }

    /// A type or an action. Anything else could mean more to ambit than it did at its source.
    pub fn word(&self, text: &'a str) -> Read<&'a str> {
        if !text.is_empty()
            && text
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        {
            return Ok(text);
        }
        Err(self.error(format!(
            "{text:?} is no permission; use letters, digits and \"_\", and list each on its own"
        )))
    }

    pub fn words(&self) -> Read<Vec<&'a str>> {
        self.items()?
            .iter()
            .map(|item| item.word(item.text()?))
            .collect()
    }
}
