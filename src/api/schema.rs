//! Validates a value against a schema as the API server does, with messages that give the fix.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use regex::Regex;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::fault::{Faults, FieldPath, shown};
use super::fields::advice;
use super::time::parse_time;
use super::token::TOKEN_PREFIX;
use crate::engine::text::{listed, suggestion};

/// A type that no CRD has, for the schemas of other files.
pub const TEXT_OR_LIST: &str = "text or list";

/// The part of OpenAPI that the CRDs use. Any other keyword is refused, so none can go unchecked.
#[derive(Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase", default, deny_unknown_fields)]
pub struct Schema {
    #[serde(rename = "type")]
    pub kind: String,
    pub nullable: bool,
    pub default: Option<Value>,
    #[serde(rename = "enum")]
    pub choices: Vec<Value>,
    pub format: Option<String>,
    pub pattern: Option<String>,
    /// `pattern`, once a value has needed it.
    #[serde(skip)]
    regex: OnceLock<Regex>,
    #[serde(alias = "minItems", alias = "minProperties")]
    pub min_length: usize,
    #[serde(alias = "maxItems", alias = "maxProperties")]
    pub max_length: Option<usize>,
    pub minimum: Option<f64>,
    pub maximum: Option<f64>,
    pub items: Option<Box<Schema>>,
    pub properties: BTreeMap<String, Schema>,
    pub additional_properties: Option<Box<Schema>>,
    pub required: Vec<String>,
    pub description: Option<String>,
    /// These are CEL, which is not run here. `cel` has the same checks in Rust.
    #[serde(rename = "x-kubernetes-validations")]
    pub rules: Vec<Value>,
    /// Set only so that one of `rules` can refuse unknown fields, as [`Self::validate`] does.
    #[serde(rename = "x-kubernetes-preserve-unknown-fields")]
    pub preserves_unknown_fields: bool,
}

/// Builds the path of the value at hand, which only a fault needs.
type LazyPath<'a> = &'a dyn Fn() -> FieldPath;

impl Schema {
    /// A schema that the source code spells out.
    #[expect(clippy::expect_used, reason = "the tests read every such schema")]
    pub fn constant(schema: &Value) -> Self {
        Self::deserialize(schema).expect("the schema uses known keywords")
    }

    pub fn validate(&self, value: &Value, path: LazyPath, faults: &mut Faults) {
        if let Some(message) = self.own_fault(value) {
            faults.add(path(), message);
            return;
        }
        match (value, &self.items) {
            (Value::Object(fields), _) => self.validate_fields(fields, path, faults),
            (Value::Array(items), Some(schema)) => {
                for (position, item) in items.iter().enumerate() {
                    schema.validate(item, &|| path().index(position), faults);
                }
            }
            _ => {}
        }
    }

    /// What is wrong with the value itself, leaving aside what is inside it.
    fn own_fault(&self, value: &Value) -> Option<String> {
        match (self.kind.as_str(), value) {
            ("object", Value::Object(fields)) => self.size_fault(fields.len(), "entries"),
            ("array" | TEXT_OR_LIST, Value::Array(items)) => {
                self.size_fault(items.len(), "entries")
            }
            ("string" | TEXT_OR_LIST, Value::String(text)) => self.text_fault(text, value),
            ("boolean", Value::Bool(_)) => None,
            ("integer", Value::Number(number)) if number.is_i64() => {
                self.range_fault(number.as_f64()?)
            }
            _ => Some(self.type_fault(value)),
        }
    }

    fn type_fault(&self, value: &Value) -> String {
        let it = shown(value);
        match (self.kind.as_str(), value) {
            (_, Value::Null) => "it has no value; give it one, or remove it".to_owned(),
            ("string" | TEXT_OR_LIST, Value::Bool(_) | Value::Number(_)) => {
                format!("YAML reads this as {value}, and it must be text; put it in quotes")
            }
            ("array", _) => format!("it is {it}, and must be a list; put it in [ ]"),
            ("object", _) if self.properties.is_empty() => {
                format!("it is {it}, and must be a mapping; write it as KEY: VALUE")
            }
            ("object", _) => {
                let fields = listed(self.properties.keys());
                format!("it is {it}, and must be a mapping; its fields are {fields}")
            }
            (TEXT_OR_LIST, _) => format!("it is {it}, and must be text or a list of texts"),
            ("boolean", _) => format!("it is {it}; write true or false, without quotes"),
            ("integer", _) => format!("it is {it}; write a whole number, without quotes"),
            _ => format!("it is {it}, and must be a single piece of text"),
        }
    }

    fn size_fault(&self, size: usize, unit: &str) -> Option<String> {
        if size < self.min_length {
            let message = "it is empty; give it an entry (an empty list never stands for all)";
            return Some(message.to_owned());
        }
        let most = self.max_length.filter(|most| size > *most)?;
        Some(format!(
            "it has {size} {unit}, and the limit is {most}; shorten or split it"
        ))
    }

    fn range_fault(&self, number: f64) -> Option<String> {
        let least = self.minimum?;
        let most = self.maximum?;
        let is_within = (least..=most).contains(&number);
        (!is_within).then(|| format!("it is {number}; use a number from {least} to {most}"))
    }

    fn text_fault(&self, text: &str, value: &Value) -> Option<String> {
        if !self.choices.is_empty() && !self.choices.contains(value) {
            let choices = self.choices.iter().filter_map(Value::as_str);
            let guess = suggestion(text, choices.clone());
            let choices = listed(choices);
            return Some(format!(
                "{} is not allowed; {guess}use one of {choices}",
                shown(value)
            ));
        }
        if let Some(message) = self.size_fault(text.chars().count(), "characters") {
            return Some(message);
        }
        let pattern = self.pattern.as_deref()?;
        if !self.regex(pattern).is_match(text) {
            // Someone may have pasted a token where its hash belongs.
            let it = if text.starts_with(TOKEN_PREFIX) {
                "this token".to_owned()
            } else {
                shown(value)
            };
            return Some(format!(
                "{it} is malformed; {}",
                advice(pattern).unwrap_or(pattern)
            ));
        }
        if self.format.as_deref() == Some("date-time") && parse_time(text).is_none() {
            return Some(format!(
                "{} is not on the calendar; correct the date",
                shown(value)
            ));
        }
        None
    }

    #[expect(
        clippy::expect_used,
        reason = "the patterns are ours, and a test compiles each"
    )]
    fn regex(&self, pattern: &str) -> &Regex {
        self.regex
            .get_or_init(|| Regex::new(pattern).expect("a schema's pattern compiles"))
    }

    fn field(&self, key: &str) -> Option<&Schema> {
        self.properties
            .get(key)
            .or(self.additional_properties.as_deref())
    }

    fn validate_fields(&self, fields: &Map<String, Value>, path: LazyPath, faults: &mut Faults) {
        for (key, value) in fields {
            match self.field(key) {
                // The API server drops such a null. Where that would widen access, the field is
                // nullable, so that the null stays and is a fault.
                Some(schema) if value.is_null() && !schema.nullable => {}
                Some(schema) => schema.validate(value, &|| path().key(key), faults),
                None => faults.add_unknown_among(
                    path(),
                    key,
                    self.properties.keys().map(String::as_str),
                ),
            }
        }
        for key in &self.required {
            if fields.get(key).is_none_or(Value::is_null) {
                let about = self
                    .field(key)
                    .and_then(|schema| schema.description.as_deref());
                let message = format!("it is missing; add it. {}", about.unwrap_or_default());
                faults.add(path().key(key), message.trim_end());
            }
        }
    }

    /// Puts back the nulls of `applied` that mean something and that `stored` lacks.
    pub fn restore_nulls(&self, stored: &mut Value, applied: &Value) {
        match (stored, applied, &self.items) {
            (Value::Object(stored), Value::Object(applied), _) => {
                for (key, value) in applied {
                    let Some(schema) = self.field(key) else {
                        continue;
                    };
                    let is_lost = stored
                        .get(key)
                        .is_none_or(|kept| Some(kept) == schema.default.as_ref());
                    if value.is_null() && schema.nullable && is_lost {
                        stored.insert(key.clone(), Value::Null);
                    } else if let Some(inner) = stored.get_mut(key) {
                        schema.restore_nulls(inner, value);
                    }
                }
            }
            (Value::Array(stored), Value::Array(applied), Some(schema)) => {
                for (stored, applied) in stored.iter_mut().zip(applied) {
                    schema.restore_nulls(stored, applied);
                }
            }
            _ => {}
        }
    }
}
