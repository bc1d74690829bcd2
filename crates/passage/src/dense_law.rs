//! The stationary law of a dense matrix of floats.

use crate::dense_core::{DENSE_ORDERS, DENSE_SHARE, DenseCore};
use crate::{Chain, Class, Float, Matrix, SparseMatrix, Time, check_row_sum, rows};
use slotq_pgf::{Field, Result, Wide};

/// The rows that tell whether a matrix is dense.
const SAMPLE: usize = 8;

/// The stationary law of the weights whose rows `fill` writes, as for [`DenseCore::new`]. `None`
/// unless all states lead to the last.
fn by_blocks(order: usize, fill: impl Fn(usize, &mut [f64]) -> bool + Sync) -> Option<Vec<Wide>> {
    let mut last = vec![0.0; order];
    if order <= *DENSE_ORDERS.start() || order > *DENSE_ORDERS.end() || !fill(order - 1, &mut last)
    {
        return None;
    }
    let mut law = Vec::from_iter(last[..order - 1].iter().copied().map(Wide::from));
    DenseCore::new(order - 1, fill)?.solve_left(&mut law);
    law.push(Wide::ONE);
    let total = Wide::total(&law);
    Some(law.into_iter().map(|own| own / total).collect())
}

/// The one class of the chain whose rows `read` writes, and its law, with no sparse copy of it.
///
/// `None` unless it is valid, dense, irreducible and plainly without a period. [`Chain`] takes any other.
pub fn dense_chain(
    time: Time,
    order: usize,
    read: impl Fn(usize, &mut [f64]) + Sync,
) -> Option<(Class, Vec<Wide>)> {
    let (mut row, mut filled, mut stays) = (vec![0.0; order], 0, false);
    for state in (0..SAMPLE).map(|own| own * order / SAMPLE).filter(|own| *own < order) {
        read(state, &mut row);
        filled += row.iter().filter(|own| **own != 0.0).count();
        stays |= row[state] != 0.0;
    }
    let fill = |state: usize, row: &mut [f64]| {
        read(state, row);
        let (sum, diagonal) = (rows::total(row), std::mem::take(&mut row[state]));
        let fits = sum.is_finite() && check_row_sum(time, state, &sum, &diagonal).is_ok();
        if time == Time::Slotted && sum != 1.0 {
            let scale = sum.recip();
            row.iter_mut().for_each(|own| *own *= scale);
        }
        fits && (time == Time::Continuous || diagonal >= 0.0)
            && rows::is_within(row, 0.0, f64::INFINITY)
    };
    let law =
        (stays && filled * DENSE_SHARE >= SAMPLE * order).then(|| by_blocks(order, fill))??;
    let period = (time == Time::Slotted).then_some(1);
    let class = Class { states: (0..order).collect(), closed: true, period };
    law.iter().all(|own| !own.is_zero()).then_some((class, law))
}

impl<T: Float> Matrix<T> {
    /// The stationary law of the chain with these probabilities or rates; the diagonal is ignored.
    ///
    /// # Errors
    /// If the chain has several closed classes.
    pub fn stationary(&self) -> Result<Vec<T>> {
        let fill = |state: usize, row: &mut [f64]| {
            row.iter_mut().zip(self.row(state)).for_each(|(own, entry)| *own = entry.double());
            T::EPSILON == f64::EPSILON
        };
        if let Some(law) = by_blocks(self.rows(), fill) {
            return Ok(law.into_iter().map(T::from_wide).collect());
        }
        if let Some(law) = self.law_from_cycles() {
            return Ok(law);
        }
        let moves = SparseMatrix::from(self).without_diagonal();
        let law = Chain::normalized(Time::Continuous, moves)?.stationary()?;
        Ok(law.into_iter().map(T::from_wide).collect())
    }

    /// The times between two visits to the state that is entered most readily, unless that is
    /// transient or too rare.
    fn law_from_cycles(&self) -> Option<Vec<T>> {
        let order = self.rows();
        let entering = self.left_product(&vec![T::one(); order]);
        let anchor =
            (0..order).max_by(|&a, &b| entering[a].double().total_cmp(&entering[b].double()))?;
        let mut moves = self.clone();
        let mut exits: Vec<T> = (0..order)
            .map(|from| std::mem::replace(&mut moves[(from, anchor)], T::zero()))
            .collect();
        exits[anchor] = if order == 1 { T::one() } else { T::zero() };
        let times = moves.fundamental(&exits)?;
        let total = T::total(times.row(anchor));
        let law: Vec<T> = times.row(anchor).iter().map(|time| time.over(&total)).collect();
        (law[anchor].double() > 1e-20).then_some(law)
    }
}
