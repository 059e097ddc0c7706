//! Sorts the arguments of `ambit test` into cases and manifests, by what the files hold. A shell's
//! `*.yaml` gives both in one list.

use std::path::PathBuf;
use std::sync::Arc;

use serde_json::Value;

use super::cases::{self, Case};
use super::files::{is_pipe, manifest_files};
use super::source::{Diagnostic, Source};
use super::{foreign, yaml};
use crate::engine::text::closest;

pub struct Suite {
    /// Empty for the cluster's.
    pub policy: Vec<PathBuf>,
    pub cases: Vec<Case>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Content {
    Other,
    Manifests,
    Cases,
}

impl Suite {
    /// `policy` is what was given with `-f`.
    pub fn gather(policy: &[PathBuf], paths: &[PathBuf]) -> Result<Self, Vec<Diagnostic>> {
        let mut suite = Self {
            policy: policy.to_vec(),
            cases: Vec::new(),
        };
        for path in paths {
            let mut has_manifests = false;
            for file in manifest_files(path).map_err(|error| vec![error])? {
                let source = Source::open(&file).map_err(|error| vec![error])?;
                match content_of(&source).map_err(|error| vec![error])? {
                    // A pipe cannot be read a second time.
                    Content::Manifests if !is_pipe(path) => has_manifests = true,
                    Content::Other if path.is_dir() => {}
                    _ => suite.cases.extend(cases::read(&source)?),
                }
            }
            // Beside -f, the manifests in a folder of cases may be for some other test.
            if has_manifests && (policy.is_empty() || !path.is_dir()) {
                suite.policy.push(path.clone());
            }
        }
        if suite.cases.is_empty() {
            let message = "none of the files has cases, so nothing would be tested; give a file that \
                           lists some under `cases:`";
            return Err(vec![Diagnostic::about("", message)]);
        }
        Ok(suite)
    }
}

/// A file that has any cases is a cases file, so that none is skipped.
fn content_of(source: &Arc<Source>) -> Result<Content, Diagnostic> {
    let mut content = Content::Other;
    yaml::documents(source, |node| {
        content = content.max(content_of_document(&node.value));
    })?;
    Ok(content)
}

fn content_of_document(document: &Value) -> Content {
    let is_cases_key = |key: &String| key == "cases" || closest(key, ["cases"]).is_some();
    match document {
        Value::Object(fields) if fields.get("kind").is_some_and(Value::is_string) => {
            Content::Manifests
        }
        Value::Object(fields) if fields.keys().any(is_cases_key) => Content::Cases,
        // A list of cases that lacks its `cases:`.
        Value::Array(items) if items.iter().any(|item| item.get("expect").is_some()) => {
            Content::Cases
        }
        _ if foreign::is_other_data(document) => Content::Other,
        _ => Content::Manifests,
    }
}
