//! AuthZEN's request messages. They borrow from the body, and ignore fields that they do not know.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use serde::Deserialize;
use serde::de::value::MapAccessDeserializer;
use serde::de::{Deserializer, Error, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::server::reply::Refusal;

/// A `T` that must be written as a JSON object. A derived struct would also accept a list.
#[derive(Clone, Copy, Debug, Default)]
pub struct JsonObject<T>(pub T);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for JsonObject<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        struct Fields<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> Visitor<'de> for Fields<T> {
            type Value = T;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("an object")
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<T, A::Error> {
                T::deserialize(MapAccessDeserializer::new(map))
            }
        }
        from.deserialize_map(Fields(PhantomData)).map(Self)
    }
}

/// Borrowed unless it has escapes, also inside an `Option` or a list.
#[derive(Clone, Debug, Deserialize)]
pub struct JsonText<'a>(#[serde(borrow)] pub Cow<'a, str>);

impl JsonText<'_> {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

#[derive(Default, Deserialize)]
pub struct Message<'a> {
    #[serde(borrow)]
    pub subject: Option<JsonObject<Subject<'a>>>,
    #[serde(borrow)]
    pub action: Option<JsonObject<Action<'a>>>,
    #[serde(borrow)]
    pub resource: Option<JsonObject<Resource<'a>>>,
    pub context: Option<JsonObject<Context>>,
    /// Left as text, so that one bad item fails alone.
    #[serde(borrow)]
    pub evaluations: Option<Vec<&'a RawValue>>,
    pub options: Option<JsonObject<Options>>,
    #[serde(borrow)]
    pub page: Option<JsonObject<Page<'a>>>,
}

impl<'a> Message<'a> {
    pub fn subject(&self) -> Result<&Subject<'a>, Refusal> {
        required(&self.subject, "subject")
    }

    /// The action's name.
    pub fn action(&self) -> Result<&str, Refusal> {
        Ok(required(&self.action, "action")?.name.as_str())
    }

    pub fn resource(&self) -> Result<&Resource<'a>, Refusal> {
        required(&self.resource, "resource")
    }

    pub fn semantic(&self) -> Semantic {
        let options = self.options.as_ref();
        let semantic = options.and_then(|JsonObject(options)| options.evaluations_semantic);
        semantic.unwrap_or(Semantic::ExecuteAll)
    }
}

#[derive(Deserialize)]
pub struct Subject<'a> {
    #[serde(rename = "type", borrow)]
    pub kind: JsonText<'a>,
    #[serde(borrow)]
    pub id: Option<JsonText<'a>>,
    #[serde(borrow)]
    pub properties: Option<JsonObject<SubjectProperties<'a>>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SubjectType {
    User,
    ServiceAccount,
}

impl<'a> Subject<'a> {
    pub fn known_type(&self) -> Option<SubjectType> {
        match self.kind.as_str() {
            "user" | "identity" => Some(SubjectType::User),
            "service_account" => Some(SubjectType::ServiceAccount),
            _ => None,
        }
    }

    pub fn required_id(&self) -> Result<&str, Refusal> {
        let id = self.id.as_ref().ok_or_else(|| missing("subject.id"))?;
        Ok(id.as_str())
    }

    pub fn groups(&self) -> Option<&[JsonText<'a>]> {
        let JsonObject(properties) = self.properties.as_ref()?;
        properties.groups.as_deref()
    }
}

#[derive(Deserialize)]
pub struct SubjectProperties<'a> {
    #[serde(borrow)]
    pub groups: Option<Vec<JsonText<'a>>>,
}

#[derive(Deserialize)]
pub struct Action<'a> {
    #[serde(borrow)]
    pub name: JsonText<'a>,
}

#[derive(Deserialize)]
pub struct Resource<'a> {
    #[serde(rename = "type", borrow)]
    pub kind: JsonText<'a>,
    #[serde(borrow)]
    pub id: Option<JsonText<'a>>,
    #[serde(borrow)]
    pub properties: Option<Properties<'a>>,
}

impl Resource<'_> {
    pub fn is_endpoint(&self) -> bool {
        let kind = self.kind.as_str();
        kind.eq_ignore_ascii_case("route") || kind.eq_ignore_ascii_case("endpoint")
    }

    pub fn required_id(&self) -> Result<&str, Refusal> {
        let id = self.id.as_ref().ok_or_else(|| missing("resource.id"))?;
        Ok(id.as_str())
    }

    pub fn namespace(&self) -> Option<&str> {
        Some(self.properties.as_ref()?.namespace.as_ref()?.as_str())
    }

    /// All but `namespace`.
    pub fn other_properties(&self) -> impl Iterator<Item = (&str, &str)> {
        let pairs = self.properties.iter().flat_map(|all| &all.others);
        pairs.map(|(key, value)| (key.as_str(), value.as_str()))
    }
}

#[derive(Default)]
pub struct Properties<'a> {
    pub namespace: Option<JsonText<'a>>,
    /// Strings, and numbers and booleans as they are written. Any other value counts as lacking,
    /// which only a deny matches.
    pub others: Vec<(JsonText<'a>, JsonText<'a>)>,
}

impl<'de: 'a, 'a> Deserialize<'de> for Properties<'a> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_map(Self::default())
    }
}

impl<'de: 'a, 'a> Visitor<'de> for Properties<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(key) = map.next_key::<JsonText>()? {
            if key.as_str() == "namespace" {
                if self.namespace.is_some() {
                    return Err(A::Error::duplicate_field("namespace"));
                }
                self.namespace = map.next_value()?;
                continue;
            }
            let raw = map.next_value::<&RawValue>()?.get();
            let value = match raw {
                "null" | "\"\"" => continue,
                _ if raw.starts_with(['{', '[']) => continue,
                _ if raw.starts_with('"') => serde_json::from_str(raw).map_err(A::Error::custom)?,
                number_or_boolean => JsonText(number_or_boolean.into()),
            };
            self.others.push((key, value));
        }
        Ok(self)
    }
}

#[derive(Clone, Copy, Deserialize)]
pub struct Context {
    #[serde(default)]
    pub explain: bool,
}

#[derive(Deserialize)]
pub struct Options {
    pub evaluations_semantic: Option<Semantic>,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Semantic {
    ExecuteAll,
    DenyOnFirstDeny,
    PermitOnFirstPermit,
}

#[derive(Deserialize)]
pub struct Page<'a> {
    #[serde(borrow)]
    pub token: Option<JsonText<'a>>,
    pub limit: Option<usize>,
}

pub fn parse(body: &[u8]) -> Result<Message<'_>, Refusal> {
    let text = str::from_utf8(body)
        .map_err(|_| Refusal::malformed("the body is not UTF-8; send it as that"))?;
    let message = serde_json::from_str::<JsonObject<Message>>(text.trim_start_matches('\u{feff}'));
    message.map(|message| message.0).map_err(|error| {
        Refusal::malformed(format!("the body is not an AuthZEN request: {error:.200}"))
    })
}

fn required<'m, T>(part: &'m Option<JsonObject<T>>, name: &str) -> Result<&'m T, Refusal> {
    match part {
        Some(JsonObject(part)) => Ok(part),
        None => Err(missing(name)),
    }
}

fn missing(field: &str) -> Refusal {
    Refusal::malformed(format!("{field} is missing; add it"))
}
