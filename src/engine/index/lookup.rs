//! Finds all that a subject holds, unfiltered: for explanations, reviews and the role gate.

use jiff::Timestamp;

use super::grant::{self, GrantList, MAX_INLINE_LISTS, SubjectGrants};
use super::policy::{IndexedWorkspace, Policy};
use super::table::Id;
use crate::engine::request::{Request, RequestError, Subject};
use crate::engine::rules::admission::{self, AccountState};
use crate::engine::rules::bound_role::{BoundRole, KnownWorkspace, Through};
use crate::engine::rules::decision::Decision;
use crate::engine::rules::effects::EffectsInPlay;
use crate::engine::rules::lookup::Lookup;
use crate::engine::text::Text;

/// Under which name the policy knows a subject.
#[derive(Clone, Copy)]
enum KnownAs<'a> {
    Itself,
    ExternalGroup(&'a str),
    Everyone,
}

impl Lookup for Policy {
    fn workspace(&self, name_or_alias: &str) -> Option<KnownWorkspace<'_>> {
        let id = self.workspace_ids.get(name_or_alias)?;
        Some(self.known_workspace(*id))
    }

    fn account(&self, subject: Subject) -> AccountState {
        self.resolve_subject(subject).account
    }

    fn bound_roles(&self, subject: Subject, workspace: &str) -> Vec<BoundRole<'_>> {
        let subject = self.resolve_subject(subject);
        let mut roles = Vec::new();
        let workspace = self.workspace_ids.get(workspace).copied();
        let Ok(workspace) = admission::admit(workspace, subject.account) else {
            return roles;
        };
        let mut add = |grants, known_as| {
            for list in self.lists_of(grants) {
                self.add_bound_roles(list, known_as, workspace, &mut roles);
            }
        };
        if let Some(own) = subject.own {
            add(own, KnownAs::Itself);
        }
        for name in subject.external_groups {
            if let Some(grants) = self.external_groups.get(name) {
                add(grants, KnownAs::ExternalGroup(name));
            }
        }
        add(subject.everyone, KnownAs::Everyone);
        roles
    }

    fn decide(&self, request: &Request, now: Timestamp) -> Result<Decision, RequestError> {
        Policy::decide(self, request, now)
    }

    fn effects_in_play(&self, request: &Request, now: Timestamp) -> EffectsInPlay {
        self.sum_effects(request, now)
    }

    fn is_suspended(&self, subject: Subject, workspace: &str, now: Timestamp) -> bool {
        // A subject whom rule 1 refuses holds no binding.
        self.suspension(subject, workspace, now).is_some()
            && self.account(subject) == AccountState::Enabled
    }
}

impl Policy {
    /// Without their aliases.
    pub(crate) fn workspace_names(&self) -> impl Iterator<Item = &str> {
        self.workspaces
            .iter()
            .map(|workspace| workspace.name.as_str())
    }

    /// Whether some binding or bound group names this user.
    pub(crate) fn names_user(&self, name: &str) -> bool {
        self.user_grants(name).is_some()
    }

    /// Whether some binding or bound group names any external group.
    pub(crate) fn names_external_groups(&self) -> bool {
        self.external_groups.len() > 0
    }

    fn known_workspace(&self, id: Id<IndexedWorkspace>) -> KnownWorkspace<'_> {
        let workspace = &self.workspaces[id];
        KnownWorkspace {
            name: &workspace.name,
            settings: &workspace.settings,
            ceiling_role: workspace
                .ceiling
                .and_then(|role| self.roles[role].source.as_deref()),
        }
    }

    fn lists_of(&self, grants: &SubjectGrants) -> impl Iterator<Item = GrantList> {
        let inline = (0..MAX_INLINE_LISTS).filter_map(|slot| grants.inline(slot));
        inline.chain(self.overflow_of(grants).iter().copied())
    }

    fn add_bound_roles<'a>(
        &'a self,
        list: GrantList,
        known_as: KnownAs,
        workspace: Id<IndexedWorkspace>,
        roles: &mut Vec<BoundRole<'a>>,
    ) {
        for run in grant::runs_covering(&self.grants, list, workspace.number()) {
            if run.is_empty() {
                continue;
            }
            let through = self.through(list, known_as);
            for (position, grant) in (run.start()..).zip(&self.grants[run]) {
                let binding = self.binding_of(grant);
                let role = &self.roles[binding.role];
                roles.push(BoundRole {
                    binding_key: self.binding_key(position),
                    role_key: &role.key,
                    role: role.source.as_deref(),
                    platform: binding.platform,
                    workspace: self.known_workspace(workspace),
                    coverage: binding.coverage,
                    scope: self.scope_of(binding),
                    through: through.clone(),
                });
            }
        }
    }

    fn through(&self, list: GrantList, known_as: KnownAs) -> Through {
        let group = self.group_keys.get(&list.start());
        let mut through = Through {
            group: group.map(|key| Text::from(self.keys.get(*key))),
            ..Through::default()
        };
        match known_as {
            KnownAs::Itself => {}
            KnownAs::ExternalGroup(name) => through.external_group = Some(name.into()),
            KnownAs::Everyone => through.everyone = true,
        }
        through
    }
}
