//! The work and the memory that one request or one review may take.
//!
//! A policy can be written so that a question about it takes very long. Whatever can grow with the
//! policy therefore counts its steps here, and gives up once they are spent. A step is about as much
//! work as comparing a rule with a value.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("it takes more work or memory than one request may have")]
pub struct OverBudget;

/// Roughly the memory that a `String` with this text takes, with its handle and its spare room.
pub fn text_bytes(text: &str) -> usize {
    56 + text.len() * 3 / 2
}

/// One thread spends it. Another may [`Self::cancel`] it.
#[derive(Debug)]
pub struct Budget {
    steps_left: AtomicUsize,
    bytes_left: AtomicUsize,
    is_over: AtomicBool,
}

impl Budget {
    #[inline]
    pub fn new(steps: usize, bytes: usize) -> Self {
        Self {
            steps_left: steps.into(),
            bytes_left: bytes.into(),
            is_over: false.into(),
        }
    }

    #[inline]
    pub fn unlimited() -> Self {
        Self::new(usize::MAX, usize::MAX)
    }

    #[inline]
    pub fn spend(&self, steps: usize) -> Result<(), OverBudget> {
        self.take(&self.steps_left, steps)
    }

    /// For memory that is held until the answer has been given.
    pub fn keep(&self, bytes: usize) -> Result<(), OverBudget> {
        self.take(&self.bytes_left, bytes)
    }

    /// For memory that is given back before the next part of the work.
    pub fn require_room(&self, bytes: usize) -> Result<(), OverBudget> {
        if bytes > self.bytes_left() {
            self.cancel();
        }
        self.require_whole()
    }

    /// Whatever was worked out under a budget that is over may be partial, and must not be used.
    #[inline]
    pub fn require_whole(&self) -> Result<(), OverBudget> {
        match self.is_over.load(Relaxed) {
            true => Err(OverBudget),
            false => Ok(()),
        }
    }

    /// Lends one part in so many of what is left, and is charged what is used of that. Work that
    /// goes over its share leaves the rest whole.
    pub fn lend_share<T>(&self, parts: usize, work: impl FnOnce(&Self) -> T) -> T {
        let steps = self.steps_left() / parts;
        let bytes = self.bytes_left() / parts;
        let share = Self::new(steps, bytes);
        if self.require_whole().is_err() {
            share.cancel();
        }
        let result = work(&share);
        _ = self.spend(steps - share.steps_left());
        _ = self.keep(bytes - share.bytes_left());
        result
    }

    /// Lends all that is left, for work whose memory is free again afterwards.
    pub fn lend_for_a_while<T>(&self, work: impl FnOnce(&Self) -> T) -> T {
        let steps = self.steps_left();
        let share = Self::new(steps, self.bytes_left());
        if self.require_whole().is_err() {
            share.cancel();
        }
        let result = work(&share);
        _ = self.spend(steps - share.steps_left());
        result
    }

    pub fn cancel(&self) {
        self.is_over.store(true, Relaxed);
    }

    pub fn steps_left(&self) -> usize {
        self.steps_left.load(Relaxed)
    }

    pub fn bytes_left(&self) -> usize {
        self.bytes_left.load(Relaxed)
    }

    #[inline]
    fn take(&self, left: &AtomicUsize, amount: usize) -> Result<(), OverBudget> {
        // There is one spender, so a load and a store will do. They cost no more than plain ones.
        match left.load(Relaxed).checked_sub(amount) {
            Some(rest) => left.store(rest, Relaxed),
            None => self.cancel(),
        }
        self.require_whole()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn once_either_part_is_overdrawn_nothing_more_can_be_spent() {
        let budget = Budget::new(10, 10);
        assert_eq!(budget.spend(10), Ok(()));
        assert_eq!(budget.require_room(10), Ok(()));
        assert_eq!(budget.keep(6), Ok(()));
        assert_eq!(budget.require_room(5), Err(OverBudget));
        assert_eq!(budget.spend(0), Err(OverBudget));
    }
}
