//! The work and the memory of a sweep in floats, from the size of its chain.

use super::budget::Budget;
use slotq_pgf::{Error, Result};

const MAX_BYTES: usize = 2_000_000_000;
/// The shares of the budget after which a sweep that needs its steps to settle must show that they
/// will: once there are enough of them to tell, and in any case.
pub(super) const PATIENCE: (f64, f64) = (0.0125, 0.085);

/// The size of a chain of levels.
#[derive(Clone, Copy)]
pub struct Extent {
    /// The last level.
    pub top: usize,
    /// The longest step up.
    pub rise: usize,
    /// The longest step down.
    pub fall: usize,
    /// The phases of a level.
    pub phases: usize,
}

impl Extent {
    /// Refuses a chain of at least this size and so many landings before it is built, if solving it would.
    ///
    /// # Errors
    /// Past the `budget`, or the limit on memory.
    pub fn check(self, columns: usize, budget: &mut Budget) -> Result<()> {
        let (rise, fall) = (self.rise.min(self.top), self.fall.min(self.top));
        let own = Self { rise: rise.max(fall), fall: rise.min(fall), ..self };
        own.check_row(size_of::<f64>())?;
        budget.spend(0.0, own.least_work((columns, true), 0, budget))
    }

    /// Refuses a level whose moves do not fit the memory, at so many `bytes` for each.
    pub(super) fn check_row(&self, bytes: usize) -> Result<()> {
        check_bytes(((self.fall + 1 + self.rise) * self.phases.pow(2)).saturating_mul(bytes))
    }

    /// The levels that can be reached from each of the highest `levels`, summed.
    pub(super) fn reached(&self, levels: usize) -> f64 {
        let near = levels.min(self.rise) as f64;
        self.rise as f64 * (levels as f64 - near) + near * near / 2.0
    }

    /// The work of eliminating a level that can `reach` so many, with so many landings, in doubles or not.
    pub(super) fn level_work(&self, reach: f64, (columns, rounded): (usize, bool)) -> f64 {
        let (phases, products) = (self.phases as f64, reach + 1.0);
        let each = if rounded { 0.05 + 2.5 / phases } else { 5.0 };
        let entries = phases * phases * (products * columns as f64 + phases);
        let row = phases * phases * (products + self.fall as f64);
        200.0 + 60.0 * products + 2.0 * row + entries * each
    }

    /// The least work on the way down, where so many levels are `unalike`.
    pub(super) fn least_work(
        &self,
        landings: (usize, bool),
        unalike: usize,
        budget: &Budget,
    ) -> f64 {
        let down = |levels: usize| {
            levels as f64 * self.level_work(self.reached(levels) / levels.max(1) as f64, landings)
        };
        // The steps can be shared only after some two rises, which may be too long to wait for.
        let all = self.top.saturating_sub(self.fall / 2);
        let first = down(all.min(2 * self.rise + unalike));
        if budget.share(first) < PATIENCE.1 { first } else { down(all) }
    }
}

pub(super) fn check_bytes(bytes: usize) -> Result<()> {
    if bytes > MAX_BYTES {
        let found = format!("solving this buffer takes {bytes} bytes or more");
        return Err(Error::limit(found, MAX_BYTES, "use a smaller capacity or fewer phases"));
    }
    Ok(())
}
