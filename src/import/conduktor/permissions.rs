//! Turns one of Conduktor's permissions into a resource rule.

use serde_json::{Map, Value, json};

use crate::engine::text::suggestion;
use crate::import::collector::Collector;
use crate::import::field::{Field, Read};

pub const RESOURCE_TYPES: [&str; 7] = [
    "TOPIC",
    "CONSUMER_GROUP",
    "SUBJECT",
    "KAFKA_CONNECT",
    "CLUSTER",
    "KSQLDB",
    "PLATFORM",
];

/// The fields that a permission has for one type of resource.
#[derive(Default)]
struct Shape {
    /// The spellings of the field that names the resource.
    name: &'static [&'static str],
    /// The fields that become properties.
    properties: &'static [&'static str],
    has_pattern_type: bool,
}

impl Shape {
    fn of(resource_type: &str, permission: &Field) -> Option<Self> {
        let mut shape = Self::default();
        match resource_type {
            "TOPIC" | "CONSUMER_GROUP" | "SUBJECT" => {
                shape.name = &["name"];
                shape.properties = &["cluster"];
                shape.has_pattern_type = true;
            }
            "KAFKA_CONNECT" => {
                shape.name = &["name"];
                shape.properties = &["cluster", "kafkaConnect"];
                shape.has_pattern_type = true;
            }
            "KSQLDB" => {
                // With both spellings, one would be ignored.
                shape.name = match permission.get("ksqlDB").value {
                    Some(_) => &["ksqlDB"],
                    None => &["ksqlDB", "name"],
                };
                shape.properties = &["cluster"];
            }
            "CLUSTER" => shape.name = &["name"],
            "PLATFORM" => {}
            _ => return None,
        }
        Some(shape)
    }

    fn all_fields(&self) -> String {
        let mut fields = vec!["resourceType", "permissions"];
        fields.extend(self.has_pattern_type.then_some("patternType"));
        fields.extend(self.name);
        fields.extend(self.properties);
        fields.join(" ")
    }
}

/// Which names a permission is for.
#[derive(Clone, Copy)]
pub struct Names<'a> {
    stem: &'a str,
    is_prefix: bool,
}

impl<'a> Names<'a> {
    const ALL: Self = Self {
        stem: "",
        is_prefix: true,
    };

    /// `None` if it is not certain, and so the permission is left out.
    pub fn read(
        name_field: &Field<'a>,
        pattern: &Field,
        out: &mut Collector,
    ) -> Read<Option<Self>> {
        let stem = name_field.text()?;
        let is_prefix = match pattern.optional_text()? {
            None | Some("LITERAL") => false,
            Some("PREFIXED") => true,
            Some(other) => {
                return Err(pattern.error(format!("it is {other:?}; write LITERAL or PREFIXED")));
            }
        };
        if stem == "*" && !is_prefix {
            return Ok(Some(Self::ALL));
        }
        if stem.contains('*') {
            let message = format!(
                "this permission is left out, because \"*\" in {stem:?} may be literal; for a prefix, \
                 write it without \"*\" and use patternType PREFIXED"
            );
            out.warn(name_field, message);
            return Ok(None);
        }
        Ok(Some(Self { stem, is_prefix }))
    }

    fn covers(self, other: Self) -> bool {
        match self.is_prefix {
            true => other.stem.starts_with(self.stem),
            false => !other.is_prefix && other.stem == self.stem,
        }
    }

    /// The names that are among both, if there are any.
    pub fn shared_with(self, other: Self) -> Option<Self> {
        if self.covers(other) {
            return Some(other);
        }
        other.covers(self).then_some(self)
    }

    /// As a rule's `names`, which is left out for all.
    pub fn for_rule(self) -> Option<[String; 1]> {
        let star = if self.is_prefix { "*" } else { "" };
        (!self.stem.is_empty()).then(|| [format!("{}{star}", self.stem)])
    }
}

/// `None` if the permission is left out.
pub fn rule(permission: &Field, out: &mut Collector) -> Read<Option<Value>> {
    permission.require_mapping()?;
    let resource_type = permission.get("resourceType").text()?;
    let Some(shape) = Shape::of(resource_type, permission) else {
        let message = format!(
            "{resource_type:?} is not known, so this permission is left out; {}the types are {}",
            suggestion(resource_type, RESOURCE_TYPES),
            RESOURCE_TYPES.join(", ")
        );
        out.warn(&permission.get("resourceType"), message);
        return Ok(None);
    };
    permission.allow_only(&shape.all_fields())?;
    let properties = properties(permission, &shape)?;
    let names = match shape.name {
        [] => Some(Names::ALL),
        keys => Names::read(
            &permission.first_given(keys),
            &permission.get("patternType"),
            out,
        )?,
    };
    let Some(names) = names else {
        return Ok(None);
    };
    let actions = permission.get("permissions").words()?;
    if actions.is_empty() {
        out.warn(
            &permission.get("permissions"),
            "it lists none, so this entry is left out",
        );
        return Ok(None);
    }
    Ok(Some(json!({
        "type": resource_type,
        "names": names.for_rule(),
        "properties": Some(properties).filter(|properties| !properties.is_empty()),
        "actions": actions,
    })))
}

fn properties(permission: &Field, shape: &Shape) -> Read<Map<String, Value>> {
    let mut properties = Map::new();
    for &key in shape.properties {
        let field = permission.get(key);
        let id = field.text()?;
        if id == "*" {
            continue;
        }
        if id.contains('*') {
            return Err(field.error("write an exact id, or \"*\" alone"));
        }
        properties.insert(key.to_owned(), json!([id]));
    }
    Ok(properties)
}
