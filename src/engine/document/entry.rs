//! One object of a document, whatever its kind.

use std::sync::Arc;

use serde::Serialize;

use super::api::Api;
use super::binding::Binding;
use super::role::Role;
use super::root::{Document, Section};
use super::subjects::{Group, ServiceAccount};
use super::workspace::Workspace;
use crate::engine::text::Text;

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum Entry {
    Workspace(Arc<Workspace>),
    Role(Arc<Role>),
    Group(Arc<Group>),
    ServiceAccount(Arc<ServiceAccount>),
    Binding(Arc<Binding>),
    Api(Arc<Api>),
}

/// The sections of a document, in their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum SectionName {
    Workspaces,
    Roles,
    Groups,
    ServiceAccounts,
    Bindings,
    Apis,
}

impl Entry {
    pub fn section(&self) -> SectionName {
        match self {
            Self::Workspace(_) => SectionName::Workspaces,
            Self::Role(_) => SectionName::Roles,
            Self::Group(_) => SectionName::Groups,
            Self::ServiceAccount(_) => SectionName::ServiceAccounts,
            Self::Binding(_) => SectionName::Bindings,
            Self::Api(_) => SectionName::Apis,
        }
    }
}

/// An entry that differs between two documents.
#[derive(Debug)]
pub struct EntryChange<'a> {
    pub key: &'a Text,
    pub before: Option<Entry>,
    pub after: Option<Entry>,
}

fn entries_in<T>(
    section: &Section<T>,
    wrap: fn(Arc<T>) -> Entry,
) -> impl Iterator<Item = (&Text, Entry)> {
    section
        .iter()
        .map(move |(key, value)| (key, wrap(value.clone())))
}

fn changes_in<'a, T: Eq>(
    before: &'a Section<T>,
    after: &'a Section<T>,
    wrap: fn(Arc<T>) -> Entry,
) -> impl Iterator<Item = EntryChange<'a>> {
    let differences = after.differences_from(before).into_iter();
    differences.map(move |difference| EntryChange {
        key: difference.key,
        before: difference.before.cloned().map(wrap),
        after: difference.after.cloned().map(wrap),
    })
}

impl Document {
    pub(crate) fn entries(&self) -> impl Iterator<Item = (&Text, Entry)> {
        entries_in(&self.workspaces, Entry::Workspace)
            .chain(entries_in(&self.roles, Entry::Role))
            .chain(entries_in(&self.groups, Entry::Group))
            .chain(entries_in(&self.service_accounts, Entry::ServiceAccount))
            .chain(entries_in(&self.bindings, Entry::Binding))
            .chain(entries_in(&self.apis, Entry::Api))
    }

    /// In the order of the sections, and then of the keys. It is quick if this document was made by
    /// changing a copy of the other.
    pub(crate) fn changes_since<'a>(
        &'a self,
        before: &'a Self,
    ) -> impl Iterator<Item = EntryChange<'a>> {
        // No `..` here, so that a change to a new section cannot be missed.
        let Self {
            format: _,
            workspaces,
            roles,
            groups,
            service_accounts,
            bindings,
            apis,
        } = self;
        let accounts = &before.service_accounts;
        changes_in(&before.workspaces, workspaces, Entry::Workspace)
            .chain(changes_in(&before.roles, roles, Entry::Role))
            .chain(changes_in(&before.groups, groups, Entry::Group))
            .chain(changes_in(
                accounts,
                service_accounts,
                Entry::ServiceAccount,
            ))
            .chain(changes_in(&before.bindings, bindings, Entry::Binding))
            .chain(changes_in(&before.apis, apis, Entry::Api))
    }

    /// An equal entry that is there already stays.
    pub(crate) fn put(&mut self, key: &Text, entry: Entry) {
        match entry {
            Entry::Workspace(workspace) => self.workspaces.set(key, Some(workspace)),
            Entry::Role(role) => self.roles.set(key, Some(role)),
            Entry::Group(group) => self.groups.set(key, Some(group)),
            Entry::ServiceAccount(account) => self.service_accounts.set(key, Some(account)),
            Entry::Binding(binding) => self.bindings.set(key, Some(binding)),
            Entry::Api(api) => self.apis.set(key, Some(api)),
        };
    }

    pub(crate) fn remove(&mut self, section: SectionName, key: &Text) {
        match section {
            SectionName::Workspaces => self.workspaces.set(key, None),
            SectionName::Roles => self.roles.set(key, None),
            SectionName::Groups => self.groups.set(key, None),
            SectionName::ServiceAccounts => self.service_accounts.set(key, None),
            SectionName::Bindings => self.bindings.set(key, None),
            SectionName::Apis => self.apis.set(key, None),
        };
    }

    /// A document that equals `other`, and shares with this one all that is the same in both.
    pub(crate) fn changed_into(&self, other: &Self) -> Self {
        let mut changed = self.clone();
        for EntryChange { key, before, after } in other.changes_since(self) {
            match (before, after) {
                (_, Some(entry)) => changed.put(key, entry),
                (Some(gone), None) => changed.remove(gone.section(), key),
                (None, None) => {}
            }
        }
        changed
    }
}
