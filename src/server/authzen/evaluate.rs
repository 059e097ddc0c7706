//! Evaluations, one or many.

use std::borrow::Cow;

use axum::body::Body;
use axum::http::StatusCode;
use serde_json::json;

use super::asker::{Asker, Parts};
use super::wire::{self, Explain, Message, Semantic};
use crate::engine::rules::policy_type::PolicyAction;
use crate::engine::{Decision, Explanation, Reason, Request};
use crate::server::privacy;
use crate::server::reply::Refusal;

const MAX_BATCH: usize = 1000;

/// What reading an item and writing its answer cost.
const STEPS_PER_ITEM: usize = 100;

struct Evaluation {
    allowed: bool,
    /// As JSON.
    context: Option<String>,
}

impl Evaluation {
    fn failed(refusal: &Refusal) -> Self {
        let error = json!({"status": refusal.status.as_u16(), "message": refusal.message});
        Self {
            allowed: false,
            context: Some(json!({"error": error}).to_string()),
        }
    }

    /// The two usual answers need no allocation.
    fn to_json(&self) -> Cow<'static, str> {
        match (self.allowed, &self.context) {
            (true, None) => r#"{"decision":true}"#.into(),
            (false, None) => r#"{"decision":false}"#.into(),
            (allowed, Some(context)) => {
                format!(r#"{{"decision":{allowed},"context":{context}}}"#).into()
            }
        }
    }
}

pub fn single(asker: &Asker, message: Message) -> Result<Body, Refusal> {
    Ok(evaluate(asker, &message, &message)?.to_json().into())
}

pub fn batch(asker: &Asker, message: Message) -> Result<Body, Refusal> {
    let items = message.evaluations.as_deref().unwrap_or_default();
    if items.is_empty() {
        return single(asker, message);
    }
    if items.len() > MAX_BATCH {
        return Err(Refusal::malformed(format!(
            "there are {} evaluations, and the limit is {MAX_BATCH}; split them",
            items.len()
        )));
    }
    let mut answers = Vec::with_capacity(items.len());
    for item in items {
        asker.call.work.budget.spend(STEPS_PER_ITEM)?;
        let item = wire::parse(item.get().as_bytes());
        let evaluation = match item.and_then(|item| evaluate(asker, &item, &message)) {
            Ok(evaluation) => evaluation,
            // That refusal is about the caller, and not about the item.
            Err(refusal) if refusal.status == StatusCode::FORBIDDEN => return Err(refusal),
            Err(refusal) => {
                let call = &asker.call;
                call.record_refusal(&refusal, |line| line.field("workspace", asker.workspace));
                Evaluation::failed(&refusal)
            }
        };
        answers.push(evaluation.to_json());
        let is_last = match message.semantic() {
            Semantic::ExecuteAll => false,
            Semantic::DenyOnFirstDeny => !evaluation.allowed,
            Semantic::PermitOnFirstPermit => evaluation.allowed,
        };
        if is_last {
            break;
        }
    }
    let mut json = r#"{"evaluations":["#.to_owned();
    json.reserve_exact(answers.iter().map(|answer| answer.len() + 2).sum());
    for (position, answer) in answers.iter().enumerate() {
        json.extend([if position == 0 { "" } else { "," }, answer]);
    }
    Ok((json + "]}").into())
}

/// A part that `item` lacks is taken from `defaults`.
fn evaluate(asker: &Asker, item: &Message, defaults: &Message) -> Result<Evaluation, Refusal> {
    let parts = Parts::of(item, defaults)?;
    let action = item.action().or_else(|_| defaults.action())?.name.as_str();
    let id = parts.resource.required_id()?;
    let wants_explanation = parts
        .context
        .is_some_and(|context| matches!(context.own, Some(Explain(true))));

    let answer = |request: &Request| {
        let decision = asker.call.decide(request)?;
        asker
            .call
            .record_decision(request, decision, |line, _| asker.write_trace(line));
        let allowed = decision.allowed();
        let context = match wants_explanation {
            true => Some(explanation(asker, request, decision)?),
            false => None,
        };
        Ok(Evaluation { allowed, context })
    };
    asker.with_subject(parts.subject, |subject| {
        asker.with_request(subject, action, id, &parts, answer)
    })??
}

fn explanation(asker: &Asker, request: &Request, decision: Decision) -> Result<String, Refusal> {
    let call = &asker.call;
    let is_stranger = !asker.may_evaluate()
        && !call.may(PolicyAction::Read, asker.workspace)
        && privacy::is_stranger(call, request);
    let mut explanation = match is_stranger {
        true => Explanation::for_stranger(request, decision),
        false => call.policy.explain_decision(request, decision, call.now)?,
    };
    // Its guess at the workspace's name would tell one tenant of another.
    if explanation.reason == Reason::UnknownWorkspace {
        explanation.fix = None;
    }
    let json = json!({"explanation": explanation}).to_string();
    // It is copied into its item, and from there into the answer.
    call.work.budget.keep(2 * json.len())?;
    call.work.budget.spend(json.len() / 2)?;
    Ok(json)
}
