//! Kestra: roles, groups, users, service accounts and bindings, which refer to each other by id
//! across files.
//!
//! `terraform` and `json` find the entities, `directory` links them by their ids, and `convert`
//! turns them into objects.

mod convert;
mod directory;
mod entity;
mod expression;
mod json;
mod permissions;
mod terraform;

use std::sync::Arc;

use super::collector::Collector;
use crate::store::source::Source;

pub fn read(sources: &[Arc<Source>], out: &mut Collector) {
    let (data, code): (Vec<_>, Vec<_>) = sources.iter().partition(|source| is_data(source));
    let mut entities = terraform::read(&code, out);
    out.read_documents(data, |document, out| {
        json::read(document, &mut entities, out)
    });
    convert::all(&entities, out);
}

/// JSON or YAML, and not Terraform's language.
fn is_data(source: &Source) -> bool {
    let extensions = [".json", ".yaml", ".yml"];
    if extensions
        .iter()
        .any(|extension| source.name.ends_with(extension))
    {
        return true;
    }
    let mut lines = source.text.lines().map(str::trim);
    let first = lines.find(|line| !line.is_empty() && !line.starts_with('#'));
    first.is_some_and(|line| line.starts_with(['{', '[', '-']))
}
