//! Cyclic reduction that never subtracts.

use crate::scalar::{SHARED_ORDER, add_multiple};
use crate::threads::beside;
use crate::walk::never_falls;
use crate::{Float, Matrix};
use slotq_pgf::{Error, ErrorKind, Result};

/// Each step doubles the levels that are covered.
const MAX_STEPS: usize = 400;
/// Entries below this have lost digits to underflow, so they cannot be held to a relative error.
const UNDERFLOW: f64 = 1e-290;

/// The matrix G of the quasi-birth-death chain with the `block` of each step, and the steps that it took.
///
/// Step k watches the chain on every n-th level, for n = 2ᵏ. What is then missing of `up · G` is
/// `rest · G²ⁿ`, and each row of Gⁿ is a mixture of the normalised rows of `falling`. So the sum is
/// closed as soon as those nearly agree. This removes the root at 1, as a shift does: the steps
/// depend on how fast the phase is forgotten, and not on how close the load is to 1.
pub(crate) fn cyclic_reduction<T: Float>(
    block: impl Fn(isize) -> Matrix<T>,
) -> Result<(Matrix<T>, usize)> {
    let [mut down, mut local, mut up] = [-1, 0, 1].map(&block);
    let (order, mut first_level) = (down.rows(), local.clone());
    let [mut falling, mut rising, mut spare] = [(); 3].map(|()| Matrix::zeros(order, order));
    let (mut down_sums, mut up_sums) = (down.row_sums(), up.row_sums());
    for step in 1..=MAX_STEPS {
        let exits = Vec::from_iter(down_sums.iter().zip(&up_sums).map(|(a, b)| a.plus(b)));
        // The longer moves are not needed for the inverse, which keeps few threads busy.
        let lengthen = || {
            for (block, then) in [(&mut down, &falling), (&mut up, &rising)] {
                if step > 1 {
                    spare.set_product(block, then);
                    std::mem::swap(block, &mut spare);
                }
            }
        };
        let visits = beside(order >= SHARED_ORDER, || local.clone().fundamental(&exits), lengthen);
        let visits = visits.ok_or_else(never_falls)?;
        falling.set_product(&visits, &down);
        spare.set_product(&up, &falling);
        first_level.add_block(0, 0, &spare);
        up_sums = up.right_product(&visits.right_product(&up.row_sums()));
        if let Some(landing) = common_landing(&falling, &up_sums, &first_level) {
            for (row, rest) in up_sums.iter().enumerate() {
                add_multiple(first_level.row_mut(row), rest, &landing);
            }
            drop((down, local, up, falling, rising, spare, visits));
            let down = block(-1);
            let visits = first_level.fundamental(&down.row_sums()).ok_or_else(never_falls)?;
            return Ok((visits.times(&down), step));
        }
        rising.set_product(&visits, &up);
        local.add_block(0, 0, &spare);
        local.add_product(&down, &rising);
        down_sums = down.right_product(&falling.row_sums());
    }
    let message = format!("cyclic reduction did not converge in {MAX_STEPS} steps");
    Err(Error::new(ErrorKind::NoConvergence, message))
}

/// The row of G²ⁿ, if `rest` times it completes each entry of `level` to within rounding.
///
/// It is the mean row taken one fall further. That fall shrinks the spread of each entry by the
/// rows' distance in all, over the chance that it comes before a rise.
fn common_landing<T: Float>(falling: &Matrix<T>, rest: &[T], level: &Matrix<T>) -> Option<Vec<T>> {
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
    let normalised = |row: Vec<T>| {
        let total = T::total(&row);
        (Vec::from_iter(row.iter().map(|share| share.over(&total))), total)
    };
    let spread = Vec::from_iter(most.iter().zip(&least).map(|(most, least)| most.minus(least)));
    let (middle, _) = normalised(least.iter().zip(&most).map(|(a, b)| a.plus(b)).collect());
    let (landing, chance) = normalised(falling.left_product(&middle));
    let shrinking = T::from_double((2.0 * T::total(&spread).over(&chance).double()).min(1.0));
    let (tolerance, floor) = (T::from_double(8.0 * T::EPSILON), T::from_double(UNDERFLOW));
    let is_complete = |(row, rest): (usize, &T)| {
        level.row(row).iter().zip(least.iter().zip(&spread)).all(|(entry, (least, spread))| {
            let allowed = entry.plus(&rest.times(least)).times(&tolerance).plus(&floor);
            rest.times(spread).times(&shrinking) <= allowed
        })
    };
    rest.iter().enumerate().all(is_complete).then_some(landing)
}
