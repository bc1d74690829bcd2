//! The choice of how to solve a band.

use super::arithmetic::{Doubles, Full};
use super::budget::Budget;
use super::chain::Band;
use super::law::{DOUBLE_LEVELS, LevelLaw};
use super::reachable;
use super::steps::Stop;
use super::sweep::Sweep;
use crate::Scalar;
use slotq_pgf::Result;

/// The work up to which 31 digits are used although doubles would do.
const CHEAP_WORK: f64 = 1e7;

impl<T: Scalar<Answer = T>> Band<'_, T> {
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
