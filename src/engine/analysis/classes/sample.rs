//! One request that stands for a class.

use std::collections::BTreeMap;

use jiff::Timestamp;

use crate::engine::budget::text_bytes;
use crate::engine::request::{Request, Resource, Subject};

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
}

impl Sample {
    /// Roughly the memory that it takes.
    pub fn bytes(&self) -> usize {
        let optional = [&self.path, &self.name, &self.namespace]
            .into_iter()
            .flatten();
        let properties = self.properties.iter().flat_map(|(key, value)| [key, value]);
        let texts = optional.chain([&self.kind, &self.action]).chain(properties);
        size_of::<Self>() + texts.map(|text| text_bytes(text)).sum::<usize>()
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
        then(&request.in_workspace(workspace))
    }
}
