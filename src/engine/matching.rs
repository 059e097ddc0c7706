//! Finds every grant that a subject holds and every rule that matches, with why one does not count.

use jiff::Timestamp;

use super::document::Effect;
use super::index::table::Id;
use super::index::tally::{Force, Match};
use super::index::{ANY_WORKSPACE, Grant, Holding, Policy, Scope, Terms, WorkspaceIndex};
use super::lookup::{Aim, Query};
use super::names::Namespace;
use super::request::Subject;

/// How a grant reaches the subject.
#[derive(Clone, Copy, Debug)]
pub struct Route<'a> {
    pub entry: Entry<'a>,
    pub holding: Holding,
    /// The grant's own.
    pub position: u32,
}

/// Under which name the policy knows the subject.
#[derive(Clone, Copy, Debug)]
pub enum Entry<'a> {
    Itself,
    ExternalGroup(&'a str),
    Everyone,
}

/// Why a matching rule does not count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Miss {
    NotYetActive,
    Expired,
    ResourcesOnly,
    OutsideNamespaces,
    OutsideResources,
    UndeclaredNamespace,
    Inert,
}

/// A matching rule of one grant.
#[derive(Clone, Copy, Debug)]
pub struct Hit<'a> {
    pub terms: Id<Terms>,
    pub route: Route<'a>,
    pub rule: Match,
    pub platform: bool,
    pub miss: Option<Miss>,
}

impl Policy {
    /// Of one holding's grants, those that name the workspace and those for every workspace.
    pub(super) fn runs(&self, grants: Holding, workspace: Id<WorkspaceIndex>) -> [Holding; 2] {
        let all = &self.grants[grants];
        let start_of = |number| match (all.first(), all.last()) {
            (Some(first), _) if number <= first.workspace => 0,
            (_, Some(last)) if last.workspace < number => all.len(),
            _ => all.partition_point(|grant| grant.workspace < number),
        };
        let named = start_of(workspace.number())..start_of(workspace.number() + 1);
        [
            grants.part(named),
            grants.part(start_of(ANY_WORKSPACE)..all.len()),
        ]
    }

    /// Visits every grant that the subject holds in the workspace.
    pub(super) fn grants_of<'a>(
        &self,
        subject: &Subject<'a>,
        workspace: Id<WorkspaceIndex>,
        mut visit: impl FnMut(&Grant, &Terms, Route<'a>),
    ) {
        let (groups, everyone) = self.memberships(subject);
        let own = self
            .own_holdings(subject)
            .ok()
            .flatten()
            .map(|all| (all, Entry::Itself));
        let external = groups.iter().filter_map(|name| {
            Some((
                self.external_groups.entry(name)?,
                Entry::ExternalGroup(name),
            ))
        });
        for (all, entry) in own
            .into_iter()
            .chain(external)
            .chain([(everyone, Entry::Everyone)])
        {
            let holdings = (0..)
                .map_while(|place| all.short(place))
                .chain(self.further_holdings(all).iter().copied());
            for (holding, run) in
                holdings.flat_map(|one| self.runs(one, workspace).map(|run| (one, run)))
            {
                for (position, grant) in (run.start()..).zip(&self.grants[run]) {
                    visit(
                        grant,
                        &self.terms[grant.terms],
                        Route {
                            entry,
                            holding,
                            position,
                        },
                    );
                }
            }
        }
    }

    /// Visits every matching rule of those grants, at least once, including the ones that do not count.
    pub(super) fn hits<'a>(
        &self,
        query: &Query<'a>,
        id: Id<WorkspaceIndex>,
        now: Timestamp,
        mut visit: impl FnMut(Hit<'a>),
    ) {
        let here = &self.workspaces[id];
        self.grants_of(&query.subject, id, |grant, terms, route| {
            let (role, scope) = (&self.roles[terms.role], &self.scopes[terms.scope]);
            let mut hit = |rule: Match| {
                let inert = rule.force == Force::Allow && (role.inert || scope.inert);
                let miss = scope
                    .admit(&query.aim, rule.force, here, now)
                    .err()
                    .or(inert.then_some(Miss::Inert));
                visit(Hit {
                    terms: grant.terms,
                    route,
                    rule,
                    platform: terms.platform,
                    miss,
                });
            };
            match (&query.aim, role.endpoints.zip(role.source.as_ref())) {
                (Aim::Resource(sought), _) => role.resource_rules(sought, |rule, effect| {
                    hit(Match {
                        rule,
                        force: if effect == Effect::Deny {
                            Force::Deny
                        } else {
                            Force::Allow
                        },
                        level: 1,
                    });
                }),
                (Aim::Endpoint(asked), Some(((trie, bit), source))) => {
                    let place = (&*here.name, terms.named);
                    self.tries[trie]
                        .matches(bit, &source.endpoints, asked, place)
                        .into_iter()
                        .for_each(hit);
                }
                (Aim::Endpoint(_), None) => {}
            }
        });
    }
}

impl Scope {
    /// Whether a rule counts under this scope, and through which of its namespaces.
    pub(super) fn admit(
        &self,
        aim: &Aim,
        force: Force,
        workspace: &WorkspaceIndex,
        now: Timestamp,
    ) -> Result<Option<&Namespace>, Miss> {
        if self.window.is_ahead(now) {
            return Err(Miss::NotYetActive);
        }
        if self.window.is_over(now) {
            return Err(Miss::Expired);
        }
        let Aim::Resource(sought) = aim else {
            return if self.namespaces.is_some() || self.resources.is_some() {
                Err(Miss::ResourcesOnly)
            } else {
                Ok(None)
            };
        };
        let effect = if force == Force::Deny {
            Effect::Deny
        } else {
            Effect::Allow
        };
        if self
            .resources
            .as_ref()
            .is_some_and(|all| !all.iter().any(|one| one.matches(sought, effect)))
        {
            return Err(Miss::OutsideResources);
        }
        let Some(entries) = &self.namespaces else {
            return Ok(None);
        };
        let asked = sought.resource.namespace.ok_or(Miss::OutsideNamespaces)?;
        let mut miss = Miss::OutsideNamespaces;
        for entry in entries.iter().filter(|entry| entry.covers(asked)) {
            if effect == Effect::Deny || workspace.declares(entry) {
                return Ok(Some(entry));
            }
            miss = Miss::UndeclaredNamespace;
        }
        Err(miss)
    }
}
