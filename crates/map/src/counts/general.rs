//! The arrivals during a time that has a density.

use super::tilt::safe_cut;
use crate::Process;
use slotq_passage::band::Budget;
use slotq_passage::general::{Events, Rising};
use slotq_passage::{Float, Matrix, SparseMatrix, Uniformised};
use slotq_pgf::{Error, Result, Wide};

/// The entries of all the matrices.
const MAX_ENTRIES: usize = 12_000_000;
const FIRST_COUNTS: usize = 64;

impl Process<Wide> {
    /// A rate of events at which the process is uniformised and some phase may stay put, so that
    /// the powers of its step converge.
    #[doc(hidden)]
    pub fn aperiodic_rate(&self) -> Wide {
        let leaving = SparseMatrix::sum(self.phases(), &self.by_size()).row_sums();
        let [most, least] =
            [Wide::max, Wide::min].map(|pick| leaving.iter().copied().fold(leaving[0], pick));
        if self.phases() == 1 { most } else { most.max(least * Wide::from(1.25)) }
    }

    /// A_0, A_1, …, for `events` at the [`aperiodic_rate`](Self::aperiodic_rate). The last stands
    /// for all from there on. It is that of `most`, or of a count from which on the rest is
    /// negligible even on the way to a long queue, and then the flag is set.
    ///
    /// # Errors
    /// Past the limits on entries and work.
    #[doc(hidden)]
    pub fn counts_during<T: Float>(
        &self,
        events: &mut Events<'_>,
        most: usize,
        budget: &mut Budget,
    ) -> Result<(Vec<Matrix<Wide>>, bool)> {
        let is_heavy = events.duration.density.abscissa() == 0.0;
        let mut last = if is_heavy { most } else { most.min(FIRST_COUNTS * self.largest_batch()) };
        let steps = Uniformised::<T>::at_rate(&self.by_size(), &[], self.aperiodic_rate()).parts;
        loop {
            let mut counts = counts(&steps, events, last, budget)?;
            if let Some(cut) = (last < most).then(|| safe_cut(&counts, 1).1).flatten() {
                for higher in counts.split_off(cut + 1) {
                    counts[cut].add_block(0, 0, &higher);
                }
                return Ok((counts, true));
            } else if last == most {
                return Ok((counts, false));
            }
            last = most.min(3 * last);
        }
    }
}

fn counts<T: Float>(
    steps: &[SparseMatrix<T>],
    events: &mut Events<'_>,
    last: usize,
    budget: &mut Budget,
) -> Result<Vec<Matrix<Wide>>> {
    let phases = steps[0].order();
    if last.saturating_add(1).saturating_mul(phases * phases) > MAX_ENTRIES {
        let found = format!(
            "up to {last} arrivals in one service from {phases} phases take too many entries"
        );
        return Err(Error::limit(
            found,
            MAX_ENTRIES,
            "use fewer phases or a smaller capacity, or `simulate`",
        ));
    }
    let sizes = Vec::from_iter((0..steps.len()).filter(|size| steps[*size].count() > 0));
    let chain = Rising::new(steps.to_vec(), last, |level, tell| {
        sizes.iter().for_each(|size| tell(*size, last.min(level + size)));
    });
    chain.blocks_from(0, events, budget)
}
