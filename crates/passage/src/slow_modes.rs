//! A correction of G for phases that last long.
//!
//! A round of the Wiener-Hopf equations carries an error of G only a few steps further, while an
//! overload may climb millions of levels. Newton's step adds N E to the round's change r, where
//!
//! E = Σ R(k) (N⁻¹ r + E) Ĝ^k, and Ĝ takes the landing place down by one level.
//!
//! That is as large as the regrouped walk. But a slow error forgets the depth of a landing, so a
//! chain T of the phases alone stands for Ĝ. With D each phase's mean height of R(k), this leaves
//!
//! (I - ΣR) E + D E (I - T) = ΣB r T,
//!
//! whose solution is the sum of L^(n+1) D⁻¹ ΣB r T^(n+1), with L = (I + D - ΣR)⁻¹ D. Doubling sums it
//! (Smith's method), and keeps small entries accurate, since L and T are not negative.

use crate::walk::Round;
use crate::{Float, Matrix};

/// About the products of square matrices in one correction.
pub(crate) const PRODUCTS: f64 = 100.0;
const MAX_DOUBLINGS: usize = 50;
/// The share of the sum that may be left to the next correction.
const REST: f64 = 1e-3;
/// No entry shrinks by more than this factor, so that all stay positive.
const SHRINK: f64 = 1.0 / 16.0;

type Real = Matrix<f64>;

/// About the rounds that the slowest error of G lasts, and so the factor on each round's rounding.
///
/// Such an error needs a phase that goes on climbing, and two that are kept on the way down: with
/// one only, the sum of each row fixes the landing.
pub(crate) fn amplification<T: Float>(round: &Round<T>, fall: usize) -> f64 {
    let phases = round.visits.rows();
    let climbs = |phase: usize| -> f64 {
        let rising = round.censored.row(phase)[(fall + 1) * phases..].iter().enumerate();
        rising
            .map(|(to, weight)| weight.double() * round.visits[(to % phases, phase)].double())
            .sum()
    };
    let changes = |phase: usize| -> f64 {
        let landed = round.landings.iter().zip(round.descents.row(phase));
        landed.filter(|(place, _)| *place % phases != phase).map(|(_, own)| own.double()).sum()
    };
    let mut changing: Vec<f64> = (0..phases).map(changes).collect();
    changing.sort_by(f64::total_cmp);
    let stopping = (1.0 - (0..phases).map(climbs).fold(0.0, f64::max)).max(0.0);
    (stopping + changing.get(1).unwrap_or(&1.0)).max(T::EPSILON).recip()
}

/// The image of `point` under `round`, with its slow errors removed. The fixed point stays.
pub(crate) fn corrected<T: Float>(point: &Matrix<T>, round: &Round<T>, fall: usize) -> Matrix<T> {
    let (phases, image) = (point.rows(), &round.descents);
    let (mut landing, mut change) = (Real::zeros(phases, phases), Real::zeros(phases, phases));
    let mut depths = vec![0.0; phases];
    for (from, depth) in depths.iter_mut().enumerate() {
        for ((place, new), old) in round.landings.iter().zip(image.row(from)).zip(point.row(from)) {
            landing[(from, place % phases)] += new.double();
            change[(from, place % phases)] += new.minus(old).double();
            if place % phases == from {
                *depth += (fall - place / phases) as f64 * new.double();
            }
        }
        // The mean depth of a fall within one phase: so long the phase is kept on the way down.
        *depth = (*depth / landing[(from, from)]).max(1.0);
    }
    // The rows of the change sum to 0 but for rounding, which a load near 1 would amplify.
    let excess = change.row_sums();
    let change = square(phases, |i, j| change[(i, j)] - excess[i] * landing[(i, j)]);
    let per_level =
        square(phases, |i, j| (landing[(i, j)] + diagonal(i, j, depths[i] - 1.0)) / depths[i]);
    let extra = slow_part(round, fall, &change, per_level);

    let mut next = image.clone();
    for from in 0..phases {
        for (entry, place) in next.row_mut(from).iter_mut().zip(&round.landings) {
            let share = extra[(from, place % phases)] / landing[(from, place % phases)];
            if share.is_finite() {
                *entry = entry.plus(&entry.times(&T::from_double(share.max(SHRINK - 1.0))));
            }
        }
    }
    next.normalize_rows();
    next
}

/// N E, for the `change` r and the chain T, which is `per_level`.
fn slow_part<T: Float>(round: &Round<T>, fall: usize, change: &Real, mut per_level: Real) -> Real {
    let (phases, visits) = (change.rows(), round.visits.map(|time| time.double()));
    let above = (fall + 1) * phases..round.censored.columns();
    let steps_up = round.censored.block(0..phases, above).map(|weight| weight.double());
    let (rising, climbed) = (steps_up.block_sum(|_| 1.0), steps_up.block_sum(|k| k as f64));
    let (ascents, climbed) = (product(&rising, &visits), product(&climbed, &visits));
    let height = |i| if ascents[(i, i)] > 0.0 { climbed[(i, i)] / ascents[(i, i)] } else { 1.0 };

    // L = Σ Mⁿ D / (1 + D), where M = ΣR / (1 + D) has a spectral radius of at most 1/2.
    let mut power = square(phases, |i, j| ascents[(i, j)] / (1.0 + height(i)));
    let mut left = square(phases, |i, j| diagonal(i, j, height(i) / (1.0 + height(i))));
    for _ in 0..6 {
        left.add_block(0, 0, &product(&power, &left));
        power = product(&power, &power);
    }

    let source = product(&product(&rising, change), &per_level);
    let mut sum = product(&left, &square(phases, |i, j| source[(i, j)] / height(i)));
    for _ in 0..MAX_DOUBLINGS {
        // Far from the solution the series can diverge; its first terms still point the way.
        if !(REST..2.0).contains(&(0..phases).map(|i| left[(i, i)]).fold(0.0, f64::max)) {
            break;
        }
        sum.add_block(0, 0, &product(&product(&left, &sum), &per_level));
        left = product(&left, &left);
        per_level = product(&per_level, &per_level);
        per_level.normalize_rows();
    }
    product(&visits, &sum)
}

fn square(order: usize, entry: impl FnMut(usize, usize) -> f64) -> Real {
    Real::from_fn(order, order, entry)
}

fn diagonal(row: usize, column: usize, value: f64) -> f64 {
    if row == column { value } else { 0.0 }
}

fn product(left: &Real, right: &Real) -> Real {
    let mut product = left.times(right);
    product.drop_tiny();
    product
}
