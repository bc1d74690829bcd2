//! The matrices of the arrivals in an interval.

use slotq_passage::Matrix;
use slotq_pgf::Wide;

/// The arrivals of a continuous process in an interval, whatever their class.
///
/// Entry (i, j) of each matrix is for a start in phase i and being in phase j. The last matrix of
/// each list stands for its own count and all higher ones, so no probability is missing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Counts {
    /// A_k: the probability of k arrivals in the whole interval.
    pub ending: Vec<Matrix<Wide>>,
    /// The integral of A_k over the interval: the mean time for which k have arrived so far.
    pub spent: Vec<Matrix<Wide>>,
    /// If asked for, the same integrals weighted by r and by r²/2, where r is the time that remains.
    #[doc(hidden)]
    pub residual: Vec<Vec<Matrix<Wide>>>,
    /// Whether [`counts_per_service`](crate::Process::counts_per_service) found the counts from the last on to be negligible.
    pub negligible_rest: bool,
    /// Whether the entries have a double's digits only.
    pub rounded: bool,
    /// The work that they took, in units of about a nanosecond.
    pub work: f64,
}

impl Counts {
    /// The count that the last matrices stand for, along with all higher ones.
    pub fn last(&self) -> usize {
        self.ending.len() - 1
    }

    /// What a result should say if it took the higher counts for the last one.
    pub fn note(&self) -> String {
        let effect = if self.negligible_rest {
            "they make up less than 1e-17 even of the services that lead to a very long queue"
        } else {
            "the far tail of the queue is too light for it"
        };
        format!("More than {0} arrivals in one service count as {0}; {effect}.", self.last())
    }

    pub(super) fn fold_from(&mut self, last: usize) {
        for series in [&mut self.ending, &mut self.spent].into_iter().chain(&mut self.residual) {
            for higher in series.split_off(last + 1) {
                series[last].add_block(0, 0, &higher);
            }
        }
    }
}
