//! A value in a source file, with its place.

use std::fmt::Display;
use std::sync::Arc;

use serde_json::{Value, json};

use crate::api::fault::{Step, shown};
use crate::engine::text::{listed, suggestion};
use crate::store::source::{Diagnostic, Source};
use crate::store::yaml::Marks;

/// Its error stops one item from being read. The items after it are still read.
pub type Read<T = ()> = Result<T, Diagnostic>;

/// The one key of a mapping that stands for a value that could not be worked out. No file can have
/// it, since NUL is refused.
const UNKNOWN: &str = "\0unknown";

/// Reading it as anything fails with this reason.
pub fn unknown_value(reason: impl Display) -> Value {
    json!({UNKNOWN: reason.to_string()})
}

/// Why the value could not be worked out, if it could not.
pub fn why_unknown(value: &Value) -> Option<&str> {
    value.get(UNKNOWN)?.as_str()
}

/// A field that outlives the reading of its file, for things that refer to each other across files.
#[derive(Clone)]
pub struct Kept {
    pub value: Value,
    pub marks: Marks,
    pub source: Arc<Source>,
}

impl Kept {
    pub fn field(&self) -> Field<'_> {
        Field::new(&self.value, &self.marks, &self.source)
    }
}

#[derive(Clone, Copy)]
pub struct Field<'a> {
    /// `None` if the file lacks it. The marks are then its parent's.
    pub value: Option<&'a Value>,
    key: &'a str,
    pub marks: &'a Marks,
    pub source: &'a Arc<Source>,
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

    pub fn kept(&self) -> Kept {
        Kept {
            value: self.value.cloned().unwrap_or_default(),
            marks: self.marks.clone(),
            source: self.source.clone(),
        }
    }

    /// Whether it has one of these keys, with or without a value.
    pub fn has_any(&self, keys: &[&str]) -> bool {
        let has = |key: &&str| self.value.is_some_and(|value| value.get(key).is_some());
        keys.iter().any(has)
    }

    /// The same place, for a value that was spelt inside this one.
    pub fn holding(self, value: &'a Value) -> Self {
        Self {
            value: Some(value),
            ..self
        }
    }

    pub fn get(&self, key: &'a str) -> Self {
        let own_marks = self.marks.child(&Step::Key(key.into()));
        Self {
            value: self.value.and_then(|value| value.get(key)),
            key,
            marks: own_marks.unwrap_or(self.marks),
            source: self.source,
        }
    }

    /// The first of these spellings that is given. If none is, messages name the first.
    pub fn first_given(&self, keys: &[&'a str]) -> Self {
        let given = keys.iter().map(|key| self.get(key)).find(Self::is_given);
        given.unwrap_or_else(|| self.get(keys.first().copied().unwrap_or_default()))
    }

    /// This field if it is given, and otherwise the other.
    pub fn or(self, other: Self) -> Self {
        if self.is_given() { self } else { other }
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
        let number: f64 = match self.value? {
            Value::String(text) => text.trim().parse().ok()?,
            other => other.as_f64()?,
        };
        (number >= 0.0 && number.fract() == 0.0).then_some(number as u64)
    }

    pub fn file_and_line(&self) -> String {
        format!("{}:{}", self.source.name, self.marks.at.line)
    }

    pub fn error(&self, message: impl Display) -> Diagnostic {
        let message = match self.key {
            "" => message.to_string(),
            key => format!("{}: {message}", key.escape_debug()),
        };
        Diagnostic::at(self.source, self.marks.at, message)
    }

    fn is_not(&self, wanted: &str) -> Diagnostic {
        if let Some(reason) = self.value.and_then(why_unknown) {
            return self.error(reason);
        }
        self.error(match self.value {
            None => format!("it is missing; add {wanted}"),
            Some(Value::Null) => format!("it has no value; give it {wanted}"),
            Some(value) => format!("it is {}; write {wanted}", shown(value)),
        })
    }

    /// Text that must be there and not be empty.
    pub fn text(&self) -> Read<&'a str> {
        match self.as_str() {
            Some(text) if text.contains("${") => {
                Err(self.error(format!("{text:?} has a placeholder; render the file first")))
            }
            Some("") => Err(self.error("it is empty; give it a value")),
            Some(text) => Ok(text),
            None => Err(self.is_not("text, in quotes")),
        }
    }

    pub fn optional_text(&self) -> Read<Option<&'a str>> {
        if !self.is_given() || self.as_str() == Some("") {
            return Ok(None);
        }
        self.text().map(Some)
    }

    /// One written without a value is refused, because either answer could widen access.
    pub fn flag(&self, default: bool) -> Read<bool> {
        match self.value {
            None => Ok(default),
            Some(Value::Bool(flag)) => Ok(*flag),
            Some(_) => Err(self.is_not("true or false, without quotes")),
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
            Some(_) => Err(self.is_not("a list")),
        }
    }

    pub fn texts(&self) -> Read<Vec<&'a str>> {
        self.items()?.iter().map(Self::text).collect()
    }

    pub fn fields(&self) -> Read<Vec<(&'a str, Self)>> {
        let field = |key: &'a String| (key.as_str(), self.get(key));
        match self.value {
            Some(Value::Object(fields)) if !fields.contains_key(UNKNOWN) => {
                Ok(fields.keys().map(field).collect())
            }
            _ => Err(self.is_not("a mapping of keys to values")),
        }
    }

    pub fn require_mapping(&self) -> Read {
        self.fields().map(drop)
    }

    /// The entries of a list, or the values of a mapping.
    pub fn children(&self) -> Read<Vec<Self>> {
        if let Ok(items) = self.items() {
            return Ok(items);
        }
        Ok(self.fields()?.into_iter().map(|(_, field)| field).collect())
    }

    /// Refuses a mapping with any other key. `known` is separated by spaces.
    pub fn allow_only(&self, known: &str) -> Read {
        let known = known.split_whitespace();
        for (key, field) in self.fields()? {
            if !known.clone().any(|known_key| known_key == key) {
                let guess = suggestion(key, known.clone());
                return Err(field.error(format!(
                    "unknown field, which may be a restriction; {guess}the fields here are {}",
                    listed(known)
                )));
            }
        }
        Ok(())
    }

    /// For a type or an action that stands at this place. Anything but a plain word could mean more
    /// to ambit than it did at its source.
    pub fn require_word(&self, text: &'a str) -> Read<&'a str> {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
        if !text.is_empty() && text.bytes().all(is_plain) {
            return Ok(text);
        }
        Err(self.error(format!(
            "{text:?} is no permission; use letters, digits and \"_\", and list each on its own"
        )))
    }

    pub fn word(&self) -> Read<&'a str> {
        self.require_word(self.text()?)
    }

    pub fn words(&self) -> Read<Vec<&'a str>> {
        self.items()?.iter().map(Self::word).collect()
    }
}
