//! The changes of one class of requests on which conditions bear, for a principal alone and in
//! company with others.
//!
//! Each combination is split by its own conditions only, since those of all partners together would
//! make far too many classes. A test may also need the subject to be someone whom bindings name, or
//! to be in such a group. That one then joins the combination, with what it holds.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::combinations::{Trial, Turn, members_of};
use super::comparison::Profile;
use crate::engine::analysis::classes::{
    Allowance, Examples, Sample, ScopedRule, TooComplex, bytes_of,
};
use crate::engine::analysis::conditions::{self, Stake};
use crate::engine::document::Principal;
use crate::engine::rules::user_names::canonical;
use crate::engine::text::AttributeKey;

const STEPS_PER_COMBINATION: usize = 300;
const BYTES_PER_COMBINATION: usize = 200;

/// Partners, by their positions, in order.
type Combination = Vec<usize>;

pub struct Company<'a> {
    trial: &'a Trial<'a>,
    sample: &'a Sample,
    partners: &'a [&'a Profile<'a>],
    /// Under each partner's position, and the principal's own under `None`.
    stakes: BTreeMap<Option<usize>, Vec<Stake<'a>>>,
    /// For the first of some partners that are interchangeable, them all.
    alike: BTreeMap<usize, Vec<&'a Profile<'a>>>,
    allowance: Allowance<'a>,
}

impl<'a> Company<'a> {
    pub fn new(
        trial: &'a Trial<'a>,
        sample: &'a Sample,
        matching: &[&ScopedRule<'a>],
        partners: &'a [&'a Profile<'a>],
        allowance: Allowance<'a>,
    ) -> Result<Self, TooComplex> {
        let mut stakes = BTreeMap::<_, Vec<_>>::new();
        for stake in conditions::stakes_of(matching, sample, allowance)? {
            stakes.entry(stake.source).or_default().push(stake);
        }
        let mut firsts = BTreeMap::new();
        let mut alike = BTreeMap::<_, Vec<_>>::new();
        for (source, own) in &stakes {
            let Some((position, profile)) = source.and_then(|at| Some((at, *partners.get(at)?)))
            else {
                continue;
            };
            let adds: BTreeSet<_> = own
                .iter()
                .map(|stake| Stake {
                    source: None,
                    ..*stake
                })
                .collect();
            let name = Some(&profile.first).filter(|first| trial.comparison.singles_out(first));
            let first = firsts
                .entry((is_user(&profile.first), name, adds))
                .or_insert(position);
            alike.entry(*first).or_default().push(profile);
        }
        Ok(Self {
            trial,
            sample,
            partners,
            stakes,
            alike,
            allowance,
        })
    }

    pub fn turns(mut self) -> Result<Examples<Turn>, TooComplex> {
        // Each comes with how many of its partners are there only for a test's sake.
        let mut waiting: VecDeque<_> = self
            .first_combinations()?
            .into_iter()
            .map(|one| (one, 0))
            .collect();
        let mut seen: BTreeSet<_> = waiting.iter().map(|(one, _)| one.clone()).collect();
        let mut found = Examples::new();
        while let Some((combination, for_tests)) = waiting.pop_front() {
            self.allowance.spend(STEPS_PER_COMBINATION)?;
            let stakes: Vec<_> = self.stakes_of(&combination).copied().collect();
            for partner in self.wanted_by_tests(&combination, &stakes, for_tests)? {
                let mut larger = [&combination[..], &[partner]].concat();
                larger.sort_unstable();
                if self.is_one_person(&larger) && seen.insert(larger.clone()) {
                    self.allowance.hold(BYTES_PER_COMBINATION)?;
                    waiting.push_back((larger, for_tests + 1));
                }
            }
            for (class, example) in self.turns_of(&combination, stakes)? {
                self.allowance.hold(bytes_of(&class, &example))?;
                found.insert(class, example);
            }
        }
        Ok(found)
    }

    fn stakes_of(&self, combination: &[usize]) -> impl Iterator<Item = &Stake<'a>> {
        let sources = [None]
            .into_iter()
            .chain(combination.iter().copied().map(Some));
        sources
            .filter_map(|source| self.stakes.get(&source))
            .flatten()
    }

    fn is_one_person(&self, combination: &[usize]) -> bool {
        let profiles = combination
            .iter()
            .filter_map(|position| self.partners.get(*position));
        profiles.filter(|profile| is_user(&profile.first)).count() <= 1
    }

    /// A change needs a third source only for a platform deny that drops an endpoint's allows.
    fn first_combinations(&mut self) -> Result<Vec<Combination>, TooComplex> {
        let mut all = vec![Vec::new()];
        all.extend(self.alike.keys().map(|one| vec![*one]));
        let denies =
            |combination: &[usize]| self.stakes_of(combination).any(Stake::is_platform_deny);
        let denying: Vec<_> = self
            .alike
            .keys()
            .filter(|one| self.sample.path.is_some() && denies(&[**one]))
            .copied()
            .collect();
        let mut pairs = BTreeSet::new();
        for one in denying {
            self.allowance
                .hold(BYTES_PER_COMBINATION * self.alike.len())?;
            let others = self.alike.keys().filter(|other| **other != one);
            pairs.extend(others.map(|other| vec![one.min(*other), one.max(*other)]));
        }
        all.extend(pairs.into_iter().filter(|pair| self.is_one_person(pair)));
        Ok(all)
    }

    /// The partners whose names the combination's tests may need the subject to have. Each test of
    /// who the subject is needs at most one.
    fn wanted_by_tests(
        &self,
        combination: &[usize],
        stakes: &[Stake],
        had: usize,
    ) -> Result<Vec<usize>, TooComplex> {
        let claims = stakes.iter().flat_map(Stake::claims);
        let tests: BTreeSet<_> = claims.flat_map(|claim| claim.condition.tests()).collect();
        let of_identity = tests
            .iter()
            .filter(|test| test.keys().any(AttributeKey::is_identity));
        if of_identity.clone().count() <= had {
            return Ok(Vec::new());
        }

        let reads = |wanted| {
            of_identity
                .clone()
                .any(|test| test.keys().any(|key| *key == wanted))
        };
        let [reads_id, reads_groups] =
            [AttributeKey::SubjectId, AttributeKey::SubjectGroups].map(reads);
        let principals = self.principals(combination);
        let own_names = principals
            .iter()
            .filter_map(|one| Some(one.name()?.as_str()));
        let of_sample = self
            .sample
            .name
            .iter()
            .chain(self.sample.properties.values());
        let of_tests = tests
            .iter()
            .flat_map(|test| test.values())
            .map(|text| text.as_str());
        let mut named = BTreeSet::new();
        for text in of_tests
            .chain(of_sample.map(String::as_str))
            .chain(own_names)
        {
            named.extend(reads_id.then(|| canonical(&Principal::User(text.into()))));
            named.extend(reads_groups.then(|| Principal::Group(text.into())));
        }
        self.allowance
            .spend(4 * (named.len() + self.partners.len()))?;
        let is_wanted = |position: &usize| {
            let first = self.partners.get(*position).map(|profile| &profile.first);
            first.is_some_and(|first| named.contains(first) && first != self.trial.principal)
                && !combination.contains(position)
        };
        Ok((0..self.partners.len()).filter(is_wanted).collect())
    }

    fn profiles_like(&self, position: usize) -> &[&'a Profile<'a>] {
        let alone = self.partners.get(position..=position).unwrap_or_default();
        self.alike.get(&position).map_or(alone, Vec::as_slice)
    }

    /// Each list of partners stands for itself by its least, as it does in the change's example.
    fn principals(&self, combination: &[usize]) -> Vec<&'a Principal> {
        let least = |position: &usize| {
            self.profiles_like(*position)
                .iter()
                .map(|profile| &profile.first)
                .min()
        };
        [self.trial.principal]
            .into_iter()
            .chain(combination.iter().filter_map(least))
            .collect()
    }

    fn turns_of(
        &self,
        combination: &[usize],
        stakes: Vec<Stake>,
    ) -> Result<Examples<Turn>, TooComplex> {
        let principals = self.principals(combination);
        self.trial.with_asker(&principals, |asker| {
            conditions::split(self.sample, stakes, asker, self.allowance, &mut |witness| {
                let direction = self.trial.new_change_at(witness, &principals)?;
                let to_turn = |direction| Turn {
                    direction,
                    along_with: combination
                        .iter()
                        .map(|position| members_of(self.profiles_like(*position)))
                        .collect(),
                };
                Ok(Vec::from_iter(direction.map(to_turn)))
            })
        })
    }
}

fn is_user(principal: &Principal) -> bool {
    matches!(principal, Principal::User(_))
}
