//! Solutions with more digits than a dense elimination in doubles gives.

use crate::{Elimination, Scalar, SparseMatrix};
use slotq_pgf::{Result, Wide};

const MAX_ROUNDS: usize = 6;
/// A bound on the error of GTH in doubles, relative to the solution for |b|.
const GTH_ERROR: f64 = 1e-13;
/// A correction this small, relative to the solution, leaves an error of about its square.
const SETTLED: f64 = 1e-14;

/// An [`Elimination`] whose solutions are corrected by their residuals, for callers that go on to
/// subtract them.
pub struct Refined<T: Scalar> {
    factors: Elimination<T>,
    /// W and the diagonal d, kept only where the factors were rounded to doubles.
    system: Option<(SparseMatrix<T>, Vec<T>)>,
}

impl<T: Scalar<Answer = T>> Refined<T> {
    /// See [`Elimination::new`].
    ///
    /// # Errors
    /// As there.
    pub fn new(weights: &SparseMatrix<T>, states: &[usize], extra_exits: &[T]) -> Result<Self> {
        let factors = Elimination::new(weights, states, extra_exits)?;
        let leaving = |(index, &state): (usize, &usize)| {
            let moves = weights.row(state).filter(|(to, _)| *to != state).map(|(_, weight)| weight);
            T::total(moves.chain(extra_exits.get(index)))
        };
        let system = || {
            (
                weights.restricted(states).without_diagonal(),
                states.iter().enumerate().map(leaving).collect(),
            )
        };
        Ok(Self { system: factors.has_dense_core().then(system), factors })
    }

    /// Whether every elimination of so few states has all the digits of `T` by itself.
    pub fn is_needless(states: usize) -> bool {
        T::EXACT || states < *crate::dense_core::DENSE_ORDERS.start()
    }

    /// The solution of A x = b.
    pub fn solve_right(&self, vector: &[T]) -> Vec<T> {
        self.refine(vector, Elimination::solve_right, SparseMatrix::right_product)
    }

    /// The solution of x A = b.
    pub fn solve_left(&self, vector: &[T]) -> Vec<T> {
        self.refine(vector, Elimination::solve_left, SparseMatrix::left_product)
    }

    fn refine(
        &self,
        vector: &[T],
        solve: impl Fn(&Elimination<T>, Vec<T>) -> Vec<T>,
        multiply: impl Fn(&SparseMatrix<T>, &[T]) -> Vec<T>,
    ) -> Vec<T> {
        let mut solution = solve(&self.factors, vector.to_vec());
        let Some((weights, diagonal)) = &self.system else { return solution };
        let largest = |values: &[T]| {
            values
                .iter()
                .filter_map(T::to_wide)
                .fold(Wide::ZERO, |most, value| most.max(value.abs()))
        };
        let absolute =
            |value: &T| if value.is_below_zero() { T::zero().minus(value) } else { value.clone() };
        let mut allowed = largest(&solve(&self.factors, vector.iter().map(absolute).collect()))
            * Wide::from(GTH_ERROR);
        for _ in 0..MAX_ROUNDS {
            let moved = multiply(weights, &solution);
            let residual =
                |i: usize| vector[i].plus(&moved[i]).minus(&diagonal[i].times(&solution[i]));
            let correction = solve(&self.factors, (0..vector.len()).map(residual).collect());
            let size = largest(&correction);
            // In a chain too stiff to refine, the correction is noise and GTH's answer stands.
            if size > allowed {
                break;
            }
            solution.iter_mut().zip(&correction).for_each(|(value, change)| value.increase(change));
            if size <= largest(&solution) * Wide::from(SETTLED) {
                break;
            }
            allowed = size * Wide::from(0.5);
        }
        solution
    }
}
