//! Puts the objects that count into one policy document.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::object_id::ObjectId;
use super::objects::Objects;
use super::read::{Body, WorkspaceBody};
use super::tenancy::{Standing, Tenancy};
use super::{builtin, fail_closed};
use crate::engine::DEFAULT_WORKSPACE;
use crate::engine::document::{
    Api, Binding, Closed, Document, Format, Group, Principal, Role, Section, ServiceAccount,
    Workspace,
};
use crate::engine::text::{Text, key};

pub fn document(objects: &Objects) -> Document {
    let tenancy = Tenancy::new(objects);
    let mut parts = Parts::default();
    let mut left_out = Section::<Group>::new();
    for (id, object) in objects.iter() {
        let standing = tenancy.standing(id.namespace());
        if standing == Standing::Counted {
            parts.add(id, &object.body, &tenancy);
            continue;
        }
        let is_by_mistake = standing == Standing::OverLimit || tenancy.has_unreadable_managers;
        if is_by_mistake && let Body::Group(group) = &object.body {
            left_out.insert(id.key.clone(), group.clone());
        }
    }
    let mut document = parts.into_document();
    document
        .workspaces
        .entry(DEFAULT_WORKSPACE.into())
        .or_default();
    add_builtin_roles(&mut document);
    drop_shared_pod_identities(&mut document);
    keep_denies_through(left_out, &mut document);
    fail_closed::add_stand_ins(objects, &mut document);
    document
}

type Keyed<T> = Vec<(Text, Arc<T>)>;

/// The sections as lists. Sorting each once is several times faster than inserting one by one.
#[derive(Default)]
struct Parts {
    workspaces: Keyed<Workspace>,
    roles: Keyed<Role>,
    groups: Keyed<Group>,
    service_accounts: Keyed<ServiceAccount>,
    bindings: Keyed<Binding>,
    apis: Keyed<Api>,
}

impl Parts {
    fn add(&mut self, id: &ObjectId, body: &Body, tenancy: &Tenancy) {
        let key = id.key.clone();
        match body {
            Body::Workspace(body) => self.add_workspace(key, body, tenancy),
            Body::Role(role) => self.roles.push((key, role.clone())),
            Body::Group(group) => self.groups.push((key, group.clone())),
            Body::ServiceAccount(account) => self.service_accounts.push((key, account.clone())),
            Body::Api(api) => self.apis.push((key, api.clone())),
            Body::Binding(body) => {
                let namespace = id.namespace().unwrap_or_default();
                if let Some(binding) = confined(&body.binding, namespace, tenancy) {
                    self.bindings.push((key, binding));
                }
            }
        }
    }

    fn add_workspace(&mut self, name: Text, body: &WorkspaceBody, tenancy: &Tenancy) {
        let mut workspace = body.workspace.clone();
        workspace
            .aliases
            .retain(|alias| tenancy.rival(alias, &name).is_none());
        if tenancy.is_over_limit(&name) {
            workspace.closed.get_or_insert(Closed::LimitExceeded);
        }
        if let Some(owners) = &body.owners {
            self.bindings
                .push((format!("owners:{name}").into(), owners.clone()));
        }
        self.workspaces.push((name, Arc::new(workspace)));
    }

    fn into_document(self) -> Document {
        Document {
            format: Format,
            workspaces: self.workspaces.into_iter().collect(),
            roles: self.roles.into_iter().collect(),
            groups: self.groups.into_iter().collect(),
            service_accounts: self.service_accounts.into_iter().collect(),
            bindings: self.bindings.into_iter().collect(),
            apis: self.apis.into_iter().collect(),
        }
    }
}

/// The binding without the targets that are not delegated to it, if any are left.
fn confined(binding: &Arc<Binding>, namespace: &str, tenancy: &Tenancy) -> Option<Arc<Binding>> {
    let is_delegated = |workspace| tenancy.delegates(workspace, namespace);
    if binding.platform || binding.workspaces.iter().all(is_delegated) {
        return Some(binding.clone());
    }
    // One whose `workspaces` could not be read may have named any that it is allowed to.
    let is_target = |workspace: &&Text| binding.pinned || binding.lists_workspace(workspace);
    let delegators = tenancy.delegators(namespace).iter().copied();
    let workspaces: Vec<Text> = delegators.filter(is_target).cloned().collect();
    if workspaces.is_empty() {
        return None;
    }
    Some(Arc::new(Binding {
        workspaces,
        ..Binding::clone(binding)
    }))
}

/// The document spells out the built-in roles that it uses, so that it means the same to every
/// release that reads it.
fn add_builtin_roles(document: &mut Document) {
    let bound = document.bindings.values().map(|binding| &binding.role);
    let ceilings = document
        .workspaces
        .values()
        .flat_map(|workspace| &workspace.ceiling);
    let mut used = BTreeSet::new();
    used.extend(bound.chain(ceilings).filter(|key| builtin::is_key(key)));
    for key in used {
        if let Some(role) = builtin::role(key) {
            document.roles.insert(key.clone(), Arc::new(role));
        }
    }
}

/// A Kubernetes service account that two ServiceAccounts name is neither of them.
fn drop_shared_pod_identities(document: &mut Document) {
    let mut claimants = BTreeMap::<Text, Vec<_>>::new();
    for (key, account) in &mut document.service_accounts {
        if let (Some(namespace), Some(name)) =
            (key::namespace(key), &account.kubernetes_service_account)
        {
            claimants
                .entry(key::join(namespace, name))
                .or_default()
                .push(account);
        }
    }
    for rivals in claimants
        .into_values()
        .filter(|accounts| accounts.len() > 1)
    {
        for account in rivals {
            Arc::make_mut(account).kubernetes_service_account = None;
        }
    }
}

/// A group that is left out through a mistake may carry another workspace's denies. So if a binding
/// names it, it stays, inert.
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
            && let Some(mut group) = left_out.remove(key)
        {
            Arc::make_mut(&mut group).inert = true;
            document.groups.insert(key.clone(), group);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compile::testing::objects;

    fn tenant_binding(workspaces: &str) -> Option<Vec<Text>> {
        let binding = format!(
            "RbacBinding team/b {{roleRef: {{name: r}}, subjects: [{{kind: AllUsers}}], \
             workspaces: {workspaces}}}"
        );
        let all = [
            "Workspace ours {managedFrom: [team]}",
            "Workspace theirs {}",
            &binding,
        ];
        Some(
            document(&objects(&all))
                .binding("team/b")?
                .workspaces
                .clone(),
        )
    }

    #[test]
    fn a_tenant_binding_keeps_only_the_workspaces_that_are_delegated_to_it() {
        assert_eq!(tenant_binding("[ours, theirs]").unwrap(), ["ours"]);
        assert_eq!(tenant_binding("[theirs]"), None);
        assert_eq!(tenant_binding("['*']"), None);
    }

    #[test]
    fn a_tenant_binding_with_unreadable_workspaces_stays_for_all_that_it_may_target() {
        assert_eq!(tenant_binding("7").unwrap(), ["ours"]);
    }

    #[test]
    fn an_alias_or_a_pod_identity_that_two_claim_belongs_to_neither() {
        let document = document(&objects(&[
            "Workspace a {aliases: [Both, Own]}",
            "Workspace b {aliases: [Both]}",
            "ServiceAccount one {kubernetesServiceAccount: pod}",
            "ServiceAccount two {kubernetesServiceAccount: pod}",
        ]));
        assert_eq!(document.workspaces["a"].aliases, ["Own"]);
        assert!(document.workspaces["b"].aliases.is_empty());
        let mut accounts = document.service_accounts.values();
        assert!(accounts.all(|account| account.kubernetes_service_account.is_none()));
    }

    #[test]
    fn a_group_over_its_tenants_limit_stays_inert_for_the_denies_that_go_through_it() {
        let mut objects = objects(&[
            "Workspace w {managedFrom: [team]}",
            "RbacGroup team/named {}",
            "RbacGroup team/unnamed {}",
            "RbacBinding b {roleRef: {name: r}, workspaces: ['*'],
                            subjects: [{kind: RbacGroup, name: named, namespace: team}]}",
        ]);
        objects.limits.objects = 1;
        let document = document(&objects);
        assert_eq!(document.workspaces["w"].closed, Some(Closed::LimitExceeded));
        assert!(document.groups["team/named"].inert);
        assert_eq!(document.group("team/unnamed"), None);
    }
}
