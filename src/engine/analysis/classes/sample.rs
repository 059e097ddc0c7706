//! One request that stands for a class.

use std::collections::BTreeMap;

use jiff::Timestamp;

use super::confine::Confine;
use crate::engine::attribute::{Attributes, Value};
use crate::engine::budget::text_bytes;
use crate::engine::request::{Request, Resource, Subject, Target};
use crate::engine::rules::attributes;
use crate::engine::text::{AttributeKey, Entity};

/// A request without its subject and workspace. It is filled in one dimension at a time.
#[derive(Clone, Debug, Default)]
pub struct Sample {
    /// Set for an endpoint request.
    pub path: Option<String>,
    pub kind: String,
    pub action: String,
    pub name: Option<String>,
    pub namespace: Option<String>,
    pub properties: BTreeMap<String, String>,
    pub at: Timestamp,
    /// Apart from the properties.
    pub attributes: Attributes,
    /// Set if conditions need the subject to have another name, or more groups.
    pub user: Option<String>,
    pub groups: Vec<String>,
    pub confines: Vec<(AttributeKey, Confine)>,
}

impl Sample {
    /// Without the attributes that count as missing.
    pub fn of(request: &Request, at: Timestamp) -> Self {
        let mut sample = Self {
            action: request.action.to_owned(),
            at,
            ..Self::default()
        };
        match request.target {
            Target::Endpoint(path) => sample.path = Some(path.to_owned()),
            Target::Resource(resource) => {
                sample.kind = resource.kind.to_owned();
                sample.name = resource.name.map(str::to_owned);
                sample.namespace = resource.namespace.map(str::to_owned);
                let pairs = resource.properties.iter();
                sample.properties = pairs
                    .map(|(key, value)| (key.to_string(), value.to_string()))
                    .collect();
            }
        }
        for attribute in request.attributes {
            let name = attribute.name;
            let Some(entity) = attribute.entity else {
                continue;
            };
            match attributes::given(entity, name, request) {
                Some(Value::One(text)) if entity == Entity::Resource && sample.path.is_none() => {
                    sample.properties.insert(name.to_owned(), text.to_owned());
                }
                Some(value) => {
                    let key = AttributeKey::Given(entity, name.into());
                    sample.attributes.0.insert(key.to_string(), value.into());
                }
                None => {}
            }
        }
        sample
    }

    pub fn confine_of(&self, key: &AttributeKey) -> Option<&Confine> {
        let found = self.confines.iter().find(|(own, _)| own == key);
        found.map(|(_, confine)| confine)
    }

    /// Whether conditions see the subject as it is given.
    pub fn keeps_the_subject(&self) -> bool {
        self.user.is_none() && self.groups.is_empty()
    }

    /// Lends the subject with the name and the further groups that conditions need.
    pub fn with_tested_subject<T>(&self, subject: Subject, then: impl FnOnce(Subject) -> T) -> T {
        match subject {
            Subject::User { name, groups } if !self.keeps_the_subject() => {
                let more = self.groups.iter().map(String::as_str);
                let groups: Vec<_> = groups.iter().copied().chain(more).collect();
                then(Subject::user(self.user.as_deref().unwrap_or(name), &groups))
            }
            _ => then(subject),
        }
    }

    /// Roughly the memory that it takes.
    pub fn bytes(&self) -> usize {
        let optional = [&self.path, &self.name, &self.namespace]
            .into_iter()
            .flatten();
        let properties = self.properties.iter().flat_map(|(key, value)| [key, value]);
        let attributes = self
            .attributes
            .0
            .iter()
            .flat_map(|(key, value)| value.as_slice().iter().chain([key]));
        let texts = optional.chain([&self.kind, &self.action]).chain(properties);
        let texts = texts
            .chain(attributes)
            .chain(&self.user)
            .chain(&self.groups);
        size_of::<Self>()
            + size_of_val(self.confines.as_slice())
            + texts.map(|text| text_bytes(text)).sum::<usize>()
    }

    /// Its resource, without the properties.
    pub fn bare_resource(&self) -> Resource<'_> {
        Resource {
            kind: &self.kind,
            name: self.name.as_deref(),
            namespace: self.namespace.as_deref(),
            properties: &[],
        }
    }

    /// The bindings are those of `subject`, whatever else conditions take it to be.
    pub fn with_request<T>(
        &self,
        subject: Subject,
        workspace: &str,
        then: impl FnOnce(&Request) -> T,
    ) -> T {
        let properties: Vec<_> = self
            .properties
            .iter()
            .map(|(key, value)| (key.as_str(), value.as_str()))
            .collect();
        let request = match &self.path {
            Some(path) => Request::endpoint(subject, &self.action, path),
            None => {
                let resource = self.bare_resource().with_properties(&properties);
                Request::resource(subject, &self.action, resource)
            }
        };
        self.with_tested_subject(subject, |tested| {
            self.attributes.lend(|attributes| {
                let request = request.in_workspace(workspace).with_attributes(attributes);
                then(&Request {
                    tested_subject: Some(&tested),
                    ..request
                })
            })
        })
    }
}
