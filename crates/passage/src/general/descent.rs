//! Neuts's matrix G of a BMAP/G/1 queue: the phase at the end of a busy period, given that at its start.

use super::events::Events;
use crate::Matrix;
use crate::anderson::Anderson;
use crate::band::Budget;
use slotq_pgf::{Error, ErrorKind, Result};

const LEAST_ITERATIONS: usize = 4;
const MAX_ITERATIONS: usize = 3_000;
/// The relative change of every entry at which the iteration ends; and that which will do once
/// rounding has kept it from falling for some iterations.
const TOLERANCE: f64 = 4e-15;
const ENOUGH: f64 = 1e-12;
const PATIENCE: usize = 20;
/// The share of the budget from which on the rest of the work is foreseen.
const FORECAST: f64 = 0.1;

fn largest_change(old: &Matrix<f64>, new: &Matrix<f64>) -> f64 {
    let pairs = old.entries().iter().zip(new.entries());
    pairs.map(|(old, new)| (old - new).abs() / (old.max(*new) + 1e-100)).fold(0.0, f64::max)
}

fn product(left: &Matrix<f64>, right: &Matrix<f64>) -> Matrix<f64> {
    let mut product = left.times(right);
    product.drop_tiny();
    product.normalize_rows();
    product
}

/// E[P^N], for the aperiodic stochastic `step` P and the number N of `events`, by Paterson and
/// Stockmeyer's scheme.
///
/// # Errors
/// Past the `budget`, or the limit on events.
pub fn mean_power(
    step: &Matrix<f64>,
    events: &mut Events<'_>,
    budget: &mut Budget,
) -> Result<Matrix<f64>> {
    repeated_power(step, 0, events, budget)
}

/// The same, where the work is to be done at least so many times `again`.
fn repeated_power(
    step: &Matrix<f64>,
    again: usize,
    events: &mut Events<'_>,
    budget: &mut Budget,
) -> Result<Matrix<f64>> {
    // From some power on, either no weight is left or the power has settled.
    let (order, mut terms, mut last) = (step.rows(), 1_usize, step.clone());
    loop {
        let square = product(&last, &last);
        let left = events.beyond(0, terms)?.to_f64() * (terms as f64 / events.rate).max(1.0);
        let is_enough = left * largest_change(&last, &square).powi(2) < 1e-17;
        (last, terms) = (square, 2 * terms);
        if is_enough {
            break;
        }
    }
    let (near, cube) = (1 << terms.ilog2().div_ceil(2), (order as f64).powi(3));
    let work =
        terms as f64 * (5.0 + 0.1 * (order * order) as f64) + near as f64 * (0.2 * cube + 400.0);
    budget.spend(work, work * again as f64)?;
    let (mut powers, mut stride) = (Matrix::zeros(near, order * order), Matrix::identity(order));
    for power in 0..near {
        powers.row_mut(power).copy_from_slice(stride.entries());
        stride = product(&stride, step);
    }
    let mut weights = Matrix::zeros(terms / near, near);
    for (count, weight) in weights.entries_mut().iter_mut().enumerate() {
        *weight = events.weight(0, count)?.to_f64();
    }
    weights.drop_tiny();
    let (parts, rest) = (weights.times(&powers), events.beyond(0, terms - 1)?.to_f64());
    let mut sum = Matrix::identity(order).map(|own: &f64| own * rest);
    for part in (0..parts.rows()).rev() {
        sum = sum.times(&stride);
        sum.entries_mut().iter_mut().zip(parts.row(part)).for_each(|(sum, own)| *sum += own);
        sum.drop_tiny();
    }
    sum.normalize_rows();
    Ok(sum)
}

/// G, and for each size d of batch Σ over k ≥ d of P_k G^(k - d). `steps` are the P_k of the
/// uniformised source, and `law` its stationary law.
///
/// Each arrival's busy period may be put in at once, so G = E[(Σ P_k G^k)^N]. From a stochastic
/// start, that converges at a rate that does not suffer near the load 1.
///
/// # Errors
/// As [`mean_power`], and if the iteration does not converge.
pub fn descent(
    steps: &[Matrix<f64>],
    law: &[f64],
    events: &mut Events<'_>,
    budget: &mut Budget,
) -> Result<(Matrix<f64>, Vec<Matrix<f64>>)> {
    let closed = |descent: &Matrix<f64>| {
        let mut sums = steps.to_vec();
        for size in (1..sums.len()).rev() {
            let (lower, higher) = sums.split_at_mut(size);
            lower[size - 1].add_product(&higher[0], descent);
        }
        sums
    };
    let (order, mut anderson) = (law.len(), Anderson::default());
    let (mut point, mut best) =
        (Matrix::from_fn(order, order, |_, to| law[to]), (f64::INFINITY, 0));
    let before = budget.spent();
    for iteration in 0..MAX_ITERATIONS {
        // The change falls ever faster, so the rest takes at least half as long as at the pace so far.
        let (spent, pace) = (budget.spent() - before, ENOUGH.ln() / best.0.min(0.9_f64).ln());
        let later =
            if budget.share(spent) > FORECAST { spent * (pace - 1.0).max(0.0) / 2.0 } else { 0.0 };
        budget.spend(steps.len() as f64 * (0.1 * (order as f64).powi(3) + 50.0), later)?;
        let image = if order == 1 {
            point.clone()
        } else {
            repeated_power(
                &closed(&point)[0],
                LEAST_ITERATIONS.saturating_sub(iteration + 1),
                events,
                budget,
            )?
        };
        let change = largest_change(&point, &image);
        best = if change < best.0 { (change, iteration) } else { best };
        if change < TOLERANCE || change < ENOUGH && iteration > best.1 + PATIENCE {
            return Ok((image.clone(), closed(&image)));
        }
        point = anderson.next(&point, image, change);
    }
    let message = format!(
        "the busy periods' matrix still changed by {:.1e} after {MAX_ITERATIONS} iterations",
        best.0
    );
    Err(Error::new(ErrorKind::NoConvergence, message)
        .with_remedy("give the buffer a capacity, or `simulate`"))
}
