//! Kestra: roles, groups, users, service accounts and bindings, which refer to each other by id across files.

mod convert;
mod expression;
mod json;
mod terraform;

use std::sync::Arc;

use serde_json::Value;

use super::each_document;
use super::field::Field;
use super::manifests::Manifests;
use crate::store::source::Source;
use crate::store::yaml::Marks;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Sort {
    Role,
    Group,
    User,
    ServiceAccount,
    Membership,
    Binding,
}

impl Sort {
    fn of_resource(kind: &str) -> Option<Self> {
        Some(match kind {
            "kestra_role" => Self::Role,
            "kestra_group" => Self::Group,
            "kestra_user" => Self::User,
            "kestra_service_account" => Self::ServiceAccount,
            "kestra_user_group_membership" => Self::Membership,
            "kestra_binding" => Self::Binding,
            _ => return None,
        })
    }
}

const NOT_ACCESS: &str =
    "left out, because it is not a role, a binding, a group, a user or a service account";

/// One thing from any of the formats. Its fields keep their format's spelling.
struct Entity {
    sort: Sort,
    value: Value,
    marks: Marks,
    source: Arc<Source>,
}

impl Entity {
    fn field(&self) -> Field<'_> {
        Field::new(&self.value, &self.marks, &self.source)
    }
}

pub fn read(sources: &[Arc<Source>], out: &mut Manifests) {
    let (data, code): (Vec<_>, Vec<_>) = sources.iter().partition(|source| is_data(source));
    let mut entities = terraform::read(&code, out);
    for source in data {
        each_document(source, out, |document, out| {
            json::read(document, &mut entities, out)
        });
    }
    convert::all(&entities, out);
}

/// JSON or YAML, and not Terraform's language.
fn is_data(source: &Source) -> bool {
    let mut lines = source
        .text
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines
        .next()
        .is_some_and(|line| line.starts_with(['{', '[', '-']))
        || [".json", ".yaml", ".yml"]
            .iter()
            .any(|extension| source.name.ends_with(extension))
}
