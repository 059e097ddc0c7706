//! Goes through the ways in which the conditions of some rules can hold and fail together.
//!
//! Once a rule counts, the others that would add the same no longer matter. So the ways grow with the
//! number of rules, and not with the number of their subsets.

use std::collections::BTreeMap;

use super::clauses::{Claim, Requirement};
use super::slot::Asker;
use super::solve::solve;
use super::stake::{Addition, Stake, has_conditions, stakes_of};
use crate::engine::analysis::classes::{
    Allowance, Examples, Facet, Sample, ScopedRule, Sides, TooComplex, examples_of, hold_only,
};
use crate::engine::document::DEFAULT_WORKSPACE;
use crate::engine::rules::conditions::truth_of;
use crate::engine::rules::cost;

/// Each condition takes a frame of the stack.
const MAX_DEPTH: usize = 400;

const STEPS_PER_STAKE: usize = 10;
const STEPS_TO_JUDGE: usize = 200;

/// One request of a class.
pub struct Witness<'a> {
    pub sample: &'a Sample,
    /// The sample as it was before the conditions had their say.
    start: &'a Sample,
    requirements: &'a [Requirement<'a>],
    allowance: Allowance<'a>,
}

impl Witness<'_> {
    /// A request of the same class by someone else, if there is one.
    pub fn made_by(&self, asker: &Asker) -> Result<Option<Sample>, TooComplex> {
        if !self
            .requirements
            .iter()
            .any(|one| reads_identity(one.claim))
        {
            return Ok(Some(self.sample.clone()));
        }
        solve(self.requirements, self.start, asker, self.allowance)
    }
}

fn reads_identity(claim: Claim) -> bool {
    claim.condition.keys().any(|key| key.is_identity())
}

type Outcomes<'j, O> = &'j mut dyn FnMut(&Witness) -> Result<Vec<O>, TooComplex>;

/// Judges the sample or, if conditions bear on it, one request of each class that they make of it.
pub fn judge<O: Ord + Clone>(
    sample: &Sample,
    matching: &[&ScopedRule],
    asker: &Asker,
    allowance: Allowance,
    outcomes: Outcomes<O>,
) -> Result<Examples<O>, TooComplex> {
    if has_conditions(matching) {
        return split(
            sample,
            stakes_of(matching, sample, allowance)?,
            asker,
            allowance,
            outcomes,
        );
    }
    let witness = Witness {
        sample,
        start: sample,
        requirements: &[],
        allowance,
    };
    Ok(examples_of(outcomes(&witness)?, sample))
}

/// Only the classes in which a rule in focus counts are judged.
pub fn split<O: Ord + Clone>(
    sample: &Sample,
    mut stakes: Vec<Stake>,
    asker: &Asker,
    allowance: Allowance,
    outcomes: Outcomes<O>,
) -> Result<Examples<O>, TooComplex> {
    stakes.sort_by_key(|stake| !stake.in_focus);
    let mut splitter = Splitter {
        start: sample,
        asker,
        allowance,
        outcomes,
        requirements: Vec::new(),
    };
    splitter.descend(Standing::default().with(stakes.into_iter()), sample)
}

/// What is known of the rules so far.
#[derive(Default)]
struct Standing<'a> {
    /// What the rules that count add, for each source.
    added: BTreeMap<(Option<usize>, Addition), Sides>,
    counts_in_focus: bool,
    /// Those that may yet count, and make a difference.
    pending: Vec<Stake<'a>>,
}

impl<'a> Standing<'a> {
    /// With these in place of those that are pending.
    fn with(&self, stakes: impl Iterator<Item = Stake<'a>>) -> Self {
        let (mut pending, counting): (Vec<_>, Vec<_>) =
            stakes.partition(|stake| stake.claims().next().is_some());
        let mut added = self.added.clone();
        for stake in &counting {
            if let Some(adds) = stake.adds {
                let sides = added.entry((stake.source, adds)).or_insert(stake.sides);
                *sides = sides.with(stake.sides);
            }
        }
        pending.retain(|stake| {
            let known = stake.adds.and_then(|adds| added.get(&(stake.source, adds)));
            known.is_none_or(|sides| sides.with(stake.sides) != *sides)
        });
        Self {
            added,
            counts_in_focus: self.counts_in_focus || counting.iter().any(|stake| stake.in_focus),
            pending,
        }
    }

    fn given(&self, Requirement { claim, holds }: Requirement) -> Self {
        self.with(self.pending.iter().filter_map(|stake| {
            let claims = stake.claims.map(|own| own.filter(|own| *own != claim));
            (holds || claims == stake.claims).then_some(Stake { claims, ..*stake })
        }))
    }

    fn has_focus(&self) -> bool {
        self.counts_in_focus || self.pending.iter().any(|stake| stake.in_focus)
    }
}

struct Splitter<'s, 'j, 'a, O> {
    start: &'s Sample,
    asker: &'s Asker<'s>,
    allowance: Allowance<'s>,
    outcomes: Outcomes<'j, O>,
    requirements: Vec<Requirement<'a>>,
}

impl<'a, O: Ord + Clone> Splitter<'_, '_, 'a, O> {
    /// `sample` meets the requirements so far.
    fn descend(
        &mut self,
        standing: Standing<'a>,
        sample: &Sample,
    ) -> Result<Examples<O>, TooComplex> {
        if !standing.has_focus() {
            return Ok(Examples::new());
        }
        let Some(claim) = standing.pending.iter().flat_map(Stake::claims).next() else {
            return self.judge(sample);
        };
        if self.requirements.len() >= MAX_DEPTH {
            return Err(TooComplex);
        }
        let held_before = self.allowance.bytes_held;
        self.allowance
            .hold(size_of_val(standing.pending.as_slice()) + sample.bytes())?;
        let holding = self.branch(&standing, Requirement { claim, holds: true }, sample)?;
        let failing = self.branch(
            &standing,
            Requirement {
                claim,
                holds: false,
            },
            sample,
        )?;

        let examples = merged(claim, holding, failing);
        hold_only(&mut self.allowance, held_before, examples)
    }

    /// `None` if no request meets the requirement together with the earlier ones.
    fn branch(
        &mut self,
        standing: &Standing<'a>,
        requirement: Requirement<'a>,
        sample: &Sample,
    ) -> Result<Option<Examples<O>>, TooComplex> {
        self.allowance
            .spend(STEPS_PER_STAKE * standing.pending.len())?;
        self.requirements.push(requirement);
        let solved = match self.holds(requirement.claim, sample)? == requirement.holds {
            true => Some(sample.clone()),
            false => solve(&self.requirements, self.start, self.asker, self.allowance)?,
        };
        let below = solved.map(|sample| self.descend(standing.given(requirement), &sample));
        self.requirements.pop();
        below.transpose()
    }

    fn holds(&self, claim: Claim, sample: &Sample) -> Result<bool, TooComplex> {
        sample.with_request(self.asker.subject, DEFAULT_WORKSPACE, |request| {
            self.allowance
                .spend(STEPS_TO_JUDGE + cost::of_condition(Some(claim.condition), request))?;
            let mut tests = claim.condition.tests().iter();
            Ok(tests.all(|test| truth_of(test, request) >= claim.needed))
        })
    }

    fn judge(&mut self, sample: &Sample) -> Result<Examples<O>, TooComplex> {
        self.allowance.spend(STEPS_TO_JUDGE)?;
        let witness = Witness {
            sample,
            start: self.start,
            requirements: &self.requirements,
            allowance: self.allowance,
        };
        Ok(examples_of((self.outcomes)(&witness)?, sample))
    }
}

/// A class that is found on one side of the claim only gets a facet for that.
fn merged<O: Ord + Clone>(
    claim: Claim,
    holding: Option<Examples<O>>,
    failing: Option<Examples<O>>,
) -> Examples<O> {
    // What this subject cannot do, another may, so there the facet still says something.
    let (holding, mut failing) = match (holding, failing) {
        (Some(only), None) | (None, Some(only)) if !reads_identity(claim) => return only,
        (holding, failing) => (holding.unwrap_or_default(), failing.unwrap_or_default()),
    };
    let facet = |holds| Facet::of_condition(claim.condition, claim.needed, holds);
    let mut examples = Examples::new();
    for (mut class, example) in holding {
        if failing.remove(&class).is_none() {
            class.region = class.region.within(Some(facet(true)));
        }
        examples.insert(class, example);
    }
    for (mut class, example) in failing {
        class.region = class.region.within(Some(facet(false)));
        examples.insert(class, example);
    }
    examples
}
