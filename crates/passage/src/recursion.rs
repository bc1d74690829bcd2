//! The recursion x(n) = source(n) + Σ x(n - k) R(k), over many levels.

use crate::ladder::Step;
use crate::scalar::add_multiple;
use crate::{Float, Ladder, Matrix};

/// Where the steps are sparse, levels this close together still reach each other directly.
const NEAR: usize = 32;

/// The levels x(0), x(1), … of the recursion, as far as they have been asked for.
///
/// Taken as it is written, a level costs one product for each length of step. But if the walk
/// falls one level at a time, R(k) = B(k) N with B(k) = A(k) + B(k + 1) G, and A may be sparse where
/// R is not. Then what a run of levels sends to the next run of the same length is summed from the
/// top down by that rule. With runs of 32, 64, 128, … levels, each level costs a few products for
/// each doubling, and nothing is subtracted.
#[derive(Clone, Debug)]
pub struct Recursion<'a, T> {
    ladder: &'a Ladder<T>,
    /// The finished levels, and then what those above have received so far.
    table: Vec<T>,
    finished: usize,
    /// G and the steps up, if they are sparse.
    sparse: Option<(Matrix<T>, &'a [Step<T>])>,
}

/// About the nanoseconds that a level takes with this many sparse steps, and without.
pub(crate) fn level_costs(phases: usize, rise: usize, steps: usize) -> (usize, usize) {
    let doublings = (rise / NEAR).max(1).ilog2() as usize + 1;
    let product = phases * (phases + 8) / 2;
    (steps + 2 * doublings * product + NEAR * phases * phases / 4, phases * (rise * phases + 8) / 2)
}

impl<T: Float> Ladder<T> {
    /// The solution of x(n) = source(n) + Σ x(n - k) R(k), for `sources` laid end to end.
    #[doc(hidden)]
    pub fn recursion(&self, sources: Vec<T>) -> Recursion<'_, T> {
        let sparse = self.sparse_steps.as_deref().map(|steps| (self.descent(1), steps));
        Recursion { ladder: self, table: sources, finished: 0, sparse }
    }
}

impl<T: Float> Recursion<'_, T> {
    /// The levels so far, laid end to end.
    pub fn levels(&self) -> &[T] {
        &self.table[..self.finished * self.phases()]
    }

    /// About the nanoseconds that each level takes in doubles.
    pub fn cost(&self) -> usize {
        let steps = self.sparse.as_ref().map(|(_, steps)| steps.len());
        let (sparse, direct) = level_costs(self.phases(), self.rise(), steps.unwrap_or(0));
        if steps.is_some() { sparse } else { direct }
    }

    /// Finishes one more level, and returns it.
    pub fn advance(&mut self) -> &[T] {
        let (phases, rise, level) = (self.phases(), self.rise(), self.finished);
        self.finished += 1;
        if self.table.len() < (self.finished + rise) * phases {
            self.table.resize((self.finished + rise + NEAR) * phases, T::zero());
        }
        let reach = if self.sparse.is_some() { rise.min(NEAR - 1 - level % NEAR) } else { rise };
        let (own, above) = self.table[level * phases..].split_at_mut(phases);
        self.ladder.ascents().add_left_product(&mut above[..reach * phases], own);
        if self.finished.is_multiple_of(NEAR) {
            self.send_run(rise.min(1 << self.finished.trailing_zeros()));
        }
        &self.table[level * phases..][..phases]
    }

    fn phases(&self) -> usize {
        self.ladder.ascents().rows()
    }

    fn rise(&self) -> usize {
        self.ladder.ascents().columns() / self.phases()
    }

    /// Adds what the last `length` finished levels send to the next `length`.
    fn send_run(&mut self, length: usize) {
        let Some((descent, steps)) = &self.sparse else { return };
        let (phases, rise) = (self.phases(), self.rise());
        let (run, above) =
            self.table[(self.finished - length) * phases..].split_at_mut(length * phases);
        // Σ x(t) B(n - t) over the run, for each level n that receives and for one more.
        let mut sent = vec![T::zero(); (length + 1) * phases];
        for &(height, from, to, weight) in steps.iter().filter(|step| step.0 < 2 * length) {
            let senders = run[length.saturating_sub(height) * phases..].chunks_exact(phases);
            let receivers = sent[height.saturating_sub(length) * phases..length * phases]
                .chunks_exact_mut(phases);
            receivers.zip(senders).for_each(|(sum, own)| sum[to].add_product(&weight, &own[from]));
        }
        for (height, own) in (length + 1..=rise).zip(run.chunks_exact(phases).rev()) {
            for (from, share) in own.iter().enumerate() {
                add_multiple(
                    &mut sent[length * phases..],
                    share,
                    self.ladder.censored_row(height, from),
                );
            }
        }
        for level in (0..length).rev() {
            let (own, higher) = sent[level * phases..].split_at_mut(phases);
            descent.add_left_product(own, &higher[..phases]);
        }
        let visits = self.ladder.visits().entries();
        T::multiply_add(
            &mut above[..length * phases],
            phases,
            &sent[..length * phases],
            visits,
            phases,
        );
    }
}
