//! Cuts a search's results into pages.
//!
//! A page's token holds its last result, so that paging neither skips nor repeats when the policy
//! changes between pages, and any replica can give the next page.

use std::borrow::Borrow;
use std::collections::BTreeSet;

use axum::body::Body;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use serde_json::{Value, json};

use super::json::{JsonObject, JsonText};
use super::wire::Message;
use crate::engine::budget::Budget;
use crate::engine::text::digest::sha256_hex;
use crate::server::reply::Refusal;

const MAX_PAGE: usize = 1000;

/// What finding a candidate's place in the page costs.
const STEPS_PER_CANDIDATE: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sought {
    Subject,
    Resource,
    Action,
}

/// What a page's token says.
struct Position {
    /// The fingerprint of the search.
    search: String,
    limit: usize,
    /// The last result so far.
    after: String,
}

impl Position {
    fn to_token(&self) -> String {
        BASE64.encode(json!([self.search, self.limit, self.after]).to_string())
    }

    fn from_token(token: &str) -> Option<Self> {
        let (search, limit, after) = serde_json::from_slice(&BASE64.decode(token).ok()?).ok()?;
        Some(Self {
            search,
            limit,
            after,
        })
    }
}

pub struct Pager(Position);

impl Pager {
    pub fn new(workspace: &str, sought: Sought, message: &Message) -> Result<Self, Refusal> {
        let search = fingerprint(workspace, sought, message);
        let page = message.page.as_ref().map(|JsonObject(page)| page);
        let token = page.and_then(|page| page.token.as_ref());
        let mut position = match token.map(JsonText::as_str) {
            None | Some("") => Position {
                search,
                limit: MAX_PAGE,
                after: String::new(),
            },
            Some(token) => Position::from_token(token)
                .filter(|position| position.search == search)
                .ok_or_else(|| {
                    Refusal::malformed(
                        "page.token is not from this search; send the same search, or start \
                         again without it",
                    )
                })?,
        };
        let asked_limit = page.and_then(|page| page.limit);
        position.limit = asked_limit.unwrap_or(position.limit).min(MAX_PAGE);
        Ok(Self(position))
    }

    /// The candidates may come in any order, and several times. Only a page of them is ever held.
    pub fn page<T: Borrow<str> + Ord>(
        self,
        candidates: impl Iterator<Item = T>,
        budget: &Budget,
        is_allowed: impl Fn(&str) -> bool,
        result: impl Fn(&str) -> Value,
    ) -> Result<Page, Refusal> {
        let Self(mut position) = self;
        // One more than the page shows whether there is another.
        let mut first = BTreeSet::new();
        for candidate in candidates {
            budget.spend(STEPS_PER_CANDIDATE)?;
            let is_full = first.len() > position.limit;
            let is_in_reach = candidate.borrow() > position.after.as_str()
                && (!is_full || Some(&candidate) < first.last())
                && !first.contains::<T>(&candidate);
            if is_in_reach && is_allowed(candidate.borrow()) {
                first.insert(candidate);
                if is_full {
                    first.pop_last();
                }
            }
        }

        let mut next_token = String::new();
        if first.len() > position.limit {
            first.pop_last();
            match first.last() {
                Some(last) => position.after = last.borrow().to_owned(),
                // The limit was 0. Carried on, it would give empty pages for ever.
                None => position.limit = MAX_PAGE,
            }
            next_token = position.to_token();
        }
        let mut results = Vec::new();
        for found in &first {
            let json = result(found.borrow()).to_string();
            budget.spend(json.len())?;
            // It is copied twice on its way into the answer.
            budget.keep(3 * json.len())?;
            results.push(json);
        }
        Ok(Page {
            results,
            next_token,
        })
    }
}

#[derive(Default)]
pub struct Page {
    /// Each is JSON.
    results: Vec<String>,
    next_token: String,
}

impl Page {
    /// `omission` says what the search as a whole may have left out.
    pub fn into_body(self, omission: Option<&str>) -> Body {
        let page = json!({"next_token": self.next_token, "count": self.results.len()});
        let context = omission.map(|reason| json!({"partial": true, "reason": reason}));
        let context = context
            .map(|json| format!(r#""context":{json},"#))
            .unwrap_or_default();
        let results = self.results.join(",");
        format!(r#"{{"page":{page},{context}"results":[{results}]}}"#).into()
    }
}

pub fn empty_page() -> Body {
    Page::default().into_body(None)
}

/// Tells one search from another. The id of what is sought plays no part.
fn fingerprint(workspace: &str, sought: Sought, message: &Message) -> String {
    let subject = message.subject().ok().map(|subject| {
        let identity = (&subject.id, subject.groups());
        (
            &subject.kind,
            (sought != Sought::Subject).then_some(identity),
        )
    });
    let resource = message.resource().ok().map(|resource| {
        let id = (sought != Sought::Resource).then_some(&resource.id);
        let properties: BTreeSet<_> = resource.other_properties().collect();
        (&resource.kind, id, resource.namespace(), properties)
    });
    let action = message.action().ok().map(|action| action.name.as_str());
    let all = format!("{:?}", (workspace, sought, subject, resource, action));
    format!("{:.16}", sha256_hex(all.as_bytes()))
}
