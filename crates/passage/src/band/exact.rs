//! What a sweep does differently in exact numbers and formulas.

use super::budget::{Budget, longest, quotient_work};
use super::steps::Stop;
use crate::{Elimination, Matrix, Scalar, SparseMatrix};
use slotq_pgf::ErrorKind;

/// Divides exact values by their common factor, and returns that.
pub(super) fn shorten<T: Scalar>(values: &mut [T]) -> T {
    let common = values.iter().fold(T::zero(), |common, value| common.common_factor(value));
    if common.is_zero() {
        return T::one();
    }
    values.iter_mut().for_each(|value| *value = value.over(&common));
    common
}

/// [`Matrix::fundamental`] by the fraction-free elimination, which is faster and bounds its work.
pub(super) fn exact_fundamental<T: Scalar<Answer = T>>(
    weights: &Matrix<T>,
    exits: &[T],
    budget: &mut Budget,
) -> Result<Matrix<T>, Stop> {
    let (order, states) = (exits.len(), Vec::from_iter(0..exits.len()));
    let factors =
        Elimination::new(&SparseMatrix::from(weights), &states, exits).map_err(|error| {
            if error.kind() == ErrorKind::Limit { Stop::Refused(error) } else { Stop::Trapped }
        })?;
    let mut times = Matrix::identity(order);
    for start in 0..order {
        let row = factors.solve_left(times.row(start).to_vec());
        let long = longest(&row);
        let work = (order * order) as f64 * quotient_work(&long);
        budget.spend(work, work * (order - start - 1) as f64)?;
        times.row_mut(start).clone_from_slice(&row);
    }
    Ok(times)
}
