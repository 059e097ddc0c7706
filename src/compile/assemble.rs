//! Puts the objects that count into one policy document.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::builtin;
use super::objects::Objects;
use super::read::Body;
use super::tenancy::{Standing, Tenancy};
use crate::engine::DEFAULT_WORKSPACE;
use crate::engine::document::{Binding, Closed, Document, Format, Group, Principal, Section};
use crate::engine::names::Text;

/// The key of the binding that a workspace's `owners` stand for.
pub fn owners_key(workspace: &str) -> Text {
    format!("owners:{workspace}").into()
}

pub fn document(objects: &Objects) -> Document {
    let tenancy = Tenancy::new(objects);
    // Collected first and sorted once, which is several times faster than inserting one by one.
    let (mut workspaces, mut roles, mut groups, mut accounts, mut bindings) =
        (vec![], vec![], vec![], vec![], vec![]);
    let mut apis = Section::new();
    let mut left_out = Section::<Group>::new();
    for (id, object) in objects.iter() {
        let (key, standing) = (id.key.clone(), tenancy.standing(id.namespace()));
        match &object.body {
            Body::Group(group) if standing != Standing::Counted => {
                if standing == Standing::OverLimit || tenancy.unreadable_managers {
                    left_out.insert(key, group.clone());
                }
            }
            _ if standing != Standing::Counted => {}
            Body::Workspace(body) => {
                let mut workspace = body.workspace.clone();
                workspace
                    .aliases
                    .retain(|alias| tenancy.rival(alias, &key).is_none());
                workspace.closed = workspace
                    .closed
                    .or(tenancy.is_over_limit(&key).then_some(Closed::LimitExceeded));
                bindings.extend(
                    body.owners
                        .iter()
                        .map(|owners| (owners_key(&key), owners.clone())),
                );
                workspaces.push((key, Arc::new(workspace)));
            }
            Body::Role(role) => roles.push((key, role.clone())),
            Body::Group(group) => groups.push((key, group.clone())),
            Body::ServiceAccount(account) => accounts.push((key, account.clone())),
            Body::Api(api) => _ = apis.insert(key, api.clone()),
            Body::Binding(binding) => {
                let namespace = id.namespace().unwrap_or_default();
                bindings
                    .extend(confined(binding, namespace, &tenancy).map(|binding| (key, binding)));
            }
        }
    }
    let mut document = Document {
        format: Format,
        workspaces: workspaces.into_iter().collect(),
        roles: roles.into_iter().collect(),
        groups: groups.into_iter().collect(),
        service_accounts: accounts.into_iter().collect(),
        bindings: bindings.into_iter().collect(),
        apis,
    };
    document
        .workspaces
        .entry(DEFAULT_WORKSPACE.into())
        .or_default();
    add_builtin_roles(&mut document);
    drop_shared_pod_identities(&mut document);
    keep_denies_through(left_out, &mut document);
    document
}

/// The binding without the targets that are not delegated to it, if any are left.
fn confined(binding: &Arc<Binding>, namespace: &str, tenancy: &Tenancy) -> Option<Arc<Binding>> {
    if binding.platform
        || binding
            .workspaces
            .iter()
            .all(|workspace| tenancy.delegates(workspace, namespace))
    {
        return Some(binding.clone());
    }
    let allowed = tenancy.delegators(namespace).iter().copied();
    let workspaces: Vec<Text> = allowed
        .filter(|name| binding.pinned || binding.names_workspace(name))
        .cloned()
        .collect();
    (!workspaces.is_empty()).then(|| {
        Arc::new(Binding {
            workspaces,
            ..Binding::clone(binding)
        })
    })
}

/// The document spells out the built-in roles that it uses, so it means the same to every release that reads it.
fn add_builtin_roles(document: &mut Document) {
    let bound = document.bindings.values().map(|binding| &binding.role);
    let ceilings = document
        .workspaces
        .values()
        .filter_map(|workspace| workspace.ceiling.as_ref());
    let mut used = BTreeSet::new();
    used.extend(
        bound
            .chain(ceilings)
            .filter(|key| key.starts_with(builtin::PREFIX)),
    );
    document.roles.extend(
        used.into_iter()
            .filter_map(|key| Some((key.clone(), Arc::new(builtin::role(key)?)))),
    );
}

/// A Kubernetes service account that two ServiceAccounts name is neither of them.
fn drop_shared_pod_identities(document: &mut Document) {
    let mut claims = BTreeMap::<_, Vec<_>>::new();
    for (key, account) in &mut document.service_accounts {
        if let Some(name) = account.kubernetes_service_account.clone() {
            claims
                .entry((key.split('/').next(), name))
                .or_default()
                .push(account);
        }
    }
    for account in claims
        .into_values()
        .filter(|accounts| accounts.len() > 1)
        .flatten()
    {
        Arc::make_mut(account).kubernetes_service_account = None;
    }
}

/// A group that is left out through a mistake may carry another workspace's denies, so it stays, inert.
fn keep_denies_through(mut left_out: Section<Group>, document: &mut Document) {
    if left_out.is_empty() {
        return;
    }
    for subject in document
        .bindings
        .values()
        .flat_map(|binding| &binding.subjects)
    {
        if let Principal::RbacGroup(key) = subject
            && let Some(group) = left_out.remove(key)
        {
            document.groups.insert(
                key.clone(),
                Arc::new(Group {
                    inert: true,
                    members: group.members.clone(),
                }),
            );
        }
    }
}
