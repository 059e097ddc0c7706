//! What a comparison reports.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::Serialize;

use crate::engine::analysis::classes::{Region, Sample, TooComplex};
use crate::engine::analysis::who::Who;
use crate::engine::attribute::Attributes;
use crate::engine::request::Subject;
use crate::engine::text::Text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Gain,
    Lose,
}

impl Direction {
    pub fn between(before: bool, after: bool) -> Option<Self> {
        match (before, after) {
            (false, true) => Some(Self::Gain),
            (true, false) => Some(Self::Lose),
            (false, false) | (true, true) => None,
        }
    }
}

/// Requests whose answer changes.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Change {
    pub change: Direction,
    /// Names, and aliases whose meaning changes.
    pub workspaces: Vec<Text>,
    /// A user is judged without external groups, and an external group by a member who holds
    /// nothing else.
    pub subjects: Vec<Who>,
    /// The change is only for a subject who also is, or is in, one from each of these lists.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub along_with: Vec<Vec<Who>>,
    pub what: String,
    pub region: Region,
    pub example: Example,
}

/// A request whose answer changes, with the keys of a case for `ambit test`.
#[derive(Clone, Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Example {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub service_account: Option<String>,
    pub workspace: Text,
    pub action: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub endpoint: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resource: Option<ExampleResource>,
    #[serde(skip_serializing_if = "Attributes::is_empty")]
    pub attributes: Attributes,
    /// Set if the answer changes only later.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at: Option<Timestamp>,
}

#[derive(Clone, Debug, Serialize)]
pub struct ExampleResource {
    #[serde(rename = "type")]
    pub kind: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub namespace: Option<String>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub properties: BTreeMap<String, String>,
}

impl Example {
    /// `from` is the moment from which the policies are compared.
    pub(super) fn new(subject: Subject, workspace: &Text, sample: Sample, from: Timestamp) -> Self {
        let mut example = Self {
            workspace: workspace.clone(),
            action: sample.action.clone(),
            attributes: sample.attributes.clone(),
            at: Some(sample.at).filter(|at| *at != from),
            ..Self::default()
        };
        sample.with_tested_subject(subject, |subject| match subject {
            Subject::User { name, groups } => {
                example.user = Some(name.to_owned());
                example.groups = groups.iter().map(ToString::to_string).collect();
            }
            Subject::ServiceAccount(key) => example.service_account = Some(key.to_owned()),
        });
        match sample.path {
            Some(path) => example.endpoint = Some(path),
            None => {
                example.resource = Some(ExampleResource {
                    kind: sample.kind,
                    name: sample.name,
                    namespace: sample.namespace,
                    properties: sample.properties,
                });
            }
        }
        example
    }
}

/// A change that may turn a gateway's answer, although no permission may change.
#[derive(Clone, Debug, Serialize)]
pub struct GatewayChange {
    /// The RbacApis that it concerns.
    pub apis: Vec<Text>,
    pub what: String,
}

#[derive(Debug, thiserror::Error)]
#[error(
    "in workspace {workspace:?}, {cause}, so the comparison would be incomplete; make the change \
     in smaller steps, or simplify the rules that one subject holds there"
)]
pub struct DiffError {
    pub(super) workspace: Text,
    pub(super) cause: TooComplex,
}
