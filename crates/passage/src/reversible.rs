//! The stationary law of a reversible chain, from the balance of each pair of moves.

use crate::{Scalar, SparseMatrix};
use slotq_pgf::{Field, Wide};

/// A chain with fewer moves is quick to eliminate in any numbers.
const FEWEST_MOVES: usize = 20_000;
/// Weights below this keep an elimination from running in doubles.
const RANGE: f64 = 1e-100;
/// The rounding that a flow may differ by from the one against it.
const ROUNDING: f64 = 1e-26;

/// The weights of an irreducible chain, if it is reversible and would be slow to eliminate. The sum
/// of many two-phase sources is both.
pub(crate) fn weights<T: Scalar>(moves: &SparseMatrix<T>) -> Option<Vec<Wide>> {
    let is_tiny = |own: &T| own.to_weight() < RANGE;
    // Doubles are too coarse to show that flows balance.
    let is_wide = !T::EXACT && size_of::<T>() == size_of::<Wide>();
    if !is_wide || moves.count() < FEWEST_MOVES || !moves.entries().any(|own| is_tiny(own.2)) {
        return None;
    }
    let mut weights = vec![None; moves.order()];
    let mut pending = std::collections::VecDeque::from([(0, Wide::ONE)]);
    weights[0] = Some(Wide::ONE);
    while let Some((from, own)) = pending.pop_front() {
        for (to, weight) in moves.row(from) {
            let back = moves.get(to, from).to_wide().filter(|own| !own.is_zero())?;
            let balanced = own * weight.to_wide()? / back;
            match weights[to] {
                Some(known) if (known - balanced).abs() > known * Wide::from(ROUNDING) => {
                    return None;
                }
                Some(_) => {}
                None => {
                    weights[to] = Some(balanced);
                    pending.push_back((to, balanced));
                }
            }
        }
    }
    weights.into_iter().collect()
}
