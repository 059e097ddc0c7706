//! Builds the index from a document.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;

use super::filter::{GrantFilter, Permissions};
use super::grant::{ALL_WORKSPACES, BATCH, Grant, GrantList, SubjectGrants};
use super::namespaces::NamespaceNumbers;
use super::policy::{IndexedAccount, IndexedBinding, IndexedWorkspace, Policy};
use super::prefix_index::{MAX_SCANNED, Need, PrefixIndex};
use super::role::IndexedRole;
use super::suspensions::Suspensions;
use super::table::{Id, Number, TextId};
use super::trie::{HeldRoles, RoleSet, Trie};
use crate::engine::document::{
    Binding, Document, EVERY_WORKSPACE, EndpointRule, Principal, Window, Workspace,
};
use crate::engine::rules::admission::AccountState;
use crate::engine::rules::enforcement::Mode;
use crate::engine::rules::in_play::{self, Coverage, Scope};
use crate::engine::rules::user_names::canonical;
use crate::engine::text::{Namespace, Text, is_printable, key};

impl Policy {
    /// Indexes a document. The time taken grows linearly with its size.
    pub fn new(document: &Document) -> Self {
        let mut builder = Builder::new(document);
        builder.add_workspaces();
        let grants = builder.grants_by_principal();
        let lists = builder.add_lists(grants);
        builder.add_subjects(lists);
        builder.finish()
    }
}

/// What makes two bindings share an [`IndexedBinding`].
#[derive(PartialEq, Eq, Hash)]
struct BindingShape {
    role: u32,
    scope: u32,
    through_inert_group: bool,
    platform: bool,
    coverage: Coverage,
    is_unconditional: bool,
}

/// A grant that is not in a list yet.
struct LooseGrant<'a> {
    grant: Grant,
    binding: &'a Binding,
    binding_key: TextId,
}

/// One entry of a binding's `workspaces`.
#[derive(Clone, Copy)]
struct BindingTarget<'a> {
    coverage: Coverage,
    /// The workspace's number, or [`ALL_WORKSPACES`].
    number: u32,
    /// `None` for `*`.
    settings: Option<&'a Workspace>,
}

struct Builder<'a> {
    document: &'a Document,
    policy: Policy,
    roles: HashMap<&'a Text, Id<IndexedRole>>,
    scopes: HashMap<Scope<'a>, Id<Arc<Binding>>>,
    bindings: HashMap<BindingShape, (Number, GrantFilter)>,
    /// For each Kubernetes namespace, the trie that its next role joins.
    open_tries: HashMap<Option<&'a str>, Id<Trie>>,
}

impl<'a> Builder<'a> {
    fn new(document: &'a Document) -> Self {
        // Declared namespaces get numbers too, so that most requests find their own at once.
        let trees = document
            .workspaces
            .values()
            .filter_map(|workspace| workspace.namespaces.as_ref());
        let declared = trees.flat_map(|tree| tree.as_written());
        let bound = document
            .bindings
            .values()
            .flat_map(|binding| binding.namespaces.iter().flatten());
        let policy = Policy {
            namespaces: NamespaceNumbers::new(declared.chain(bound)),
            suspensions: Suspensions::of(document),
            ..Policy::default()
        };
        Self {
            document,
            policy,
            roles: HashMap::default(),
            scopes: HashMap::default(),
            bindings: HashMap::default(),
            open_tries: HashMap::default(),
        }
    }

    fn finish(self) -> Policy {
        let mut policy = self.policy;
        // The filter reads whole batches, also from the last list.
        if let Some(&padding) = policy.grants.starting_at(0).first() {
            policy.grants.extend([padding; BATCH]);
        }
        policy.grants.shrink();
        policy.binding_keys.shrink_to_fit();
        policy.keys.shrink();
        policy
    }

    fn add_workspaces(&mut self) {
        let mut names = Vec::new();
        let mut aliases = Vec::new();
        for (name, settings) in &self.document.workspaces {
            let workspace = IndexedWorkspace {
                name: name.clone(),
                settings: settings.clone(),
                mode: Mode::of(settings),
                ceiling: settings.ceiling.as_ref().map(|key| self.role(key)),
            };
            let id = self.policy.workspaces.push(workspace);
            names.push((name, id));
            aliases.extend(settings.aliases.iter().map(|alias| (alias, id)));
        }
        // The map keeps the first value for a name, so no alias can take a workspace's own.
        for (name, id) in names.into_iter().chain(aliases) {
            // Finding a name in the index stands in for checking it.
            if is_printable(name) {
                self.policy.workspace_ids.insert(name, id);
            }
        }
    }

    /// The role with this key, which is indexed when it is first needed.
    fn role(&mut self, key: &'a Text) -> Id<IndexedRole> {
        if let Some(id) = self.roles.get(key) {
            return *id;
        }
        let source = self.document.roles.get(key);
        let in_trie = source
            .filter(|role| !role.endpoints.is_empty())
            .map(|role| self.add_to_trie(key, &role.endpoints));
        let role = IndexedRole::new(key, source, in_trie, &mut self.policy.vocabulary);
        let id = self.policy.roles.push(role);
        self.roles.insert(key, id);
        id
    }

    fn add_to_trie(&mut self, role_key: &'a str, rules: &[EndpointRule]) -> (Id<Trie>, RoleSet) {
        let tries = &mut self.policy.tries;
        let namespace = key::namespace(role_key);
        let trie = match self.open_tries.get(&namespace) {
            Some(open) if !tries[*open].is_full() => *open,
            _ => tries.push(Trie::new()),
        };
        self.open_tries.insert(namespace, trie);
        (trie, tries[trie].add_role(rules))
    }

    /// In order, so that the same document always gives the same index, and so the same deciding
    /// binding in a log.
    fn grants_by_principal(&mut self) -> BTreeMap<Principal, Vec<LooseGrant<'a>>> {
        let document = self.document;
        let mut grants = HashMap::<Principal, Vec<LooseGrant>>::default();
        for (key, binding) in &document.bindings {
            let binding_key = self.policy.keys.push(key);
            for entry in &binding.workspaces {
                let Some(target) = self.target(binding, entry) else {
                    continue;
                };
                let usual = self.grant(binding, target, false);
                for subject in &binding.subjects {
                    let grant = if is_inert_group(subject, document) {
                        self.grant(binding, target, true)
                    } else {
                        usual
                    };
                    grants
                        .entry(canonical(subject))
                        .or_default()
                        .push(LooseGrant {
                            grant,
                            binding,
                            binding_key,
                        });
                }
            }
        }
        grants.into_iter().collect()
    }

    /// `None` if the entry covers no workspace.
    fn target(&self, binding: &Binding, entry: &str) -> Option<BindingTarget<'a>> {
        if entry == EVERY_WORKSPACE {
            return Some(BindingTarget {
                coverage: Coverage::by_entry(binding, entry, entry)?,
                number: ALL_WORKSPACES,
                settings: None,
            });
        }
        let id = *self.policy.workspace_ids.get(entry)?;
        let name = &self.policy.workspaces[id].name;
        Some(BindingTarget {
            coverage: Coverage::by_entry(binding, entry, name)?,
            number: id.number(),
            settings: self.document.workspace(name),
        })
    }

    fn grant(
        &mut self,
        binding: &'a Arc<Binding>,
        target: BindingTarget,
        through_inert_group: bool,
    ) -> Grant {
        let role_id = self.role(&binding.role);
        let policy = &mut self.policy;
        let scope_id = *(self.scopes.entry(Scope::of(binding, None)))
            .or_insert_with(|| policy.scopes.push(binding.clone()));
        let role = &policy.roles[role_id];
        let scope = Scope::of(binding, role.source.as_deref()).through_group(through_inert_group);
        let is_unconditional = is_unconditional(scope, target.settings);
        let shape = BindingShape {
            role: role_id.number(),
            scope: scope_id.number(),
            through_inert_group,
            platform: binding.platform,
            coverage: target.coverage,
            is_unconditional,
        };
        let (number, filter) = *self.bindings.entry(shape).or_insert_with(|| {
            let namespaces = policy
                .namespaces
                .around(scope.namespaces.unwrap_or_default());
            let mut permissions = role.permissions;
            let mut in_trie = None;
            if !scope.counts_for_endpoints() {
                permissions = permissions.without(Permissions::ENDPOINTS);
            } else if is_unconditional && let Some((trie, bit)) = role.in_trie {
                in_trie = Some((trie, HeldRoles::one(bit, target.coverage, binding.platform)));
            }
            let id = policy.bindings.push(IndexedBinding {
                role: role_id,
                scope: scope_id,
                through_inert_group,
                platform: binding.platform,
                coverage: target.coverage,
                namespaces,
                is_unconditional,
                in_trie,
            });
            (
                Number(id.number()),
                GrantFilter::new(permissions, namespaces),
            )
        });
        Grant {
            filter,
            workspace: target.number,
            binding: number,
        }
    }

    /// Stores each principal's grants as one list, and hands an RbacGroup's list to its members.
    fn add_lists(
        &mut self,
        grants: BTreeMap<Principal, Vec<LooseGrant<'a>>>,
    ) -> HashMap<Principal, Vec<GrantList>> {
        let mut lists = HashMap::<Principal, Vec<GrantList>>::default();
        for (principal, loose) in grants {
            let list = self.add_list(loose);
            if let Principal::RbacGroup(key) = &principal {
                let key = self.policy.keys.push(key);
                self.policy.group_keys.insert(list.start(), key);
            }
            for member in self.document.members_of(&principal) {
                lists.entry(canonical(member)).or_default().push(list);
            }
        }
        lists
    }

    fn add_list(&mut self, mut loose: Vec<LooseGrant<'a>>) -> GrantList {
        loose.sort_by_key(|one| one.grant.workspace);
        let list = self.policy.grants.extend(loose.iter().map(|one| one.grant));
        self.policy
            .binding_keys
            .extend(loose.iter().map(|one| one.binding_key));
        let mut start = list.start();
        for run in loose.chunk_by(|one, next| one.grant.workspace == next.grant.workspace) {
            if run.len() > MAX_SCANNED {
                let needs = run.iter().map(|one| need_of(one.binding, self.document));
                self.policy.long_runs.insert(start, PrefixIndex::new(needs));
            }
            start += run.len() as u32;
        }
        list
    }

    fn add_subjects(&mut self, mut lists: HashMap<Principal, Vec<GrantList>>) {
        let policy = &mut self.policy;
        for (key, account) in &self.document.service_accounts {
            let state = AccountState::of(Some(account));
            let own = lists.remove(&Principal::ServiceAccount(key.clone()));
            let grants = SubjectGrants::new(own.unwrap_or_default(), &mut policy.overflow);
            policy
                .service_accounts
                .insert(key, IndexedAccount { state, grants });
        }
        let users = lists.keys().filter(|one| matches!(one, Principal::User(_)));
        policy.users.reserve(users.count());
        for (principal, own) in lists {
            let grants = SubjectGrants::new(own, &mut policy.overflow);
            match principal {
                // Finding a name in the index stands in for checking it.
                Principal::User(name) if !is_printable(&name) => {}
                Principal::User(name) => _ = policy.users.insert(&name, grants),
                Principal::Group(name) => _ = policy.external_groups.insert(&name, grants),
                Principal::AllUsers => policy.all_users = grants,
                Principal::AllServiceAccounts => policy.all_service_accounts = grants,
                // Groups do not nest, and the service accounts that are left do not exist.
                Principal::RbacGroup(_) | Principal::ServiceAccount(_) => {}
            }
        }
    }
}

fn is_inert_group(subject: &Principal, document: &Document) -> bool {
    match subject {
        Principal::RbacGroup(key) => document.group(key).is_some_and(|group| group.inert),
        _ => false,
    }
}

/// Whether [`Scope::counts`] says yes to every effect on every resource within the scope's
/// namespaces, at all times. `workspace` is `None` for a binding to `*`.
fn is_unconditional(scope: Scope, workspace: Option<&Workspace>) -> bool {
    // No `..` here: a new field of a scope is a new condition, which the short cuts would skip.
    let Scope {
        namespaces,
        resources,
        window,
        inert_role,
        inert_binding,
    } = scope;
    let is_one_subtree = match (namespaces, workspace) {
        (None, _) => true,
        (Some([only]), Some(workspace)) => in_play::grants_in(only, workspace),
        (Some(_), _) => false,
    };
    is_one_subtree
        && resources.is_none()
        && window == Window::default()
        && !inert_role
        && !inert_binding
}

/// What a request must have for any of the binding's rules to count.
fn need_of<'a>(binding: &'a Binding, document: &'a Document) -> Need<'a> {
    let role = document.role(&binding.role);
    let scope = Scope::of(binding, role);
    let by_binding = || Need::of_names(scope.resources?, MAX_SCANNED);
    let by_role = || {
        // An endpoint request has no name, so a role whose endpoint rules count needs none.
        let role =
            role.filter(|role| role.endpoints.is_empty() || !scope.counts_for_endpoints())?;
        Need::of_names(role.resources.iter().map(|rule| &rule.on), MAX_SCANNED)
    };
    let by_namespace = || {
        let entries = scope.namespaces.filter(|all| all.len() <= MAX_SCANNED)?;
        Some(Need::Namespace(
            entries.iter().map(Namespace::as_str).collect(),
        ))
    };
    by_binding()
        .or_else(by_role)
        .or_else(by_namespace)
        .unwrap_or(Need::Nothing)
}
