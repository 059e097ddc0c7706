//! One provider's resources, from Terraform's files or from its state.

mod code;
mod expression;
mod module;
mod provider;
mod state;
mod traversal;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use self::module::Precedence;
use self::provider::USE_THE_STATE;
pub use self::provider::{Provider, Resource};
use super::collector::Collector;
use super::field::{Field, Read};
use crate::store::source::{Diagnostic, Source};

/// Documents of JSON or YAML that are not Terraform's go to `read_other`.
pub fn read(
    sources: &[Arc<Source>],
    provider: &Provider,
    out: &mut Collector,
    mut read_other: impl FnMut(&Field, &mut Collector) -> Read,
) -> Vec<Resource> {
    let (mut code, mut data) = (Vec::new(), Vec::new());
    let mut seen = BTreeSet::new();
    for source in sources {
        if source.name.ends_with(".tf.json") {
            let message = format!("Terraform's JSON syntax is not read; {USE_THE_STATE}");
            out.report(Diagnostic::about(&source.name, message));
        } else if is_data(source) {
            data.push(source);
        } else if seen.insert(&source.name) {
            // A folder's variable file may have been named as well.
            code.push(source);
        }
    }
    let mut resources = code::read(&code, provider, out);
    out.read_documents(data, |document, out| match state::is_state(document) {
        true => state::read(document, provider, &mut resources, out),
        false => read_other(document, out),
    });
    resources
}

/// Whether it is a variable file that Terraform reads without being told to.
pub fn is_loaded_unasked(path: &Path) -> bool {
    Precedence::of(&path.to_string_lossy()) != Precedence::Named
}

/// JSON or YAML, and neither Terraform's language nor its variables.
fn is_data(source: &Source) -> bool {
    let ends_with = |endings: &[&str]| endings.iter().any(|end| source.name.ends_with(end));
    if ends_with(&[".tf", ".tfvars", ".tfvars.json"]) {
        return false;
    }
    if ends_with(&[".json", ".yaml", ".yml"]) {
        return true;
    }
    let mut lines = source.text.lines().map(str::trim);
    let Some(first) = lines.find(|line| !line.is_empty() && !line.starts_with('#')) else {
        return false;
    };
    let after_word = first.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
    first.starts_with(['{', '[', '-']) || after_word.starts_with(':')
}
