//! The three searches. Each takes what the policy spells out and evaluates it, so a search and an
//! evaluation agree.

use axum::body::Body;
use serde_json::{Map, Value, json};

use super::asker::Asker;
use super::paging::{Pager, Sought, empty_page};
use super::wire::{self, Message, SubjectType};
use crate::engine::analysis::SearchCandidates;
use crate::engine::document::Principal;
use crate::engine::rules::admission;
use crate::engine::{Request, Subject};
use crate::server::reply::Refusal;

const ENDPOINT_ACTIONS: [&str; 4] = ["read", "create", "update", "delete"];

/// A request of which a search varies one part.
#[derive(Clone, Copy)]
struct Probe<'a> {
    asker: &'a Asker<'a>,
    subject: Subject<'a>,
    action: &'a str,
    resource: &'a wire::Resource<'a>,
    id: &'a str,
}

impl Probe<'_> {
    fn with_request<T>(&self, then: impl FnOnce(&Request) -> T) -> T {
        let asker = self.asker;
        asker.with_request(self.subject, self.action, self.resource, self.id, then)
    }

    /// A fault in the parts that the caller gave is the caller's error, also when there are no
    /// candidates. The part that is sought must hold a well-formed placeholder.
    fn require_well_formed(&self) -> Result<(), Refusal> {
        Ok(self.with_request(|request| admission::with_operation(request, |_| ()))?)
    }

    /// A candidate that no request can carry is not the caller's fault, and is just not found.
    fn is_allowed(&self) -> bool {
        let decision = self.with_request(|request| self.asker.call.decide(request));
        decision.is_ok_and(|decision| decision.allowed())
    }
}

/// Without `evaluate`, a caller learns only what its own bindings spell out.
fn candidates<'a>(asker: &'a Asker, subject: Subject) -> Result<SearchCandidates<'a>, Refusal> {
    let only = Some(subject).filter(|_| !asker.may_evaluate());
    let inspector = &asker.call.snapshot.inspector;
    Ok(inspector.search_candidates(asker.workspace, only, &asker.call.work.budget)?)
}

pub fn subjects(asker: &Asker, message: Message) -> Result<Body, Refusal> {
    let subject = message.subject()?;
    let resource = message.resource()?;
    let probe = Probe {
        asker,
        subject: Subject::user("-", &[]),
        action: message.action()?,
        resource,
        id: resource.required_id()?,
    };
    asker.require_evaluate()?;
    probe.require_well_formed()?;
    let pager = Pager::new(asker.workspace, Sought::Subject, &message)?;
    let Some(kind) = subject.known_type() else {
        return Ok(empty_page());
    };

    let is_of_the_type = |principal: &Principal| match kind {
        SubjectType::User => matches!(principal, Principal::User(_)),
        SubjectType::ServiceAccount => matches!(principal, Principal::ServiceAccount(_)),
    };
    let inspector = &asker.call.snapshot.inspector;
    let budget = &asker.call.work.budget;
    let principals = inspector
        .named_in(asker.workspace, budget)
        .filter(is_of_the_type);
    let names = principals.filter_map(|principal| principal.name().cloned());
    let is_allowed = |name: &str| {
        let try_as = |subject: Subject| Probe { subject, ..probe }.is_allowed();
        let outcome = asker.with_named_subject(kind, name, None, try_as);
        outcome.unwrap_or(false)
    };
    let result = |name: &str| json!({"type": subject.kind.as_str(), "id": name});
    pager.page(names, budget, is_allowed, result)
}

pub fn resources(asker: &Asker, message: Message) -> Result<Body, Refusal> {
    let subject = message.subject()?;
    let resource = message.resource()?;
    let action = message.action()?;
    let kind = resource.kind.as_str();
    // They are copied only once the request is known to have few of them.
    let result = |id: &str| {
        let properties = given_properties(resource);
        if properties.is_empty() {
            json!({"type": kind, "id": id})
        } else {
            json!({"type": kind, "id": id, "properties": properties})
        }
    };
    search_for(asker, subject, |subject| {
        let probe = Probe {
            asker,
            subject,
            action,
            resource,
            id: "/",
        };
        probe.require_well_formed()?;
        let pager = Pager::new(asker.workspace, Sought::Resource, &message)?;
        let budget = &asker.call.work.budget;
        let candidates = candidates(asker, subject)?;
        let is_allowed = |id: &str| Probe { id, ..probe }.is_allowed();
        match resource.is_endpoint() {
            true => pager.page(candidates.paths(), budget, is_allowed, result),
            false => pager.page(candidates.names(kind), budget, is_allowed, result),
        }
    })
}

pub fn actions(asker: &Asker, message: Message) -> Result<Body, Refusal> {
    let subject = message.subject()?;
    let resource = message.resource()?;
    let id = resource.required_id()?;
    search_for(asker, subject, |subject| {
        let probe = Probe {
            asker,
            subject,
            action: "read",
            resource,
            id,
        };
        probe.require_well_formed()?;
        let pager = Pager::new(asker.workspace, Sought::Action, &message)?;
        let budget = &asker.call.work.budget;
        let actions = if resource.is_endpoint() {
            ENDPOINT_ACTIONS.to_vec()
        } else {
            candidates(asker, subject)?.actions(resource.kind.as_str(), budget)?
        };
        let is_allowed = |action: &str| Probe { action, ..probe }.is_allowed();
        pager.page(
            actions.into_iter(),
            budget,
            is_allowed,
            |name| json!({"name": name}),
        )
    })
}

/// An unknown type of subject finds nothing, and is no error.
fn search_for(
    asker: &Asker,
    subject: &wire::Subject,
    search: impl FnOnce(Subject) -> Result<Body, Refusal>,
) -> Result<Body, Refusal> {
    subject.required_id()?;
    match subject.known_type() {
        Some(_) => asker.with_subject(subject, search)?,
        None => Ok(empty_page()),
    }
}

/// Each result repeats them, since it holds only with this namespace and these properties.
fn given_properties(resource: &wire::Resource) -> Map<String, Value> {
    let namespace = resource.namespace().map(|value| ("namespace", value));
    let pairs = resource.other_properties().chain(namespace);
    pairs
        .map(|(key, value)| (key.into(), value.into()))
        .collect()
}
