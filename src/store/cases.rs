//! Reads the cases files of `ambit test`.

use std::path::Path as FilePath;
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::diagnostic::Diagnostic;
use super::source::{Mark, Source};
use super::yaml::{self, Node};
use crate::api::check::Schema;
use crate::api::fault::{Faults, Path};
use crate::api::parse_time;
use crate::engine::{Question, ResourceQuestion};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Answer {
    Allow,
    Deny,
    Error,
}

pub struct Case {
    pub name: String,
    pub question: Question,
    pub at: Option<Timestamp>,
    pub expect: Answer,
    pub source: Arc<Source>,
    pub mark: Mark,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Written {
    name: Option<String>,
    user: Option<String>,
    groups: Option<Vec<String>>,
    service_account: Option<String>,
    workspace: Option<String>,
    action: String,
    at: Option<String>,
    endpoint: Option<String>,
    resource: Option<ResourceQuestion>,
    expect: Answer,
}

/// Only the shape is checked here. Whether a request is well formed is for the engine to say, and for a case to expect.
#[expect(
    clippy::expect_used,
    reason = "a constant schema, which every test of a cases file reads"
)]
fn schema() -> Schema {
    let text = json!({"type": "string"});
    let resource = json!({"type": "object", "required": ["type"], "properties": {
        "type": text, "name": text, "namespace": text,
        "properties": {"type": "object", "nullable": true, "additionalProperties": {"type": "string", "nullable": true}},
    }});
    let case = json!({"type": "object", "required": ["action", "expect"], "properties": {
        "name": text, "user": text, "groups": {"type": "array", "items": text}, "serviceAccount": text,
        "workspace": text, "action": text, "at": text, "endpoint": text, "resource": resource,
        "expect": {"type": "string", "enum": ["allow", "deny", "error"]},
    }});
    let file = json!({"type": "object", "required": ["cases"], "properties": {"cases": {"type": "array", "items": case}}});
    Schema::deserialize(file).expect("the schema uses known keywords")
}

pub fn load(path: &FilePath) -> Result<Vec<Case>, Vec<Diagnostic>> {
    let source = Source::open(path).map_err(|error| vec![error])?;
    let (schema, mut cases, mut errors) = (schema(), Vec::new(), Vec::new());
    let syntax = yaml::documents(&source, |node| {
        let mut faults = Faults::default();
        schema.check(&node.value, &Path::default, &mut faults);
        errors.extend(node.locate(&faults, &source));
        let lists = node
            .into_children()
            .into_iter()
            .filter(|_| faults.0.is_empty());
        for (_, item) in lists.flat_map(|(_, list)| list.into_children()) {
            match case(&item, &source) {
                Ok(case) => cases.push(case),
                Err(message) => errors.push(Diagnostic::at(&source, item.marks.at, message)),
            }
        }
    });
    errors.extend(syntax.err());
    if cases.is_empty() && errors.is_empty() {
        errors.push(Diagnostic::about(
            &source.name,
            "it has no cases, so it would test nothing; list some under `cases:`",
        ));
    }
    if errors.is_empty() {
        Ok(cases)
    } else {
        Err(errors)
    }
}

fn case(item: &Node, source: &Arc<Source>) -> Result<Case, String> {
    let written = Written::deserialize(&item.value).map_err(|error| error.to_string())?;
    let time = |text: String| {
        parse_time(&text).ok_or_else(|| {
            format!("at: {text:?} is not a time; write one such as 2027-01-01T00:00:00Z")
        })
    };
    let question = Question {
        user: written.user,
        groups: written.groups.unwrap_or_default(),
        service_account: written.service_account,
        workspace: written.workspace,
        action: written.action,
        endpoint: written.endpoint,
        resource: written.resource,
    };
    question.ask(|_| ())?;
    let name = written
        .name
        .unwrap_or_else(|| format!("the case on line {}", item.marks.at.line));
    let at = written.at.map(time).transpose()?;
    Ok(Case {
        name,
        question,
        at,
        expect: written.expect,
        source: source.clone(),
        mark: item.marks.at,
    })
}
