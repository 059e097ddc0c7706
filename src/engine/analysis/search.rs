//! The candidates of a search: the subjects, names, paths and actions that a workspace's policy
//! spells out. A search puts each of them to the rules, so it agrees with an evaluation.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;

use crate::engine::budget::{Budget, OverBudget};
use crate::engine::document::{Document, EndpointRule, Role, RuleEffect, Selector};
use crate::engine::index::{Inspector, Metered};
use crate::engine::request::{Request, Subject};
use crate::engine::rules::bound_role::KnownWorkspace;
use crate::engine::rules::decision::{Decision, Reason};
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::{endpoints, routes};
use crate::engine::text::{Actions, Text, Word};

/// What coming across one binding costs.
const STEPS_PER_BINDING: usize = 10;

/// What a set takes for each action, besides its text.
const BYTES_PER_ACTION: usize = 100;

pub struct SearchCandidates<'a> {
    document: &'a Document,
    /// `None` where there are no bindings to speak of, so that an outsider learns nothing.
    workspace: Option<KnownWorkspace<'a>>,
    roles: Vec<&'a Role>,
    /// The `resources` of the bindings.
    narrowings: Vec<&'a [Selector]>,
}

impl Inspector {
    /// From the workspace's bindings and its ceiling, or only from the bindings of one subject.
    pub fn search_candidates(
        &self,
        workspace: &str,
        only: Option<Subject>,
        budget: &Budget,
    ) -> Result<SearchCandidates<'_>, OverBudget> {
        let mut role_keys = BTreeSet::<&Text>::new();
        let mut narrowings = Vec::new();
        if let Some(subject) = only {
            for bound in self.sorted_bound_roles(subject, workspace, budget)? {
                role_keys.insert(bound.role_key);
                role_keys.extend(bound.scope.delegation.and_then(|one| one.ceiling));
                narrowings.extend(bound.scope.resources);
            }
        } else {
            for (_, binding) in self.bindings_in(workspace) {
                budget.spend(STEPS_PER_BINDING)?;
                role_keys.insert(&binding.role);
                narrowings.extend(binding.resources.as_deref());
            }
        }
        let workspace = self
            .policy
            .workspace(workspace)
            .filter(|_| !role_keys.is_empty());
        let ceiling = workspace.and_then(|workspace| workspace.ceiling_role);
        if let Some(workspace) = workspace.filter(|_| only.is_none()) {
            let delegations = workspace.settings.delegations.iter();
            role_keys.extend(delegations.flat_map(|one| &one.ceiling));
        }
        let roles = role_keys
            .into_iter()
            .filter_map(|key| self.document().role(key));
        let roles: Vec<_> = roles.chain(ceiling).collect();

        let rules = roles
            .iter()
            .map(|role| role.endpoints.len() + role.resources.len());
        budget.spend(rules.chain(narrowings.iter().map(|list| list.len())).sum())?;
        Ok(SearchCandidates {
            document: self.document(),
            workspace,
            roles,
            narrowings,
        })
    }
}

impl Metered<'_> {
    /// Whether a search for paths may miss some that the request's subject is allowed.
    pub fn may_allow_unspelt_paths(&self, request: &Request, now: Timestamp) -> bool {
        let action = Actions::of_request(request.action).unwrap_or(Actions::ALL);
        let is_open = |rule: &EndpointRule| {
            rule.effect == RuleEffect::Allow
                && rule.actions.contains(action)
                && rule.path.as_str().contains('*')
        };
        let roles = self.bound_roles(request.subject, request.workspace);
        let mut rules = roles
            .iter()
            .filter_map(|bound| bound.role)
            .flat_map(|role| &role.endpoints);
        let waives =
            |decision: Decision| decision.allowed() && decision.reason() != Reason::Allowed;
        roles.iter().any(|bound| bound.scope.when.is_some())
            || self
                .decide(request, now)
                .is_ok_and(|decision| waives(decision) || decision.would_allow().is_some())
            || rules.any(|rule| self.budget.spend(1).is_err() || is_open(rule))
    }
}

impl<'a> SearchCandidates<'a> {
    /// Exact names, some of them several times. A prefix is no name.
    pub fn names(&self, kind: &str) -> impl Iterator<Item = &'a str> {
        let rules = self.roles.iter().flat_map(|role| &role.resources);
        rules
            .map(|rule| &rule.on)
            .chain(self.narrowings.iter().copied().flatten())
            .filter(|selector| selector.kind.covers(kind))
            .flat_map(Selector::name_patterns)
            .filter(|pattern| !pattern.is_prefix())
            .map(|pattern| pattern.as_str())
    }

    /// Paths without wildcards, some of them several times.
    pub fn paths(&self) -> impl Iterator<Item = &'a str> {
        let workspace = self.workspace.map_or("", |workspace| workspace.name);
        let rules = self.roles.iter().flat_map(|role| &role.endpoints);
        rules
            .filter(|rule| endpoints::applies_in(rule, workspace))
            .map(|rule| rule.path.as_str())
            .filter(|path| path.starts_with('/') && !path.contains('*'))
    }

    /// With the actions that RbacApis declare for the type, which is how a `*` gets spelt out.
    pub fn actions(&self, kind: &str, budget: &Budget) -> Result<Vec<&'a str>, OverBudget> {
        let rules = self.roles.iter().flat_map(|role| &role.resources);
        let in_rules = rules
            .filter(|rule| rule.on.kind.covers(kind))
            .flat_map(|rule| &rule.actions);
        budget.spend(self.document.apis.len())?;
        let apis = self
            .document
            .apis
            .iter()
            .filter(|(key, api)| match self.workspace {
                Some(workspace) => routes::reaches(key, api, workspace.settings),
                None => api.platform,
            });
        let declared = apis
            .flat_map(|(_, api)| &api.resource_types)
            .take_while(|_| budget.spend(1).is_ok())
            .filter(|declared| declared.name.covers(kind))
            .flat_map(|declared| &declared.actions);

        // Of several spellings the last is kept, so an RbacApi's wins.
        let mut spellings = BTreeMap::new();
        for word in in_rules
            .chain(declared)
            .filter(|word| !word.is_all())
            .map(Word::as_str)
        {
            budget.spend(STEPS_PER_BINDING)?;
            if spellings.insert(word.to_ascii_lowercase(), word).is_none() {
                budget.keep(BYTES_PER_ACTION + word.len())?;
            }
        }
        budget.require_whole()?;
        Ok(spellings.into_values().collect())
    }
}
