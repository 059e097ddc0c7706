//! Looks up what a subject holds without deciding a request: for the role gate, and for the console.

use jiff::Timestamp;

use super::POLICY_TYPE;
use super::document::{Effect, Workspace};
use super::index::{ANY_WORKSPACE, Grant, Policy};
use super::names::{Namespace, Text};
use super::request::Subject;

impl Policy {
    /// The name and the settings of the workspace that a name or an alias means.
    pub(crate) fn workspace(&self, asked: &str) -> Option<(&Text, &Workspace)> {
        let workspace = &self.workspaces[self.workspace_ids.get(asked)?];
        Some((&workspace.name, &workspace.source))
    }

    /// Whether some rule that the subject holds here allows this action on `ambit.policy`, for any name.
    pub(crate) fn has_policy_allow(&self, subject: Subject, workspace: &str, action: &str) -> bool {
        self.policy_allows(subject, workspace, action, |_| true)
    }

    /// Whether one that allows reading it comes from a binding to `*`, which makes the subject the platform's auditor.
    pub(crate) fn audits_from_everywhere(
        &self,
        subject: Subject,
        workspace: &str,
        now: Timestamp,
    ) -> bool {
        self.policy_allows(subject, workspace, "read", |grant| {
            let scope = &self.scopes[self.terms[grant.terms].scope];
            let is_whole = scope.namespaces.is_none() && scope.resources.is_none() && !scope.inert;
            grant.workspace == ANY_WORKSPACE
                && is_whole
                && !scope.window.is_ahead(now)
                && !scope.window.is_over(now)
        })
    }

    fn policy_allows(
        &self,
        subject: Subject,
        workspace: &str,
        action: &str,
        counts: impl Fn(&Grant) -> bool,
    ) -> bool {
        let Some(id) = self.workspace_ids.get(workspace) else {
            return false;
        };
        let mut found = false;
        self.grants_of(&subject, id, |grant, terms, _| {
            let mut rules = self.roles[terms.role]
                .source
                .iter()
                .filter(|role| !role.inert)
                .flat_map(|role| &role.resources);
            found |= counts(grant)
                && rules.any(|rule| {
                    rule.effect == Effect::Allow
                        && rule.on.kind.covers(POLICY_TYPE)
                        && rule.actions.iter().any(|listed| listed.covers(action))
                });
        });
        found
    }

    /// The keys of the roles that the subject holds now in the whole workspace, or in `namespace`.
    ///
    /// A ceiling caps permissions and cannot cap a role's name, so under one only platform bindings count.
    pub(crate) fn roles_of(
        &self,
        subject: &Subject,
        workspace: &str,
        namespace: Option<&str>,
        now: Timestamp,
    ) -> Vec<&str> {
        let Some(id) = self.workspace_ids.get(workspace) else {
            return Vec::new();
        };
        let (here, mut held) = (&self.workspaces[id], Vec::new());
        self.grants_of(subject, id, |_, terms, _| {
            let (role, scope) = (&self.roles[terms.role], &self.scopes[terms.scope]);
            let reaches = |entry: &Namespace| {
                namespace.is_some_and(|asked| entry.covers(asked)) && here.declares(entry)
            };
            if (terms.platform || here.ceiling.is_none())
                && !(role.inert
                    || scope.inert
                    || scope.window.is_ahead(now)
                    || scope.window.is_over(now))
                && scope.resources.is_none()
                && scope
                    .namespaces
                    .as_ref()
                    .is_none_or(|entries| entries.iter().any(reaches))
            {
                held.push(&*role.key);
            }
        });
        held
    }
}
