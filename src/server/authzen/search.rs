//! The three searches. Each takes what the policy spells out and evaluates it, so a search and an
//! evaluation agree. One that may have left something out says so.

use std::cell::Cell;

use axum::body::Body;
use serde_json::{Map, Value, json};

use super::asker::{Asker, Parts};
use super::paging::{Pager, Sought, empty_page};
use super::wire::{self, Message, SubjectType};
use crate::engine::analysis::{ConditionsInUse, SearchCandidates};
use crate::engine::document::Principal;
use crate::engine::rules::admission;
use crate::engine::rules::enforcement::Mode;
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::policy_type::PolicyAction;
use crate::engine::text::Text;
use crate::engine::{Request, Subject};
use crate::server::privacy;
use crate::server::reply::Refusal;

const ENDPOINT_ACTIONS: [&str; 4] = ["read", "create", "update", "delete"];

/// A name and a word that no policy has.
const UNNAMED: &str = "\u{fffd}";

const MORE_SUBJECTS: &str = "subjects that the policy does not name may be allowed too: through an external group, \
    as one of all users, by a condition, or because the workspace does not enforce";
const HIDDEN_SUBJECTS: &str = "members of another tenant's or the platform's groups may be allowed too, \
    and you may not list them; so may subjects that the policy does not name";
const MORE_RESOURCES: &str = "resources that the policy does not name may be allowed too, and so may some with a \
    namespace or properties that were not given; ask for a plan, which covers them all";
const MORE_PATHS: &str = "paths that the policy does not spell out may be allowed too";
const MORE_ACTIONS: &str = "actions that the policy does not name are allowed too";

/// A request of which a search varies one part.
#[derive(Clone, Copy)]
struct Probe<'a> {
    asker: &'a Asker<'a>,
    subject: Subject<'a>,
    action: &'a str,
    parts: &'a Parts<'a>,
    id: &'a str,
}

impl Probe<'_> {
    fn with_request<T>(&self, then: impl FnOnce(&Request) -> T) -> Result<T, Refusal> {
        self.asker
            .with_request(self.subject, self.action, self.id, self.parts, then)
    }

    /// A fault in the parts that the caller gave is the caller's error, also when there are no
    /// candidates. The part that is sought must hold a well-formed placeholder.
    fn require_well_formed(&self) -> Result<(), Refusal> {
        Ok(self.with_request(|request| admission::with_operation(request, |_| ()))??)
    }

    fn record(&self, sought: &'static str) -> Result<(), Refusal> {
        self.with_request(|request| self.asker.record_search(sought, request))
    }

    /// A candidate that no request can carry is not the caller's fault, and is just not found.
    fn is_allowed(&self) -> bool {
        let decision = self.with_request(|request| self.asker.call.decide(request));
        matches!(decision, Ok(Ok(decision)) if decision.allowed())
    }
}

/// Without `evaluate`, a caller learns only what its own bindings spell out.
fn candidates<'a>(asker: &'a Asker, subject: Subject) -> Result<SearchCandidates<'a>, Refusal> {
    let only = Some(subject).filter(|_| !asker.may_evaluate());
    let inspector = &asker.call.snapshot.inspector;
    Ok(inspector.search_candidates(asker.workspace, only, &asker.call.work.budget)?)
}

pub fn subjects(asker: &Asker, message: Message) -> Result<Body, Refusal> {
    let parts = &Parts::of(&message, &message)?;
    let probe = Probe {
        asker,
        subject: Subject::user("-", &[]),
        action: message.action()?.name.as_str(),
        parts,
        id: parts.resource.required_id()?,
    };
    asker.require_evaluate()?;
    probe.require_well_formed()?;
    let pager = Pager::new(asker.workspace, Sought::Subject, &message)?;
    probe.record("subject")?;
    let Some(kind) = parts.subject.known_type() else {
        return Ok(empty_page());
    };

    let inspector = &asker.call.snapshot.inspector;
    let budget = &asker.call.work.budget;
    let conditions = ConditionsInUse::of(&[inspector], asker.workspace, budget)?;
    let workspace = inspector.policy.workspace(asker.workspace);
    let is_open = workspace.is_some_and(|found| Mode::of(found.settings).waives_refusals());
    // Acting as someone else is allowed workspace by workspace, so it opens no other.
    let may_look_into = |name: &str| {
        let mut actions = [PolicyAction::Read, PolicyAction::Evaluate].into_iter();
        asker.call.impersonator.is_none() && actions.any(|action| asker.call.may(action, name))
    };
    let hidden_groups = privacy::hidden_groups(&asker.call, asker.workspace, may_look_into)?;
    let may_be_more = Cell::new(is_open || !conditions.is_empty());
    let is_listed = |principal: &Principal| {
        let groups = match (kind, principal) {
            (SubjectType::User, Principal::User(_))
            | (SubjectType::ServiceAccount, Principal::ServiceAccount(_)) => return true,
            (SubjectType::User, Principal::Group(name)) => &[name.as_str()][..],
            (SubjectType::User, Principal::AllUsers) => &[],
            _ => return false,
        };
        let subject = Subject::user(UNNAMED, groups);
        may_be_more.set(may_be_more.get() || Probe { subject, ..probe }.is_allowed());
        false
    };
    let named_by_tests = probe.with_request(|request| conditions.named_for(request))?;
    let principals = inspector
        .named_in(asker.workspace, &hidden_groups, budget)
        .chain(named_by_tests);
    let names = principals
        .filter(is_listed)
        .filter_map(|principal| principal.name().cloned());
    let is_allowed = |name: &str| {
        let try_as = |subject: Subject| Probe { subject, ..probe }.is_allowed();
        let outcome = asker.with_named_subject(kind, name, None, try_as);
        outcome.unwrap_or(false)
    };
    let result = |name: &str| json!({"type": parts.subject.kind.as_str(), "id": name});
    let page = pager.page(names, budget, is_allowed, result)?;
    let hidden = (!hidden_groups.is_empty()).then_some(HIDDEN_SUBJECTS);
    Ok(page.into_body(hidden.or(may_be_more.get().then_some(MORE_SUBJECTS))))
}

pub fn resources(asker: &Asker, message: Message) -> Result<Body, Refusal> {
    let parts = &Parts::of(&message, &message)?;
    let action = message.action()?.name.as_str();
    let kind = parts.resource.kind.as_str();
    // They are copied only once the request is known to have few of them.
    let result = |id: &str| {
        let properties = given_properties(parts.resource);
        if properties.is_empty() {
            json!({"type": kind, "id": id})
        } else {
            json!({"type": kind, "id": id, "properties": properties})
        }
    };
    search_for(asker, parts.subject, |subject| {
        let probe = Probe {
            asker,
            subject,
            action,
            parts,
            id: "/",
        };
        probe.require_well_formed()?;
        let pager = Pager::new(asker.workspace, Sought::Resource, &message)?;
        let id = if parts.resource.is_endpoint() {
            "/"
        } else {
            "*"
        };
        Probe { id, ..probe }.record("resource")?;
        let call = &asker.call;
        let candidates = candidates(asker, subject)?;
        let is_allowed = |id: &str| Probe { id, ..probe }.is_allowed();
        if parts.resource.is_endpoint() {
            let page = pager.page(candidates.paths(), &call.work.budget, is_allowed, result)?;
            let may_be_more = probe
                .with_request(|request| call.policy.may_allow_unspelt_paths(request, call.now))?;
            return Ok(page.into_body(may_be_more.then_some(MORE_PATHS)));
        }

        // The search does without a plan that is too large.
        let plan = |request: &Request| {
            call.work
                .budget
                .lend_share(4, |share| call.within(share).plan(request).ok())
        };
        let all_names = Probe { id: "*", ..probe }
            .with_request(plan)?
            .and_then(|plan| plan.possible_names());
        let names = candidates
            .names(kind)
            .map(|name| -> &str { name })
            .chain(all_names.iter().flatten().map(Text::as_str));
        let page = pager.page(names, &call.work.budget, is_allowed, result)?;
        Ok(page.into_body(all_names.is_none().then_some(MORE_RESOURCES)))
    })
}

pub fn actions(asker: &Asker, mut message: Message) -> Result<Body, Refusal> {
    message.action = None;
    let parts = &Parts::of(&message, &message)?;
    let id = parts.resource.required_id()?;
    search_for(asker, parts.subject, |subject| {
        let probe = Probe {
            asker,
            subject,
            action: "read",
            parts,
            id,
        };
        probe.require_well_formed()?;
        let pager = Pager::new(asker.workspace, Sought::Action, &message)?;
        probe.record("action")?;
        let budget = &asker.call.work.budget;
        let actions = if parts.resource.is_endpoint() {
            ENDPOINT_ACTIONS.to_vec()
        } else {
            candidates(asker, subject)?.actions(parts.resource.kind.as_str(), budget)?
        };
        let is_allowed = |action: &str| Probe { action, ..probe }.is_allowed();
        let may_be_more = is_allowed(UNNAMED);
        let page = pager.page(
            actions.into_iter(),
            budget,
            is_allowed,
            |name| json!({"name": name}),
        )?;
        Ok(page.into_body(may_be_more.then_some(MORE_ACTIONS)))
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
    let namespace = resource
        .namespace()
        .map(|value| ("namespace".into(), value.into()));
    let others = resource.properties.iter().flat_map(|all| &all.others);
    others
        .map(|(key, value)| (key.as_str().into(), json!(value)))
        .chain(namespace)
        .collect()
}
