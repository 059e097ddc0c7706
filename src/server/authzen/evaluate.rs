//! Evaluations, one or many: who may ask, and how AuthZEN's entities become a request.

use std::cell::OnceCell;

use axum::body::Body;
use axum::http::StatusCode;
use serde_json::{Value, json};

use super::wire::{self, Message, Object, Semantic, Text, required};
use crate::engine::{Reason, Request, Resource, Subject};
use crate::server::log::Call;
use crate::server::reply::Refusal;

const MAX_BATCH: usize = 1000;

/// A caller, in one workspace.
pub struct Asker<'a> {
    pub call: Call<'a>,
    pub workspace: &'a str,
    may_evaluate: OnceCell<bool>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SubjectType {
    User,
    ServiceAccount,
}

impl SubjectType {
    pub fn of(subject: &wire::Subject) -> Option<Self> {
        match subject.kind.as_str() {
            "user" | "identity" => Some(Self::User),
            "service_account" => Some(Self::ServiceAccount),
            _ => None,
        }
    }
}

pub fn is_endpoint(resource: &wire::Resource) -> bool {
    ["route", "endpoint"]
        .iter()
        .any(|kind| resource.kind.as_str().eq_ignore_ascii_case(kind))
}

impl<'a> Asker<'a> {
    pub fn new(call: Call<'a>, workspace: &'a str) -> Self {
        Self {
            call,
            workspace,
            may_evaluate: OnceCell::new(),
        }
    }

    pub fn may_evaluate(&self) -> bool {
        *self.may_evaluate.get_or_init(|| {
            self.call
                .caller
                .is_none_or(|caller| caller.may(&self.call, "evaluate", None, self.workspace))
        })
    }

    pub fn require_evaluate(&self) -> Result<(), Refusal> {
        let why = "asking about anyone else needs the action evaluate on the type ambit.policy in this workspace";
        if self.may_evaluate() {
            Ok(())
        } else {
            Err(Refusal::forbidden(why))
        }
    }

    /// Lends the subject, if the caller may ask about it. A caller who names itself without groups gets its token's.
    pub fn with_subject<T>(
        &self,
        kind: SubjectType,
        id: &str,
        groups: Option<&[Text]>,
        then: impl FnOnce(Subject) -> T,
    ) -> Result<T, Refusal> {
        let own = self.call.caller.filter(|caller| match kind {
            SubjectType::User => caller.is_user(id),
            SubjectType::ServiceAccount => caller.is_service_account && *caller.name == *id,
        });
        let given: Vec<&str> = groups.into_iter().flatten().map(Text::as_str).collect();
        match own {
            Some(caller) if groups.is_none() => return Ok(caller.with_subject(then)),
            Some(caller)
                if given
                    .iter()
                    .copied()
                    .eq(caller.groups.iter().map(String::as_str)) => {}
            _ => self.require_evaluate()?,
        }
        match kind {
            SubjectType::User => Ok(then(Subject::user(id, &given))),
            SubjectType::ServiceAccount if given.is_empty() => {
                Ok(then(Subject::ServiceAccount(id)))
            }
            SubjectType::ServiceAccount => Err(Refusal::malformed(
                "a service account has no groups; remove them",
            )),
        }
    }

    /// The same for a subject as a message gives it.
    pub fn with_given<T>(
        &self,
        subject: &wire::Subject,
        then: impl FnOnce(Subject) -> T,
    ) -> Result<T, Refusal> {
        let id = wire::id(&subject.id, "subject")?;
        let kind = SubjectType::of(subject).ok_or_else(|| {
            Refusal::malformed("subject.type must be user, identity or service_account")
        })?;
        self.with_subject(
            kind,
            id,
            subject
                .properties
                .as_ref()
                .and_then(|properties| properties.0.groups.as_deref()),
            then,
        )
    }

    /// Lends the request for the resource with this id.
    pub fn with_request<T>(
        &self,
        subject: Subject,
        action: &str,
        resource: &wire::Resource,
        id: &str,
        then: impl FnOnce(&Request) -> T,
    ) -> T {
        if is_endpoint(resource) {
            return then(&Request::endpoint(subject, action, id).in_workspace(self.workspace));
        }
        let properties = resource.properties.as_ref();
        let pairs: Vec<_> = properties
            .iter()
            .flat_map(|all| &all.others)
            .map(|(key, value)| (key.as_str(), value.as_str()))
            .collect();
        let resource = Resource {
            kind: resource.kind.as_str(),
            name: Some(id).filter(|id| *id != "*"),
            namespace: properties
                .and_then(|all| all.namespace.as_ref())
                .map(Text::as_str),
            properties: &pairs,
        };
        then(&Request::resource(subject, action, resource).in_workspace(self.workspace))
    }

    /// The decision, and its context if there is any. A part that `item` lacks is taken from `defaults`.
    fn evaluate(
        &self,
        item: &Message,
        defaults: &Message,
    ) -> Result<(bool, Option<Value>), Refusal> {
        let subject = required(&item.subject, "subject")
            .or_else(|_| required(&defaults.subject, "subject"))?;
        let action =
            required(&item.action, "action").or_else(|_| required(&defaults.action, "action"))?;
        let resource = required(&item.resource, "resource")
            .or_else(|_| required(&defaults.resource, "resource"))?;
        let (id, explain) = (
            wire::id(&resource.id, "resource")?,
            item.context
                .or(defaults.context)
                .is_some_and(|context| context.0.explain),
        );
        let answer = |request: &Request| {
            let allowed = self.call.decide(request)?.allowed();
            if !explain {
                return Ok((allowed, None));
            }
            let mut why = self
                .call
                .snapshot
                .policy()
                .explain(request, self.call.now)?;
            // Its guess at the name would tell one tenant of another.
            why.fix.take_if(|_| why.reason == Reason::UnknownWorkspace);
            Ok((allowed, Some(json!({"explanation": why}))))
        };
        self.with_given(subject, |subject| {
            self.with_request(subject, action.name.as_str(), resource, id, answer)
        })?
    }
}

fn decision(allowed: bool, context: Option<Value>) -> std::borrow::Cow<'static, str> {
    match (allowed, context) {
        (true, None) => r#"{"decision":true}"#.into(),
        (false, None) => r#"{"decision":false}"#.into(),
        (_, Some(context)) => format!(r#"{{"decision":{allowed},"context":{context}}}"#).into(),
    }
}

pub fn single(asker: &Asker, message: Message) -> Result<Body, Refusal> {
    asker
        .evaluate(&message, &message)
        .map(|(allowed, context)| decision(allowed, context).into())
}

pub fn batch(asker: &Asker, message: Message) -> Result<Body, Refusal> {
    let Some(items) = message
        .evaluations
        .as_ref()
        .filter(|items| !items.is_empty())
    else {
        return single(asker, message);
    };
    if items.len() > MAX_BATCH {
        return Err(Refusal::malformed(format!(
            "there are {} evaluations, and the limit is {MAX_BATCH}; split them",
            items.len()
        )));
    }
    let stop_at = match message
        .options
        .as_ref()
        .and_then(|Object(options)| options.evaluations_semantic)
    {
        None | Some(Semantic::ExecuteAll) => None,
        Some(Semantic::DenyOnFirstDeny) => Some(false),
        Some(Semantic::PermitOnFirstPermit) => Some(true),
    };
    let mut answers = Vec::with_capacity(items.len());
    for item in items {
        let (allowed, context) = match wire::parse(item.get().as_bytes())
            .and_then(|item| asker.evaluate(&item, &message))
        {
            Ok(answer) => answer,
            // That one is about the caller, not about the item.
            Err(refusal) if refusal.status == StatusCode::FORBIDDEN => return Err(refusal),
            Err(refusal) => {
                asker
                    .call
                    .refused(&refusal, |line| line.field("workspace", asker.workspace));
                (
                    false,
                    Some(
                        json!({"error": {"status": refusal.status.as_u16(), "message": refusal.message}}),
                    ),
                )
            }
        };
        answers.push(decision(allowed, context));
        if stop_at == Some(allowed) {
            break;
        }
    }
    Ok(format!(r#"{{"evaluations":[{}]}}"#, answers.join(",")).into())
}
