//! AuthZEN's request messages. They borrow from the body, and ignore fields that they do not know.

use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::json::{JsonObject, JsonText, OwnField, Properties};
use crate::engine::attribute::HeldValue;
use crate::server::reply::Refusal;

#[derive(Default, Deserialize)]
pub struct Message<'a> {
    #[serde(borrow)]
    pub subject: Option<JsonObject<Subject<'a>>>,
    #[serde(borrow)]
    pub action: Option<JsonObject<Action<'a>>>,
    #[serde(borrow)]
    pub resource: Option<JsonObject<Resource<'a>>>,
    #[serde(borrow)]
    pub context: Option<Context<'a>>,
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

    pub fn action(&self) -> Result<&Action<'a>, Refusal> {
        required(&self.action, "action")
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
    pub properties: Option<Properties<'a, Groups<'a>>>,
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
        Some(&self.properties.as_ref()?.own.as_ref()?.0)
    }
}

#[derive(Deserialize)]
pub struct Groups<'a>(#[serde(borrow)] Vec<JsonText<'a>>);

impl OwnField for Groups<'_> {
    const KEY: &'static str = "groups";
}

#[derive(Deserialize)]
pub struct Action<'a> {
    #[serde(borrow)]
    pub name: JsonText<'a>,
    #[serde(borrow, default, deserialize_with = "if_an_object")]
    pub properties: Option<Properties<'a, NoField>>,
}

/// Some languages write an empty map as `[]`.
fn if_an_object<'de, D: Deserializer<'de>>(
    from: D,
) -> Result<Option<Properties<'de, NoField>>, D::Error> {
    let raw = <&RawValue>::deserialize(from)?.get();
    let parsed = raw.starts_with('{').then(|| serde_json::from_str(raw));
    parsed.transpose().map_err(serde::de::Error::custom)
}

pub type NoField = serde::de::IgnoredAny;

impl OwnField for NoField {
    const KEY: &'static str = "";
}

#[derive(Deserialize)]
pub struct Resource<'a> {
    #[serde(rename = "type", borrow)]
    pub kind: JsonText<'a>,
    #[serde(borrow)]
    pub id: Option<JsonText<'a>>,
    #[serde(borrow)]
    pub properties: Option<Properties<'a, Namespace<'a>>>,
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
        Some(self.properties.as_ref()?.own.as_ref()?.0.as_str())
    }

    /// Those that have one value, apart from `namespace`.
    pub fn other_properties(&self) -> impl Iterator<Item = (&str, &str)> {
        let pairs = self.properties.iter().flat_map(|all| &all.others);
        pairs.filter_map(|(key, value)| match value {
            HeldValue::One(text) => Some((key.as_str(), text.as_str())),
            HeldValue::List(_) => None,
        })
    }
}

#[derive(Deserialize)]
pub struct Namespace<'a>(#[serde(borrow)] JsonText<'a>);

impl OwnField for Namespace<'_> {
    const KEY: &'static str = "namespace";
}

pub type Context<'a> = Properties<'a, Explain>;

#[derive(Deserialize)]
pub struct Explain(pub bool);

impl OwnField for Explain {
    const KEY: &'static str = "explain";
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
