//! What the delay quantiles of both kinds of service share.

use slotq_map::Process;
use slotq_passage::{SparseMatrix, crossing};
use slotq_pgf::{Field, Wide};
use slotq_service::Request;

/// The work, in units of about a nanosecond, that the quantiles of one answer may take.
pub(super) const MAX_WORK: f64 = 1e10;

/// The probability below which a single term changes no quantile of `request`.
pub(super) fn negligible(request: &Request) -> f64 {
    request.tails().fold(1.0, f64::min) * 1e-20
}

/// A process that moves at the events of a Poisson process only.
pub(super) struct Uniformised {
    /// The rate of events.
    pub rate: Wide,
    /// Each size of batch, 0 included, with the probabilities of the moves that bring it.
    pub moves: Vec<(usize, SparseMatrix<f64>)>,
}

impl Uniformised {
    pub fn new(process: &Process<Wide>) -> Self {
        let (phases, mut by_size) = (process.phases(), process.by_size());
        let leaving = SparseMatrix::sum(phases, &by_size).row_sums();
        let rate = leaving.iter().copied().fold(Wide::ZERO, Wide::max);
        let staying: Vec<Wide> = leaving.iter().map(|own| rate.minus(own)).collect();
        by_size[0] = SparseMatrix::sum(phases, [&by_size[0], &SparseMatrix::diagonal(&staying)]);
        let chances = by_size.iter().map(|own| own.map(|_, _, weight| weight.over(&rate).to_f64()));
        Self { rate, moves: chances.enumerate().filter(|(_, own)| own.count() > 0).collect() }
    }
}

/// A count that a Poisson variable with this mean passes with a probability below `negligible`.
pub(super) fn poisson_bound(mean: f64, negligible: f64) -> f64 {
    mean + (-2.0 * mean * negligible.ln()).sqrt() - negligible.ln()
}

/// The mean of `values[N]` for a Poisson N, summed outwards from the mode. Past their end they are 0.
pub(super) fn poisson_mean(mean: f64, values: &[f64], negligible: f64) -> f64 {
    let (mode, value) = (mean as usize, |count: usize| values.get(count).unwrap_or(&0.0));
    let (mut weights, mut sum) = (1.0, *value(mode));
    for upwards in [true, false] {
        let (mut count, mut weight) = (mode, 1.0);
        while weight > negligible && (upwards || count > 0) {
            weight *= if upwards { mean / (count + 1) as f64 } else { count as f64 / mean };
            count = if upwards { count + 1 } else { count - 1 };
            weights += weight;
            sum += weight * value(count);
        }
    }
    sum / weights
}

/// Where the falling, continuous function `above` reaches `tail`, given a point on either side
/// with its value; `None` if `above` gives up.
pub(super) fn reaching(
    mut above: impl FnMut(f64) -> Option<f64>,
    tail: f64,
    ends: [(f64, f64); 2],
) -> Option<f64> {
    let miss = |value: f64| (value / tail).ln();
    let ([low, high], mut known) = (ends.map(|(point, value)| (point, miss(value))), true);
    let function = |point| {
        let value = above(point);
        known &= value.is_some();
        value.map_or(0.0, miss)
    };
    let point = crossing(function, low, high, 1e-14, 1e-14);
    known.then_some(point)
}

/// As [`reaching`], for a function that is 1 at 0, searching upwards from `guess`.
pub(super) fn reaching_from(
    mut above: impl FnMut(f64) -> Option<f64>,
    tail: f64,
    guess: f64,
) -> Option<f64> {
    let mut ends = [(0.0, 1.0), (guess, above(guess)?)];
    while ends[1].1 > tail {
        ends = [ends[1], (2.0 * ends[1].0, above(2.0 * ends[1].0)?)];
    }
    reaching(above, tail, ends)
}
