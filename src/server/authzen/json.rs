//! JSON that borrows from the body: texts, objects, and the `properties` of an entity.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::engine::attribute::HeldValue;
use crate::engine::rules::admission::is_request_text;
use crate::engine::rules::attributes::MAX_VALUES;

const MAX_PROPERTIES: usize = 1024;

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
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct JsonText<'a>(#[serde(borrow)] pub Cow<'a, str>);

impl JsonText<'_> {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl AsRef<str> for JsonText<'_> {
    fn as_ref(&self) -> &str {
        &self.0
    }
}

/// The one property of an entity that is a field of the request, with a type of its own.
pub trait OwnField {
    const KEY: &'static str;
}

/// An entity's `properties`, or a `context`.
pub struct Properties<'a, F> {
    pub own: Option<F>,
    /// Texts, numbers and booleans as they are written, and lists of those. Whatever else is given
    /// is missing, so that what no rule reads cannot spoil a request.
    pub others: Vec<(JsonText<'a>, HeldValue<JsonText<'a>>)>,
}

impl<F> Default for Properties<'_, F> {
    fn default() -> Self {
        Self {
            own: None,
            others: Vec::new(),
        }
    }
}

impl<'de: 'a, 'a, F: OwnField + Deserialize<'de>> Deserialize<'de> for Properties<'a, F> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_map(Self::default())
    }
}

impl<'de: 'a, 'a, F: OwnField + Deserialize<'de>> Visitor<'de> for Properties<'a, F> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        let mut has_own = false;
        while let Some(key) = map.next_key::<JsonText>()? {
            if key.as_str() == F::KEY {
                if std::mem::replace(&mut has_own, true) {
                    return Err(A::Error::duplicate_field(F::KEY));
                }
                self.own = map.next_value()?;
                continue;
            }
            let value = value_of(map.next_value()?).filter(|_| is_request_text(key.as_str()));
            self.others.extend(value.map(|value| (key, value)));
            if self.others.len() > MAX_PROPERTIES {
                return Err(A::Error::custom(
                    "there are more than 1,024 properties; send fewer",
                ));
            }
        }
        Ok(self)
    }
}

fn value_of(raw: &RawValue) -> Option<HeldValue<JsonText<'_>>> {
    if !raw.get().starts_with('[') {
        return scalar_of(raw).map(HeldValue::One);
    }
    let list = serde_json::Deserializer::from_str(raw.get()).deserialize_seq(Scalars);
    list.ok().map(HeldValue::List)
}

fn scalar_of(raw: &RawValue) -> Option<JsonText<'_>> {
    let text = match raw.get() {
        "null" => return None,
        nested if nested.starts_with(['{', '[']) => return None,
        quoted if quoted.starts_with('"') => serde_json::from_str(quoted).ok()?,
        number_or_boolean => JsonText(number_or_boolean.into()),
    };
    is_request_text(text.as_str()).then_some(text)
}

/// It gives up on a list as soon as that counts as missing.
struct Scalars;

impl<'de> Visitor<'de> for Scalars {
    type Value = Vec<JsonText<'de>>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self::Value, A::Error> {
        let mut texts = Vec::new();
        while let Some(item) = items.next_element()? {
            let text = scalar_of(item).filter(|_| texts.len() < MAX_VALUES);
            texts.push(text.ok_or_else(|| A::Error::custom("it counts as missing"))?);
        }
        texts.shrink_to_fit();
        Ok(texts)
    }
}
