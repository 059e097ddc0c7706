//! The roles of one Kubernetes namespace, with the words and the tries that they share.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;

use super::role::IndexedRole;
use super::table::{Id, Table};
use super::trie::{ROLES_PER_TRIE, RoleSet, Trie};
use super::words::Vocabulary;
use crate::engine::document::Role;
use crate::engine::text::Text;

#[derive(Debug, Default)]
pub struct RoleBook {
    pub vocabulary: Vocabulary,
    /// A role that was deleted leaves an empty one in its place.
    pub roles: Table<IndexedRole>,
    ids: HashMap<Text, Id<IndexedRole>>,
    /// The first has the first 32 roles, and so on.
    pub tries: Table<Trie>,
}

/// The trie that has a role's endpoint rules, and the role's bit there.
#[inline]
pub fn place_in_trie(role: Id<IndexedRole>) -> (Id<Trie>, RoleSet) {
    let trie = Id::new(role.number() / ROLES_PER_TRIE);
    (trie, 1 << (role.number() % ROLES_PER_TRIE))
}

impl RoleBook {
    /// The book of these roles. Each role and each word keeps the number that it has in this one.
    /// So a layer stays right for as long as the roles that it binds stay the same.
    pub fn followed_by<'a>(&self, roles: impl Iterator<Item = (&'a Text, &'a Arc<Role>)>) -> Self {
        let mut by_number = BTreeMap::new();
        let mut newcomers = Vec::new();
        for (key, role) in roles {
            match self.find(key) {
                Some(id) => _ = by_number.insert(id.number(), (key, role)),
                None => newcomers.push((key, role)),
            }
        }

        let mut book = Self {
            vocabulary: self.vocabulary.clone(),
            ..Self::default()
        };
        book.roles.reserve(by_number.len() + newcomers.len());
        let mut newcomers = newcomers.into_iter();
        let mut number = 0;
        while !by_number.is_empty() || newcomers.len() > 0 {
            let placed = by_number.remove(&number).or_else(|| newcomers.next());
            let source = placed.map(|(_, role)| role);
            let id = book
                .roles
                .push(IndexedRole::new(source, &mut book.vocabulary));
            book.ids.extend(placed.map(|(key, _)| (key.clone(), id)));
            number += 1;
        }

        for sharing in book.roles.starting_at(0).chunks(ROLES_PER_TRIE as usize) {
            let rules = sharing.iter().map(IndexedRole::endpoint_rules);
            book.tries.push(Trie::new(rules));
        }
        book
    }

    pub fn find(&self, key: &str) -> Option<Id<IndexedRole>> {
        self.ids.get(key).copied()
    }
}
