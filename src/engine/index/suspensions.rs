//! Finds the bindings that suspend a subject. They are few, so they have small tables of their own,
//! and a policy without any pays nothing for them.

use std::sync::Arc;

use jiff::Timestamp;

use super::name_map::NameMap;
use super::table::{Id, Table};
use crate::engine::document::{Binding, Document, Principal};
use crate::engine::request::Subject;
use crate::engine::rules::suspension;
use crate::engine::rules::user_names::{canonical, needs_folding};
use crate::engine::text::Text;

#[derive(Debug)]
struct Suspension {
    binding_key: Text,
    binding: Arc<Binding>,
}

/// The suspensions that name one principal.
type List = Vec<Id<Suspension>>;

#[derive(Debug, Default)]
pub struct Suspensions {
    all: Table<Suspension>,
    lists: Table<List>,
    /// By canonical name.
    users: NameMap<Id<List>>,
    external_groups: NameMap<Id<List>>,
    service_accounts: NameMap<Id<List>>,
    all_users: List,
    all_service_accounts: List,
}

impl Suspensions {
    /// `None` if the document has none.
    pub fn of(document: &Document) -> Option<Box<Self>> {
        let mut found: Option<Box<Self>> = None;
        for (key, binding) in &document.bindings {
            if !suspension::is_suspending_binding(binding) {
                continue;
            }
            let suspensions = found.get_or_insert_default();
            let id = suspensions.all.push(Suspension {
                binding_key: key.clone(),
                binding: binding.clone(),
            });
            for member in binding
                .subjects
                .iter()
                .flat_map(|one| document.members_of(one))
            {
                suspensions.add(&canonical(member), id);
            }
        }
        found
    }

    fn add(&mut self, principal: &Principal, id: Id<Suspension>) {
        let (names, name) = match principal {
            Principal::User(name) => (&mut self.users, name),
            Principal::Group(name) => (&mut self.external_groups, name),
            Principal::ServiceAccount(key) => (&mut self.service_accounts, key),
            Principal::AllUsers => return self.all_users.push(id),
            Principal::AllServiceAccounts => return self.all_service_accounts.push(id),
            // Groups do not nest.
            Principal::RbacGroup(_) => return,
        };
        let list = match names.get(name) {
            Some(list) => *list,
            None => names.insert(name, self.lists.push(List::new())),
        };
        self.lists[list].push(id);
    }

    /// The key of a binding that suspends the subject. Nothing here allocates.
    pub fn find(&self, subject: Subject, workspace: &str, now: Timestamp) -> Option<&str> {
        let (own, everyone) = match subject {
            Subject::User { name, .. } if needs_folding(name) => {
                (self.users.get_in_lower_case(name), &self.all_users)
            }
            Subject::User { name, .. } => (self.users.get(name), &self.all_users),
            Subject::ServiceAccount(key) => {
                (self.service_accounts.get(key), &self.all_service_accounts)
            }
        };
        let of_groups = subject
            .groups()
            .iter()
            .filter_map(|name| self.external_groups.get(name));
        let by_name = own
            .into_iter()
            .chain(of_groups)
            .flat_map(|list| &self.lists[*list]);
        let mut candidates = by_name.chain(everyone).map(|id| &self.all[*id]);
        let found = candidates.find(|one| suspension::counts(&one.binding, workspace, now))?;
        Some(&found.binding_key)
    }
}
