//! Following a small chain by scaling and squaring, whose cost grows with the logarithm of the time.
//!
//! Every term is positive, and each square's rows are scaled back to the sum 1. So a rounding
//! changes a rate by its last digit, and does not grow with the power, however stiff the chain is.

use super::jumps::{Followed, Jumps, Work, floor, is_double};
use crate::{Float, Matrix, poisson};
use slotq_pgf::{Field, Wide};

const MAX_ORDER: usize = 4_000;
/// The terms of the series of a short step, which has at most one jump on average.
const TERMS: usize = 22;
/// The squarings that are expected at most, since most chains have settled by then.
const USUAL_SQUARINGS: i64 = 64;
/// The binary digits of a time that are kept.
const DIGITS: i64 = 106;

fn exponent(value: Wide) -> i64 {
    (value.ln() / std::f64::consts::LN_2).floor() as i64
}

/// The binary exponents of the mean jumps in a short step, and of a bound on the latest time's.
/// Even the earliest time has a short step for each jump that a far state needs.
fn exponents<T>(jumps: &Jumps<T>, means: &[Wide]) -> (i64, i64) {
    let all = || means.iter().filter(|mean| !mean.is_zero()).map(|mean| exponent(*mean));
    let finest = all().min().unwrap_or(0) - i64::from((jumps.depth + 1).ilog2()) - 1;
    (if jumps.is_slotted { 0 } else { finest.min(0) }, all().max().unwrap_or(0) + 1)
}

fn product_work<T: Float>(order: usize) -> f64 {
    let order = order as f64;
    order * order * if is_double::<T>() { 6.0 + 0.04 * order } else { 30.0 + 10.0 * order }
}

/// The work that is foreseen.
pub(super) fn work<T: Float>(jumps: &Jumps<T>, means: &[Wide]) -> f64 {
    let ((finest, top), order) = (exponents(jumps, means), jumps.start.len());
    if order > MAX_ORDER {
        return f64::INFINITY;
    }
    let squarings = (top - finest).clamp(1, USUAL_SQUARINGS) as f64;
    let series = product_work::<T>(order).min(jumps.jump_work() * order as f64);
    let vectors = (means.len() * order * order) as f64 * Jumps::<T>::entry_work() / 4.0;
    squarings * (product_work::<T>(order) + vectors) + TERMS as f64 * series
}

/// The law after a Poisson number of jumps with a `mean` of at most 1.
fn series<T: Float>(jumps: &Jumps<T>, start: &[T], mean: Wide) -> Vec<T> {
    let mut law = vec![T::zero(); start.len()];
    for weight in poisson::weights(T::from_wide(mean), TERMS).iter().rev() {
        law = jumps.matrix.left_product(&law);
        law.iter_mut().zip(start).for_each(|(sum, own)| sum.add_product(weight, own));
    }
    law
}

/// The same from each state.
fn short_step<T: Float>(jumps: &Jumps<T>, mean: Wide) -> Matrix<T> {
    let order = jumps.start.len();
    let mut step = Matrix::identity(order);
    if jumps.jump_work() * (order as f64) < product_work::<T>(order) {
        for state in 0..order {
            let law = series(jumps, step.row(state), mean);
            step.row_mut(state).copy_from_slice(&law);
        }
        return step;
    }
    let jump = jumps.matrix.to_dense();
    step.entries_mut().fill(T::zero());
    for weight in poisson::weights(T::from_wide(mean), TERMS).iter().rev() {
        step = step.times(&jump);
        (0..order).for_each(|state| step[(state, state)].increase(weight));
    }
    step
}

/// The exponents of the powers of 2 from `finest` on that make up `mean`, the highest first, and
/// what is left of it.
fn binary_digits(mut mean: Wide, finest: i64) -> (Vec<i64>, Wide) {
    let (mut digits, top) = (Vec::new(), if mean.is_zero() { finest } else { exponent(mean) + 1 });
    for digit in (finest.max(top - DIGITS)..=top).rev() {
        let power = Wide::ONE.times_power_of_two(digit);
        if mean >= power {
            mean = mean - power;
            digits.push(digit);
        }
    }
    (digits, mean.min(Wide::ONE.times_power_of_two(finest)))
}

/// As [`stepping::follow`](super::stepping::follow).
pub(super) fn follow<T: Float>(
    jumps: &Jumps<T>,
    means: &[Wide],
    work: &Work<'_>,
) -> Result<Followed, f64> {
    let ((finest, top), order, floor) = (exponents(jumps, means), jumps.start.len(), floor::<T>());
    let mut power = match jumps.is_slotted {
        true => jumps.matrix.to_dense(),
        false => short_step(jumps, Wide::ONE.times_power_of_two(finest)),
    };
    let begun = |mean: &Wide| match binary_digits(*mean, finest) {
        (digits, _) if jumps.is_slotted => (digits, jumps.start.clone()),
        (digits, rest) => (digits, series(jumps, &jumps.start, rest)),
    };
    let mut laws: Vec<_> = means.iter().map(begun).collect();
    let (mut is_steady, mut spent, mut least) = (false, 0.0, T::from_wide(jumps.rarest));
    let factor = T::one().plus(&T::from_double(256.0 * T::EPSILON));
    for digit in finest..=top {
        for (digits, law) in &mut laws {
            if digits.pop_if(|last| *last == digit).is_some() {
                *law = power.left_product(law);
            }
        }
        if is_steady || laws.iter().all(|(digits, _)| digits.is_empty()) {
            continue;
        }
        spent += product_work::<T>(order);
        if spent > work.limit {
            return Err(spent + (top - digit) as f64 * product_work::<T>(order));
        }
        let mut square = power.times(&power);
        square.normalize_rows();
        for entry in square.entries_mut().iter_mut().filter(|entry| !entry.is_zero()) {
            least = if *entry < least { *entry } else { least };
            *entry = if *entry > floor { *entry } else { T::zero() };
        }
        let is_alike = |(a, b): (&T, &T)| *a <= b.times(&factor) && *b <= a.times(&factor);
        is_steady = square.entries().iter().zip(power.entries()).all(is_alike);
        power = square;
        (work.progress)((digit - finest) as f64 / (top - finest) as f64);
    }
    let shares = laws.iter().flat_map(|(_, law)| law).filter(|share| !share.is_zero());
    let least = shares.fold(least.answer(), |least, share| least.min(share.answer()));
    let is_whole = jumps.is_slotted && least.power(3) > floor.answer();
    let measures = |(_, law): &(_, Vec<T>)| {
        let mut sums = jumps.blank();
        jumps.read(law, 0..order, &mut sums);
        sums.iter().map(T::answer).collect()
    };
    let drops = if is_whole { Wide::ZERO } else { Wide::ONE.times_power_of_two(top - finest) };
    Ok(Followed { sums: laws.iter().map(measures).collect(), stepped: 0.0, drops })
}
