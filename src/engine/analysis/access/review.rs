//! Lists a subject's bindings in each workspace, and their rules.

use jiff::Timestamp;

use super::fate::{Fates, Standpoint, Ways};
use super::report::{HeldBinding, HeldRule, WorkspaceAccess};
use crate::engine::analysis::classes::Allowance;
use crate::engine::analysis::query::QueryError;
use crate::engine::budget::{Budget, OverBudget};
use crate::engine::document::RuleEffect;
use crate::engine::index::Inspector;
use crate::engine::request::{Request, Subject};
use crate::engine::rules::admission::{self, WellFormedParts};
use crate::engine::rules::bound_role::KnownWorkspace;
use crate::engine::rules::endpoints;
use crate::engine::rules::in_play::{self, Activity, Coverage, Scope};
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::role_rules::RulePosition;
use crate::engine::text::key;

/// The most inherited namespaces listed for one binding.
const MAX_INHERITED: usize = 64;

impl Inspector {
    /// Every workspace, of those wanted, in which the subject holds a binding or is allowed
    /// anything. What a workspace's share of the budget does not suffice for is marked as incomplete.
    pub fn access(
        &self,
        subject: Subject,
        at: Timestamp,
        budget: &Budget,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Result<Vec<WorkspaceAccess>, QueryError> {
        admission::require_subject(subject, WellFormedParts::default())?;
        let mut all = Vec::new();
        for name in self.policy.workspace_names().filter(|name| is_wanted(name)) {
            let Some(workspace) = self.policy.workspace(name) else {
                continue;
            };
            // Any tenant can bind anyone, and must not be able to spoil their review of the others.
            let access =
                budget.lend_share(2, |share| self.access_in(workspace, subject, at, share));
            if access.visible || !access.bindings.is_empty() {
                budget.keep(2 * size_of_val(&access))?;
                all.push(access);
            }
        }
        budget.require_whole()?;
        Ok(all)
    }

    pub(in crate::engine::analysis) fn access_in(
        &self,
        workspace: KnownWorkspace,
        subject: Subject,
        at: Timestamp,
        budget: &Budget,
    ) -> WorkspaceAccess {
        let standpoint = Standpoint {
            policy: self.policy.within(budget),
            allowance: Allowance::for_query(budget),
            subject,
            workspace,
            at,
        };
        access_from(self, standpoint)
    }
}

fn access_from<'a>(inspector: &'a Inspector, standpoint: Standpoint<'a>) -> WorkspaceAccess {
    let Standpoint {
        policy,
        subject,
        workspace,
        at,
        ..
    } = standpoint;
    // A workspace that does not enforce allows this, whatever the subject holds.
    let probe = Request::endpoint(subject, "read", "/").in_workspace(workspace.name);
    let is_open = policy.allows(&probe, at);

    let roles = inspector.sorted_bound_roles(subject, workspace.name, policy.budget);
    let roles = roles.unwrap_or_default();
    let by_binding: Vec<_> = roles
        .chunk_by(|one, next| one.binding_key == next.binding_key)
        .filter_map(|all| {
            Some(Ways {
                first: all.first()?,
                all,
            })
        })
        .collect();
    let fates = Fates::new(standpoint, &by_binding);
    let held = by_binding
        .iter()
        .map_while(|ways| held_binding(ways, &standpoint, &fates).ok());
    let mut bindings: Vec<_> = held.collect();
    for held in &mut bindings {
        let binding = inspector.document().binding(&held.binding);
        held.description = binding.and_then(|binding| binding.description.clone());
    }

    // A review must never show less access than there may be.
    let incomplete = policy.budget.require_whole().is_err();
    WorkspaceAccess {
        workspace: workspace.name.clone(),
        visible: incomplete || is_open || bindings.iter().any(HeldBinding::grants_something),
        enforcement: workspace.settings.enforcement,
        closed: workspace.settings.closed,
        bindings,
        incomplete,
    }
}

fn held_binding<'a>(
    ways: &Ways<'a>,
    standpoint: &Standpoint<'a>,
    fates: &Fates<'a>,
) -> Result<HeldBinding, OverBudget> {
    let bound = ways.first;
    let selectors = bound.scope.resources.unwrap_or_default();
    let mut held = HeldBinding {
        binding: bound.binding_key.into(),
        platform: bound.platform,
        everywhere: bound.coverage != Coverage::Named,
        role: bound.role_key.clone(),
        description: None,
        through: ways.all.iter().map(|way| way.through.clone()).collect(),
        namespaces: bound.scope.namespaces.map(<[_]>::to_vec),
        delegated: bound.scope.delegation.map(|one| one.namespaces.to_vec()),
        inherited: inherited_namespaces(bound.scope, standpoint),
        resources: selectors.iter().map(ToString::to_string).collect(),
        when: bound.scope.when.map(ToString::to_string),
        not_before: bound.scope.window.not_before,
        expires_at: bound.scope.window.expires_at,
        note: note(ways, standpoint),
        rules: Vec::new(),
    };
    let budget = standpoint.policy.budget;
    budget.keep(held.bytes_without_rules())?;

    for (position, effect, text) in written_rules(ways, standpoint) {
        let mut rule = HeldRule {
            rule: position.to_string(),
            effect,
            text,
            grants: false,
            taken_away: Vec::new(),
            incomplete: false,
        };
        if effect == RuleEffect::Allow {
            fates.follow(ways, position, &mut rule);
        }
        budget.keep(rule.bytes())?;
        held.rules.push(rule);
    }
    held.rules.shrink_to_fit();
    Ok(held)
}

/// The rules of the binding's role that can count in the workspace, each in words.
fn written_rules(
    ways: &Ways,
    standpoint: &Standpoint,
) -> impl Iterator<Item = (RulePosition, RuleEffect, String)> {
    let role = ways.first.role;
    let with_endpoints = role.filter(|_| ways.first.scope.counts_for_endpoints());
    let on_endpoints = with_endpoints
        .into_iter()
        .flat_map(|role| role.endpoints.iter().enumerate())
        .filter(|(_, rule)| endpoints::applies_in(rule, standpoint.workspace.name))
        .map(|(number, rule)| {
            (
                RulePosition::Endpoints(number),
                rule.effect,
                rule.to_string(),
            )
        });
    let on_resources = role
        .into_iter()
        .flat_map(|role| role.resources.iter().enumerate())
        .map(|(number, rule)| {
            (
                RulePosition::Resources(number),
                rule.effect,
                rule.to_string(),
            )
        });
    on_endpoints.chain(on_resources)
}

fn inherited_namespaces(scope: Scope, standpoint: &Standpoint) -> Vec<String> {
    let tree = &standpoint.workspace.settings.namespaces;
    let (Some(entries), Some(tree)) = (scope.namespaces, tree) else {
        return Vec::new();
    };
    let inherited = tree.inherited_through(entries);
    inherited
        .names()
        .take(MAX_INHERITED)
        .map(str::to_owned)
        .collect()
}

/// Why the binding gives less than it says, if it does.
fn note(ways: &Ways, standpoint: &Standpoint) -> Option<String> {
    let scope = ways.first.scope;
    let is_sound = ways.all.iter().any(|way| way.scope.require_sound().is_ok());
    let note = match Activity::of(scope.window, standpoint.at) {
        Activity::Expired(_) => "it has expired",
        Activity::NotYetActive(_) => "it has not started yet",
        Activity::Active if ways.first.is_suspension() => {
            "it suspends the subject, which comes before every other rule"
        }
        Activity::Active if key::of_missing(ways.first.role_key).is_some() => {
            "it fails closed and its role is missing, so it denies whatever it may have denied"
        }
        Activity::Active if ways.first.role.is_none() => "its role does not exist",
        Activity::Active if !is_sound => {
            "it, its role or its group is invalid or being deleted, so it grants nothing"
        }
        Activity::Active => {
            let settings = standpoint.workspace.settings;
            let mut entries = scope.namespaces?.iter();
            let entry = entries.find(|entry| !in_play::grants_in(entry, settings))?;
            return Some(format!(
                "the workspace does not declare {entry}, so it grants nothing there"
            ));
        }
    };
    Some(note.to_owned())
}
