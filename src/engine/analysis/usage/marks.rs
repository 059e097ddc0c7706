//! Marks each binding, action and group member that a logged request may have needed.
//!
//! It marks every grant that matches, and not only one that settles the request. So whatever is left
//! unmarked can all go at once. In doubt it marks: a condition that is unknown counts as true.

use std::collections::BTreeSet;

use foldhash::HashSet;
use jiff::Timestamp;

use super::line::{LogLine, Recent, Search};
use super::needs::{Case, Need, with_case};
use super::span::Span;
use crate::engine::document::{Binding, Principal, Role, RoleGate, RuleEffect, Window};
use crate::engine::index::Inspector;
use crate::engine::request::{Operation, Request, Target};
use crate::engine::rules::bound_role::BoundRole;
use crate::engine::rules::effects::Effect;
use crate::engine::rules::in_play::{Extent, Scope};
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::role_gate::{GateRequest, Holding};
use crate::engine::rules::role_rules::RulePosition;
use crate::engine::rules::user_names::canonical;
use crate::engine::rules::{admission, conditions, endpoints, resources};
use crate::engine::text::{Actions, Text};

/// One action of one rule of a role. It is a position among the four of an endpoint, or in a resource
/// rule's `actions`.
pub type ActionId<'a> = (&'a Text, RulePosition, usize);

#[derive(Default)]
pub struct Marked<'a> {
    pub bindings: HashSet<&'a str>,
    pub actions: HashSet<ActionId<'a>>,
    /// By the group's key.
    pub members: HashSet<(Text, Principal)>,
    /// A search has listed their members.
    pub whole_groups: HashSet<&'a Text>,
    pub workspaces: HashSet<&'a Text>,
}

pub struct Marks<'a> {
    pub(super) inspector: &'a Inspector,
    pub(super) now: Timestamp,
    pub(super) span: Span,
    pub(super) marked: Marked<'a>,
    /// For a caller whose groups an old line does not give.
    external_groups: Vec<&'a str>,
    /// With the earliest time at which each was made.
    recent: Recent<Timestamp>,
}

impl<'a> Marks<'a> {
    pub fn new(inspector: &'a Inspector, now: Timestamp) -> Self {
        let bindings = inspector.document().bindings.values();
        let named = inspector.expand_groups(bindings.flat_map(|binding| &binding.subjects));
        let groups = named.filter_map(|principal| match principal {
            Principal::Group(name) => Some(name.as_str()),
            _ => None,
        });
        Self {
            inspector,
            now,
            span: Span::default(),
            marked: Marked::default(),
            external_groups: Vec::from_iter(BTreeSet::from_iter(groups)),
            recent: Recent::default(),
        }
    }

    pub fn add(&mut self, line: &LogLine) {
        self.span.add(line);
        let Some(time) = line.time.filter(|_| line.is_request()) else {
            return;
        };
        // At an earlier time, more bindings had yet to expire.
        if self.recent.get(line).is_some_and(|seen| *seen <= time) {
            return;
        }
        self.recent.keep(time);

        let inspector = self.inspector;
        let mut marker = Marker {
            inspector,
            time,
            marked: &mut self.marked,
        };
        with_case(line, &self.external_groups, self.now, |case| {
            for workspace in case.workspaces(inspector) {
                let mut visit = |need: Need| marker.mark(need);
                case.visit_needs_to_ask(workspace, &mut visit);
                // The policy may have changed since, for the subject or for whoever asked about it.
                let is_allowed_at = |now| {
                    let on_its_own = Case {
                        caller: None,
                        impersonator: None,
                        now,
                        ..case
                    };
                    on_its_own.is_allowed(inspector, workspace)
                };
                if line.allowed == Some(true) || is_allowed_at(case.now) || is_allowed_at(time) {
                    case.visit_needs(inspector, workspace, &mut visit);
                }
            }
        });
    }
}

struct Marker<'m, 'a> {
    inspector: &'a Inspector,
    /// When the request was made.
    time: Timestamp,
    marked: &'m mut Marked<'a>,
}

impl<'a> Marker<'_, 'a> {
    fn mark(&mut self, need: Need) {
        match need {
            Need::Permission(request) => {
                _ = admission::with_operation(request, |operation| self.mark_grants(&operation));
            }
            Need::Gate(gate, request) => self.mark_roles(gate, request),
            Need::Search(Search::Subject, request) => self.mark_everyones(request),
            Need::Search(search, request) => {
                for bound in self.held_by(request) {
                    let role = bound.role.map(|role| (bound.role_key, role));
                    if role.is_some_and(|role| self.mark_found(role, search, request)) {
                        self.mark_way(&bound, request);
                    }
                }
            }
        }
    }

    /// Without those that had expired. One that has yet to start may be all that is left by then.
    fn held_by(&mut self, request: &Request) -> Vec<BoundRole<'a>> {
        let policy = &self.inspector.policy;
        let workspace = policy.workspace(request.workspace);
        self.marked.workspaces.extend(workspace.map(|one| one.name));
        let mut held = policy.bound_roles(request.subject, request.workspace);
        held.retain(|bound| {
            bound
                .scope
                .window
                .expires_at
                .is_none_or(|end| self.time < end)
        });
        held
    }

    /// A deny reaches all that an allow may, whatever is unknown or missing.
    fn may_reach(&self, bound: &BoundRole, extent: Extent) -> bool {
        let scope = Scope {
            window: Window::default(),
            ..bound.scope
        };
        let settings = bound.workspace.settings;
        scope
            .counts(Effect::Deny, extent, settings, self.time)
            .is_ok()
    }

    fn mark_grants(&mut self, operation: &Operation) {
        let request = operation.request();
        for bound in self.held_by(request) {
            let reaches = |_: &&Role| self.may_reach(&bound, operation.into());
            let Some(role) = bound.role.filter(reaches) else {
                continue;
            };
            for rule in bound.matching_rules(operation) {
                let when = rule.position.condition_in(role);
                if rule.effect != Effect::Allow || !conditions::counts(when, Effect::Deny, request)
                {
                    continue;
                }
                self.mark_actions((bound.role_key, role), rule.position, Some(request.action));
                self.mark_way(&bound, request);
            }
        }
    }

    fn mark_roles(&mut self, gate: &RoleGate, at_gate: &GateRequest) {
        let request = &at_gate.visit.request;
        let read = Holding::read_by(gate);
        for bound in self.held_by(request) {
            let is_read = read.iter().any(|one| one.is_met_by(bound.role_key));
            if is_read && self.may_reach(&bound, Extent::Whole(request)) {
                self.mark_way(&bound, request);
            }
        }
    }

    /// A search for subjects lists everyone who has the permission.
    fn mark_everyones(&mut self, request: &Request) {
        let inspector = self.inspector;
        let grants = |marker: &mut Self, binding: &'a Binding| {
            let role = inspector.document().role(&binding.role);
            role.is_some_and(|role| {
                marker.mark_found((&binding.role, role), Search::Subject, request)
            })
        };
        for (key, binding) in inspector.bindings_in(request.workspace) {
            if !grants(self, binding) {
                continue;
            }
            self.marked.bindings.insert(key);
            for subject in &binding.subjects {
                if let Principal::RbacGroup(group) = subject {
                    self.marked.whole_groups.insert(group);
                }
            }
        }
    }

    /// Marks the role's allows that a search may have found, and says whether there are any.
    fn mark_found(
        &mut self,
        (key, role): (&'a Text, &Role),
        search: Search,
        request: &Request,
    ) -> bool {
        let action = Some(request.action).filter(|_| search != Search::Action);
        let mut found = Vec::new();
        match request.target {
            Target::Resource(resource) => {
                for (position, rule) in role.resources.iter().enumerate() {
                    if rule.effect == RuleEffect::Allow
                        && rule.on.kind.covers(resource.kind)
                        && action.is_none_or(|action| resources::lists_action(rule, action))
                    {
                        found.push(RulePosition::Resources(position));
                    }
                }
            }
            Target::Endpoint(_) => {
                let asked = action.and_then(Actions::of_request);
                for (position, rule) in role.endpoints.iter().enumerate() {
                    let workspace = self.inspector.policy.workspace(request.workspace);
                    if rule.effect == RuleEffect::Allow
                        && workspace.is_some_and(|here| endpoints::applies_in(rule, here.name))
                        && asked.is_none_or(|asked| rule.actions.contains(asked))
                    {
                        found.push(RulePosition::Endpoints(position));
                    }
                }
            }
        }
        for position in &found {
            self.mark_actions((key, role), *position, action);
        }
        !found.is_empty()
    }

    /// Those of the rule that stand for the action, or without one all of them.
    fn mark_actions(
        &mut self,
        (key, role): (&'a Text, &Role),
        rule: RulePosition,
        action: Option<&str>,
    ) {
        let mut mark = |position| self.marked.actions.insert((key, rule, position));
        match rule {
            RulePosition::Endpoints(_) => {
                let asked = action.and_then(Actions::of_request).unwrap_or(Actions::ALL);
                for one in Actions::EACH.into_iter().filter(|one| asked.contains(*one)) {
                    mark(one.position());
                }
            }
            RulePosition::Resources(number) => {
                let words = role
                    .resources
                    .get(number)
                    .into_iter()
                    .flat_map(|rule| &rule.actions);
                for (position, word) in words.enumerate() {
                    if action.is_none_or(|action| word.covers(action)) {
                        mark(position);
                    }
                }
            }
        }
    }

    fn mark_way(&mut self, bound: &BoundRole<'a>, request: &Request) {
        self.marked.bindings.insert(bound.binding_key);
        let Some(group) = bound.through.group.clone() else {
            return;
        };
        let member = match &bound.through.external_group {
            Some(name) => Principal::Group(name.clone()),
            None => canonical(&request.subject.principal()),
        };
        self.marked.members.insert((group, member));
    }
}
