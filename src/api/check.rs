//! Checks a value against a schema as the API server does, with messages that give the fix.

use std::collections::BTreeMap;
use std::sync::{LazyLock, OnceLock};

use regex::Regex;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::fault::{Fault, Faults, Path};
use super::token::TOKEN_PREFIX;
use super::{Kind, binding, fields, group, metadata, rbac_api, workspace};
use crate::engine::names::{listed, suggestion};

/// The part of OpenAPI that the CRDs use. Any other keyword is refused, so none can go unchecked.
#[derive(Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase", default, deny_unknown_fields)]
pub struct Schema {
    #[serde(rename = "type")]
    kind: String,
    nullable: bool,
    default: Option<Value>,
    #[serde(rename = "enum")]
    choices: Vec<Value>,
    format: Option<String>,
    pattern: Option<String>,
    #[serde(skip)]
    regex: OnceLock<Regex>,
    #[serde(alias = "minItems", alias = "minProperties")]
    min_length: usize,
    #[serde(alias = "maxItems", alias = "maxProperties")]
    max_length: Option<usize>,
    minimum: Option<f64>,
    maximum: Option<f64>,
    items: Option<Box<Schema>>,
    properties: BTreeMap<String, Schema>,
    additional_properties: Option<Box<Schema>>,
    required: Vec<String>,
    description: Option<String>,
    /// Each kind's `check` function makes these checks.
    #[serde(rename = "x-kubernetes-validations")]
    rules: Vec<Value>,
}

#[expect(
    clippy::expect_used,
    reason = "the schemas are the program's own, and a test reads each"
)]
static SPECS: LazyLock<BTreeMap<Kind, Schema>> = LazyLock::new(|| {
    let spec = |kind: Kind| {
        Schema::deserialize(
            kind.crd()
                .pointer("/spec/versions/0/schema/openAPIV3Schema/properties/spec")?,
        )
        .ok()
    };
    Kind::ALL
        .into_iter()
        .map(|kind| {
            (
                kind,
                spec(kind).expect("a spec's schema uses known keywords"),
            )
        })
        .collect()
});

const ENVELOPE: [&str; 5] = ["apiVersion", "kind", "metadata", "spec", "status"];

/// Everything that the API server would refuse in this object, and any null that it would store.
#[expect(clippy::indexing_slicing, reason = "`SPECS` has every kind")]
pub fn check(kind: Kind, object: &Value) -> Faults {
    let (schema, mut faults) = (&SPECS[&kind], Faults::default());
    for key in object
        .as_object()
        .into_iter()
        .flat_map(Map::keys)
        .filter(|key| !ENVELOPE.contains(&key.as_str()))
    {
        if schema.properties.contains_key(key) {
            let message = "unknown field; indent it so that it is inside spec".to_owned();
            faults.0.push(Fault {
                path: Path::default().key(key),
                message,
                unknown_field: true,
            });
        } else {
            faults
                .0
                .push(unknown_field(Path::default(), key, ENVELOPE.into_iter()));
        }
    }
    metadata::check(object, &mut faults);
    let Some(spec) = object.get("spec").filter(|spec| !spec.is_null()) else {
        if schema.default.is_none() {
            faults.add(Path::spec(), "it is missing; add it");
        }
        return faults;
    };
    schema.check(spec, &Path::spec, &mut faults);
    match kind {
        Kind::Workspace => workspace::check(spec, &mut faults),
        Kind::RbacBinding => binding::check(spec, &mut faults),
        Kind::RbacGroup => group::check(spec, &mut faults),
        Kind::RbacApi => rbac_api::check(spec, &mut faults),
        Kind::RbacRole | Kind::ServiceAccount => {}
    }
    faults
}

/// Puts back the nulls of `applied` that mean something and that `stored` lacks.
///
/// Client-side `kubectl apply` removes nulls before the API server sees them, which would turn a `names:` that
/// lost its entries into "all names". Its last-applied annotation still shows them.
#[expect(clippy::indexing_slicing, reason = "`SPECS` has every kind")]
pub fn restore_nulls(kind: Kind, stored: &mut Value, applied: &Value) {
    SPECS[&kind].restore_nulls(stored, applied);
}

pub fn unknown_field<'a>(
    parent: Path,
    key: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Fault {
    let message = format!(
        "unknown field; {}the fields here are {}",
        suggestion(key, known.clone()),
        listed(known)
    );
    Fault {
        path: parent.key(key),
        message,
        unknown_field: true,
    }
}

/// A value for a message: on one line, and short.
pub fn shown(value: &Value) -> String {
    match value {
        Value::Array(_) => "a list".to_owned(),
        Value::Object(_) => "a mapping".to_owned(),
        Value::String(text) if text.len() > 80 => {
            format!("{:?}...", &text[..text.floor_char_boundary(80)])
        }
        Value::String(text) => format!("{text:?}"),
        other => other.to_string(),
    }
}

impl Schema {
    /// `at` builds the value's path, which only a fault needs.
    pub fn check(&self, value: &Value, at: &dyn Fn() -> Path, faults: &mut Faults) {
        let wrong = match (self.kind.as_str(), value) {
            ("object", Value::Object(fields)) => return self.check_object(fields, at, faults),
            ("array", Value::Array(items)) => {
                self.check_size(items.len(), "entries").or_else(|| {
                    for (schema, (position, item)) in
                        self.items.iter().cycle().zip(items.iter().enumerate())
                    {
                        schema.check(item, &|| at().index(position), faults);
                    }
                    None
                })
            }
            ("string", Value::String(text)) => self.check_text(text, value),
            ("boolean", Value::Bool(_)) => None,
            ("integer", Value::Number(number)) if number.is_i64() => {
                self.check_range(number.as_f64())
            }
            (_, Value::Null) => Some("it has no value; give it one, or remove it".to_owned()),
            ("string", Value::Bool(_) | Value::Number(_)) => Some(format!(
                "YAML reads this as {value}, and it must be text; put it in quotes"
            )),
            ("array", _) => Some(format!(
                "it is {}, and must be a list; put it in [ ]",
                shown(value)
            )),
            ("object", _) => Some(format!(
                "it is {}, and must be a mapping; {}",
                shown(value),
                self.shape()
            )),
            ("boolean", _) => Some(format!(
                "it is {}; write true or false, without quotes",
                shown(value)
            )),
            ("integer", _) => Some(format!(
                "it is {}; write a whole number, without quotes",
                shown(value)
            )),
            _ => Some(format!(
                "it is {}, and must be a single piece of text",
                shown(value)
            )),
        };
        if let Some(message) = wrong {
            faults.add(at(), message);
        }
    }

    fn shape(&self) -> String {
        if self.properties.is_empty() {
            return "write it as KEY: VALUE".to_owned();
        }
        format!("its fields are {}", listed(self.properties.keys()))
    }

    fn check_size(&self, size: usize, unit: &str) -> Option<String> {
        if size < self.min_length {
            return Some(
                "it is empty; give it an entry (an empty list never stands for all)".to_owned(),
            );
        }
        let most = self.max_length.filter(|most| size > *most)?;
        Some(format!(
            "it has {size} {unit}, and the limit is {most}; shorten or split it"
        ))
    }

    fn check_range(&self, number: Option<f64>) -> Option<String> {
        let (number, least, most) = (number?, self.minimum?, self.maximum?);
        (!(least..=most).contains(&number))
            .then(|| format!("it is {number}; use a number from {least} to {most}"))
    }

    fn check_text(&self, text: &str, value: &Value) -> Option<String> {
        if !self.choices.is_empty() && !self.choices.contains(value) {
            let choices = self.choices.iter().filter_map(Value::as_str);
            let guess = suggestion(text, choices.clone());
            return Some(format!(
                "{} is not allowed; {guess}use one of {}",
                shown(value),
                listed(choices)
            ));
        }
        if let Some(message) = self.check_size(text.chars().count(), "characters") {
            return Some(message);
        }
        let pattern = self.pattern.as_deref()?;
        #[expect(
            clippy::expect_used,
            reason = "the patterns are the program's own, and a test compiles each"
        )]
        let regex = self
            .regex
            .get_or_init(|| Regex::new(pattern).expect("a schema's pattern compiles"));
        if !regex.is_match(text) {
            // Someone may have pasted a token where its hash belongs.
            let value = if text.starts_with(TOKEN_PREFIX) {
                "this token".to_owned()
            } else {
                shown(value)
            };
            return Some(format!(
                "{value} is malformed; {}",
                fields::advice(pattern).unwrap_or(pattern)
            ));
        }
        let impossible =
            self.format.as_deref() == Some("date-time") && fields::parse_time(text).is_none();
        impossible.then(|| format!("{} is not on the calendar; correct the date", shown(value)))
    }

    fn field(&self, key: &str) -> Option<&Schema> {
        self.properties
            .get(key)
            .or(self.additional_properties.as_deref())
    }

    fn check_object(
        &self,
        fields: &Map<String, Value>,
        at: &dyn Fn() -> Path,
        faults: &mut Faults,
    ) {
        if let Some(message) = self.check_size(fields.len(), "entries") {
            return faults.add(at(), message);
        }
        for (key, value) in fields {
            match self.field(key) {
                // The API server drops such a null. Fields where that would widen access are nullable, so it stays.
                Some(schema) if value.is_null() && !schema.nullable => {}
                Some(schema) => schema.check(value, &|| at().key(key), faults),
                None => faults.0.push(unknown_field(
                    at(),
                    key,
                    self.properties.keys().map(String::as_str),
                )),
            }
        }
        for key in self
            .required
            .iter()
            .filter(|key| fields.get(*key).is_none_or(Value::is_null))
        {
            let about = self
                .field(key)
                .and_then(|schema| schema.description.as_deref())
                .unwrap_or_default();
            faults.add(
                at().key(key),
                format!("it is missing; add it. {about}").trim_end(),
            );
        }
    }

    fn restore_nulls(&self, stored: &mut Value, applied: &Value) {
        match (stored, applied) {
            (Value::Object(stored), Value::Object(applied)) => {
                for (key, value) in applied {
                    let Some(schema) = self.field(key) else {
                        continue;
                    };
                    let lost = stored
                        .get(key)
                        .is_none_or(|kept| Some(kept) == schema.default.as_ref());
                    if value.is_null() && schema.nullable && lost {
                        stored.insert(key.clone(), Value::Null);
                    } else if let Some(inner) = stored.get_mut(key) {
                        schema.restore_nulls(inner, value);
                    }
                }
            }
            (Value::Array(stored), Value::Array(applied)) => {
                for (schema, (stored, applied)) in self
                    .items
                    .iter()
                    .cycle()
                    .zip(stored.iter_mut().zip(applied))
                {
                    schema.restore_nulls(stored, applied);
                }
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn visit(schema: &Schema, path: &str, is_field: bool) {
        assert!(
            !is_field || schema.description.is_some(),
            "{path} has no description"
        );
        let sized =
            matches!(&*schema.kind, "string" | "array") || schema.additional_properties.is_some();
        assert!(
            !sized || schema.max_length.is_some() || !schema.choices.is_empty(),
            "{path} has no bound"
        );
        if let Some(pattern) = &schema.pattern {
            Regex::new(pattern).unwrap();
            assert!(
                fields::advice(pattern).is_some(),
                "{path} has a pattern without advice"
            );
        }
        assert!(
            schema
                .rules
                .iter()
                .all(|rule| rule.get("message").is_some()),
            "{path} has a rule without a message"
        );
        schema
            .properties
            .iter()
            .for_each(|(key, field)| visit(field, &format!("{path}.{key}"), true));
        schema
            .items
            .iter()
            .chain(&schema.additional_properties)
            .for_each(|inner| visit(inner, path, false));
    }

    #[test]
    fn every_field_is_described_and_bounded() {
        SPECS
            .iter()
            .for_each(|(kind, schema)| visit(schema, kind.name(), true));
    }
}
