//! Decides straight from a document, by the rules alone. Tests hold the index to this.

use jiff::Timestamp;

use super::admission::{self, AccountState};
use super::bound_role::{self, BoundRole, KnownWorkspace, Through};
use super::decide::{Facts, decide};
use super::decision::Decision;
use super::effects::EffectsInPlay;
use super::enforcement::Mode;
use super::in_play::{Coverage, Scope, names_subject};
use super::lookup::Lookup;
use super::tenant_allows::Ceiling;
use crate::engine::document::{Binding, Document, Principal};
use crate::engine::request::{Operation, Request, RequestError, Subject};

impl Lookup for Document {
    fn workspace(&self, asked: &str) -> Option<KnownWorkspace<'_>> {
        let by_alias = || {
            let mut workspaces = self.workspaces.iter();
            workspaces.find(|(_, settings)| settings.aliases.iter().any(|alias| alias == asked))
        };
        let (name, settings) = self.workspaces.get_key_value(asked).or_else(by_alias)?;
        Some(KnownWorkspace {
            name,
            settings,
            ceiling_role: settings.ceiling.as_ref().and_then(|key| self.role(key)),
        })
    }

    fn account(&self, subject: Subject) -> AccountState {
        match subject {
            Subject::User { .. } => AccountState::Enabled,
            Subject::ServiceAccount(key) => AccountState::of(self.service_account(key)),
        }
    }

    fn bound_roles(&self, subject: Subject, workspace: &str) -> Vec<BoundRole<'_>> {
        let mut roles = Vec::new();
        let Ok(workspace) =
            admission::admit(Lookup::workspace(self, workspace), self.account(subject))
        else {
            return roles;
        };
        for (binding_key, binding) in self.bindings.iter() {
            let role = self.role(&binding.role);
            let entries = binding.workspaces.iter();
            for coverage in
                entries.filter_map(|entry| Coverage::by_entry(binding, entry, workspace.name))
            {
                for through in ways(self, binding, subject) {
                    let group = through.group.as_ref().and_then(|key| self.group(key));
                    let is_inert = group.is_some_and(|group| group.inert);
                    roles.push(BoundRole {
                        binding_key,
                        role_key: &binding.role,
                        role,
                        platform: binding.platform,
                        workspace,
                        coverage,
                        scope: Scope::of(binding, role)
                            .in_workspace(binding, workspace.settings, |key| self.role(key))
                            .through_group(is_inert),
                        through,
                    });
                }
            }
        }
        roles
    }

    fn decide(&self, request: &Request, now: Timestamp) -> Result<Decision, RequestError> {
        admission::with_operation(request, |operation| {
            let facts = PlainFacts {
                document: self,
                request,
                operation,
                now,
            };
            decide(&operation, &facts)
        })
    }

    fn effects_in_play(&self, request: &Request, now: Timestamp) -> EffectsInPlay {
        let roles = self.bound_roles(request.subject, request.workspace);
        let effects = admission::with_operation(request, |operation| {
            bound_role::effects_in_play(&roles, &operation, now)
        });
        effects.unwrap_or_default()
    }

    fn is_suspended(&self, subject: Subject, workspace: &str, now: Timestamp) -> bool {
        let roles = self.bound_roles(subject, workspace);
        roles.iter().any(|bound| bound.suspends(now))
    }
}

/// Each way in which the binding names the subject.
fn ways(document: &Document, binding: &Binding, subject: Subject) -> Vec<Through> {
    let mut ways = Vec::new();
    for listed in &binding.subjects {
        let members = document.members_of(listed).iter();
        for member in members.filter(|member| names_subject(member, subject)) {
            let mut through = Through::default();
            if let Principal::RbacGroup(key) = listed {
                through.group = Some(key.clone());
            }
            match member {
                Principal::Group(name) => through.external_group = Some(name.clone()),
                Principal::AllUsers | Principal::AllServiceAccounts => through.everyone = true,
                _ => {}
            }
            ways.push(through);
        }
    }
    ways
}

struct PlainFacts<'a> {
    document: &'a Document,
    request: &'a Request<'a>,
    operation: Operation<'a>,
    now: Timestamp,
}

impl Facts for PlainFacts<'_> {
    fn mode(&self) -> Option<Mode> {
        let workspace = Lookup::workspace(self.document, self.request.workspace)?;
        Some(Mode::of(workspace.settings))
    }

    fn account(&self) -> AccountState {
        self.document.account(self.request.subject)
    }

    fn is_suspended(&self) -> bool {
        let Request {
            subject, workspace, ..
        } = *self.request;
        self.document.is_suspended(subject, workspace, self.now)
    }

    fn effects_in_play(&self) -> EffectsInPlay {
        self.document.effects_in_play(self.request, self.now)
    }

    fn ceiling(&self) -> Option<Ceiling<'_>> {
        Lookup::workspace(self.document, self.request.workspace)?.ceiling(&self.operation)
    }
}
