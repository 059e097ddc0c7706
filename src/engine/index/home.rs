//! The roles, groups and service accounts of each Kubernetes namespace. They are indexed once,
//! however many workspaces use them.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;

use super::memberships::Memberships;
use super::role::IndexedRole;
use super::role_book::RoleBook;
use super::table::{Id, Table};
use crate::engine::document::{Document, Section, in_home};
use crate::engine::rules::admission::AccountState;
use crate::engine::text::{Text, key};

#[derive(Clone, Debug, Default)]
pub struct Home {
    name: Text,
    pub roles: Arc<RoleBook>,
    accounts: Arc<Accounts>,
    /// `None` until a layer needs it.
    pub memberships: Option<Arc<Memberships>>,
}

#[derive(Debug, Default)]
struct Accounts {
    /// By key.
    states: HashMap<Text, AccountState>,
    /// Their keys, by the name of the Kubernetes service account that each stands for.
    of_pods: HashMap<Text, Text>,
}

#[derive(Clone, Copy, Debug)]
pub struct RoleId {
    pub home: Id<Home>,
    pub role: Id<IndexedRole>,
}

/// A home keeps its id in every later version, so that the layers which refer to it can stay.
#[derive(Clone, Debug, Default)]
pub struct Homes {
    ids: Arc<HashMap<Text, Id<Home>>>,
    pub all: Table<Home>,
}

fn homes_changed<'a, T: Eq>(before: &'a Section<T>, after: &'a Section<T>) -> BTreeSet<&'a str> {
    let differences = after.differences_from(before).into_iter();
    differences.map(|entry| key::home(entry.key)).collect()
}

impl Homes {
    pub fn updated(&self, before: &Document, after: &Document) -> Self {
        let mut homes = self.clone();
        for name in homes_changed(&before.roles, &after.roles) {
            let home = homes.entry(name);
            home.roles = Arc::new(home.roles.followed_by(in_home(&after.roles, name)));
        }
        for name in homes_changed(&before.groups, &after.groups) {
            homes.entry(name).memberships = None;
        }
        for name in homes_changed(&before.service_accounts, &after.service_accounts) {
            homes.entry(name).accounts = Arc::new(Accounts::of(name, after));
        }
        homes
    }

    fn entry(&mut self, name: &str) -> &mut Home {
        let id = self.ids.get(name).copied().unwrap_or_else(|| {
            let id = self.all.push(Home {
                name: name.into(),
                ..Home::default()
            });
            Arc::make_mut(&mut self.ids).insert(name.into(), id);
            id
        });
        &mut self.all[id]
    }

    pub fn index_members(&mut self, id: Id<Home>, document: &Document) {
        let home = &mut self.all[id];
        if home.memberships.is_none() {
            let groups = in_home(&document.groups, &home.name);
            home.memberships = Some(Arc::new(Memberships::of(groups)));
        }
    }

    /// The home of the object with this key.
    pub fn find(&self, key: &str) -> Option<Id<Home>> {
        self.ids.get(key::home(key)).copied()
    }

    pub fn find_role(&self, key: &str) -> Option<RoleId> {
        let home = self.find(key)?;
        let role = self.all[home].roles.find(key)?;
        Some(RoleId { home, role })
    }

    #[inline]
    pub fn role(&self, id: RoleId) -> &IndexedRole {
        &self.all[id.home].roles.roles[id.role]
    }

    pub fn account_state(&self, key: &str) -> AccountState {
        let home = self.find(key).map(|id| &self.all[id]);
        let state = home.and_then(|home| home.accounts.states.get(key));
        state.copied().unwrap_or(AccountState::Unknown)
    }

    /// The key of the ServiceAccount that stands for a Kubernetes service account.
    pub fn account_of_pod(&self, namespace: &str, name: &str) -> Option<&Text> {
        let home = &self.all[*self.ids.get(namespace)?];
        home.accounts.of_pods.get(name)
    }
}

impl Accounts {
    fn of(home: &str, document: &Document) -> Self {
        let mut accounts = Self::default();
        for (key, account) in in_home(&document.service_accounts, home) {
            let state = AccountState::of(Some(account));
            accounts.states.insert(key.clone(), state);
            if let Some(name) = &account.kubernetes_service_account {
                accounts.of_pods.insert(name.clone(), key.clone());
            }
        }
        accounts
    }
}
