//! Keeps the policy document equal to the objects that count.
//!
//! Each entry of the document follows from one object, the tenancy, and a few look-ups. So after a
//! change only some entries are worked out again. A first compilation is a change from nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::entries::Sources;
use super::object_id::ObjectId;
use super::objects::{ObjectChange, Objects};
use super::read::Body;
use super::tenancy::Tenancy;
use super::uses::{UseChanges, Uses};
use crate::api::Kind;
use crate::engine::DEFAULT_WORKSPACE;
use crate::engine::document::{Binding, Document, SharedMap};
use crate::engine::text::{Text, key};

/// A document, and what it takes to change it. Cloning one is cheap.
#[derive(Clone, Debug)]
pub struct Assembly {
    pub objects: Objects,
    pub document: Document,
    pub tenancy: Arc<Tenancy>,
    pub uses: Uses,
    /// The bindings with `failClosed`.
    failing_closed: SharedMap<ObjectId, ()>,
}

impl Assembly {
    pub fn new(objects: &Objects) -> Self {
        let nothing = objects.emptied();
        let mut document = Document::default();
        document
            .workspaces
            .insert(DEFAULT_WORKSPACE.into(), Arc::default());
        let start = Self {
            tenancy: Arc::new(Tenancy::new(&nothing)),
            objects: nothing,
            document,
            uses: Uses::default(),
            failing_closed: SharedMap::default(),
        };
        start.followed_by(objects)
    }

    pub fn followed_by(&self, objects: &Objects) -> Self {
        if !objects.has_settings_of(&self.objects) {
            return Self::new(objects);
        }
        let changes = objects.changes_since(&self.objects);
        let mut next = Self {
            objects: objects.clone(),
            ..self.clone()
        };
        if !self.tenancy.holds_after(&changes, objects) {
            next.tenancy = Arc::new(Tenancy::new(objects));
        }
        for id in changes.iter().map(ObjectChange::id) {
            let body = objects.get(id).map(|object| &object.body);
            let fails_closed = matches!(body, Some(Body::Binding(body)) if body.fails_closed);
            next.failing_closed.set(id, fails_closed.then_some(()));
        }

        let outdated = next.outdated(self, &changes);
        next.work_out(outdated);
        next
    }

    /// The objects whose entries may differ from those in `before`.
    fn outdated(&self, before: &Self, changes: &[ObjectChange]) -> BTreeSet<ObjectId> {
        let objects = &self.objects;
        let mut outdated: BTreeSet<_> = changes.iter().map(|change| change.id().clone()).collect();

        if !Arc::ptr_eq(&self.tenancy, &before.tenancy) {
            outdated.extend(objects.of_kind(Kind::Workspace).map(|(id, _)| id.clone()));
            for namespace in objects.tenant_namespaces() {
                if !self.tenancy.says_the_same_of(namespace, &before.tenancy) {
                    outdated.extend(objects.in_namespace(namespace).map(|(id, _)| id.clone()));
                }
            }
        }

        // A binding that fails closed relies on its own Kubernetes namespace, and on the platform's.
        let mut with_arrivals_or_departures = BTreeSet::new();
        for change in changes {
            if let ObjectChange::Added(id) | ObjectChange::Deleted(id) = change
                && matches!(id.kind, Kind::RbacRole | Kind::RbacGroup)
            {
                with_arrivals_or_departures.extend(id.namespace());
            }
        }
        for namespace in with_arrivals_or_departures {
            if objects.platform == namespace {
                outdated.extend(self.failing_closed.keys().cloned());
            } else {
                let first = ObjectId::new(Kind::RbacBinding, namespace, "");
                let from_first = self.failing_closed.starting_at(&first).map(|(id, ())| id);
                let inside = from_first.take_while(|id| id.namespace() == Some(namespace));
                outdated.extend(inside.cloned());
            }
        }
        outdated
    }

    fn work_out(&mut self, outdated: BTreeSet<ObjectId>) {
        let sources = Sources {
            objects: &self.objects,
            tenancy: &self.tenancy,
        };
        let mut writer = Writer {
            document: &mut self.document,
            uses: UseChanges::default(),
        };
        // Whether a role or a group is there can depend on its uses, so those are counted first.
        let mut roles_and_groups = Vec::new();
        let mut with_accounts = BTreeMap::<&str, Vec<&Text>>::new();
        for id in &outdated {
            match id.kind {
                Kind::Workspace => writer.set_workspace(id, sources),
                Kind::RbacBinding => writer.set_binding(&id.key, sources.binding(id)),
                Kind::RbacApi => _ = writer.document.apis.set(&id.key, sources.api(id)),
                Kind::RbacRole | Kind::RbacGroup => roles_and_groups.push(id.clone()),
                Kind::ServiceAccount => {
                    let namespace = id.namespace().unwrap_or_default();
                    with_accounts.entry(namespace).or_default().push(&id.key);
                }
            }
        }
        roles_and_groups.extend(self.uses.apply(writer.uses));

        let document = &mut self.document;
        for id in roles_and_groups {
            let is_used = self.uses.has_any(&id);
            match id.kind {
                Kind::RbacRole => _ = document.roles.set(&id.key, sources.role(&id, is_used)),
                Kind::RbacGroup => _ = document.groups.set(&id.key, sources.group(&id, is_used)),
                _ => {}
            }
        }
        for (namespace, keys) in with_accounts {
            let accounts = sources.service_accounts(namespace);
            for key in keys.into_iter().chain(accounts.keys()) {
                document
                    .service_accounts
                    .set(key, accounts.get(key).cloned());
            }
        }
    }
}

/// Changes the entries that name others, and counts that.
struct Writer<'a> {
    document: &'a mut Document,
    uses: UseChanges,
}

impl Writer<'_> {
    fn set_binding(&mut self, key: &Text, binding: Option<Arc<Binding>>) {
        let before = self.document.bindings.get(key).cloned();
        if self.document.bindings.set(key, binding.clone()) {
            self.uses
                .replace_binding(key, before.as_deref(), binding.as_deref());
        }
    }

    fn set_workspace(&mut self, id: &ObjectId, sources: Sources) {
        let workspace = sources.workspace(id);
        let before = self.document.workspace(&id.key);
        self.uses.replace_workspace(before, workspace.as_deref());
        self.document.workspaces.set(&id.key, workspace);
        self.set_binding(&key::of_owners(&id.key), sources.owners(id));
        let shutting = sources.shutting_delegations(id);
        self.set_binding(&key::shutting_delegations(&id.key), shutting);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compile::testing::objects;
    use crate::engine::document::Closed;

    fn document(objects: &Objects) -> Document {
        Assembly::new(objects).document
    }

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
        assert_eq!(document.workspace("a").unwrap().aliases, ["Own"]);
        assert!(document.workspace("b").unwrap().aliases.is_empty());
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
        assert_eq!(
            document.workspace("w").unwrap().closed,
            Some(Closed::LimitExceeded)
        );
        assert!(document.group("team/named").unwrap().inert);
        assert_eq!(document.group("team/unnamed"), None);
    }
}
