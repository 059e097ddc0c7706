//! Splits requests along one dimension after another, and merges the outcomes on the way back.

use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::HashMap;

use super::budget::{Budget, TooComplex};
use super::dimensions;
use super::point::facet;
use super::region::{Dimension, Region};
use super::sample::Sample;
use super::scoped_rule::ScopedRule;

/// What judging one request costs, in steps of the budget, besides one for each rule.
const STEPS_TO_JUDGE: usize = 50;

/// Requests that all have one outcome.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Class<O> {
    pub outcome: O,
    pub region: Region,
}

/// One request of each class.
pub type Examples<O> = BTreeMap<Class<O>, Sample>;

/// Gives the outcomes of one request, which may be none. It is also given the rules that match.
pub type Judge<'j, 'a, O> = &'j mut dyn FnMut(&Sample, &[&ScopedRule<'a>]) -> Vec<O>;

pub struct Splitter<'j, 'a, O> {
    pub judge: Judge<'j, 'a, O>,
    pub budget: Budget,
}

/// Where one class of the later dimensions turns up along the present one.
struct Occurrences {
    example: Sample,
    /// For each point, whether the class is found under it.
    inside: Vec<bool>,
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
        let in_focus: Vec<_> = rules.iter().filter(|rule| rule.in_focus).collect();
        if in_focus.is_empty() {
            return Ok(Examples::new());
        }
        let Some(dimension) = dimension else {
            return self.judge_sample(rules, sample);
        };
        let points = dimensions::points(&dimension, rules, sample);
        // Two points that the same rules match have the same classes below them. That does not hold
        // for an endpoint's actions, since an allow bears on each, by granting or by shadowing.
        let may_reuse = sample.path.is_none() || dimension != Dimension::Action;
        let mut by_matching_rules = HashMap::<Vec<usize>, Rc<Examples<O>>>::default();
        let mut found = BTreeMap::<Class<O>, Occurrences>::new();
        for (number, point) in points.iter().enumerate() {
            let moved = dimensions::moved_to(point, &dimension, sample);
            let matches = |rule: &ScopedRule| dimensions::matches(rule, &dimension, &moved);
            self.budget.spend(in_focus.len())?;
            if !in_focus.iter().any(|rule| matches(rule)) {
                continue;
            }
            self.budget.spend(rules.len())?;
            let matching: Vec<_> = rules.iter().copied().filter(|rule| matches(rule)).collect();
            let identities: Vec<_> = matching.iter().map(|rule| rule.identity()).collect();
            let below = match by_matching_rules.get(&identities) {
                Some(below) if may_reuse => below.clone(),
                _ => {
                    let next = dimensions::after(&dimension, &matching, sample);
                    Rc::new(self.split(next, &matching, &moved)?)
                }
            };
            for (class, example) in below.iter() {
                let occurrences = found.entry(class.clone()).or_insert_with(|| Occurrences {
                    example: example.clone(),
                    inside: vec![false; points.len()],
                });
                if let Some(is_inside) = occurrences.inside.get_mut(number) {
                    *is_inside = true;
                }
            }
            by_matching_rules.insert(identities, below);
        }
        let mut examples = Examples::new();
        for (mut class, Occurrences { example, inside }) in found {
            class.region = class.region.within(facet(&dimension, &points, &inside));
            examples.insert(class, example);
        }
        Ok(examples)
    }

    fn judge_sample(
        &mut self,
        rules: &[&ScopedRule<'a>],
        sample: &Sample,
    ) -> Result<Examples<O>, TooComplex> {
        self.budget.spend(rules.len() + STEPS_TO_JUDGE)?;
        let mut examples = Examples::new();
        for outcome in (self.judge)(sample, rules) {
            let region = Region::default();
            examples.insert(Class { outcome, region }, sample.clone());
        }
        Ok(examples)
    }
}
