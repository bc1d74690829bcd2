//! What a run asks of the queues that it plays.

use crate::tally::Tally;
use slotq_pgf::{Error, Result};

pub(crate) const MAX_HELD: usize = 10_000_000;

pub(crate) fn too_many_held() -> Error {
    Error::limit(
        "the simulated queues come to hold more arrivals at once",
        MAX_HELD,
        "lower the load or the capacity",
    )
}

/// Queues and their servers.
pub(crate) trait System {
    /// Plays some slots, or in continuous time some arrivals.
    fn advance(&mut self, steps: u64, tallies: &mut [Tally]) -> Result<()>;

    /// Counts the time since each queue last changed.
    fn settle(&mut self, tallies: &mut [Tally]);
}
