//! Turns what is required of whole conditions into small problems about single tests.

use std::collections::{BTreeMap, BTreeSet};

use crate::engine::document::{Condition, Test};
use crate::engine::rules::conditions::Truth;
use crate::engine::text::AttributeKey;

/// That a condition is true enough for its rule to count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Claim<'a> {
    pub condition: &'a Condition,
    pub needed: Truth,
}

#[derive(Clone, Copy)]
pub struct Requirement<'a> {
    pub claim: Claim<'a>,
    pub holds: bool,
}

/// The same of one test.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Wish<'a> {
    pub test: &'a Test,
    pub needed: Truth,
    pub holds: bool,
}

impl Wish<'_> {
    pub fn is_met_by(&self, truth: Truth) -> bool {
        (truth >= self.needed) == self.holds
    }
}

/// At least one of these must be met.
pub type Clause<'a> = Vec<Wish<'a>>;

/// A condition holds if each of its tests does, and fails if one does.
pub fn clauses_of<'a>(requirements: &[Requirement<'a>]) -> Vec<Clause<'a>> {
    let wishes = |&Requirement { claim, holds }: &Requirement<'a>| {
        let needed = claim.needed;
        let tests = claim.condition.tests().iter();
        tests.map(move |test| Wish {
            test,
            needed,
            holds,
        })
    };
    let mut at_least = BTreeMap::<&Test, Truth>::new();
    for wish in requirements.iter().filter(|one| one.holds).flat_map(wishes) {
        let least = at_least.entry(wish.test).or_insert(wish.needed);
        *least = wish.needed.max(*least);
    }

    // Conditions that are compared often share most of their tests. Those cannot be what fails.
    let can_fail = |wish: &Wish| {
        at_least
            .get(wish.test)
            .is_none_or(|least| *least < wish.needed)
    };
    let failing = requirements.iter().filter(|one| !one.holds);
    let failing: Vec<Clause> = failing
        .map(|one| wishes(one).filter(can_fail).collect())
        .collect();
    let holding = at_least.into_iter().map(|(test, needed)| {
        vec![Wish {
            test,
            needed,
            holds: true,
        }]
    });
    holding.chain(failing).collect()
}

/// Clauses that share no key with any others.
#[derive(Default)]
pub struct Problem<'a> {
    pub keys: BTreeSet<&'a AttributeKey>,
    pub clauses: Vec<Clause<'a>>,
}

/// Solving these one by one spares going through all their combinations when one has no solution.
pub fn problems_of(clauses: Vec<Clause>) -> Vec<Problem> {
    let mut problems = Vec::<Problem>::new();
    for clause in clauses {
        let keys: BTreeSet<_> = clause.iter().flat_map(|wish| wish.test.keys()).collect();
        let mut joined = Problem::default();
        for mut other in problems.extract_if(.., |other| !other.keys.is_disjoint(&keys)) {
            if joined.clauses.is_empty() {
                joined = other;
            } else {
                joined.keys.append(&mut other.keys);
                joined.clauses.append(&mut other.clauses);
            }
        }
        joined.keys.extend(keys);
        joined.clauses.push(clause);
        problems.push(joined);
    }
    problems
}
