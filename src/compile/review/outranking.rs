//! Warns of a platform deny on any endpoint that another platform binding's allow outranks. Such a
//! deny reads as "nothing at all", but it stands on the two lowest levels.
//!
//! The engine confirms each case, so each warning is true. The search for one binding is bounded,
//! so past the bound a warning can be missed.

use std::cell::OnceCell;

use foldhash::HashMap;
use jiff::Timestamp;

use super::context::Context;
use crate::api::fault::FieldPath;
use crate::compile::report::Report;
use crate::engine::document::{
    Binding, Document, EVERY_WORKSPACE, EndpointRule, Principal, RuleEffect,
};
use crate::engine::rules::in_play::{Activity, Coverage, Scope};
use crate::engine::rules::user_names::canonical;
use crate::engine::text::Text;
use crate::engine::{DEFAULT_WORKSPACE, Reason, Request};

/// The most requests put to the engine for one binding.
const MAX_REQUESTS: usize = 2000;

/// The platform bindings with endpoint allows, by whom they reach.
type Allowers<'a> = Vec<(Principal, Vec<&'a Binding>)>;

#[derive(Default)]
pub struct Outranking<'a> {
    /// Most policies have no such deny, and then this is never needed.
    allowers: OnceCell<Allowers<'a>>,
}

fn endpoint_rules<'a>(
    binding: &Binding,
    document: &'a Document,
    effect: RuleEffect,
) -> impl Iterator<Item = &'a EndpointRule> + use<'a> {
    let counts = binding.platform && Scope::of(binding, None).counts_for_endpoints();
    let role = document
        .role(&binding.role)
        .filter(|role| counts && !role.inert);
    let rules = role.into_iter().flat_map(|role| &role.endpoints);
    rules.filter(move |rule| rule.effect == effect)
}

fn members<'a>(binding: &'a Binding, document: &'a Document) -> impl Iterator<Item = Principal> {
    let subjects = binding.subjects.iter();
    subjects
        .flat_map(|subject| document.members_of(subject))
        .map(canonical)
}

fn allowers(document: &Document) -> Allowers<'_> {
    let mut by_principal = HashMap::<Principal, Vec<&Binding>>::default();
    for binding in document.bindings.values() {
        if endpoint_rules(binding, document, RuleEffect::Allow)
            .next()
            .is_some()
        {
            for member in members(binding, document) {
                by_principal.entry(member).or_default().push(binding);
            }
        }
    }
    let mut sorted: Allowers = by_principal.into_iter().collect();
    sorted.sort_by(|(one, _), (other, _)| one.cmp(other));
    sorted
}

impl<'a> Outranking<'a> {
    pub fn review(&self, context: &Context<'a>, denier: &Binding, report: &mut Report) {
        let document = context.document;
        let mut denies = endpoint_rules(denier, document, RuleEffect::Deny);
        let Some(deny) = denies.find(|rule| rule.path.is_any()) else {
            return;
        };
        let allowers = self.allowers.get_or_init(|| allowers(document));
        let candidates = members(denier, document)
            .flat_map(|member| reaching_too(member, allowers))
            // A role that denies all but a few paths of its own means just that.
            .filter(|(_, allower)| allower.role != denier.role)
            .flat_map(|(who, allower)| {
                let allows = endpoint_rules(allower, document, RuleEffect::Allow);
                allows.map(move |allow| Case {
                    who: who.clone(),
                    denier,
                    deny,
                    allower,
                    allow,
                })
            });
        if let Some(found) = candidates
            .take(MAX_REQUESTS)
            .find_map(|case| case.confirm(context))
        {
            let text = format!(
                "its deny on any endpoint is outranked: {found}; to switch subjects off, bind the \
                 built-in role suspended, and otherwise deny the paths themselves in a binding \
                 that names the workspace"
            );
            report.warn("OutrankedDeny", FieldPath::spec().key("roleRef"), text);
        }
    }
}

/// The allowing bindings that reach someone whom `denied` does, each with who that is.
fn reaching_too<'a>(
    denied: Principal,
    allowers: &Allowers<'a>,
) -> impl Iterator<Item = (Principal, &'a Binding)> {
    let is_person = |who: &Principal| !matches!(who, Principal::ServiceAccount(_));
    let of = |who: &Principal| {
        let position = allowers.binary_search_by(|(known, _)| known.cmp(who)).ok();
        position.and_then(|position| allowers.get(position))
    };
    let mut lists = Vec::new();
    if denied == Principal::AllUsers {
        let people = allowers.iter().filter(|(who, _)| is_person(who));
        lists.extend(
            people
                .take(MAX_REQUESTS)
                .map(|(who, list)| (who.clone(), list)),
        );
    } else {
        let of_all_users = of(&Principal::AllUsers).filter(|_| is_person(&denied));
        let found = of(&denied).into_iter().chain(of_all_users);
        lists.extend(found.map(|(_, list)| (denied.clone(), list)));
    }
    let pairs = lists.into_iter();
    pairs.flat_map(|(who, list)| list.iter().map(move |binding| (who.clone(), *binding)))
}

struct Case<'c> {
    who: Principal,
    denier: &'c Binding,
    deny: &'c EndpointRule,
    allower: &'c Binding,
    allow: &'c EndpointRule,
}

impl Case<'_> {
    /// A workspace in which both bindings and both rules count, if there is one.
    fn workspace(&self) -> Option<&str> {
        let by_rules = self.deny.workspace.iter().chain(&self.allow.workspace);
        let by_bindings = self
            .allower
            .workspaces
            .iter()
            .chain(&self.denier.workspaces);
        let named = by_rules.chain(by_bindings).map(Text::as_str);
        let mut names = named
            .filter(|name| *name != EVERY_WORKSPACE)
            .chain([DEFAULT_WORKSPACE]);
        names.find(|name| {
            Coverage::of(self.denier, name).is_some()
                && Coverage::of(self.allower, name).is_some()
                && self.deny.workspace.as_ref().is_none_or(|only| only == name)
        })
    }

    /// The request that is allowed in spite of the deny, in words.
    fn confirm(&self, context: &Context) -> Option<String> {
        let both_list = self
            .allow
            .actions
            .without(self.allow.actions.without(self.deny.actions));
        let action = both_list.names().next()?;
        let path = self.allow.path.overlap(&self.allow.path)?;
        let workspace = self.workspace()?;
        let both_started = self.denier.not_before.max(self.allower.not_before);
        let at = both_started.unwrap_or(Timestamp::MIN);
        if Activity::of(self.denier.window(), at) != Activity::Active {
            return None;
        }
        let why = Context::as_subject(&self.who, |subject| {
            let request = Request::endpoint(subject, action, &path).in_workspace(workspace);
            let decision = context.policy().decide(&request, at).ok()?;
            (decision.reason() == Reason::Allowed).then(|| context.policy().explain(&request, at))
        });
        let binding = why?.ok()?.decided_by?.binding;
        let who = &self.who;
        Some(format!(
            "{who} may still {action} {path:?} in workspace {workspace}, by {binding}"
        ))
    }
}
