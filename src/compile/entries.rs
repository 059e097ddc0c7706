//! What each object amounts to in the policy document. `None` is for no entry.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::object_id::ObjectId;
use super::objects::Objects;
use super::read::{ANYONE, Body, Place};
use super::tenancy::{Standing, Tenancy};
use super::{builtin, fail_closed, first_format};
use crate::api::Kind;
use crate::engine::DEFAULT_WORKSPACE;
use crate::engine::document::{Api, Binding, Closed, Group, Role, ServiceAccount, Workspace};
use crate::engine::text::{Text, in_tree_order, key};

#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub objects: &'a Objects,
    pub tenancy: &'a Tenancy,
}

impl<'a> Sources<'a> {
    fn counted(&self, id: &ObjectId) -> Option<&'a Body> {
        let object = self.objects.get(id)?;
        (self.tenancy.standing(id.namespace()) == Standing::Counted).then_some(&object.body)
    }

    pub fn workspace(&self, id: &ObjectId) -> Option<Arc<Workspace>> {
        let Some(Body::Workspace(body)) = self.counted(id) else {
            return (id.key == DEFAULT_WORKSPACE).then(Arc::default);
        };
        let mut workspace = body.workspace.clone();
        let is_uncontested = |alias: &Text| self.tenancy.rival(alias, &id.key).is_none();
        workspace.aliases.retain(is_uncontested);
        if self.tenancy.is_over_limit(&id.key) {
            workspace.closed.get_or_insert(Closed::LimitExceeded);
        }
        if self.objects.is_for_first_format {
            workspace.delegations.clear();
        }
        Some(Arc::new(workspace))
    }

    /// The binding that denies the namespaces of a Workspace's delegations that are shut.
    pub fn shutting_delegations(&self, id: &ObjectId) -> Option<Arc<Binding>> {
        let Body::Workspace(body) = self.counted(id)? else {
            return None;
        };
        let delegations = body.workspace.delegations.iter();
        let shut = delegations.filter(|delegation| self.tenancy.is_shut(&delegation.from));
        let namespaces = in_tree_order(shut.flat_map(|delegation| &delegation.namespaces));
        if namespaces.is_empty() {
            return None;
        }
        Some(Arc::new(Binding {
            role: builtin::key(builtin::UNREADABLE),
            subjects: ANYONE.to_vec(),
            workspaces: vec![id.key.clone()],
            namespaces: Some(namespaces),
            inert: true,
            ..Binding::default()
        }))
    }

    /// The platform binding that a Workspace's `owners` stand for.
    pub fn owners(&self, id: &ObjectId) -> Option<Arc<Binding>> {
        match self.counted(id)? {
            Body::Workspace(body) => body.owners.clone(),
            _ => None,
        }
    }

    pub fn api(&self, id: &ObjectId) -> Option<Arc<Api>> {
        match self.counted(id)? {
            Body::Api(api) => Some(first_format::api(api.clone(), self.objects)),
            _ => None,
        }
    }

    /// The document spells out the built-in roles that it uses, so that it means the same to every
    /// release that reads it.
    pub fn role(&self, id: &ObjectId, is_used: bool) -> Option<Arc<Role>> {
        match self.counted(id) {
            Some(Body::Role(role)) => Some(first_format::role(role.clone(), self.objects)),
            _ if !is_used => None,
            _ if key::of_missing(&id.key).is_some() => Some(Arc::new(builtin::unreadable())),
            _ => builtin::role(&id.key).map(Arc::new),
        }
    }

    pub fn group(&self, id: &ObjectId, is_used: bool) -> Option<Arc<Group>> {
        match self.counted(id) {
            Some(Body::Group(group)) => Some(group.clone()),
            _ if !is_used => None,
            _ if key::of_missing(&id.key).is_some() => Some(Arc::new(fail_closed::anyone())),
            _ => self.left_out_group(id).map(|group| {
                let members = group.members.clone();
                Arc::new(Group {
                    members,
                    inert: true,
                })
            }),
        }
    }

    /// A group that is left out through a mistake may carry another workspace's denies. So if a
    /// binding names it, it stays, inert.
    fn left_out_group(&self, id: &ObjectId) -> Option<&'a Group> {
        match &self.objects.get(id)?.body {
            Body::Group(group) if self.tenancy.is_left_out_by_mistake(id.namespace()) => {
                Some(group)
            }
            _ => None,
        }
    }

    /// Whether the document has this role or group, given that a binding names it.
    fn has(&self, kind: Kind, key: &Text) -> bool {
        let id = ObjectId::with_key(kind, key);
        match kind {
            Kind::RbacRole => self.role(&id, true).is_some(),
            _ => self.counted(&id).is_some() || self.left_out_group(&id).is_some(),
        }
    }

    pub fn binding(&self, id: &ObjectId) -> Option<Arc<Binding>> {
        let Body::Binding(body) = self.counted(id)? else {
            return None;
        };
        let namespace = id.namespace().unwrap_or_default();
        let mut binding =
            first_format::binding(self.confined(&body.binding, namespace)?, self.objects);
        let is_partial = |workspace| self.tenancy.delegates_a_part(workspace, namespace);
        if !binding.platform && binding.workspaces.iter().any(is_partial) {
            Arc::make_mut(&mut binding).delegate = Some(namespace.into());
        }
        if !body.fails_closed {
            return Some(binding);
        }
        let platform = &self.objects.platform;
        let has = |kind, key: &Text| self.has(kind, key);
        Some(fail_closed::with_stand_ins(
            binding,
            Place {
                namespace,
                platform,
            },
            has,
        ))
    }

    /// The binding without the targets that are not delegated to it, if any are left.
    fn confined(&self, binding: &Arc<Binding>, namespace: &str) -> Option<Arc<Binding>> {
        let is_delegated = |workspace: &&Text| self.tenancy.delegates(workspace, namespace);
        if binding.platform || binding.workspaces.iter().all(|name| is_delegated(&name)) {
            return Some(binding.clone());
        }
        // One whose `workspaces` could not be read may have named any that it is allowed to.
        let mut workspaces: Vec<Text> = match binding.pinned {
            true => self.tenancy.delegators(namespace).to_vec(),
            false => binding
                .workspaces
                .iter()
                .filter(is_delegated)
                .cloned()
                .collect(),
        };
        workspaces.sort();
        workspaces.dedup();
        if workspaces.is_empty() {
            return None;
        }
        Some(Arc::new(Binding {
            workspaces,
            ..Binding::clone(binding)
        }))
    }

    /// Those of one Kubernetes namespace, by key. A Kubernetes service account that two of them name
    /// is neither of them.
    pub fn service_accounts(&self, namespace: &str) -> BTreeMap<Text, Arc<ServiceAccount>> {
        let mut accounts = BTreeMap::new();
        let mut claims = BTreeMap::<&Text, usize>::new();
        for (id, _) in self.objects.of_kind_in(Kind::ServiceAccount, namespace) {
            if let Some(Body::ServiceAccount(account)) = self.counted(id) {
                accounts.insert(id.key.clone(), account.clone());
                if let Some(name) = &account.kubernetes_service_account {
                    *claims.entry(name).or_default() += 1;
                }
            }
        }
        for account in accounts.values_mut() {
            let name = account.kubernetes_service_account.as_ref();
            if name.and_then(|name| claims.get(name)) > Some(&1) {
                Arc::make_mut(account).kubernetes_service_account = None;
            }
        }
        accounts
    }
}
