//! What keeps an object from being Ready.

use std::ops::Bound;

use super::{Report, Review};
use crate::api::BUILTIN_ROLES;
use crate::api::fault::Path;
use crate::compile::objects::Object;
use crate::compile::read::WorkspaceBody;
use crate::compile::tenancy::Standing;
use crate::engine::document::{
    Binding, Closed, EVERY_WORKSPACE, Principal, Role, Section, Workspace,
};
use crate::engine::names::{Text, listed, suggestion};

/// A workspace gets a warning past this share of its limit.
const NEAR_LIMIT_PERCENT: usize = 80;

/// The most names compared when guessing what a missing one was meant to be.
const MAX_GUESSES: usize = 200;

/// A guess among the objects in the same Kubernetes namespace as `key`.
fn guess_neighbour<T>(key: &str, section: &Section<T>) -> String {
    let (namespace, name) = key.split_at(key.find('/').map_or(0, |at| at + 1));
    let from = section.range::<str, _>((Bound::Included(namespace), Bound::Unbounded));
    suggestion(
        name,
        from.map_while(|(other, _)| other.strip_prefix(namespace))
            .take(MAX_GUESSES),
    )
}

impl Review<'_> {
    pub(super) fn own_problems(&self, object: &Object, report: &mut Report) {
        for fault in &object.faults.0 {
            report.stalled("InvalidSpec", fault.path.clone(), fault.message.clone());
        }
        if object.terminating {
            let text = "it is deleted, so it grants nothing, but a finalizer keeps it and its denies; remove the finalizer";
            report.waiting(
                "Terminating",
                Path::metadata().key("finalizers"),
                text.to_owned(),
            );
        }
        let id = report.id.clone();
        let (namespace, at) = (id.namespace().unwrap_or_default(), || {
            Path::metadata().key("namespace")
        });
        match self.tenancy.standing(id.namespace()) {
            Standing::Counted => {}
            Standing::Undelegated => {
                let text = format!(
                    "no Workspace delegates to Kubernetes namespace {namespace:?}, so this object counts for nothing; \
                     add it to a Workspace's spec.managedFrom, or move the object"
                );
                report.waiting("NotDelegated", at(), text);
            }
            Standing::OverLimit => {
                let text = format!(
                    "workspace {} is over its limit, so the objects in {namespace:?} are left out; delete some",
                    listed(self.tenancy.delegators(namespace))
                );
                report.stalled("LimitExceeded", at(), text);
            }
        }
    }

    pub(super) fn workspace_problems(&self, body: &WorkspaceBody, report: &mut Report) {
        let name = report.id.key.clone();
        let (usage, limits) = (self.tenancy.usage(&name), self.objects.limits);
        let holding = || {
            let (objects, bytes) = (usage.objects, usage.bytes);
            format!(
                "they hold {objects} of at most {} objects, and {bytes} of at most {} bytes",
                limits.objects, limits.bytes
            )
        };
        const FIX: &str = "delete objects, or raise the operator's limit";
        if usage.exceeds(limits, 100) {
            let text = format!("{}, so the workspace denies everything; {FIX}", holding());
            report.stalled("LimitExceeded", Path::spec().key("managedFrom"), text);
        } else if usage.exceeds(limits, NEAR_LIMIT_PERCENT) {
            let text = format!(
                "{}; past either the workspace denies everything, so {FIX}",
                holding()
            );
            report.warn("NearLimit", Path::spec().key("managedFrom"), text);
        }
        if let Some(key) = &body.workspace.ceiling {
            self.role_reference(
                key,
                Path::spec().key("ceiling"),
                "tenant bindings grant nothing",
                report,
            );
        }
        for (position, alias) in body.workspace.aliases.iter().enumerate() {
            let Some(rival) = self.tenancy.rival(alias, &name) else {
                continue;
            };
            let text = if self.tenancy.claimants(alias).contains(&rival) {
                format!(
                    "Workspace {rival} also claims {alias:?}, so it names neither; remove it from one of them"
                )
            } else {
                format!(
                    "the aliases of Workspace {rival} are unreadable and may include {alias:?}; correct that Workspace"
                )
            };
            report.stalled(
                "AliasConflict",
                Path::spec().key("aliases").index(position),
                text,
            );
        }
        if let Some(owners) = &body.owners {
            self.subject_problems("owners", &owners.subjects, report);
        }
    }

    pub(super) fn role_problems(&self, role: &Role, report: &mut Report) {
        for (position, rule) in role.endpoints.iter().enumerate() {
            if let Some(name) = rule
                .workspace
                .as_ref()
                .filter(|name| !self.document.workspaces.contains_key(*name))
            {
                self.missing_workspace(
                    name,
                    Path::spec()
                        .key("endpoints")
                        .index(position)
                        .key("workspace"),
                    report,
                );
            }
        }
    }

    pub(super) fn binding_problems(&self, binding: &Binding, report: &mut Report) {
        for (position, name) in binding.workspaces.iter().enumerate() {
            self.target_problems(
                binding,
                name,
                Path::spec().key("workspaces").index(position),
                report,
            );
        }
        self.role_reference(
            &binding.role,
            Path::spec().key("roleRef"),
            "this binding grants nothing",
            report,
        );
        self.subject_problems("subjects", &binding.subjects, report);
        let targets = self
            .document
            .bindings
            .get(&report.id.key)
            .into_iter()
            .flat_map(|kept| &kept.workspaces);
        for (workspace, tree) in
            targets.filter_map(|name| Some((name, self.counts.trees.get(&**name)?)))
        {
            for (position, entry) in binding.namespaces.iter().flatten().enumerate() {
                if !tree.contains(entry.as_str()) {
                    let guess = suggestion(entry.as_str(), tree.iter().copied().take(MAX_GUESSES));
                    let text = format!(
                        "workspace {workspace} does not declare {:?}, so allows grant nothing there (denies hold); \
                         {guess}name a declared namespace, or add it to the Workspace's spec.namespaces",
                        entry.as_str()
                    );
                    report.stalled(
                        "NamespaceNotFound",
                        Path::spec().key("namespaces").index(position),
                        text,
                    );
                }
            }
        }
    }

    fn target_problems(&self, binding: &Binding, name: &Text, at: Path, report: &mut Report) {
        let id = report.id.clone();
        let namespace = id.namespace().unwrap_or_default();
        if &**name == EVERY_WORKSPACE {
            if !binding.platform {
                let yours = listed(self.tenancy.delegators(namespace));
                let text = format!(
                    "\"*\" counts only in the platform namespace; list the workspaces instead ({yours})"
                );
                report.stalled("NotDelegated", at, text);
            }
            return;
        }
        let Some(workspace) = self.delegated_workspace(name, binding.platform, at.clone(), report)
        else {
            return;
        };
        let closed = |why| {
            format!("workspace {name:?} {why}, so it denies everything; read its Ready condition")
        };
        let ceiling = workspace.ceiling.as_ref().filter(|_| !binding.platform);
        match (
            workspace.closed,
            ceiling.map(|key| (key, self.document.roles.get(key))),
        ) {
            (Some(Closed::InvalidSpec), _) => {
                report.stalled("InvalidSpec", at, closed("is invalid"))
            }
            (Some(Closed::LimitExceeded), _) => {
                report.stalled("LimitExceeded", at, closed("is over its limit"))
            }
            (Some(Closed::Terminating), _) => {
                report.waiting("WorkspaceNotFound", at, closed("is being deleted"))
            }
            (None, Some((key, role))) if role.is_none_or(|role| role.inert) => {
                let text = format!(
                    "the ceiling of workspace {name:?}, {key}, is missing or invalid, so tenant bindings grant nothing \
                     there; ask the platform team to restore it"
                );
                report.waiting(
                    if role.is_none() {
                        "RoleNotFound"
                    } else {
                        "InvalidSpec"
                    },
                    at,
                    text,
                );
            }
            (None, _) => {}
        }
    }

    /// The workspace, if it exists and the object may target it.
    pub(super) fn delegated_workspace(
        &self,
        name: &Text,
        platform: bool,
        at: Path,
        report: &mut Report,
    ) -> Option<&Workspace> {
        let Some(workspace) = self.document.workspaces.get(name) else {
            self.missing_workspace(name, at, report);
            return None;
        };
        let namespace = report.id.namespace().unwrap_or_default();
        if platform || self.tenancy.delegates(name, namespace) {
            return Some(workspace);
        }
        let text = format!(
            "workspace {name:?} is not delegated to Kubernetes namespace {namespace:?}, so this object counts for \
             nothing there; name another, or ask for {namespace:?} to be added to that Workspace's spec.managedFrom"
        );
        report.stalled("NotDelegated", at, text);
        None
    }

    fn missing_workspace(&self, name: &str, at: Path, report: &mut Report) {
        // A tenant is not told the names of other tenants.
        let guess = match report
            .id
            .namespace()
            .filter(|namespace| **namespace != *self.objects.platform)
        {
            Some(namespace) => suggestion(
                name,
                self.tenancy
                    .delegators(namespace)
                    .iter()
                    .map(|known| &***known),
            ),
            None => suggestion(
                name,
                self.document
                    .workspaces
                    .keys()
                    .map(|known| &**known)
                    .take(MAX_GUESSES),
            ),
        };
        report.waiting(
            "WorkspaceNotFound",
            at,
            format!("there is no Workspace {name:?}; {guess}create it, or correct the name"),
        );
    }

    pub(super) fn role_reference(&self, key: &str, at: Path, effect: &str, report: &mut Report) {
        if let Some(role) = self.document.roles.get(key) {
            if role.inert {
                let text = format!(
                    "RbacRole {key} is invalid or being deleted, so {effect}; read its Ready condition"
                );
                report.stalled("InvalidSpec", at, text);
            }
            return;
        }
        let (namespace, name) = key.split_once('/').unwrap_or(("", key));
        let guess = if BUILTIN_ROLES.contains(&name) {
            "did you mean `from: Builtin`? ".to_owned()
        } else if self
            .document
            .roles
            .contains_key(&*format!("{}/{name}", self.objects.platform))
        {
            "did you mean `from: Platform`? ".to_owned()
        } else {
            guess_neighbour(key, &self.document.roles)
        };
        let text = format!(
            "there is no RbacRole {name:?} in Kubernetes namespace {namespace:?}, so {effect}; {guess}create it, or correct the reference"
        );
        report.waiting("RoleNotFound", at.key("name"), text);
    }

    pub(super) fn subject_problems(
        &self,
        field: &str,
        subjects: &[Principal],
        report: &mut Report,
    ) {
        let (groups, accounts) = (&self.document.groups, &self.document.service_accounts);
        for (position, subject) in subjects.iter().enumerate() {
            let at = || Path::spec().key(field).index(position);
            let (kind, key, guess) = match subject {
                Principal::RbacGroup(key) => match groups.get(key) {
                    None => ("RbacGroup", key, guess_neighbour(key, groups)),
                    Some(group) if group.inert => {
                        let text = format!(
                            "RbacGroup {key} is invalid, being deleted or left out, so its members gain nothing; read its Ready condition"
                        );
                        report.stalled("InvalidSpec", at(), text);
                        continue;
                    }
                    Some(_) => continue,
                },
                Principal::ServiceAccount(key) if !accounts.contains_key(key) => {
                    ("ServiceAccount", key, guess_neighbour(key, accounts))
                }
                _ => continue,
            };
            let (namespace, name) = key.split_once('/').unwrap_or(("", key));
            let own = report
                .id
                .namespace()
                .is_none_or(|own| own == namespace || *own == *self.objects.platform);
            let fix = match self.tenancy.standing(Some(namespace)) {
                _ if name.contains('/') => {
                    "give the Kubernetes namespace in `namespace`, not in `name`".to_owned()
                }
                Standing::Counted => format!(
                    "{}create it, or correct the name",
                    if own { &guess } else { "" }
                ),
                Standing::Undelegated => {
                    format!("no Workspace's spec.managedFrom lists {namespace:?}; add it there")
                }
                Standing::OverLimit => {
                    "its workspace is over its limit; delete objects there".to_owned()
                }
            };
            let text = format!(
                "the policy has no {kind} {name:?} in Kubernetes namespace {namespace:?}; {fix}"
            );
            report.waiting("SubjectNotFound", at(), text);
        }
    }
}
