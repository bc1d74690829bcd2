//! A chain of levels with a bounded step.

use super::arithmetic::Block;
use crate::Scalar;
use slotq_pgf::{Error, Result};
use std::ops::Range;

/// The levels times the phases.
const MAX_STATES: usize = 20_000_000;
const MAX_PHASES: usize = 2_500;

/// Is told of the moves from one level: their block, the level that they reach, and a factor.
pub type Visit<'a, T> = &'a mut dyn FnMut(usize, usize, &T);

/// A Markov chain on pairs of a level and a phase. The weights may be rates or probabilities.
pub struct Band<'a, T> {
    /// The highest level.
    pub top: usize,
    /// The most levels that one move rises by.
    pub rise: usize,
    /// The most levels that one move falls by.
    pub fall: usize,
    /// Levels that all move alike, and reach neither end.
    pub repeating: Range<usize>,
    /// The weights among the phases of each kind of move.
    pub blocks: &'a [Block<T>],
    /// Tells of all moves from a level, those of one block in a row.
    pub moves: &'a dyn Fn(usize, Visit<'_, T>),
}

/// Refuses a chain that is too large to be stored.
pub fn check_size(capacity: usize, phases: usize) -> Result<()> {
    if capacity == 0 {
        let error = Error::invalid("a buffer of capacity 0 holds nothing");
        return Err(error.with_remedy("the capacity counts the one in service, so give 1 or more"));
    }
    if phases > MAX_PHASES {
        return Err(Error::limit(
            format!("the queue has {phases} phases"),
            MAX_PHASES,
            "use a source or a service with fewer, or `simulate`",
        ));
    }
    let states = (capacity as u128 + 1) * phases as u128;
    if states > MAX_STATES as u128 {
        let found = format!("capacity {capacity} with {phases} phases makes {states} states");
        let remedy = format!("give a capacity of at most {}, or none", MAX_STATES / phases - 1);
        return Err(Error::limit(found, MAX_STATES, remedy));
    }
    Ok(())
}

impl<T: Scalar> Band<'_, T> {
    pub(super) fn phases(&self) -> usize {
        self.blocks[0].sparse.order()
    }
}
