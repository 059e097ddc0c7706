//! Bounds one exploration, as a share of its query's budget. The classes can be exponentially many
//! in the rules.

use crate::engine::budget::{Budget, OverBudget};

/// The most steps of one exploration, and how many more it gets for each of its rules.
const MAX_STEPS: usize = 20_000_000;
const MORE_STEPS_PER_RULE: usize = 5000;

/// Copying or comparing so many bytes counts as a step.
const BYTES_PER_STEP: usize = 32;

#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("the rules tell too many kinds of request apart to try them all")]
pub struct TooComplex;

impl From<OverBudget> for TooComplex {
    fn from(_: OverBudget) -> Self {
        Self
    }
}

/// What the explorations of one query may take together. They stop short of the budget's end, so
/// that the query can still say what it has found.
#[derive(Clone, Copy)]
pub struct Allowance<'b> {
    budget: &'b Budget,
    /// It is used up once the budget has no more steps than this.
    reserve: usize,
    /// What the exploration under way holds.
    pub bytes_held: usize,
}

impl<'b> Allowance<'b> {
    pub fn for_query(budget: &'b Budget) -> Self {
        Self {
            budget,
            reserve: budget.steps_left() / 4,
            bytes_held: 0,
        }
    }

    /// The share of one exploration, so that an intricate one leaves something for the others.
    pub fn for_exploration(self, rules: usize) -> Self {
        let most = MAX_STEPS + MORE_STEPS_PER_RULE * rules;
        let reserve = self
            .budget
            .steps_left()
            .saturating_sub(most)
            .max(self.reserve);
        Self { reserve, ..self }
    }

    pub fn spend(&self, steps: usize) -> Result<(), TooComplex> {
        if self.budget.steps_left() < self.reserve.saturating_add(steps) {
            return Err(TooComplex);
        }
        Ok(self.budget.spend(steps)?)
    }

    /// For memory that the exploration fills and keeps for a while.
    pub fn hold(&mut self, bytes: usize) -> Result<(), TooComplex> {
        self.bytes_held += bytes;
        if self.bytes_held > self.budget.bytes_left() / 2 {
            return Err(TooComplex);
        }
        self.spend(bytes / BYTES_PER_STEP)
    }
}
