//! Finds a request for which some conditions hold and others fail, or finds that there is none.
//!
//! The search starts with every attribute missing. It takes a clause that is not met, and tries each
//! way to meet it by giving an attribute a value, or by adding one to a list. A solution differs from
//! any lesser choice in one of those ways, so none is missed.

use std::collections::BTreeSet;
use std::mem;
use std::sync::Arc;

use jiff::Timestamp;

use super::clauses::{Claim, Clause, Problem, Requirement, Wish, clauses_of, problems_of};
use super::slot::{Asker, Choice, Slot};
use super::universe::values_for;
use crate::engine::analysis::classes::{Allowance, Confine, Sample, TooComplex};
use crate::engine::budget::Budget;
use crate::engine::document::{Check, Condition, DEFAULT_WORKSPACE, Test};
use crate::engine::request::{Request, Subject};
use crate::engine::rules::attributes::Reading;
use crate::engine::rules::conditions::{ACCOUNT_PREFIX, Truth, truth_with};
use crate::engine::text::AttributeKey;

/// Each step of the search takes a frame of the stack.
const MAX_DEPTH: usize = 400;

const STEPS_PER_TEST: usize = 30;

/// The sample, with what it takes to meet the requirements.
pub fn solve(
    requirements: &[Requirement],
    sample: &Sample,
    asker: &Asker,
    allowance: Allowance,
) -> Result<Option<Sample>, TooComplex> {
    let tests = requirements
        .iter()
        .flat_map(|one| one.claim.condition.tests());
    allowance.spend(tests.map(|test| STEPS_PER_TEST + test.values().len()).sum())?;
    let problems = problems_of(clauses_of(requirements));
    allowance.spend(problems.len() * requirements.len())?;

    let mut solved = sample.clone();
    sample.with_request(asker.subject, DEFAULT_WORKSPACE, |request| {
        for problem in problems {
            let setting = Setting {
                sample,
                request,
                asker,
                allowance,
            };
            if !setting.solve(problem, &mut solved)? {
                return Ok(None);
            }
        }
        Ok(Some(solved))
    })
}

/// Whether any request at all makes the condition true. In doubt, one does.
pub fn can_be_true(condition: &Condition, budget: &Budget) -> bool {
    let claim = Claim {
        condition,
        needed: Truth::True,
    };
    let is_solved = |sample: &Sample, asker: &Asker| {
        let requirements = [Requirement { claim, holds: true }];
        !matches!(
            solve(&requirements, sample, asker, Allowance::for_query(budget)),
            Ok(None)
        )
    };
    let values = condition.tests().iter().flat_map(Test::values);
    let accounts = values.filter_map(|value| value.strip_prefix(ACCOUNT_PREFIX));
    let accounts = accounts.map(|key| Asker::exactly(Subject::ServiceAccount(key)));
    let mut askers = [Asker::at_least(&[], Subject::user("someone", &[]))]
        .into_iter()
        .chain(accounts);

    let some = || Some("other".to_owned());
    let places = [
        (some(), some()),
        (None, some()),
        (some(), None),
        (None, None),
    ];
    let samples = places.map(|(name, namespace)| Sample {
        name,
        namespace,
        confines: vec![
            (AttributeKey::ResourceId, Confine::Name(Arc::default())),
            (
                AttributeKey::ResourceNamespace,
                Confine::Namespace(Arc::default()),
            ),
        ],
        at: Timestamp::UNIX_EPOCH,
        ..Sample::default()
    });
    askers.any(|asker| samples.iter().any(|sample| is_solved(sample, &asker)))
}

#[derive(Clone, Copy)]
struct Setting<'a> {
    sample: &'a Sample,
    /// The sample, made by the asker.
    request: &'a Request<'a>,
    asker: &'a Asker<'a>,
    allowance: Allowance<'a>,
}

impl Setting<'_> {
    fn solve(self, problem: Problem, solved: &mut Sample) -> Result<bool, TooComplex> {
        let slot_for = |key| Slot::new(key, self.sample, self.request, self.asker);
        let slots: Vec<_> = problem.keys.iter().copied().map(slot_for).collect();
        let wishes = problem.clauses.iter().flatten();
        let tests = Vec::from_iter(BTreeSet::from_iter(wishes.map(|wish| wish.test)));
        let values = values_for(&tests, &slots, self.allowance)?;

        let required = slots.iter().filter(|slot| slot.replaceable.is_some());
        let presences: Vec<_> = required
            .map(|slot| Test {
                key: slot.key.clone(),
                check: Check::Exists,
            })
            .collect();
        let to_clause = |test| {
            vec![Wish {
                test,
                needed: Truth::True,
                holds: true,
            }]
        };
        let clauses: Vec<_> = presences
            .iter()
            .map(to_clause)
            .chain(problem.clauses)
            .collect();
        let mut search = Search {
            setting: self,
            clauses: &clauses,
            tests: &tests,
            values: &values,
            slots,
        };
        let is_solved = search.descend(0)?;
        for slot in search.slots.iter().filter(|_| is_solved) {
            slot.write_to(solved, self.asker);
        }
        Ok(is_solved)
    }
}

/// New choices for one slot or two, by their positions.
type Move<'a> = Vec<(usize, Choice<'a>)>;

struct Search<'a> {
    setting: Setting<'a>,
    clauses: &'a [Clause<'a>],
    tests: &'a [&'a Test],
    values: &'a [String],
    /// In the order of their keys.
    slots: Vec<Slot<'a>>,
}

impl<'a> Search<'a> {
    fn slot(&self, key: &AttributeKey) -> Option<(usize, &Slot<'a>)> {
        let position = self.slots.binary_search_by(|slot| slot.key.cmp(key)).ok()?;
        Some((position, self.slots.get(position)?))
    }

    fn slots_of<'s>(&'s self, test: &'s Test) -> impl Iterator<Item = (usize, &'s Slot<'a>)> {
        test.keys().filter_map(|key| self.slot(key))
    }

    fn truth(&self, test: &Test) -> Result<Truth, TooComplex> {
        let read = |key: &AttributeKey| self.slot(key)?.1.reading();
        let length = |key| match read(key) {
            Some(Reading::Value(value)) => value.as_slice().len(),
            _ => 1,
        };
        let others = test
            .value_from()
            .map_or(test.values().len() + test.ranges().len(), length);
        self.setting
            .allowance
            .spend(STEPS_PER_TEST / 3 + 2 * others * length(&test.key))?;
        Ok(truth_with(test, read))
    }

    fn is_met(&self, wish: &Wish) -> Result<bool, TooComplex> {
        Ok(wish.is_met_by(self.truth(wish.test)?))
    }

    /// For one that is not met. Once its attributes have values, all that can change is that two
    /// lists come to share one.
    fn may_yet_be_met(&self, wish: &Wish) -> bool {
        let once_shared = match wish.test.check {
            Check::In(_) => Some(Truth::True),
            Check::NotIn(_) => Some(Truth::False),
            _ => None,
        };
        let wants_sharing = once_shared.is_some_and(|truth| wish.is_met_by(truth));
        let mut slots = self.slots_of(wish.test);
        slots.any(|(_, slot)| slot.is_undecided() || (wants_sharing && slot.can_grow()))
    }

    /// Of the clauses that are not met, the one with the fewest ways left. `None` if all are met.
    fn hardest_clause(&self) -> Result<Option<Clause<'a>>, TooComplex> {
        let mut hardest: Option<Clause> = None;
        'clauses: for clause in self.clauses {
            for wish in clause {
                if self.is_met(wish)? {
                    continue 'clauses;
                }
            }
            let ways: Clause = clause
                .iter()
                .copied()
                .filter(|wish| self.may_yet_be_met(wish))
                .collect();
            if hardest
                .as_ref()
                .is_none_or(|known| ways.len() < known.len())
            {
                hardest = Some(ways);
            }
        }
        Ok(hardest)
    }

    /// If it succeeds, the slots hold the solution.
    fn descend(&mut self, depth: usize) -> Result<bool, TooComplex> {
        if depth > MAX_DEPTH {
            return Err(TooComplex);
        }
        let Some(ways) = self.hardest_clause()? else {
            return Ok(true);
        };
        for wish in ways {
            let mut tried = BTreeSet::new();
            for mut step in self.moves_towards(&wish)? {
                self.exchange(&mut step);
                let is_promising =
                    self.is_met(&wish)? || (self.has_decided(&step) && self.may_yet_be_met(&wish));
                if is_promising && self.is_new(&step, &mut tried)? && self.descend(depth + 1)? {
                    return Ok(true);
                }
                self.exchange(&mut step);
            }
        }
        Ok(false)
    }

    /// Makes the move, or takes it back.
    fn exchange(&mut self, step: &mut Move<'a>) {
        for (position, choice) in step {
            if let Some(slot) = self.slots.get_mut(*position) {
                mem::swap(&mut slot.choice, choice);
            }
        }
    }

    /// For a move that has been made, and so holds the earlier choices.
    fn has_decided(&self, step: &Move) -> bool {
        matches!(step.as_slice(), [(_, Choice::Missing)])
    }

    /// Two values are as good as each other if each test says the same of them, unless the attribute
    /// is compared with another.
    fn is_new(
        &self,
        step: &Move,
        tried: &mut BTreeSet<(bool, Vec<Truth>)>,
    ) -> Result<bool, TooComplex> {
        let Some(slot) = step
            .first()
            .and_then(|(position, _)| self.slots.get(*position))
        else {
            return Ok(true);
        };
        let mut truths = Vec::new();
        for test in self
            .tests
            .iter()
            .filter(|test| test.keys().any(|key| key == slot.key))
        {
            if test.value_from().is_some() {
                return Ok(true);
            }
            truths.push(self.truth(test)?);
        }
        Ok(tried.insert((slot.can_grow(), truths)))
    }

    fn admitted_by(&self, slot: &Slot<'a>) -> Result<Vec<&'a str>, TooComplex> {
        let Setting {
            sample,
            asker,
            allowance,
            ..
        } = self.setting;
        let steps_each = STEPS_PER_TEST / 3 + slot.confine.map_or(0, Confine::steps);
        allowance.spend(steps_each * self.values.len())?;
        let others = self.values.iter().map(String::as_str);
        let others = others.filter(|text| slot.admits(text, &sample.kind, asker));
        Ok(slot.replaceable.into_iter().chain(others).collect())
    }

    fn moves_towards(&self, wish: &Wish) -> Result<Vec<Move<'a>>, TooComplex> {
        let mut moves = Vec::new();
        if let Some((position, slot)) = self
            .slots_of(wish.test)
            .find(|(_, slot)| slot.is_undecided())
        {
            if slot.takes_one {
                let values = self.admitted_by(slot)?.into_iter();
                moves.extend(values.map(|text| vec![(position, Choice::One(text))]));
            }
            if slot.takes_list {
                moves.push(vec![(position, Choice::List(Vec::new()))]);
            }
            return Ok(moves);
        }

        let mut growing: Vec<_> = self
            .slots_of(wish.test)
            .filter(|(_, slot)| slot.can_grow())
            .collect();
        growing.dedup_by_key(|(position, _)| *position);
        let with = |(position, slot): (usize, &Slot<'a>), text: &'a str| match &slot.choice {
            Choice::List(texts) => (position, Choice::List([texts, &[text][..]].concat())),
            other => (position, other.clone()),
        };
        for one in &growing {
            moves.extend(
                self.admitted_by(one.1)?
                    .into_iter()
                    .map(|text| vec![with(*one, text)]),
            );
        }
        if let [one, other] = growing[..] {
            let for_other = BTreeSet::from_iter(self.admitted_by(other.1)?);
            let shared = self
                .admitted_by(one.1)?
                .into_iter()
                .filter(|text| for_other.contains(text));
            moves.extend(shared.map(|text| vec![with(one, text), with(other, text)]));
        }
        Ok(moves)
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::engine::rules::conditions::truth_of;
    use crate::engine::testing::{parse, seeded, strategies};

    fn holds(claim: Claim, request: &Request) -> bool {
        let mut tests = claim.condition.tests().iter();
        tests.all(|test| truth_of(test, request) >= claim.needed)
    }

    proptest! {
        #![proptest_config(seeded(600))]

        /// What one request makes of some conditions can be met, since that request meets it.
        #[test]
        fn whatever_some_request_meets_is_solved_by_a_request_that_meets_it(
            conditions in vec((strategies::condition(), any::<bool>()), 1..6),
            asked in strategies::request(),
        ) {
            asked.with_request(|request| {
                let required = |(condition, is_allow): &'_ (Condition, bool)| {
                    let needed = if *is_allow { Truth::True } else { Truth::Unknown };
                    (needed, holds(Claim { condition, needed }, request))
                };
                let requirements: Vec<_> = conditions.iter().map(|pair| {
                    let (needed, holds) = required(pair);
                    Requirement { claim: Claim { condition: &pair.0, needed }, holds }
                }).collect();

                let resource = request.as_resource();
                let some = |given: Option<&str>| given.map(|_| "other".to_owned());
                let sample = Sample {
                    name: some(resource.and_then(|resource| resource.name)),
                    namespace: some(resource.and_then(|resource| resource.namespace)),
                    confines: vec![
                        (AttributeKey::ResourceId, Confine::Name(Arc::default())),
                        (AttributeKey::ResourceNamespace, Confine::Namespace(Arc::default())),
                    ],
                    ..Sample::default()
                };
                let subject = match request.subject {
                    Subject::User { .. } => Subject::user("someone", &[]),
                    account => account,
                };
                let budget = Budget::new(10_000_000, 1 << 24);
                let asker = Asker::at_least(&[], subject);
                let solved = solve(&requirements, &sample, &asker, Allowance::for_query(&budget));
                solved.unwrap().unwrap().with_request(subject, "w", |found| {
                    for one in &requirements {
                        assert_eq!(holds(one.claim, found), one.holds, "{found:?}");
                    }
                });
            });
        }
    }

    #[test]
    fn it_finds_the_narrowest_gaps_and_knows_when_there_is_none() {
        for (tests, expected) in [
            ("a In [x]; a NotIn [x]", false),
            ("a In [x]; a In [z]", true),
            ("a In ['1']; a In ['2']; a AtMost ['5']", false),
            ("a In ['3']; a NotIn ['3.0']", false),
            ("a AtLeast ['2']; a AtMost ['1.99']", false),
            ("a AtLeast ['1']; a AtMost ['1.0']; a NotIn ['1e0']", false),
            (
                "a AtLeast ['1']; a AtMost ['1.00001']; a NotIn ['1', '1.00001']",
                true,
            ),
            (
                "a AtLeast ['-1e-40']; a AtMost ['0']; a NotIn ['0', '-1e-40']",
                true,
            ),
            (
                "a InCidr [10.0.0.0/8]; a NotInCidr [10.0.0.0/9, 10.128.0.0/9]",
                false,
            ),
            (
                "a InCidr [10.0.0.0/8]; a NotInCidr [10.0.0.0/9, 10.192.0.0/10]",
                true,
            ),
            ("a InCidr [10.0.0.1]; a NotIn [10.0.0.1]", true),
            ("a NotInCidr [0.0.0.0/0, '::/0']", false),
            ("a InCidr [10.0.0.0/8]; a AtMost ['1']", false),
            ("a In subject.id; a NotIn subject.id", false),
            (
                "a In subject.b; a In subject.c; subject.b NotIn subject.c",
                true,
            ),
            (
                "a In subject.id; a NotIn ['v@x']; subject.id In ['v@x']",
                true,
            ),
            ("a In subject.id; a NotIn [v]; subject.id In [v]", false),
            ("subject.id In ['serviceaccount:t/ci']", true),
            ("subject.id In [u]; subject.id In [v]", false),
            ("subject.groups DoesNotExist []", false),
            ("subject.groups AtMost ['1']", false),
            ("resource.namespace In [Prod]", false),
            (
                "resource.id DoesNotExist []; resource.namespace Exists []",
                true,
            ),
        ] {
            let written = tests.split("; ").map(|test| {
                let [key, operator, rest] = test.splitn(3, ' ').collect::<Vec<_>>()[..] else {
                    panic!()
                };
                let prefix = if key.contains('.') { "" } else { "context." };
                let field = if rest.starts_with('[') {
                    "values"
                } else {
                    "valueFrom"
                };
                format!("{{key: {prefix}{key}, operator: {operator}, {field}: {rest}}}")
            });
            let condition = parse(&format!("[{}]", Vec::from_iter(written).join(", ")));
            assert_eq!(
                can_be_true(&condition, &Budget::unlimited()),
                expected,
                "{tests}"
            );
        }
    }
}
