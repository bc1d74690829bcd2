//! The fixed point of a slot's map: runs of slots, combined by Anderson's method.
//!
//! One slot's map is far from normal, but a run as long as the sources' memory has damped all but a
//! few slow modes. Those show in two marginal laws, so the mixture is fitted to them alone.

use super::gram::TERMS;
use super::grid::Piece;
use super::slot::Slot;
use nalgebra::{DMatrix, DVector};
use slotq_passage::{Scalar, each_chunk};
use std::collections::VecDeque;

/// Smaller probabilities need not settle.
pub(super) const SMALLEST: f64 = 1e-250;
/// The runs without a smaller change, after which only rounding is left; and the range of a
/// change that may be rounding.
const PATIENCE: usize = 12;
const NOISE: (f64, f64) = (1e-12, 1e-10);
/// The entries that a thread combines at a time.
const PIECE: usize = 2_048;

/// How a law is brought to rest.
pub(super) struct Pace {
    /// The rounds of a run, and the most runs.
    pub run: usize,
    pub most_runs: usize,
    /// The runs that are combined.
    pub memory: usize,
    /// The error over the change in a run.
    pub lag: f64,
    pub tolerance: f64,
    /// The level up to which the cells left have relative accuracy; and the terms of those held that do.
    pub depth: usize,
    pub terms: usize,
}

/// The laws of the cells that a slot finds, and of those with its arrivals, one after the other.
/// In the second, spans are weighted by the arrivals instead.
fn marginals(slot: &Slot, found: &[f64]) -> Vec<f64> {
    let (grid, largest) = (&slot.shape.grid, slot.shape.largest_batch());
    let (size, middle) = (grid.size(), grid.middle());
    let mut sums = vec![0.0; 2 * (size + largest)];
    for ((cells, share), row) in slot.phases.iter().zip(found.chunks(size)) {
        let mut add = |start: usize, share: f64, row: &[f64]| {
            // Products that would be subnormal are slow, and do not count.
            let least = 1e-300 / share;
            for (sum, own) in sums[start..].iter_mut().zip(row) {
                *sum += share * if own.abs() < least { 0.0 } else { *own };
            }
        };
        let (share, weight) = (share.to_f64(), (1 + cells) as f64 / (1 + largest) as f64);
        add(0, share, row);
        add(size + cells, share, &row[..middle.start]);
        add(size + largest + middle.start, share * weight, &row[middle.clone()]);
        add(size + largest + middle.end + cells, share, &row[middle.end..]);
    }
    sums
}

/// The end of a run, or the end of one less that of the next.
#[derive(Default)]
struct Image {
    law: Vec<f64>,
    marginals: Vec<f64>,
    /// What the run added to them.
    change: Vec<f64>,
}

impl Image {
    fn subtract(&mut self, other: &Self) {
        f64::add_scaled(&mut self.law, &-1.0, &other.law);
        f64::add_scaled(&mut self.marginals, &-1.0, &other.marginals);
        f64::add_scaled(&mut self.change, &-1.0, &other.change);
    }
}

/// A law at rest.
pub(super) struct Settled {
    pub law: Vec<f64>,
    /// As [`Slot::advance`] leaves it.
    pub found: Vec<f64>,
    /// The law of the cells left, in any scale.
    pub left: Vec<f64>,
    /// The estimated relative error where it is asked for, and at the last level.
    pub errors: [f64; 2],
    /// For each span, the relative size of its last terms.
    pub rough: Vec<f64>,
}

pub(super) fn settle(slot: &Slot, mut law: Vec<f64>, pace: &Pace) -> Settled {
    let (size, mut found) = (slot.shape.grid.size(), Default::default());
    let (mut history, mut before) = (VecDeque::<Image>::new(), Vec::new());
    // The least change and the last that was halved, each with its run.
    let ([mut least, mut halved], mut runs) = ([(f64::INFINITY, 0); 2], 0);
    loop {
        (0..pace.run).for_each(|_| slot.advance(&mut law, &mut found));
        let mut now = marginals(slot, &found[0]);
        let scale = slot.shape.grid.total(&now).recip();
        now.iter_mut().chain(&mut law).for_each(|own| *own *= scale);
        before.resize(now.len(), 0.0);
        let change = Vec::from_iter(now.iter().zip(&before).map(|(now, before)| now - before));
        let weights = weights(&now, slot, pace);
        let moved = change.iter().zip(&weights).map(|(own, weight)| (own * weight).abs());
        let moved = moved.fold(0.0, f64::max);
        runs += 1;
        if moved < least.0 {
            least = (moved, runs);
        }
        if moved < halved.0 / 2.0 {
            halved = (moved, runs);
        }
        let has_stalled = runs >= pace.most_runs.min(halved.1 + pace.most_runs / 4);
        let is_noise = moved < 2e-15
            || (moved < (10.0 * pace.tolerance).clamp(NOISE.0, NOISE.1)
                && runs > least.1 + PATIENCE);
        if moved * pace.lag <= pace.tolerance || is_noise || has_stalled {
            let at_top = (change[size - 1] / (now[size - 1].abs() + SMALLEST)).abs();
            let ([found, _], rough) = (found, roughness(slot, &law, &weights));
            now.truncate(size);
            let errors = [moved, at_top].map(|own| own * pace.lag);
            return Settled { law, found, left: now, errors, rough };
        }
        let mut latest = if history.len() >= pace.memory { history.pop_back() } else { None }
            .unwrap_or_default();
        latest.law.clone_from(&law);
        (latest.marginals, latest.change) = (now.clone(), change);
        // While errors are as large as the entries, a mixture only leads astray.
        history.truncate(if moved > 0.5 { 0 } else { pace.memory });
        history.iter_mut().take(1).for_each(|own| own.subtract(&latest));
        let shares = mixture(&latest.change, &history, &weights);
        each_chunk(&mut law, (PIECE, slot.shape.is_large()), |index, sums| {
            let pairs = shares.iter().zip(&history);
            pairs.for_each(|(share, own)| f64::add_scaled(sums, share, &own.law[index * PIECE..]));
        });
        shares
            .iter()
            .zip(&history)
            .for_each(|(share, own)| f64::add_scaled(&mut now, share, &own.marginals));
        history.push_front(latest);
        before = now;
    }
}

/// What makes a change in each of the `marginals` a relative one, where that is wanted.
fn weights(marginals: &[f64], slot: &Slot, pace: &Pace) -> Vec<f64> {
    let (grid, size) = (&slot.shape.grid, slot.shape.grid.size());
    let floor = match slot.shape.capacity {
        Some(_) => 0.0,
        None => grid.value(&marginals[..size], pace.depth.min(grid.levels - 1) as f64).abs(),
    };
    let weight = |(place, own): (usize, &f64)| {
        let is_asked = (size..size + pace.terms.min(grid.middle().start)).contains(&place);
        (own.abs() + if is_asked { 0.0 } else { floor } + SMALLEST).recip()
    };
    let mut weights = Vec::from_iter(marginals.iter().enumerate().map(weight));
    let (middle, largest) = (grid.middle(), slot.shape.largest_batch());
    if !middle.is_empty() {
        // Next to the spans, the second marginal lacks some phases, and may be left with the rarest.
        for (start, edge) in [(middle.start, middle.start - 1), (largest + middle.end, middle.end)]
        {
            let most = weights[edge];
            weights[size + start..][..largest].iter_mut().for_each(|own| *own = own.min(most));
        }
    }
    for start in [0, size + largest] {
        for span in weights[start..][grid.middle()].chunks_mut(TERMS) {
            span.fill(span[0]);
        }
    }
    weights
}

/// For each span, what its last terms add up to over the phases, by the `weights` of the marginals.
fn roughness(slot: &Slot, law: &[f64], weights: &[f64]) -> Vec<f64> {
    let of_span = |span: &Piece| {
        let rows = slot.phases.iter().zip(law.chunks(slot.shape.grid.size()));
        let last = |row: &[f64]| span.of(row)[TERMS - 2..].iter().map(|own| own.abs()).sum::<f64>();
        rows.map(|((_, share), row)| share.to_f64() * last(row)).sum::<f64>() * weights[span.place]
    };
    slot.shape.grid.spans.iter().map(of_span).collect()
}

/// The multiples of the `differences` between runs that best cancel the `latest` change.
fn mixture(latest: &[f64], differences: &VecDeque<Image>, weights: &[f64]) -> Vec<f64> {
    let mut columns = DMatrix::from_fn(weights.len(), differences.len(), |place, run| {
        -differences[run].change[place] * weights[place]
    });
    let lengths = Vec::from_iter(columns.column_iter_mut().map(|mut own| own.normalize_mut()));
    if lengths.is_empty() || !lengths.iter().all(|own| own.is_normal()) {
        return Vec::new();
    }
    let target = DVector::from_fn(weights.len(), |place, _| latest[place] * weights[place]);
    let solved = columns
        .try_svd(true, true, f64::EPSILON, 1_000)
        .and_then(|own| own.solve(&target, 1e-9).ok());
    solved.iter().flatten().zip(lengths).map(|(share, length)| share / length).collect()
}
