//! Finds the changes of one request's answer, including those that only show in someone who is
//! several things at once: a user who is also in one or two external groups.
//!
//! Three things are enough. An answer that changes from allow to deny needs one source for the
//! allow, one for the rule that now outranks it, and one for a platform deny that drops the allows
//! above that rule.

use std::collections::{BTreeMap, BTreeSet};

use super::change::Direction;
use super::comparison::{Comparison, Profile};
use crate::engine::analysis::classes::{Sample, ScopedRule, TooComplex};
use crate::engine::analysis::conditions::{Asker, Witness};
use crate::engine::document::Principal;
use crate::engine::index::Inspector;
use crate::engine::request::Subject;
use crate::engine::rules::effects::EffectsInPlay;
use crate::engine::rules::lookup::Lookup;

/// How an answer changes for a subject, and what else the subject must be for that.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Turn {
    pub direction: Direction,
    /// The subject must also be, or be in, one from each list.
    pub along_with: Vec<Vec<Principal>>,
}

/// Compares the answers for one principal, alone and together with others.
pub struct Trial<'a> {
    pub comparison: &'a Comparison<'a>,
    pub principal: &'a Principal,
    /// The question: whether one side says yes to a subject.
    pub answer: &'a dyn Fn(&Inspector, Subject, &Sample) -> bool,
    /// Whether conditions may take the subject for someone else whom bindings name, or for a member
    /// of such a group, without its holding their bindings. That errs towards finding a change.
    pub borrows_names: bool,
}

/// What makes two partners interchangeable for one request.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Contribution {
    /// First, so that groups sort before users.
    is_user: bool,
    /// On each side.
    effects: [EffectsInPlay; 2],
    is_suspended: [bool; 2],
}

/// Partners that are interchangeable.
struct Partners<'p> {
    first: &'p Principal,
    profiles: Vec<&'p Profile<'p>>,
}

/// In order.
pub fn members_of(profiles: &[&Profile]) -> Vec<Principal> {
    let members = profiles.iter().flat_map(|profile| &profile.members);
    BTreeSet::from_iter(members).into_iter().cloned().collect()
}

impl Trial<'_> {
    /// Lends whoever is all of these principals, and may be whatever else a condition needs.
    pub fn with_asker<T>(&self, principals: &[&Principal], then: impl FnOnce(&Asker) -> T) -> T {
        let is_taken = |other: &Principal| !self.borrows_names && self.comparison.names(other);
        self.comparison
            .sides
            .stranger
            .as_subject(principals, |subject| {
                then(&Asker {
                    is_taken: &is_taken,
                    ..Asker::at_least(principals, subject)
                })
            })
    }

    /// [`Self::new_change`], where each part may need a request of its own to be in the class.
    pub fn new_change_at(
        &self,
        witness: &Witness,
        combination: &[&Principal],
    ) -> Result<Option<Direction>, TooComplex> {
        let Some(direction) = self.change(witness.sample, combination) else {
            return Ok(None);
        };
        for part in self.parts_that_report(combination) {
            let sample = self.with_asker(&part, |asker| witness.made_by(asker))?;
            if sample.is_some_and(|sample| self.change(&sample, &part) == Some(direction)) {
                return Ok(None);
            }
        }
        Ok(Some(direction))
    }

    /// `matching` are the rules that match the sample, and have no conditions. The `source` of a partner's rule is the
    /// partner's position in `partners`.
    pub fn turns(
        &self,
        sample: &Sample,
        matching: &[&ScopedRule],
        partners: &[&Profile],
    ) -> Vec<Turn> {
        let mut turns = Vec::new();
        let mut try_with = |others: &[&Partners]| {
            let firsts = others.iter().map(|partners| partners.first);
            let combination: Vec<_> = [self.principal].into_iter().chain(firsts).collect();
            if let Some(direction) = self.new_change(sample, &combination) {
                let along_with = others
                    .iter()
                    .map(|partners| members_of(&partners.profiles))
                    .collect();
                turns.push(Turn {
                    direction,
                    along_with,
                });
            }
        };
        try_with(&[]);
        let alike = self.interchangeable(sample, matching, partners);
        for (position, (contribution, one)) in alike.iter().enumerate() {
            try_with(&[one]);
            // Groups sort first, so after a user come only users, and nobody is two users.
            if !contribution.is_user {
                for other in alike.values().skip(position + 1) {
                    try_with(&[one, other]);
                }
            }
        }
        turns
    }

    /// The partners that have a rule for the sample, grouped by what they add to the decision.
    fn interchangeable<'p>(
        &self,
        sample: &Sample,
        matching: &[&ScopedRule],
        partners: &[&'p Profile<'p>],
    ) -> BTreeMap<Contribution, Partners<'p>> {
        let sources: BTreeSet<usize> = matching.iter().filter_map(|rule| rule.source).collect();
        let mut alike = BTreeMap::new();
        for &profile in sources
            .into_iter()
            .filter_map(|source| partners.get(source))
        {
            let contribution = self.contribution(sample, &profile.first);
            let partners = alike.entry(contribution).or_insert_with(|| Partners {
                first: &profile.first,
                profiles: Vec::new(),
            });
            partners.profiles.push(profile);
        }
        alike
    }

    fn contribution(&self, sample: &Sample, principal: &Principal) -> Contribution {
        let sides = self.comparison.sides;
        let workspace = self.comparison.workspace;
        let policies = sides.both().map(|side| &side.policy);
        sides
            .stranger
            .as_subject(&[principal], |subject| Contribution {
                is_user: matches!(principal, Principal::User(_)),
                effects: sample.with_request(subject, workspace, |request| {
                    policies.map(|policy| policy.effects_in_play(request, sample.at))
                }),
                is_suspended: policies
                    .map(|policy| policy.is_suspended(subject, workspace, sample.at)),
            })
    }

    pub fn change(&self, sample: &Sample, combination: &[&Principal]) -> Option<Direction> {
        let sides = self.comparison.sides;
        let [before, after] = sides.stranger.as_subject(combination, |subject| {
            sides
                .both()
                .map(|side| (self.answer)(side, subject, sample))
        });
        Direction::between(before, after)
    }

    /// The change for this combination, unless a part of it has the same, and so is reported.
    fn new_change(&self, sample: &Sample, combination: &[&Principal]) -> Option<Direction> {
        let direction = self.change(sample, combination)?;
        let mut parts = self.parts_that_report(combination);
        let is_reported = parts.any(|part| self.change(sample, &part) == Some(direction));
        (!is_reported).then_some(direction)
    }

    fn parts_that_report<'p>(
        &self,
        combination: &[&'p Principal],
    ) -> impl Iterator<Item = Vec<&'p Principal>> {
        // The empty part is all users, which says nothing about a service account, or about itself.
        let is_one_of_all_users = !matches!(
            self.principal,
            Principal::ServiceAccount(_) | Principal::AllUsers
        );
        smaller_parts(combination).filter(move |part| is_one_of_all_users || !part.is_empty())
    }
}

/// Every subset but the whole.
fn smaller_parts<T: Copy>(whole: &[T]) -> impl Iterator<Item = Vec<T>> {
    // Bit N of a mask says whether the part has item N.
    let mask_of_whole = (1u32 << whole.len()) - 1;
    (0..mask_of_whole).map(move |mask| {
        let items = whole.iter().enumerate();
        let in_part = items.filter(|(bit, _)| mask & (1 << bit) != 0);
        in_part.map(|(_, item)| *item).collect()
    })
}
