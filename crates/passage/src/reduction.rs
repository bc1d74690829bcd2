//! Cyclic reduction that never subtracts.

use crate::walk::never_falls;
use crate::{Float, Matrix};
use slotq_pgf::{Error, ErrorKind, Result};

/// Each step doubles the levels that are covered.
const MAX_STEPS: usize = 400;
/// Entries below this have lost digits to underflow, so they cannot be held to a relative error.
const UNDERFLOW: f64 = 1e-290;

/// The matrix G of the quasi-birth-death chain with these blocks, and the steps that it took.
///
/// Step k watches the chain on every 2ᵏ-th level. What is then missing of `up · G` is `rest · Gⁿ`,
/// and each row of Gⁿ is a mixture of the normalised rows of `falling`. So the sum is closed with
/// their mean as soon as they agree. This removes the root at 1, as a shift does: the steps
/// depend on how fast the phase is forgotten, and not on how close the load is to 1.
pub(crate) fn cyclic_reduction<T: Float>(
    mut down: Matrix<T>,
    mut local: Matrix<T>,
    mut up: Matrix<T>,
) -> Result<(Matrix<T>, usize)> {
    let order = down.rows();
    let (first_down, mut first_level) = (down.clone(), local.clone());
    let mut returned = Matrix::zeros(order, order);
    for step in 1..=MAX_STEPS {
        let up_sums = up.row_sums();
        let mut exits = up_sums.clone();
        down.add_row_sums(&mut exits);
        let visits = local.clone().fundamental(&exits).ok_or_else(never_falls)?;
        let falling = visits.times(&down);
        let up_and_back = up.times(&falling);
        returned.add_block(0, 0, &up_and_back);
        let rest = up.right_product(&visits.right_product(&up_sums));
        if let Some(landing) = common_landing(&falling, &rest, &returned) {
            first_level.add_block(0, 0, &returned);
            first_level.add_block(
                0,
                0,
                &Matrix::from_fn(order, order, |i, j| rest[i].times(&landing[j])),
            );
            let visits = first_level.fundamental(&first_down.row_sums()).ok_or_else(never_falls)?;
            return Ok((visits.times(&first_down), step));
        }
        let rising = visits.times(&up);
        local.add_block(0, 0, &up_and_back);
        local.add_product(&down, &rising);
        (down, up) = (down.times(&falling), up.times(&rising));
    }
    let message = format!("cyclic reduction did not converge in {MAX_STEPS} steps");
    Err(Error::new(ErrorKind::NoConvergence, message))
}

/// The mean normalised row of `falling`, if `rest` times it completes each entry of `returned` to
/// within rounding.
fn common_landing<T: Float>(
    falling: &Matrix<T>,
    rest: &[T],
    returned: &Matrix<T>,
) -> Option<Vec<T>> {
    let order = falling.rows();
    let (mut least, mut most) = (vec![T::one(); order], vec![T::zero(); order]);
    for (row, sum) in falling.row_sums().iter().enumerate() {
        if sum.double() < UNDERFLOW {
            continue;
        }
        let scale = sum.reciprocal();
        for ((entry, least), most) in falling.row(row).iter().zip(&mut least).zip(&mut most) {
            let share = entry.times(&scale);
            *least = if share < *least { share } else { *least };
            *most = if share > *most { share } else { *most };
        }
    }
    let (tolerance, floor) = (T::from_double(16.0 * T::EPSILON), T::from_double(UNDERFLOW));
    let is_complete = |(row, rest): (usize, &T)| {
        returned.row(row).iter().zip(least.iter().zip(&most)).all(|(entry, (least, most))| {
            let allowed = entry.plus(&rest.times(least)).times(&tolerance).plus(&floor);
            rest.times(&most.minus(least)) <= allowed
        })
    };
    let middle = least.iter().zip(&most).map(|(least, most)| least.plus(most));
    rest.iter().enumerate().all(is_complete).then(|| {
        let middle: Vec<T> = middle.collect();
        let total = T::total(&middle);
        middle.iter().map(|share| share.over(&total)).collect()
    })
}
