//! Finds what is kept under each of the names by which a policy can know a subject.

use super::name_map::{CacheLine, NameMap};
use crate::engine::document::Principal;
use crate::engine::request::Subject;
use crate::engine::rules::user_names;
use crate::engine::text::is_printable;

/// Under which name the policy knows a subject.
#[derive(Clone, Copy)]
pub enum KnownAs<'a> {
    Itself,
    ExternalGroup(&'a str),
    Everyone,
}

#[derive(Debug)]
#[repr(C)]
pub struct SubjectMap<V> {
    /// By canonical name.
    users: NameMap<V, 2, CacheLine>,
    all_users: Option<V>,
    external_groups: NameMap<V>,
    service_accounts: NameMap<V>,
    all_service_accounts: Option<V>,
}

impl<V> Default for SubjectMap<V> {
    fn default() -> Self {
        Self {
            users: NameMap::default(),
            all_users: None,
            external_groups: NameMap::default(),
            service_accounts: NameMap::default(),
            all_service_accounts: None,
        }
    }
}

impl<V: Copy> SubjectMap<V> {
    /// The principals are canonical. `pack` gets the distinct items of each, in order.
    pub fn new<T: Copy + Ord>(
        mut pairs: Vec<(Principal, T)>,
        mut pack: impl FnMut(Vec<T>) -> V,
    ) -> Self {
        pairs.sort_unstable();
        pairs.dedup();
        let by_principal = || pairs.chunk_by(|(one, _), (next, _)| one == next);

        let mut map = Self::default();
        let is_user = |same: &&[_]| matches!(same, [(Principal::User(_), _), ..]);
        map.users.reserve(by_principal().filter(is_user).count());
        for same in by_principal() {
            let [(principal, _), ..] = same else { continue };
            let value = pack(same.iter().map(|(_, item)| *item).collect());
            match principal {
                // Finding a name in the index stands in for checking it.
                Principal::User(name) if !is_printable(name) => {}
                Principal::User(name) => _ = map.users.insert(name, value),
                Principal::Group(name) => _ = map.external_groups.insert(name, value),
                Principal::ServiceAccount(key) => _ = map.service_accounts.insert(key, value),
                Principal::AllUsers => map.all_users = Some(value),
                Principal::AllServiceAccounts => map.all_service_accounts = Some(value),
                // Groups do not nest.
                Principal::RbacGroup(_) => {}
            }
        }
        map
    }

    /// What is kept under the subject's own name.
    #[inline(always)]
    pub fn own(&self, subject: Subject) -> Option<&V> {
        match subject {
            // Most names come in their canonical spelling, so that is tried first.
            Subject::User { name, .. } => match self.users.get(name) {
                None if user_names::needs_folding(name) => self.users.get_in_lower_case(name),
                found => found,
            },
            Subject::ServiceAccount(key) => self.service_accounts.get(key),
        }
    }

    /// What is kept under its external groups, and for everyone of its sort.
    #[inline(always)]
    pub fn shared<'s>(&self, subject: Subject<'s>) -> impl Iterator<Item = (KnownAs<'s>, &V)> {
        let groups = match self.names_external_groups() {
            true => subject.groups(),
            false => &[],
        };
        let of_groups = groups.iter().filter_map(|name| {
            let value = self.external_groups.get(name)?;
            Some((KnownAs::ExternalGroup(name), value))
        });
        let of_everyone = match subject {
            Subject::User { .. } => &self.all_users,
            Subject::ServiceAccount(_) => &self.all_service_accounts,
        };
        of_groups.chain(of_everyone.iter().map(|value| (KnownAs::Everyone, value)))
    }

    pub fn all<'s>(&self, subject: Subject<'s>) -> impl Iterator<Item = (KnownAs<'s>, &V)> {
        let own = self.own(subject).map(|value| (KnownAs::Itself, value));
        own.into_iter().chain(self.shared(subject))
    }

    #[inline(always)]
    pub fn names_external_groups(&self) -> bool {
        self.external_groups.len() > 0
    }
}
