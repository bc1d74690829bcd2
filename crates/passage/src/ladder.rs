//! The matrices G and R of a walk.

use crate::walk::Round;
use crate::{Float, Matrix};

/// A move up, as `(height, from, to, weight)`.
pub(crate) type Step<T> = (usize, usize, usize, T);

/// How a [`Walk`](crate::Walk) first falls below its level, and what it visits until then.
///
/// These are the factors of I - A(z) = (I - R(z)) N⁻¹ (I - G(z)). If the walk is given any
/// boundary at level 0, then above the boundary's reach its stationary law obeys
/// π(n) = Σ π(n - k) R(k).
#[derive(Clone, Debug)]
pub struct Ladder<T> {
    descents: Matrix<T>,
    ascents: Matrix<T>,
    visits: Matrix<T>,
    /// B(-fall), …, B(rise): B(k) has the moves to k levels up, with the higher levels cut out.
    censored: Matrix<T>,
    /// The steps up, if a [`Recursion`](crate::Recursion) is quicker with them than with R.
    pub(crate) sparse_steps: Option<Vec<Step<T>>>,
    residual: f64,
    iterations: usize,
}

impl<T: Float> Ladder<T> {
    pub(crate) fn new(
        round: Round<T>,
        fall: usize,
        iterations: usize,
        sparse_steps: Option<Vec<Step<T>>>,
    ) -> Self {
        let Round { censored, visits, descents: landed, landings, residual } = round;
        let (phases, split) = (visits.rows(), (fall + 1) * visits.rows());
        let mut descents = Matrix::zeros(phases, fall * phases);
        for from in 0..phases {
            landings
                .iter()
                .zip(landed.row(from))
                .for_each(|(&to, own)| descents[(from, to)] = *own);
        }
        let mut ascents = Matrix::zeros(phases, censored.columns() - split);
        for column in (split..censored.columns()).step_by(phases) {
            let block = censored.block(0..phases, column..column + phases);
            ascents.add_product_at(0, column - split, &block, &visits);
        }

        Self { descents, ascents, visits, censored, sparse_steps, residual, iterations }
    }

    /// One row of B(`height`).
    pub(crate) fn censored_row(&self, height: usize, from: usize) -> &[T] {
        let phases = self.visits.rows();
        &self.censored.row(from)[self.descents.columns() + height * phases..][..phases]
    }

    fn block(side_by_side: &Matrix<T>, index: usize) -> Matrix<T> {
        let phases = side_by_side.rows();
        side_by_side.block(0..phases, index * phases..(index + 1) * phases)
    }

    /// G(`depth`): the chance that the first lower level reached is `depth` lower, by the phases at
    /// the start and then. G(1) is the matrix G of a walk that falls one level at a time.
    ///
    /// # Panics
    /// Unless `depth` is from 1 to the walk's longest step down.
    pub fn descent(&self, depth: usize) -> Matrix<T> {
        Self::block(&self.descents, self.descents.columns() / self.descents.rows() - depth)
    }

    /// R(`height`): the time spent `height` levels up, per unit of time on this level, before the
    /// walk next is lower than that. R(1) is the matrix R of a quasi-birth-death chain.
    ///
    /// # Panics
    /// Unless `height` is from 1 to the walk's longest step up.
    pub fn ascent(&self, height: usize) -> Matrix<T> {
        Self::block(&self.ascents, height - 1)
    }

    /// R(1), R(2), …, side by side.
    #[doc(hidden)]
    pub fn ascents(&self) -> &Matrix<T> {
        &self.ascents
    }

    /// N: the time spent in each phase of the starting level before the walk first is lower.
    pub fn visits(&self) -> &Matrix<T> {
        &self.visits
    }

    /// For the walk that stops at level 0 where it would pass it: the changes of phase when it is
    /// watched only on that level, and for each phase the rate at which levels of descent are lost.
    #[doc(hidden)]
    pub fn floor(&self) -> (Matrix<T>, Vec<T>) {
        let phases = self.visits.rows();
        let (mut changes, mut lost) = (Matrix::<T>::zeros(phases, phases), vec![T::zero(); phases]);
        for (from, lost) in lost.iter_mut().enumerate() {
            let not_rising = &self.censored.row(from)[..self.descents.columns() + phases];
            for (depth, row) in not_rising.rchunks(phases).enumerate() {
                changes.row_mut(from).iter_mut().zip(row).for_each(|(sum, own)| sum.increase(own));
                lost.add_product(&T::from_double(depth as f64), &T::total(row));
            }
        }
        (changes, lost)
    }

    /// The largest relative change in an entry of G when it is put into its own equation.
    /// An entry counts as at least 1e-30 of the probability of the phase that it leads to.
    /// After an iteration it includes the factor by which slow phases amplify an error.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// The steps of cyclic reduction, or the rounds of iteration, that were taken.
    pub fn iterations(&self) -> usize {
        self.iterations
    }
}
