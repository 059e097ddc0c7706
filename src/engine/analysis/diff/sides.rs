//! The two policies, and whom the difference between them can reach.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashSet;
use jiff::Timestamp;

use crate::engine::analysis::classes::Allowance;
use crate::engine::analysis::stand_in::Stranger;
use crate::engine::budget::Budget;
use crate::engine::document::{EVERY_WORKSPACE, Principal, Section};
use crate::engine::index::Inspector;
use crate::engine::rules::admission::AccountState;
use crate::engine::rules::user_names::canonical;
use crate::engine::text::Text;

/// What the comparisons of all workspaces share.
pub struct Sides<'a> {
    pub old: &'a Inspector,
    pub new: &'a Inspector,
    pub stranger: Stranger,
    pub allowance: Allowance<'a>,
    /// Whether some binding or bound group of either side names an external group.
    pub names_external_groups: bool,
    /// Answers are compared from this moment on.
    pub from: Timestamp,
    /// The service accounts that are enabled on one side only.
    pub switched_accounts: BTreeSet<Principal>,
    /// Under each entry of bindings' `workspaces`, `*` included: whom the bindings name that have
    /// changed, or whose role or group has.
    touched: BTreeMap<Text, BTreeSet<Principal>>,
}

impl<'a> Sides<'a> {
    pub fn new(
        old: &'a Inspector,
        new: &'a Inspector,
        from: Timestamp,
        budget: &'a Budget,
    ) -> Self {
        let accounts = changed_keys(
            &old.document().service_accounts,
            &new.document().service_accounts,
        );
        let switched_accounts = accounts
            .into_iter()
            .filter(|key| is_enabled(old, key) != is_enabled(new, key))
            .map(|key| Principal::ServiceAccount(key.clone()))
            .collect();
        let named = || [old, new].into_iter().flat_map(named_anywhere);
        Self {
            old,
            new,
            stranger: Stranger::to(named()),
            allowance: Allowance::for_query(budget),
            names_external_groups: named().any(|one| matches!(one, Principal::Group(_))),
            from,
            switched_accounts,
            touched: touched(old, new),
        }
    }

    /// The old one first.
    pub fn both(&self) -> [&'a Inspector; 2] {
        [self.old, self.new]
    }

    pub fn touched_in(&self, workspace: &str) -> BTreeSet<Principal> {
        [workspace, EVERY_WORKSPACE]
            .into_iter()
            .filter_map(|entry| self.touched.get(entry))
            .flatten()
            .cloned()
            .collect()
    }
}

pub fn named_anywhere(side: &Inspector) -> impl Iterator<Item = &Principal> {
    let bindings = side.document().bindings.values();
    side.expand_groups(bindings.flat_map(|binding| &binding.subjects))
}

pub fn is_enabled(side: &Inspector, account: &str) -> bool {
    AccountState::of(side.document().service_account(account)) == AccountState::Enabled
}

fn changed_keys<'a, T: Eq>(old: &'a Section<T>, new: &'a Section<T>) -> HashSet<&'a Text> {
    let differences = new.differences_from(old).into_iter();
    differences.map(|difference| difference.key).collect()
}

fn touched(old: &Inspector, new: &Inspector) -> BTreeMap<Text, BTreeSet<Principal>> {
    let roles = changed_keys(&old.document().roles, &new.document().roles);
    let groups = changed_keys(&old.document().groups, &new.document().groups);
    let bindings = changed_keys(&old.document().bindings, &new.document().bindings);
    let mut touched = BTreeMap::<Text, BTreeSet<Principal>>::new();
    for side in [old, new] {
        for (key, binding) in side.document().bindings.iter() {
            let touches_all = bindings.contains(key) || roles.contains(&binding.role);
            let is_touched = |subject: &&Principal| {
                touches_all || matches!(subject, Principal::RbacGroup(key) if groups.contains(key))
            };
            let subjects: Vec<_> = binding.subjects.iter().filter(is_touched).collect();
            if subjects.is_empty() {
                continue;
            }
            for entry in &binding.workspaces {
                let members = side.expand_groups(subjects.iter().copied());
                touched
                    .entry(entry.clone())
                    .or_default()
                    .extend(members.map(canonical));
            }
        }
    }
    touched
}
