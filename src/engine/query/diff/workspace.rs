//! Compares one workspace. Subjects who hold the same bindings are compared once.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use super::combinations::Trial;
use super::{Outcome, Sides, is_enabled};
use crate::engine::document::Principal;
use crate::engine::query::classes::{Atom, EVERYTHING, Sample, TooComplex, atoms, explore};
use crate::engine::query::region::Region;
use crate::engine::query::{Held, as_subject};

/// Subjects of one kind who hold the same bindings, on both sides.
pub struct Profile<'a> {
    pub first: Principal,
    pub members: Vec<Principal>,
    held: [Vec<Held<'a>>; 2],
}

/// For each outcome and region: its subjects, and an example by one of them.
pub type Changes = BTreeMap<(Outcome, Region), (BTreeSet<Principal>, Principal, Sample)>;

pub struct Comparison<'a> {
    sides: &'a Sides<'a>,
    workspace: &'a str,
    /// It exists, is enforced or is closed on one side only, so any answer may change.
    overturned: bool,
    /// That, or the same binding may mean something else: the ceiling, the tree or the workspace behind an alias differs.
    unsettled: bool,
    groups: OnceCell<Vec<Profile<'a>>>,
    users: OnceCell<Vec<Profile<'a>>>,
}

impl<'a> Comparison<'a> {
    pub(super) fn new(sides: &'a Sides<'a>, workspace: &'a str) -> Self {
        let [old, new] = sides.both.map(|side| {
            let found = side.policy.workspace(workspace);
            let standing = found.map(|(_, settings)| (settings.enforcement, settings.closed));
            (
                standing,
                found.map(|(name, settings)| {
                    (name, &settings.namespaces, settings.ceiling.is_some())
                }),
                side.ceiling(workspace),
            )
        });
        Self {
            sides,
            workspace,
            overturned: old.0 != new.0,
            unsettled: old != new,
            groups: OnceCell::new(),
            users: OnceCell::new(),
        }
    }

    fn profiles(&self, principals: BTreeSet<Principal>) -> Vec<Profile<'a>> {
        let mut profiles = BTreeMap::<_, Profile>::new();
        for principal in principals
            .into_iter()
            .filter(|one| *one != Principal::AllServiceAccounts)
        {
            let held = self.sides.both.map(|side| {
                as_subject(&[&principal], &self.sides.stranger, |subject| {
                    side.held(&subject, self.workspace)
                })
            });
            let kind = match &principal {
                Principal::ServiceAccount(key) => {
                    (0, self.sides.both.map(|side| is_enabled(side, key)))
                }
                Principal::User(_) => (1, [true; 2]),
                Principal::Group(_) => (2, [true; 2]),
                _ => (3, [true; 2]),
            };
            let key = (
                kind,
                held.each_ref().map(|all| {
                    all.iter()
                        .map(|one| (one.key, one.inert))
                        .collect::<BTreeSet<_>>()
                }),
            );
            profiles
                .entry(key)
                .or_insert_with(|| Profile {
                    first: principal.clone(),
                    members: Vec::new(),
                    held,
                })
                .members
                .push(principal);
        }
        profiles.into_values().collect()
    }

    /// `candidates` are those whom a changed binding, role or group names.
    pub fn changes(&self, mut candidates: BTreeSet<Principal>) -> Result<Changes, TooComplex> {
        if self.unsettled
            || candidates.contains(&Principal::AllUsers)
            || candidates.contains(&Principal::AllServiceAccounts)
        {
            candidates.extend(
                self.sides
                    .both
                    .iter()
                    .flat_map(|side| side.individuals(self.workspace))
                    .chain([Principal::AllUsers]),
            );
        }
        if self.overturned {
            let accounts = self
                .sides
                .both
                .iter()
                .flat_map(|side| side.document.service_accounts.keys());
            candidates.extend(accounts.cloned().map(Principal::ServiceAccount));
        }
        candidates.extend(self.sides.switched.iter().cloned());
        let mut changes = Changes::new();
        for profile in self.profiles(candidates) {
            let mut all = self.own_atoms(&profile);
            if !all.iter().any(|atom| atom.focus) {
                continue;
            }
            let partners = self.partners(&profile);
            for (owner, partner) in partners.iter().enumerate() {
                let held = partner
                    .held
                    .iter()
                    .flatten()
                    .filter(|one| !one.through.everyone);
                all.extend(
                    held.flat_map(|one| {
                        one.role
                            .map(|role| atoms(role, Some(one.binding), false, owner))
                    })
                    .flatten(),
                );
            }
            let trial = Trial {
                sides: self.sides,
                workspace: self.workspace,
                own: &profile.first,
                partners: &partners,
            };
            for (found, sample) in explore(&all, self.sides.from, &mut |sample, alive| {
                trial.outcomes(sample, alive)
            })? {
                changes
                    .entry(found)
                    .or_insert_with(|| (BTreeSet::new(), profile.first.clone(), sample))
                    .0
                    .extend(profile.members.clone());
            }
        }
        Ok(changes)
    }

    /// In focus are the rules that the profile holds on one side only.
    fn own_atoms(&self, profile: &Profile<'a>) -> Vec<Atom<'a>> {
        let switched = self.sides.switched.contains(&profile.first);
        let mut all = if self.overturned || switched {
            atoms(&EVERYTHING, None, true, usize::MAX)
        } else {
            Vec::new()
        };
        all.extend(
            self.sides
                .both
                .iter()
                .filter_map(|side| side.ceiling(self.workspace))
                .flat_map(|role| atoms(role, None, false, usize::MAX)),
        );
        let [old, new] = &profile.held;
        for (ours, theirs, is_old) in [(old, new, true), (new, old, false)] {
            for one in ours {
                // Most bindings keep their name, so the search starts there.
                let (before, from) =
                    theirs.split_at(theirs.partition_point(|other| other.key < one.key));
                let differs =
                    self.unsettled || !from.iter().chain(before).any(|other| self.same(one, other));
                if let Some(role) = one.role.filter(|_| differs || is_old) {
                    all.extend(atoms(role, Some(one.binding), differs, usize::MAX));
                }
            }
        }
        all
    }

    fn same(&self, one: &Held, other: &Held) -> bool {
        let terms = |held: &Held| {
            let binding = held.binding;
            (
                held.inert,
                binding.platform,
                binding.pinned || binding.names_workspace(self.workspace),
                binding.window(),
            )
        };
        terms(one) == terms(other)
            && (&one.binding.namespaces, &one.binding.resources, one.role)
                == (
                    &other.binding.namespaces,
                    &other.binding.resources,
                    other.role,
                )
    }

    /// What else the same person can be: in any external group and, for a group's member, any user.
    fn partners(&self, profile: &Profile) -> Vec<&Profile<'a>> {
        let has_groups = self
            .sides
            .both
            .iter()
            .any(|side| side.policy.external_groups.len() > 0);
        if !has_groups
            || matches!(
                profile.first,
                Principal::ServiceAccount(_) | Principal::AllUsers
            )
        {
            return Vec::new();
        }
        let named = |wanted: fn(&Principal) -> bool| {
            self.profiles(
                self.sides
                    .both
                    .iter()
                    .flat_map(|side| side.individuals_where(self.workspace, wanted))
                    .collect(),
            )
        };
        let groups = self
            .groups
            .get_or_init(|| named(|one| matches!(one, Principal::Group(_))));
        let is_group = matches!(profile.first, Principal::Group(_));
        let users = is_group.then(|| {
            self.users
                .get_or_init(|| named(|one| matches!(one, Principal::User(_))))
        });
        groups.iter().chain(users.into_iter().flatten()).collect()
    }
}
