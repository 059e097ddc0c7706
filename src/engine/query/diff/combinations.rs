//! Finds the changes of one request's answer, including those that only show in someone who is several things at once.
//!
//! Three are enough. An answer that changes from allow to deny needs one source for the allow, one for the rule
//! that now outranks it, and one for a platform deny that drops the allows above that rule.

use std::collections::{BTreeMap, BTreeSet};

use super::workspace::Profile;
use super::{Direction, Outcome, Sides};
use crate::engine::document::Principal;
use crate::engine::query::as_subject;
use crate::engine::query::classes::{Atom, Sample};
use crate::engine::weigh::Tallies;

pub struct Trial<'a> {
    pub(super) sides: &'a Sides<'a>,
    pub workspace: &'a str,
    pub own: &'a Principal,
    /// An atom's `owner` is a position in this list.
    pub partners: &'a [&'a Profile<'a>],
}

impl Trial<'_> {
    fn change(&self, sample: &Sample, who: &[&Principal]) -> Option<Direction> {
        let allowed = as_subject(who, &self.sides.stranger, |subject| {
            sample.ask(subject, self.workspace, |request| {
                self.sides.both.map(|side| {
                    side.policy
                        .decide(request, sample.at)
                        .is_ok_and(|decision| decision.allowed())
                })
            })
        });
        match allowed {
            [false, true] => Some(Direction::Gain),
            [true, false] => Some(Direction::Lose),
            _ => None,
        }
    }

    /// All that a principal adds to the decision, on each side.
    fn weight(&self, sample: &Sample, who: &Principal) -> [Option<Tallies>; 2] {
        as_subject(&[who], &self.sides.stranger, |subject| {
            sample.ask(subject, self.workspace, |request| {
                self.sides.both.map(|side| {
                    let id = side.policy.workspace_ids.get(self.workspace)?;
                    side.policy
                        .with_query(request, |query| side.policy.tallies(query, id, sample.at))
                        .ok()
                })
            })
        })
    }

    /// Whether the change of this combination is not already that of a part of it.
    fn news(&self, sample: &Sample, who: &[&Principal]) -> Option<Direction> {
        let direction = self.change(sample, who)?;
        let part = |mask: u32| {
            who.iter()
                .enumerate()
                .filter(|(bit, _)| mask >> bit & 1 == 1)
                .map(|(_, one)| *one)
                .collect::<Vec<_>>()
        };
        // The empty part is all users, which says nothing about a service account, or about all users.
        let from = u32::from(matches!(
            self.own,
            Principal::ServiceAccount(_) | Principal::AllUsers
        ));
        (from..(1 << who.len()) - 1)
            .all(|mask| self.change(sample, &part(mask)) != Some(direction))
            .then_some(direction)
    }

    pub fn outcomes(&self, sample: &Sample, alive: &[&Atom]) -> Vec<Outcome> {
        let mut outcomes: Vec<Outcome> = self
            .news(sample, &[self.own])
            .map(|direction| (direction, Vec::new()))
            .into_iter()
            .collect();
        let present: BTreeSet<usize> = alive.iter().map(|atom| atom.owner).collect();
        let mut alike = BTreeMap::<_, (&Principal, Vec<&Profile>)>::new();
        for partner in present
            .into_iter()
            .filter_map(|owner| self.partners.get(owner))
        {
            let key = (
                matches!(partner.first, Principal::User(_)),
                self.weight(sample, &partner.first),
            );
            alike
                .entry(key)
                .or_insert((&partner.first, Vec::new()))
                .1
                .push(partner);
        }
        let members = |profiles: &[&Profile]| {
            profiles
                .iter()
                .flat_map(|profile| profile.members.iter().cloned())
                .collect::<BTreeSet<_>>()
                .into_iter()
                .collect::<Vec<_>>()
        };
        for (position, ((is_user, _), (one, ones))) in alike.iter().enumerate() {
            outcomes.extend(
                self.news(sample, &[self.own, one])
                    .map(|direction| (direction, vec![members(ones)])),
            );
            // Groups sort first, so when `one` is a user the rest are too, and nobody is two users.
            for (other, others) in alike.values().skip(position + 1).filter(|_| !is_user) {
                outcomes.extend(
                    self.news(sample, &[self.own, one, other])
                        .map(|direction| (direction, vec![members(ones), members(others)])),
                );
            }
        }
        outcomes
    }
}
