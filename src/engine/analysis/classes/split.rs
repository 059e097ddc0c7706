//! Splits requests along one dimension after another, and merges the outcomes on the way back.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::allowance::{Allowance, TooComplex};
use super::candidates::Candidates;
use super::confine::{self, Confine};
use super::dimensions;
use super::point::{Point, facet};
use super::region::{Dimension, Region};
use super::sample::Sample;
use super::scoped_rule::ScopedRule;

/// What judging one request costs, in steps of the budget, besides one for each rule.
const STEPS_TO_JUDGE: usize = 100;

/// What making one point costs, or moving a sample to it.
const STEPS_PER_POINT: usize = 30;

/// Roughly the memory that making a point takes, and how many copies of its text.
const BYTES_PER_POINT: usize = 300;
const COPIES_OF_A_POINT: usize = 4;

/// Roughly the memory for each time that a rule spells out a value.
const BYTES_PER_MENTION: usize = 48;

/// Roughly the memory that an outcome and its place in a map take.
const BYTES_PER_OUTCOME: usize = 400;

/// Requests that all have one outcome.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Class<O> {
    pub outcome: O,
    pub region: Region,
}

/// One request of each class.
pub type Examples<O> = BTreeMap<Class<O>, Sample>;

/// Gives the outcomes of one class, which may be none. It is also given the rules that match.
pub type Judge<'j, 'a, O> =
    &'j mut dyn FnMut(&Sample, &[&ScopedRule<'a>], Allowance) -> Result<Examples<O>, TooComplex>;

/// For outcomes that hold for the whole of the sample's class.
pub fn examples_of<O: Ord>(outcomes: Vec<O>, sample: &Sample) -> Examples<O> {
    let with_example = |outcome| {
        let region = Region::default();
        (Class { outcome, region }, sample.clone())
    };
    outcomes.into_iter().map(with_example).collect()
}

pub struct Splitter<'j, 'a, O> {
    pub judge: Judge<'j, 'a, O>,
    pub allowance: Allowance<'j>,
    /// The dimensions in which the sample stays as it is.
    pub is_settled: &'j dyn Fn(&Dimension) -> bool,
}

/// Where one class of the later dimensions turns up along the present one.
struct Occurrences {
    example: Sample,
    /// For each point, whether the class is found under it.
    inside: Vec<bool>,
}

pub fn bytes_of<O>(class: &Class<O>, example: &Sample) -> usize {
    BYTES_PER_OUTCOME + class.region.bytes() + example.bytes()
}

/// Charges for the examples that a split ends with. All else that it held has been dropped by now.
pub fn hold_only<O>(
    allowance: &mut Allowance,
    held_before: usize,
    examples: Examples<O>,
) -> Result<Examples<O>, TooComplex> {
    allowance.bytes_held = held_before;
    let sizes = examples
        .iter()
        .map(|(class, example)| bytes_of(class, example));
    allowance.hold(sizes.sum())?;
    Ok(examples)
}

impl<'a, O: Ord + Clone> Splitter<'_, 'a, O> {
    /// Splits along `dimension` and all that follow it. `rules` are those that match the sample in
    /// the dimensions before.
    pub fn split(
        &mut self,
        dimension: Option<Dimension>,
        rules: &[&ScopedRule<'a>],
        sample: &Sample,
    ) -> Result<Examples<O>, TooComplex> {
        if !rules.iter().any(|rule| rule.in_focus) {
            return Ok(Examples::new());
        }
        let held_before = self.allowance.bytes_held;
        let examples = match dimension {
            Some(dimension) if (self.is_settled)(&dimension) => {
                let mut matching = rules.to_vec();
                matching.retain(|rule| dimensions::matches(rule, &dimension, sample));
                self.split(
                    dimensions::after(&dimension, &matching, sample),
                    &matching,
                    sample,
                )?
            }
            Some(dimension) => self.split_along(&dimension, rules, sample)?,
            None => self.judge_sample(rules, sample)?,
        };
        hold_only(&mut self.allowance, held_before, examples)
    }

    fn split_along(
        &mut self,
        dimension: &Dimension,
        rules: &[&ScopedRule<'a>],
        sample: &Sample,
    ) -> Result<Examples<O>, TooComplex> {
        let (points, steps_to_match) = self.points(dimension, rules, sample)?;
        let candidates = Candidates::new(rules, dimension);
        // Two points that the same rules match have the same classes below them. That does not hold
        // for an endpoint's actions, since an allow bears on each, by granting or by shadowing. Nor
        // does it for namespaces, since a binding's allows may count in only some of its own, or where
        // a condition reads the value.
        let confine =
            confine::tested_key(dimension, rules).map(|key| (Confine::of(&key, rules), key));
        let may_reuse = match dimension {
            _ if confine.is_some() => false,
            Dimension::Action => sample.path.is_none(),
            Dimension::Namespace => false,
            _ => true,
        };
        let mut by_matching_rules = HashMap::<Vec<usize>, Rc<Examples<O>>>::default();
        let mut found = BTreeMap::<Class<O>, Occurrences>::new();

        for (number, point) in points.iter().enumerate() {
            let mut moved = dimensions::moved_to(point, dimension, sample);
            moved
                .confines
                .extend(confine.clone().map(|(confine, key)| (key, confine)));
            let mut positions = candidates.of(&moved, dimension);
            let to_match = positions
                .iter()
                .filter_map(|position| steps_to_match.get(*position));
            self.allowance
                .spend(STEPS_PER_POINT + to_match.sum::<usize>())?;
            let rule_at = |position: &usize| rules.get(*position).copied();
            positions.retain(|position| {
                rule_at(position).is_some_and(|rule| dimensions::matches(rule, dimension, &moved))
            });
            let matching: Vec<_> = positions.iter().filter_map(rule_at).collect();
            if !matching.iter().any(|rule| rule.in_focus) {
                continue;
            }

            let held_before = self.allowance.bytes_held;
            let below = match by_matching_rules.get(&positions) {
                Some(below) => below.clone(),
                None => {
                    let next = dimensions::after(dimension, &matching, sample);
                    Rc::new(self.split(next, &matching, &moved)?)
                }
            };
            if !may_reuse {
                self.allowance.bytes_held = held_before;
            } else if let Entry::Vacant(place) = by_matching_rules.entry(positions) {
                self.allowance
                    .hold(size_of::<usize>() * place.key().capacity())?;
                place.insert(below.clone());
            }

            self.allowance.spend(STEPS_PER_POINT * below.len())?;
            for (class, example) in below.iter() {
                if !found.contains_key(class) {
                    self.allowance
                        .hold(bytes_of(class, example) + points.len())?;
                    let example = example.clone();
                    let inside = vec![false; points.len()];
                    found.insert(class.clone(), Occurrences { example, inside });
                }
                if let Some(is_inside) = found
                    .get_mut(class)
                    .and_then(|at| at.inside.get_mut(number))
                {
                    *is_inside = true;
                }
            }
        }

        let mut examples = Examples::new();
        for (mut class, Occurrences { example, inside }) in found {
            class.region = class.region.within(facet(dimension, &points, &inside));
            self.allowance.hold(class.region.bytes())?;
            examples.insert(class, example);
        }
        Ok(examples)
    }

    /// Also gives what matching each rule costs.
    fn points(
        &mut self,
        dimension: &Dimension,
        rules: &[&ScopedRule<'a>],
        sample: &Sample,
    ) -> Result<(Vec<Point>, Vec<usize>), TooComplex> {
        let mut steps_to_match = Vec::with_capacity(rules.len());
        let mut distinct = HashSet::default();
        for rule in rules {
            let values = dimensions::spelt_out(rule, dimension);
            self.allowance.spend(1 + 2 * values.len())?;
            // A long list of names is searched, and every other list is scanned.
            let most = if *dimension == Dimension::Name {
                8
            } else {
                usize::MAX
            };
            steps_to_match.push(1 + values.len().min(most));
            // Each mention may get a place in an index.
            self.allowance.hold(BYTES_PER_MENTION * values.len())?;
            for value in values {
                if distinct.insert(value) {
                    self.allowance
                        .hold(BYTES_PER_POINT + COPIES_OF_A_POINT * value.len())?;
                    self.allowance.spend(STEPS_PER_POINT + value.len())?;
                }
            }
        }
        Ok((dimensions::points(dimension, rules, sample), steps_to_match))
    }

    fn judge_sample(
        &mut self,
        rules: &[&ScopedRule<'a>],
        sample: &Sample,
    ) -> Result<Examples<O>, TooComplex> {
        self.allowance.spend(rules.len() + STEPS_TO_JUDGE)?;
        (self.judge)(sample, rules, self.allowance)
    }
}
