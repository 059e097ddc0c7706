//! Bounds the work of one exploration. The classes can be exponentially many in the rules.

/// The most comparisons of a rule with a value, for one subject in one workspace.
const MAX_STEPS: usize = 20_000_000;

/// With more rules than this, the steps could not suffice.
pub const MAX_RULES: usize = MAX_STEPS / 20;

#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("the rules tell too many kinds of request apart to try them all")]
pub struct TooComplex;

pub struct Budget {
    steps_left: usize,
}

impl Budget {
    pub fn new() -> Self {
        Self {
            steps_left: MAX_STEPS,
        }
    }

    pub fn spend(&mut self, steps: usize) -> Result<(), TooComplex> {
        self.steps_left = self.steps_left.checked_sub(steps).ok_or(TooComplex)?;
        Ok(())
    }
}
