//! What a condition finds under a key.
//!
//! A value that is empty or too long, or has a control character, is missing. So is a list that has
//! such a value, since leaving only that one out could make `NotIn` true.

use super::admission::is_request_text;
use crate::engine::attribute::Value;
use crate::engine::request::{Request, Subject};
use crate::engine::text::{AttributeKey, Entity};

/// A longer list is missing. Two lists are compared pair by pair.
pub const MAX_VALUES: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub enum Reading<'a> {
    /// `subject.id`, which is compared as users' names are.
    Identity(Subject<'a>),
    Value(Value<'a>),
}

impl<'a> Reading<'a> {
    /// The text, if it may be a number or an address.
    #[inline]
    pub fn one(self) -> Option<&'a str> {
        match self {
            Self::Identity(Subject::User { name, .. }) => Some(name),
            Self::Identity(Subject::ServiceAccount(_)) => None,
            Self::Value(value) => value.one(),
        }
    }
}

/// `None` if it is missing.
#[inline]
pub fn read<'a>(key: &AttributeKey, request: &Request<'a>) -> Option<Reading<'a>> {
    let value = match key {
        AttributeKey::SubjectId => return Some(Reading::Identity(request.subject_of_tests())),
        AttributeKey::SubjectGroups => Value::List(request.subject_of_tests().groups()),
        AttributeKey::ResourceId => Value::One(request.as_resource()?.name?),
        AttributeKey::ResourceNamespace => Value::One(request.as_resource()?.namespace?),
        AttributeKey::Given(entity, name) => given(*entity, name, request)?,
    };
    Some(Reading::Value(value))
}

/// A property, or an attribute.
#[inline]
pub fn given<'a>(entity: Entity, name: &str, request: &Request<'a>) -> Option<Value<'a>> {
    let resource = request.as_resource().filter(|_| entity == Entity::Resource);
    if let Some(text) = resource.and_then(|resource| resource.property(name)) {
        return Some(Value::One(text));
    }
    let value = unchecked(entity, name, request)?;
    let texts = value.as_slice();
    let is_usable = texts.len() <= MAX_VALUES && texts.iter().all(|text| is_request_text(text));
    is_usable.then_some(value)
}

/// Of one that is given twice, nobody knows which was meant.
#[inline]
pub fn unchecked<'a>(entity: Entity, name: &str, request: &Request<'a>) -> Option<Value<'a>> {
    let mut named = request.attributes.iter().filter(|one| one.is(entity, name));
    let first = named.next()?;
    named.next().is_none().then_some(first.value)
}

/// What a rule's `properties` are matched with. There a list is missing.
#[inline]
pub fn property<'a>(name: &str, request: &Request<'a>) -> Option<&'a str> {
    given(Entity::Resource, name, request)?.one()
}
