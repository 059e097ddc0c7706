//! One workspace on both sides, and the subjects whose answers there may change.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use super::sides::{Sides, is_enabled};
use crate::engine::analysis::conditions::{ConditionsInUse, Distinctions};
use crate::engine::analysis::stand_in::has_stand_in;
use crate::engine::budget::Budget;
use crate::engine::document::{Principal, Workspace};
use crate::engine::rules::bound_role::BoundRole;
use crate::engine::rules::lookup::Lookup;
use crate::engine::text::Text;

/// Subjects of one sort who hold the same bindings, on both sides. They are compared only once.
pub struct Profile<'a> {
    /// The member who stands for them all.
    pub first: Principal,
    pub members: Vec<Principal>,
    /// In the old policy and in the new.
    pub roles: [Vec<BoundRole<'a>>; 2],
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum SubjectSort {
    ServiceAccount { is_enabled: [bool; 2] },
    User,
    ExternalGroup,
    AllUsers,
}

/// What the members of a profile have in common.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ProfileKey<'a> {
    sort: SubjectSort,
    /// On each side, the bindings' keys, each with whether it is inert for them.
    bindings: [BTreeSet<(&'a str, bool)>; 2],
    /// Set if conditions may tell it from all others.
    name: Option<Principal>,
}

/// How far the workspace's own settings change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SettingsChange {
    None,
    /// The same binding may mean something else: a ceiling differs, a delegation, the tree of
    /// namespaces, or the workspace behind an alias.
    MeaningOfBindings,
    /// It exists, is enforced or is closed on one side only, so any answer may change.
    AnyAnswer,
}

impl SettingsChange {
    fn between(sides: &Sides, workspace: &str) -> Self {
        let [old, new] = sides.both().map(|side| side.policy.workspace(workspace));
        let (old, new) = match (old, new) {
            (Some(old), Some(new)) => (old, new),
            (None, None) => return Self::None,
            (Some(_), None) | (None, Some(_)) => return Self::AnyAnswer,
        };
        // No `..` here: a new setting must be compared. Aliases are compared by asking under each.
        let Workspace {
            enforcement,
            closed,
            namespaces,
            ceiling,
            delegations,
            managed_from,
            aliases: _,
        } = old.settings;
        if *enforcement != new.settings.enforcement || *closed != new.settings.closed {
            return Self::AnyAnswer;
        }
        let has_the_same_rules =
            |key: &Text| sides.old.document().role(key) == sides.new.document().role(key);
        let means_the_same = old.name == new.name
            && *managed_from == new.settings.managed_from
            && *delegations == new.settings.delegations
            && (delegations.iter().flat_map(|one| &one.ceiling)).all(has_the_same_rules)
            && *namespaces == new.settings.namespaces
            && ceiling.is_some() == new.settings.ceiling.is_some()
            && old.ceiling_role == new.ceiling_role;
        if means_the_same {
            Self::None
        } else {
            Self::MeaningOfBindings
        }
    }
}

pub struct Comparison<'a> {
    pub sides: &'a Sides<'a>,
    /// A name or an alias.
    pub workspace: &'a str,
    pub settings_change: SettingsChange,
    distinctions: OnceCell<Distinctions>,
    named: OnceCell<BTreeSet<Principal>>,
}

impl<'a> Comparison<'a> {
    pub fn new(sides: &'a Sides<'a>, workspace: &'a str) -> Self {
        Self {
            sides,
            workspace,
            settings_change: SettingsChange::between(sides, workspace),
            distinctions: OnceCell::new(),
            named: OnceCell::new(),
        }
    }

    pub fn singles_out(&self, principal: &Principal) -> bool {
        let gather = || {
            ConditionsInUse::of(&self.sides.both(), self.workspace, &Budget::unlimited())
                .unwrap_or_default()
                .distinctions
        };
        self.distinctions.get_or_init(gather).singles_out(principal)
    }

    /// Whether the workspace's bindings name it, on either side.
    pub fn names(&self, principal: &Principal) -> bool {
        self.named
            .get_or_init(|| self.named_principals(|_| true))
            .contains(principal)
    }

    /// Everyone for whom an answer may change.
    pub fn affected_profiles(&self) -> Vec<Profile<'a>> {
        let mut affected = self.sides.touched_in(self.workspace);
        let reaches_everyone = self.settings_change != SettingsChange::None
            || affected.contains(&Principal::AllUsers)
            || affected.contains(&Principal::AllServiceAccounts);
        if reaches_everyone {
            affected.extend(self.named_principals(|_| true));
            affected.insert(Principal::AllUsers);
        }
        // No made-up account can stand for all service accounts, so each real one is compared.
        if self.settings_change == SettingsChange::AnyAnswer
            || affected.contains(&Principal::AllServiceAccounts)
        {
            for side in self.sides.both() {
                let accounts = side.document().service_accounts.keys();
                affected.extend(accounts.cloned().map(Principal::ServiceAccount));
            }
        }
        affected.extend(self.sides.switched_accounts.iter().cloned());
        self.profiles(affected)
    }

    /// Those of the wanted sort whom the workspace's bindings name, on either side.
    pub fn named_principals(&self, is_wanted: fn(&Principal) -> bool) -> BTreeSet<Principal> {
        let (none_hidden, unlimited) = (BTreeSet::new(), Budget::unlimited());
        let sides = self.sides.both().into_iter();
        sides
            .flat_map(|side| side.named_in(self.workspace, &none_hidden, &unlimited))
            .filter(is_wanted)
            .collect()
    }

    pub fn profiles(&self, principals: BTreeSet<Principal>) -> Vec<Profile<'a>> {
        let mut profiles = BTreeMap::<ProfileKey, Profile>::new();
        for principal in principals.into_iter().filter(has_stand_in) {
            let roles = self.sides.stranger.as_subject(&[&principal], |subject| {
                self.sides
                    .both()
                    .map(|side| {
                        side.sorted_bound_roles(subject, self.workspace, &Budget::unlimited())
                    })
                    .map(Result::unwrap_or_default)
            });
            let key = ProfileKey {
                sort: self.sort_of(&principal),
                name: self.singles_out(&principal).then(|| principal.clone()),
                bindings: roles.each_ref().map(|roles| {
                    let held =
                        |bound: &BoundRole<'a>| (bound.binding_key, bound.scope.inert_binding);
                    roles.iter().map(held).collect()
                }),
            };
            let profile = profiles.entry(key).or_insert_with(|| Profile {
                first: principal.clone(),
                members: Vec::new(),
                roles,
            });
            profile.members.push(principal);
        }
        profiles.into_values().collect()
    }

    fn sort_of(&self, principal: &Principal) -> SubjectSort {
        match principal {
            Principal::ServiceAccount(key) => SubjectSort::ServiceAccount {
                is_enabled: self.sides.both().map(|side| is_enabled(side, key)),
            },
            Principal::User(_) => SubjectSort::User,
            Principal::Group(_) => SubjectSort::ExternalGroup,
            _ => SubjectSort::AllUsers,
        }
    }
}
