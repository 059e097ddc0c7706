//! AuthZEN's request messages. They borrow from the body, and ignore fields that they do not know.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use serde::Deserialize;
use serde::de::value::MapAccessDeserializer;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::server::reply::Refusal;

/// A `T` that must be written as a JSON object. A derived struct would also accept a list.
#[derive(Clone, Copy, Debug, Default)]
pub struct Object<T>(pub T);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Object<T> {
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
pub struct Text<'a>(#[serde(borrow)] pub Cow<'a, str>);

impl Text<'_> {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

#[derive(Default, Deserialize)]
pub struct Message<'a> {
    #[serde(borrow)]
    pub subject: Option<Object<Subject<'a>>>,
    #[serde(borrow)]
    pub action: Option<Object<Action<'a>>>,
    #[serde(borrow)]
    pub resource: Option<Object<Resource<'a>>>,
    pub context: Option<Object<Context>>,
    /// Left as text, so that one bad item fails alone.
    #[serde(borrow)]
    pub evaluations: Option<Vec<&'a RawValue>>,
    pub options: Option<Object<Options>>,
    #[serde(borrow)]
    pub page: Option<Object<Page<'a>>>,
}

#[derive(Deserialize)]
pub struct Subject<'a> {
    #[serde(rename = "type", borrow)]
    pub kind: Text<'a>,
    #[serde(borrow)]
    pub id: Option<Text<'a>>,
    #[serde(borrow)]
    pub properties: Option<Object<SubjectProperties<'a>>>,
}

#[derive(Deserialize)]
pub struct SubjectProperties<'a> {
    #[serde(borrow)]
    pub groups: Option<Vec<Text<'a>>>,
}

#[derive(Deserialize)]
pub struct Action<'a> {
    #[serde(borrow)]
    pub name: Text<'a>,
}

#[derive(Deserialize)]
pub struct Resource<'a> {
    #[serde(rename = "type", borrow)]
    pub kind: Text<'a>,
    #[serde(borrow)]
    pub id: Option<Text<'a>>,
    #[serde(borrow)]
    pub properties: Option<Properties<'a>>,
}

#[derive(Default)]
pub struct Properties<'a> {
    pub namespace: Option<Text<'a>>,
    /// Strings, and numbers and booleans as they are written. Any other value counts as lacking, which only a deny matches.
    pub others: Vec<(Text<'a>, Text<'a>)>,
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
        use serde::de::Error;
        while let Some(key) = map.next_key::<Text>()? {
            if key.as_str() == "namespace" {
                if std::mem::replace(&mut self.namespace, map.next_value()?).is_some() {
                    return Err(A::Error::duplicate_field("namespace"));
                }
                continue;
            }
            let raw = map.next_value::<&RawValue>()?.get();
            match raw.as_bytes() {
                [b'{' | b'[' | b'n', ..] | b"\"\"" => {}
                [b'"', ..] => self
                    .others
                    .push((key, serde_json::from_str(raw).map_err(A::Error::custom)?)),
                _ => self.others.push((key, Text(raw.into()))),
            }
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
    pub token: Option<Text<'a>>,
    pub limit: Option<usize>,
}

pub fn parse(body: &[u8]) -> Result<Message<'_>, Refusal> {
    let text = str::from_utf8(body)
        .map_err(|_| Refusal::malformed("the body is not UTF-8; send it as that"))?;
    let message = serde_json::from_str::<Object<Message>>(text.trim_start_matches('\u{feff}'));
    message.map(|message| message.0).map_err(|error| {
        Refusal::malformed(format!("the body is not an AuthZEN request: {error:.200}"))
    })
}

/// A part that the request must have.
pub fn required<'m, T>(part: &'m Option<Object<T>>, name: &str) -> Result<&'m T, Refusal> {
    part.as_ref()
        .map(|part| &part.0)
        .ok_or_else(|| Refusal::malformed(format!("{name} is missing; add it")))
}

pub fn id<'m>(id: &'m Option<Text>, of: &str) -> Result<&'m str, Refusal> {
    id.as_ref()
        .map(Text::as_str)
        .ok_or_else(|| Refusal::malformed(format!("{of}.id is missing; add it")))
}
