//! The three searches. Each takes what the policy spells out and evaluates it, so a search and an evaluation agree.

use std::collections::BTreeSet;

use axum::body::Body;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use serde_json::{Value, json};
use tokio::task::block_in_place;

use super::evaluate::{Asker, SubjectType, is_endpoint};
use super::wire::{self, Message, Object, Text, required};
use crate::engine::document::{Principal, sha256_hex};
use crate::engine::query::Spelling;
use crate::engine::{Request, Subject};
use crate::server::reply::Refusal;

const MAX_PAGE: usize = 1000;

/// Whether evaluation would say yes.
fn allows(
    asker: &Asker,
    subject: Subject,
    action: &str,
    resource: &wire::Resource,
    id: &str,
) -> Result<bool, Refusal> {
    let decide = |request: &Request| asker.call.snapshot.policy().decide(request, asker.call.now);
    Ok(asker
        .with_request(subject, action, resource, id, decide)?
        .allowed())
}

/// Without `evaluate`, a caller learns only what its own bindings spell out.
fn spelling<'a>(asker: &'a Asker, subject: Subject) -> Spelling<'a> {
    asker.call.snapshot.inspector.spelling(
        asker.workspace,
        Some(subject).filter(|_| !asker.may_evaluate()),
    )
}

pub fn subjects(asker: &Asker, message: Message) -> Result<Body, Refusal> {
    let (subject, resource) = (
        required(&message.subject, "subject")?,
        required(&message.resource, "resource")?,
    );
    let (action, id) = (
        required(&message.action, "action")?.name.as_str(),
        wire::id(&resource.id, "resource")?,
    );
    asker.require_evaluate()?;
    allows(asker, Subject::user("-", &[]), action, resource, id)?;
    let kind = SubjectType::of(subject);
    let named = block_in_place(|| asker.call.snapshot.inspector.individuals(asker.workspace));
    let candidates = named
        .iter()
        .filter_map(|principal| match (principal, kind?) {
            (Principal::User(name), SubjectType::User)
            | (Principal::ServiceAccount(name), SubjectType::ServiceAccount) => Some(&**name),
            _ => None,
        });
    let keep = |name: &str| {
        asker.with_subject(kind.unwrap_or(SubjectType::User), name, None, |who| {
            allows(asker, who, action, resource, id)
        })?
    };
    page(
        asker,
        "subject",
        &message,
        candidates.collect(),
        keep,
        |name| json!({"type": subject.kind.as_str(), "id": name}),
    )
}

pub fn resources(asker: &Asker, message: Message) -> Result<Body, Refusal> {
    let (subject, resource) = (
        required(&message.subject, "subject")?,
        required(&message.resource, "resource")?,
    );
    let (action, kind) = (
        required(&message.action, "action")?.name.as_str(),
        resource.kind.as_str(),
    );
    // The namespace and the properties are part of each answer.
    let given = resource.properties.iter().flat_map(|all| {
        let others = all
            .others
            .iter()
            .map(|(key, value)| (key.as_str(), value.as_str()));
        others.chain(
            all.namespace
                .as_ref()
                .map(|namespace| ("namespace", namespace.as_str())),
        )
    });
    let properties = Some(given.collect::<Value>())
        .filter(|all| all.as_object().is_some_and(|all| !all.is_empty()));
    let result = |id: &str| match &properties {
        Some(properties) => json!({"type": kind, "id": id, "properties": properties}),
        None => json!({"type": kind, "id": id}),
    };
    for_subject(asker, subject, |who| {
        allows(asker, who, action, resource, "/")?;
        let spelling = spelling(asker, who);
        let candidates = if is_endpoint(resource) {
            spelling.paths()
        } else {
            spelling.names(kind)
        };
        page(
            asker,
            "resource",
            &message,
            candidates,
            |id| allows(asker, who, action, resource, id),
            result,
        )
    })
}

pub fn actions(asker: &Asker, message: Message) -> Result<Body, Refusal> {
    let (subject, resource) = (
        required(&message.subject, "subject")?,
        required(&message.resource, "resource")?,
    );
    let id = wire::id(&resource.id, "resource")?;
    for_subject(asker, subject, |who| {
        allows(asker, who, "read", resource, id)?;
        let candidates = match is_endpoint(resource) {
            true => ["read", "create", "update", "delete"].into(),
            false => spelling(asker, who).actions(resource.kind.as_str()),
        };
        page(
            asker,
            "action",
            &message,
            candidates,
            |action| allows(asker, who, action, resource, id),
            |name| json!({"name": name}),
        )
    })
}

/// An unknown type of subject finds nothing, and is no error.
fn for_subject(
    asker: &Asker,
    subject: &wire::Subject,
    search: impl FnOnce(Subject) -> Result<Body, Refusal>,
) -> Result<Body, Refusal> {
    wire::id(&subject.id, "subject")?;
    match SubjectType::of(subject) {
        Some(_) => asker.with_given(subject, search)?,
        None => Ok(
            json!({"page": {"next_token": "", "count": 0}, "results": []})
                .to_string()
                .into(),
        ),
    }
}

/// Tells one query from another. The id of what is searched for plays no part.
fn fingerprint(asker: &Asker, sought: &str, message: &Message) -> String {
    let subject = message.subject.as_ref().map(|Object(subject)| {
        let groups = subject
            .properties
            .as_ref()
            .map(|properties| &properties.0.groups);
        (
            &subject.kind,
            (sought != "subject").then_some((&subject.id, groups)),
        )
    });
    let resource = message.resource.as_ref().map(|Object(resource)| {
        let properties = resource.properties.as_ref().map(|all| {
            (
                &all.namespace,
                all.others
                    .iter()
                    .map(|(key, value)| (key.as_str(), value.as_str()))
                    .collect::<BTreeSet<_>>(),
            )
        });
        (
            &resource.kind,
            (sought != "resource").then_some(&resource.id),
            properties,
        )
    });
    let action = message.action.as_ref().map(|action| &action.0.name);
    format!(
        "{:.16}",
        sha256_hex(
            format!("{:?}", (asker.workspace, sought, subject, resource, action)).as_bytes()
        )
    )
}

/// The token holds the last result, so that paging neither skips nor repeats when the policy changes between pages.
fn page(
    asker: &Asker,
    sought: &str,
    message: &Message,
    candidates: BTreeSet<&str>,
    keep: impl Fn(&str) -> Result<bool, Refusal>,
    result: impl Fn(&str) -> Value,
) -> Result<Body, Refusal> {
    let (asked, query) = (
        message.page.as_ref().map(|page| &page.0),
        fingerprint(asker, sought, message),
    );
    let (carried, after) = match asked
        .and_then(|page| page.token.as_ref())
        .map(Text::as_str)
        .filter(|token| !token.is_empty())
    {
        None => (MAX_PAGE, String::new()),
        Some(token) => {
            let parsed = BASE64
                .decode(token)
                .ok()
                .and_then(|bytes| serde_json::from_slice::<(String, usize, String)>(&bytes).ok());
            let (_, limit, after) = parsed.filter(|(of, ..)| *of == query).ok_or_else(|| {
                    Refusal::malformed(
                        "page.token is not from this search; send the same search, or start again without it",
                    )
                })?;
            (limit, after)
        }
    };
    let limit = asked
        .and_then(|page| page.limit)
        .unwrap_or(carried)
        .min(MAX_PAGE);
    let (mut found, mut next_token) = (Vec::<&str>::new(), String::new());
    for candidate in candidates
        .into_iter()
        .filter(|candidate| **candidate > *after)
    {
        if !keep(candidate)? {
            continue;
        }
        if found.len() == limit {
            let (limit, last) = (
                if limit == 0 { MAX_PAGE } else { limit },
                found.last().copied().unwrap_or(&after),
            );
            next_token = BASE64.encode(json!([query, limit, last]).to_string());
            break;
        }
        found.push(candidate);
    }
    let results: Vec<Value> = found.into_iter().map(result).collect();
    Ok(
        json!({"page": {"next_token": next_token, "count": results.len()}, "results": results})
            .to_string()
            .into(),
    )
}
