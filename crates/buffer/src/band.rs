//! Chains of levels with a bounded step, and the choice of how to solve one.

mod arithmetic;
mod budget;
mod exact;
mod law;
mod reachable;
mod steps;
mod sweep;

pub(crate) use arithmetic::Block;
pub(crate) use budget::{Budget, quotient_work};
pub(crate) use law::LevelLaw;

use arithmetic::{Doubles, Full};
use law::DOUBLE_LEVELS;
use slotq_passage::Scalar;
use slotq_pgf::{Error, Result};
use sweep::{Stop, Sweep};

/// The levels times the phases.
const MAX_STATES: usize = 20_000_000;
const MAX_PHASES: usize = 2_500;
/// The work up to which 31 digits are used although doubles would do.
const CHEAP_WORK: f64 = 1e7;

/// Is told of the moves from one level: their block, the level that they reach, and a factor.
pub(crate) type Visit<'a, T> = &'a mut dyn FnMut(usize, usize, &T);

/// A Markov chain on pairs of a level and a phase. The weights may be rates or probabilities.
pub(crate) struct Band<'a, T> {
    /// The highest level.
    pub top: usize,
    /// The most levels that one move rises by, and falls by. A level that is further than these
    /// from `top` and from 0 must move like every other such level.
    pub rise: usize,
    pub fall: usize,
    pub blocks: &'a [Block<T>],
    /// Tells of all moves from a level, those of one block in a row.
    pub moves: &'a dyn Fn(usize, Visit<'_, T>),
}

/// Refuses a chain that is too large to be stored.
pub(crate) fn check_size(capacity: usize, phases: usize) -> Result<()> {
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

impl<T: Scalar<Answer = T>> Band<'_, T> {
    fn phases(&self) -> usize {
        self.blocks[0].sparse.order()
    }

    /// The stationary weights of the chain that starts at level 0, not yet divided by their sum.
    pub fn solve(&self, budget: &mut Budget) -> Result<LevelLaw<T>> {
        // A sweep stores one block for each level that a move can go in its direction.
        let from_below = self.rise < self.fall;
        let mut refusal = None;
        for mirrored in [from_below, !from_below] {
            match self.sweep(mirrored, budget) {
                Ok(law) => return Ok(law),
                Err(Stop::Trapped) => {}
                Err(Stop::Refused(error)) if mirrored == from_below => return Err(error),
                Err(Stop::Refused(error)) => refusal = Some(error),
            }
        }
        reachable::solve(self).map_err(|error| refusal.unwrap_or(error))
    }

    fn sweep(&self, mirrored: bool, budget: &mut Budget) -> Result<LevelLaw<T>, Stop> {
        let full = Sweep::<T, Full>::new(self, mirrored);
        if T::EXACT {
            return full.solve(budget);
        }
        let mut trial =
            if self.top > DOUBLE_LEVELS { budget.part() } else { Budget::new(CHEAP_WORK) };
        match full.solve(&mut trial) {
            Err(Stop::Refused(_)) => {}
            outcome => return outcome,
        }
        match Sweep::<T, Doubles>::new(self, mirrored).solve(budget) {
            // Unless the chain is reducible, it is the range of a double that has run out.
            Err(Stop::Trapped) if !reachable::may_be_trapped(self) => full.solve(budget),
            Ok(law) if law.may_miss_rare_paths() => {
                Ok(full.solve(&mut budget.part()).unwrap_or(law))
            }
            outcome => outcome,
        }
    }
}
