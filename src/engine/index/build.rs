//! Builds the index from a document.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::endpoints::{Held, Trie};
use super::namespaces::{Namespaces, in_tree_order};
use super::role::RoleIndex;
use super::selector::SelectorIndex;
use super::shortlist::{Need, SHORT, Shortlist};
use super::sieve::{BATCH, ENDPOINTS, Sieve};
use super::table::Id;
use super::{ANY_WORKSPACE, Grant, Holding, Holdings, Policy, Scope, Terms, WorkspaceIndex};
use crate::engine::document::{Binding, Document, EVERY_WORKSPACE, Principal, Selector, Window};
use crate::engine::names::{Namespace, Text, is_printable};

impl Policy {
    /// Indexes a document. The time taken grows linearly with its size.
    pub fn new(document: &Document) -> Self {
        let declared = document
            .workspaces
            .values()
            .map(|workspace| &workspace.namespaces);
        let bound = document
            .bindings
            .values()
            .map(|binding| &binding.namespaces);
        let policy = Self {
            namespaces: Namespaces::new(declared.chain(bound).flatten().flatten()),
            ..Self::default()
        };
        let (roles, scopes, terms, tries) = Default::default();
        let mut builder = Builder {
            document,
            policy,
            roles,
            scopes,
            terms,
            tries,
        };
        builder.workspaces();
        let grants = builder.grants();
        let holdings = builder.holdings(grants);
        builder.subjects(holdings);
        let mut policy = builder.policy;
        let padding = policy.grants.iter().next().copied();
        policy
            .grants
            .extend(padding.into_iter().cycle().take(BATCH));
        policy.grants.shrink();
        policy.bindings.shrink_to_fit();
        policy.keys.shrink();
        policy
    }
}

type ScopeKey<'a> = (
    Option<&'a [Namespace]>,
    Option<&'a [Selector]>,
    Window,
    bool,
);

/// The numbers of a role and a scope, and whether the terms are plain, the platform's and named.
type TermsKey = (u32, u32, [bool; 3]);

/// A grant, with its binding and the number of that binding's key.
type Granted<'a> = (Grant, &'a Binding, u32);

struct Builder<'a> {
    document: &'a Document,
    policy: Policy,
    roles: HashMap<&'a Text, Id<RoleIndex>>,
    scopes: HashMap<ScopeKey<'a>, Id<Scope>>,
    terms: HashMap<TermsKey, (Id<Terms>, Sieve)>,
    /// For each Kubernetes namespace, the trie that its next role joins.
    tries: HashMap<&'a str, Id<Trie>>,
}

impl<'a> Builder<'a> {
    fn role(&mut self, key: &'a Text) -> Id<RoleIndex> {
        let Self {
            document,
            policy,
            roles,
            tries,
            ..
        } = self;
        *roles.entry(key).or_insert_with(|| {
            let source = document.roles.get(key);
            let endpoints = source
                .filter(|role| !role.endpoints.is_empty())
                .map(|role| {
                    let home = key.split_once('/').map_or("", |(home, _)| home);
                    let open = tries
                        .get(home)
                        .copied()
                        .filter(|trie| !policy.tries[*trie].is_full());
                    let trie = open.unwrap_or_else(|| policy.tries.push(Trie::new()));
                    tries.insert(home, trie);
                    (trie, policy.tries[trie].add(&role.endpoints))
                });
            policy
                .roles
                .push(RoleIndex::new(key, source, endpoints, &mut policy.words))
        })
    }

    fn scope(&mut self, binding: &'a Binding, inert: bool) -> Id<Scope> {
        let (namespaces, resources) = (binding.namespaces.as_deref(), binding.resources.as_deref());
        let (policy, window) = (&mut self.policy, binding.window());
        *self
            .scopes
            .entry((namespaces, resources, window, inert))
            .or_insert_with(|| {
                let index = |selector| SelectorIndex::new(selector, &mut policy.words);
                let resources = resources.map(|all| all.iter().map(index).collect());
                policy.scopes.push(Scope {
                    namespaces: namespaces.map(Box::from),
                    resources,
                    window,
                    inert,
                })
            })
    }

    /// `workspace` is `None` for a binding to `*`.
    fn grant(
        &mut self,
        binding: &'a Binding,
        workspace: Option<Id<WorkspaceIndex>>,
        inert: bool,
    ) -> Grant {
        let (role, scope) = (self.role(&binding.role), self.scope(binding, inert));
        let (policy, platform, named) = (
            &mut self.policy,
            binding.platform,
            workspace.is_some() || binding.pinned,
        );
        let are_plain = !(inert || policy.roles[role].inert)
            && binding.resources.is_none()
            && binding.window() == Window::default()
            && match binding.namespaces.as_deref() {
                None => true,
                Some([only]) => workspace.is_some_and(|id| policy.workspaces[id].declares(only)),
                Some(_) => false,
            };
        let key = (role.number(), scope.number(), [are_plain, platform, named]);
        let (terms, sieve) = *self.terms.entry(key).or_insert_with(|| {
            let namespaces = policy
                .namespaces
                .around(binding.namespaces.as_deref().unwrap_or_default());
            let permissions = policy.roles[role].bits
                & if binding.is_narrowed() {
                    !ENDPOINTS
                } else {
                    u64::MAX
                };
            let endpoints = policy.roles[role].endpoints.filter(|_| are_plain);
            let endpoints = endpoints.map(|(trie, bit)| (trie, Held::one(bit, platform, named)));
            let terms = Terms {
                role,
                scope,
                namespaces,
                are_plain,
                platform,
                named,
                endpoints,
            };
            (
                policy.terms.push(terms),
                Sieve::new(permissions, namespaces),
            )
        });
        Grant {
            sieve,
            workspace: workspace.map_or(ANY_WORKSPACE, Id::number),
            terms,
        }
    }

    fn workspaces(&mut self) {
        let (mut names, mut aliases) = (Vec::new(), Vec::new());
        for (name, source) in &self.document.workspaces {
            let index = WorkspaceIndex {
                name: name.clone(),
                source: source.clone(),
                enforcement: source.enforcement,
                closed: source.closed,
                declared: source
                    .namespaces
                    .as_ref()
                    .map(|all| in_tree_order(all.iter()).into()),
                ceiling: source.ceiling.as_ref().map(|key| self.role(key)),
            };
            let id = self.policy.workspaces.push(index);
            names.push((name, id));
            aliases.extend(source.aliases.iter().map(|alias| (alias, id)));
        }
        // Finding a name in the index stands in for checking it, here and for users.
        for (name, id) in names
            .into_iter()
            .chain(aliases)
            .filter(|(name, _)| is_printable(name))
        {
            self.policy.workspace_ids.insert(name, id);
        }
    }

    /// In order, so that the same document always gives the same index, and so the same deciding binding in a log.
    fn grants(&mut self) -> BTreeMap<Principal, Vec<Granted<'a>>> {
        let document = self.document;
        let mut grants = HashMap::<Principal, Vec<Granted>>::default();
        for (key, binding) in &document.bindings {
            let key = self.policy.keys.push(key);
            for name in &binding.workspaces {
                // Only requests may use an alias.
                let id = self
                    .policy
                    .workspace_ids
                    .get(name)
                    .filter(|id| self.policy.workspaces[*id].name == *name);
                let id = match id {
                    _ if **name == *EVERY_WORKSPACE => None,
                    None => continue,
                    found => found,
                };
                let own = self.grant(binding, id, binding.inert);
                for subject in &binding.subjects {
                    let through_inert = matches!(subject, Principal::RbacGroup(key)
                        if document.groups.get(key).is_some_and(|group| group.inert));
                    let grant = if through_inert {
                        self.grant(binding, id, true)
                    } else {
                        own
                    };
                    grants
                        .entry(subject.canonical())
                        .or_default()
                        .push((grant, binding, key));
                }
            }
        }
        grants.into_iter().collect()
    }

    /// What a request must have for the binding to count.
    fn need(&self, binding: &'a Binding) -> Need<'a> {
        let role = self
            .document
            .roles
            .get(&binding.role)
            .filter(|role| role.endpoints.is_empty() || binding.is_narrowed());
        let namespaces = binding.namespaces.as_ref().filter(|all| all.len() <= SHORT);
        (binding
            .resources
            .as_ref()
            .and_then(|selectors| Need::of_any(selectors.iter(), SHORT)))
        .or_else(|| Need::of_any(role?.resources.iter().map(|rule| &rule.on), SHORT))
        .or_else(|| {
            Some(Need::Namespace(
                namespaces?.iter().map(Namespace::as_str).collect(),
            ))
        })
        .unwrap_or(Need::Nothing)
    }

    fn holding(&mut self, mut held: Vec<Granted<'a>>) -> Holding {
        held.sort_by_key(|(grant, ..)| grant.workspace);
        let holding = self
            .policy
            .grants
            .extend(held.iter().map(|(grant, ..)| *grant));
        self.policy
            .bindings
            .extend(held.iter().map(|(.., key)| key));
        let mut start = holding.start();
        for run in held.chunk_by(|(one, ..), (other, ..)| one.workspace == other.workspace) {
            if run.len() > SHORT {
                let shortlist =
                    Shortlist::new(run.iter().map(|(_, binding, _)| self.need(binding)));
                self.policy.crowds.insert(start, shortlist);
            }
            start += run.len() as u32;
        }
        holding
    }

    fn holdings(
        &mut self,
        grants: BTreeMap<Principal, Vec<Granted<'a>>>,
    ) -> HashMap<Principal, Vec<Holding>> {
        let mut holdings = HashMap::<Principal, Vec<Holding>>::default();
        for (principal, held) in grants {
            let holding = self.holding(held);
            if let Principal::RbacGroup(key) = &principal {
                self.policy
                    .groups
                    .insert(holding.start(), self.policy.keys.push(key));
                let members = self
                    .document
                    .groups
                    .get(key)
                    .into_iter()
                    .flat_map(|group| &group.members);
                members.for_each(|member| {
                    holdings
                        .entry(member.canonical())
                        .or_default()
                        .push(holding)
                });
            } else {
                holdings.entry(principal).or_default().push(holding);
            }
        }
        holdings
    }

    fn subjects(&mut self, mut holdings: HashMap<Principal, Vec<Holding>>) {
        let policy = &mut self.policy;
        let mut pack = |held| Holdings::new(held, &mut policy.further_holdings);
        for (key, account) in &self.document.service_accounts {
            let held = holdings
                .remove(&Principal::ServiceAccount(key.clone()))
                .unwrap_or_default();
            policy
                .service_accounts
                .insert(key, (!account.disabled).then(|| pack(held)));
        }
        policy.users.reserve(
            holdings
                .keys()
                .filter(|principal| matches!(principal, Principal::User(_)))
                .count(),
        );
        for (principal, held) in holdings {
            match principal {
                Principal::User(name) if !is_printable(&name) => {}
                Principal::User(name) => _ = policy.users.insert(&name, pack(held)),
                Principal::Group(name) => _ = policy.external_groups.insert(&name, pack(held)),
                Principal::AllUsers => policy.all_users = pack(held),
                Principal::AllServiceAccounts => policy.all_service_accounts = pack(held),
                // Groups do not nest, and the service accounts that are left do not exist.
                Principal::RbacGroup(_) | Principal::ServiceAccount(_) => {}
            }
        }
    }
}
