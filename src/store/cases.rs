//! Reads the cases files of `ambit test`.

use std::fmt;
use std::sync::Arc;

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::json;

use super::source::{Diagnostic, Mark, Source};
use super::yaml::{self, Node};
use crate::api::fault::{Faults, FieldPath};
use crate::api::parse_time;
use crate::api::schema::{Schema, TEXT_OR_LIST};
use crate::engine::attribute::Attributes;
use crate::engine::{Question, QuestionError, ResourceQuestion};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Expectation {
    Allow,
    Deny,
    Error,
    /// These two are about the answer under `Enforce`, also where the workspace only audits.
    WouldAllow,
    WouldDeny,
}

impl Expectation {
    const ALL: [Self; 5] = [
        Self::Allow,
        Self::Deny,
        Self::Error,
        Self::WouldAllow,
        Self::WouldDeny,
    ];
}

impl fmt::Display for Expectation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Allow => "allow",
            Self::Deny => "deny",
            Self::Error => "error",
            Self::WouldAllow => "wouldAllow",
            Self::WouldDeny => "wouldDeny",
        })
    }
}

pub struct Case {
    pub name: String,
    pub question: Question,
    pub at: Option<Timestamp>,
    pub expect: Expectation,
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
    expect: Expectation,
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
pub fn schema() -> Schema {
    let text = |about: &str| json!({"type": "string", "description": about});
    let texts =
        |about: &str| json!({"type": "array", "items": {"type": "string"}, "description": about});
    let resource = json!({
        "type": "object",
        "description": "The resource that is asked about. Give this or an endpoint.",
        "required": ["type"],
        "properties": {
            "type": text("The resource's type."),
            "name": text("The resource's name."),
            "namespace": text("Its dotted namespace inside the workspace."),
            "properties": {
                "type": "object",
                "description": "Its properties, each as text.",
                "nullable": true,
                "additionalProperties": {"type": "string", "nullable": true},
            },
        },
    });
    let attributes = json!({
        "type": "object",
        "description": "What conditions may read, by keys such as subject.region.",
        "nullable": true,
        "additionalProperties": {"type": TEXT_OR_LIST, "nullable": true, "items": {"type": "string"}},
    });
    let expect = json!({
        "type": "string",
        "description": "The answer. Under Audit, wouldAllow and wouldDeny test what Enforce would say.",
        "enum": Expectation::ALL.map(|one| one.to_string()),
    });
    let case = json!({
        "type": "object",
        "required": ["action", "expect"],
        "properties": {
            "name": text("What the case shows."),
            "user": text("The person who asks. Give this or a serviceAccount."),
            "groups": texts("The groups that the identity provider asserts for the user."),
            "serviceAccount": text("The application that asks, as KUBERNETES_NAMESPACE/NAME."),
            "workspace": text("A workspace's name or alias. Without it, default."),
            "action": text("A resource's action. On an endpoint, a method or its action."),
            "at": text("The time of the request, such as 2027-01-01T00:00:00Z. Without it, now."),
            "endpoint": text("The path that is asked about. Give this or a resource."),
            "api": text("An RbacApi, as KUBERNETES_NAMESPACE/NAME, to ask as its gateway would."),
            "roles": texts("With api, the roles in the user's token."),
            "resource": resource,
            "attributes": attributes,
            "expect": expect,
        },
    });
    let cases = json!({
        "type": "array",
        "description": "Requests with their expected answers.",
        "items": case,
    });
    Schema::constant(&json!({
        "type": "object",
        "required": ["cases"],
        "properties": {"cases": cases},
    }))
}

pub fn read(source: &Arc<Source>) -> Result<Vec<Case>, Vec<Diagnostic>> {
    let schema = schema();
    let mut cases = Vec::new();
    let mut errors = Vec::new();
    let syntax = yaml::documents(source, |document| {
        let mut faults = Faults::default();
        schema.validate(&document.value, &FieldPath::root, &mut faults);
        if !faults.is_empty() {
            return errors.extend(document.locate(&faults, source));
        }
        // The schema has left `cases` as the only field.
        let lists = document.into_children().into_iter();
        for (_, item) in lists.flat_map(|(_, list)| list.into_children()) {
            match read_case(&item, source) {
                Ok(case) => cases.push(case),
                Err(error) => errors.push(Diagnostic::at(source, item.marks.at, error.to_string())),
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
