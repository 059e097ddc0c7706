//! Plans: which resources of a type a subject may act on, as a filter.

use axum::body::Body;

use super::asker::{Asker, Parts};
use super::wire::Message;
use crate::engine::{Plan, Request};
use crate::server::reply::{self, Refusal};

pub fn plan(asker: &Asker, message: Message) -> Result<Body, Refusal> {
    let parts = Parts::of(&message, &message)?;
    let action = message.action()?.name.as_str();
    parts.subject.required_id()?;
    let make = |request: &Request| {
        let plan = asker.call.plan(request);
        plan.inspect(|_| asker.record_search("plan", request))
    };
    // As in a search, the resource's id plays no part, and an unknown type of subject is no error.
    let mut plan = match parts.subject.known_type() {
        Some(_) => asker.with_subject(parts.subject, |subject| {
            asker.with_request(subject, action, "*", &parts, make)
        })???,
        None => Plan::of_nothing(action, parts.resource.kind.as_str()),
    };
    plan.request_id = asker.call.request_id.unwrap_or_default().to_owned();
    Ok(reply::json_within(&plan, &asker.call.work.budget)?.into())
}
