//! The name by which a condition reads something of a request.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::characters::is_printable;
use super::checked::MalformedText;
use super::shared::Text;

/// The part of a request that an attribute describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Entity {
    Subject,
    Resource,
    Action,
    Context,
}

impl Entity {
    const ALL: [Self; 4] = [Self::Subject, Self::Resource, Self::Action, Self::Context];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Subject => "subject",
            Self::Resource => "resource",
            Self::Action => "action",
            Self::Context => "context",
        }
    }

    /// The entity and the name in a key such as `subject.region`.
    pub fn split(key: &str) -> Option<(Self, &str)> {
        let (prefix, name) = key.split_once('.').filter(|(_, name)| !name.is_empty())?;
        let mut entities = Self::ALL.into_iter();
        Some((entities.find(|entity| entity.as_str() == prefix)?, name))
    }
}

/// The first four come only from the request's own fields.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum AttributeKey {
    SubjectId,
    SubjectGroups,
    ResourceId,
    ResourceNamespace,
    Given(Entity, Text),
}

impl AttributeKey {
    pub fn parse(text: &str) -> Option<Self> {
        let (entity, name) = Entity::split(text).filter(|_| is_printable(text))?;
        Some(match (entity, name) {
            (Entity::Subject, "id") => Self::SubjectId,
            (Entity::Subject, "groups") => Self::SubjectGroups,
            (Entity::Resource, "id") => Self::ResourceId,
            (Entity::Resource, "namespace") => Self::ResourceNamespace,
            _ => Self::Given(entity, name.into()),
        })
    }

    pub fn property(name: &str) -> Self {
        Self::Given(Entity::Resource, name.into())
    }

    pub fn entity(&self) -> Entity {
        match self {
            Self::SubjectId | Self::SubjectGroups => Entity::Subject,
            Self::ResourceId | Self::ResourceNamespace => Entity::Resource,
            Self::Given(entity, _) => *entity,
        }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::SubjectId | Self::ResourceId => "id",
            Self::SubjectGroups => "groups",
            Self::ResourceNamespace => "namespace",
            Self::Given(_, name) => name,
        }
    }

    #[inline]
    pub fn is_own_field(&self) -> bool {
        !matches!(self, Self::Given(..))
    }

    /// Whether it says who the subject is.
    pub fn is_identity(&self) -> bool {
        matches!(self, Self::SubjectId | Self::SubjectGroups)
    }
}

impl TryFrom<String> for AttributeKey {
    type Error = MalformedText;

    fn try_from(text: String) -> Result<Self, MalformedText> {
        let expected = "subject., resource., action. or context. and a name";
        Self::parse(&text).ok_or(MalformedText { text, expected })
    }
}

impl From<AttributeKey> for String {
    fn from(key: AttributeKey) -> Self {
        key.to_string()
    }
}

impl fmt::Display for AttributeKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.entity().as_str(), self.name())
    }
}
