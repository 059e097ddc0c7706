//! What the search has chosen for one key so far, and what it may still choose.

use crate::engine::analysis::classes::{Confine, Sample};
use crate::engine::attribute::{HeldValue, Value};
use crate::engine::document::Principal;
use crate::engine::request::{Request, Subject};
use crate::engine::rules::admission::is_request_text;
use crate::engine::rules::attributes::{self, Reading};
use crate::engine::rules::user_names::canonical;
use crate::engine::text::{AttributeKey, Entity, is_namespace};

/// Who makes the request, and how far that is left open.
#[derive(Clone, Copy)]
pub struct Asker<'a> {
    pub subject: Subject<'a>,
    /// It stands for users of any name.
    pub may_be_renamed: bool,
    pub may_join_groups: bool,
    /// The users and the groups that it must not become.
    pub is_taken: &'a dyn Fn(&Principal) -> bool,
}

impl<'a> Asker<'a> {
    pub fn exactly(subject: Subject<'a>) -> Self {
        Self {
            subject,
            may_be_renamed: false,
            may_join_groups: false,
            is_taken: &|_| false,
        }
    }

    /// Anyone who is at least all of these principals, for whom `subject` stands.
    pub fn at_least(principals: &[&Principal], subject: Subject<'a>) -> Self {
        let is_user = matches!(subject, Subject::User { .. });
        let is_named = principals
            .iter()
            .any(|one| matches!(one, Principal::User(_)));
        Self {
            may_be_renamed: is_user && !is_named,
            may_join_groups: is_user,
            ..Self::exactly(subject)
        }
    }
}

#[derive(Clone)]
pub enum Choice<'a> {
    Missing,
    One(&'a str),
    List(Vec<&'a str>),
    /// The sample has it, and it stays.
    Fixed(Reading<'a>),
}

pub struct Slot<'a> {
    pub key: &'a AttributeKey,
    /// It only ever grows: from missing to a value or a list, and from a list to a longer one.
    pub choice: Choice<'a>,
    pub takes_one: bool,
    pub takes_list: bool,
    /// The sample's value, if another may take its place. It must then have one.
    pub replaceable: Option<&'a str>,
    pub confine: Option<&'a Confine>,
}

impl<'a> Slot<'a> {
    /// `request` is the sample, made by the asker.
    pub fn new(
        key: &'a AttributeKey,
        sample: &'a Sample,
        request: &Request<'a>,
        asker: &Asker,
    ) -> Self {
        let mut slot = Self {
            key,
            choice: Choice::Missing,
            takes_one: false,
            takes_list: false,
            replaceable: None,
            confine: sample.confine_of(key),
        };
        let is_replaceable = match key {
            AttributeKey::SubjectId => asker.may_be_renamed,
            _ => slot.confine.is_some(),
        };
        match attributes::read(key, request) {
            _ if *key == AttributeKey::SubjectGroups => {
                slot.choice = Choice::List(request.subject.groups().to_vec());
                slot.takes_list = asker.may_join_groups;
            }
            Some(reading) if is_replaceable => {
                slot.replaceable = reading.one();
                slot.takes_one = true;
            }
            Some(reading) => slot.choice = Choice::Fixed(reading),
            None if key.is_own_field() => {}
            // To a selector, a list is as good as missing.
            None => {
                slot.takes_one = slot.confine.is_none();
                slot.takes_list = true;
            }
        }
        slot
    }

    pub fn reading(&self) -> Option<Reading<'_>> {
        Some(match &self.choice {
            Choice::Missing => return None,
            Choice::One(name) if *self.key == AttributeKey::SubjectId => {
                Reading::Identity(Subject::user(name, &[]))
            }
            Choice::One(text) => Reading::Value(Value::One(text)),
            Choice::List(texts) => Reading::Value(Value::List(texts)),
            Choice::Fixed(reading) => *reading,
        })
    }

    pub fn is_undecided(&self) -> bool {
        matches!(self.choice, Choice::Missing) && (self.takes_one || self.takes_list)
    }

    pub fn can_grow(&self) -> bool {
        matches!(self.choice, Choice::List(_)) && self.takes_list
    }

    /// `kind` is the resource's type.
    pub fn admits(&self, text: &str, kind: &str, asker: &Asker) -> bool {
        let is_of_its_class = match (self.confine, self.replaceable) {
            (Some(confine), Some(own)) => confine.are_alike(kind, own, text),
            _ => true,
        };
        let is_free = |principal| !(asker.is_taken)(&canonical(&principal));
        let suits_the_key = match self.key {
            AttributeKey::SubjectId => is_free(Principal::User(text.into())),
            AttributeKey::SubjectGroups => is_free(Principal::Group(text.into())),
            AttributeKey::ResourceNamespace => is_namespace(text),
            _ => true,
        };
        is_request_text(text) && is_of_its_class && suits_the_key
    }

    pub fn write_to(&self, sample: &mut Sample, asker: &Asker) {
        let is_property = self.key.entity() == Entity::Resource && sample.path.is_none();
        let value = match (&self.choice, self.key) {
            (Choice::Missing | Choice::Fixed(_), _) => return,
            (Choice::One(text), _) if Some(*text) == self.replaceable => return,
            (Choice::One(text), AttributeKey::SubjectId) => {
                return sample.user = Some(text.to_string());
            }
            (Choice::One(text), AttributeKey::ResourceId) => {
                return sample.name = Some(text.to_string());
            }
            (Choice::One(text), AttributeKey::ResourceNamespace) => {
                return sample.namespace = Some(text.to_string());
            }
            (Choice::One(text), key) if is_property => {
                sample
                    .properties
                    .insert(key.name().to_owned(), text.to_string());
                return;
            }
            (Choice::List(groups), AttributeKey::SubjectGroups) => {
                let joined = groups.iter().skip(asker.subject.groups().len());
                return sample.groups = joined.map(ToString::to_string).collect();
            }
            (Choice::One(text), _) => Value::One(text).into(),
            // On the command line, it takes two values to make a list.
            (Choice::List(texts), _) if texts.len() == 1 => Value::List(&texts.repeat(2)).into(),
            (Choice::List(texts), _) => HeldValue::from(Value::List(texts)),
        };
        sample.attributes.0.insert(self.key.to_string(), value);
    }
}
