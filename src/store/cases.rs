//! Reads the cases files of `ambit test`.

use std::path::Path;
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::source::{Diagnostic, Mark, Source};
use super::yaml::{self, Node};
use crate::api::fault::{Faults, FieldPath};
use crate::api::parse_time;
use crate::api::schema::{Schema, TEXT_OR_LIST};
use crate::engine::attribute::Attributes;
use crate::engine::{Question, QuestionError, ResourceQuestion};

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
struct WrittenCase {
    name: Option<String>,
    user: Option<String>,
    groups: Option<Vec<String>>,
    service_account: Option<String>,
    workspace: Option<String>,
    action: String,
    at: Option<String>,
    endpoint: Option<String>,
    resource: Option<ResourceQuestion>,
    attributes: Option<Attributes>,
    api: Option<String>,
    roles: Option<Vec<String>>,
    expect: Answer,
}

#[derive(Debug, thiserror::Error)]
enum CaseError {
    #[error(transparent)]
    Shape(#[from] serde_json::Error),
    #[error(transparent)]
    Question(#[from] QuestionError),
    #[error("at: {0:?} is not a time; write one such as 2027-01-01T00:00:00Z")]
    Time(String),
}

/// Only the shape is checked here. Whether a request is well formed is for the engine to say, and
/// for a case to expect.
fn schema() -> Schema {
    let text = json!({"type": "string"});
    let resource = json!({
        "type": "object",
        "required": ["type"],
        "properties": {
            "type": text,
            "name": text,
            "namespace": text,
            "properties": {
                "type": "object",
                "nullable": true,
                "additionalProperties": {"type": "string", "nullable": true},
            },
        },
    });
    let text_or_list = json!({"type": TEXT_OR_LIST, "nullable": true, "items": text});
    let case = json!({
        "type": "object",
        "required": ["action", "expect"],
        "properties": {
            "name": text,
            "user": text,
            "groups": {"type": "array", "items": text},
            "serviceAccount": text,
            "workspace": text,
            "action": text,
            "at": text,
            "endpoint": text,
            "api": text,
            "roles": {"type": "array", "items": text},
            "resource": resource,
            "attributes": {"type": "object", "nullable": true, "additionalProperties": text_or_list},
            "expect": {"type": "string", "enum": ["allow", "deny", "error"]},
        },
    });
    Schema::constant(&json!({
        "type": "object",
        "required": ["cases"],
        "properties": {"cases": {"type": "array", "items": case}},
    }))
}

pub fn load(path: &Path) -> Result<Vec<Case>, Vec<Diagnostic>> {
    let source = Source::open(path).map_err(|error| vec![error])?;
    let schema = schema();
    let mut cases = Vec::new();
    let mut errors = Vec::new();
    let syntax = yaml::documents(&source, |document| {
        let mut faults = Faults::default();
        schema.validate(&document.value, &FieldPath::root, &mut faults);
        if !faults.is_empty() {
            return errors.extend(document.locate(&faults, &source));
        }
        // The schema has left `cases` as the only field.
        let lists = document.into_children().into_iter();
        for (_, item) in lists.flat_map(|(_, list)| list.into_children()) {
            match read_case(&item, &source) {
                Ok(case) => cases.push(case),
                Err(error) => {
                    errors.push(Diagnostic::at(&source, item.marks.at, error.to_string()))
                }
            }
        }
    });
    errors.extend(syntax.err());
    if !errors.is_empty() {
        return Err(errors);
    }
    if cases.is_empty() {
        let message = "it has no cases, so it would test nothing; list some under `cases:`";
        return Err(vec![Diagnostic::about(&source.name, message)]);
    }
    Ok(cases)
}

fn read_case(item: &Node, source: &Arc<Source>) -> Result<Case, CaseError> {
    let written = WrittenCase::deserialize(&item.value)?;
    let question = Question {
        user: written.user,
        groups: written.groups.unwrap_or_default(),
        service_account: written.service_account,
        workspace: written.workspace,
        action: written.action,
        endpoint: written.endpoint,
        resource: written.resource,
        attributes: written.attributes.unwrap_or_default(),
        anywhere: false,
        api: written.api,
        roles: written.roles.unwrap_or_default(),
    };
    // A case without one subject and one target is a mistake in the file, whatever it expects.
    question.with_request(|_| ())?;
    let at = match written.at {
        Some(text) => Some(parse_time(&text).ok_or(CaseError::Time(text))?),
        None => None,
    };
    let mark = item.marks.at;
    let unnamed = || format!("the case on line {}", mark.line);
    Ok(Case {
        name: written.name.unwrap_or_else(unnamed),
        question,
        at,
        expect: written.expect,
        source: source.clone(),
        mark,
    })
}
