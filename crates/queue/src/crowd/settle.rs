//! The fixed point of a slot's map: runs of slots, combined by Anderson's method.
//!
//! One slot's map is far from normal, but a run as long as the sources' memory has damped all but a
//! few slow modes. Those show in two marginal laws, so the mixture is fitted to them alone.

use super::slot::Slot;
use nalgebra::{DMatrix, DVector};
use slotq_passage::each_chunk;
use slotq_pgf::Field;
use std::collections::VecDeque;

/// Smaller probabilities need not settle.
pub(super) const SMALLEST: f64 = 1e-250;
/// The runs without a smaller change, after which only rounding is left.
const PATIENCE: usize = 12;

/// How a law is brought to rest.
pub(super) struct Pace {
    /// The slots of a run, and the most runs.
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
fn marginals(slot: &Slot, found: &[f64]) -> Vec<f64> {
    let levels = slot.shape.levels;
    let mut sums = vec![0.0; 2 * levels + slot.shape.largest_batch()];
    for ((cells, share), row) in slot.phases.iter().zip(found.chunks(levels)) {
        let share = share.to_f64();
        // Products that would be subnormal are slow, and do not count.
        let least = 1e-300 / share;
        for start in [0, levels + cells] {
            for (sum, own) in sums[start..].iter_mut().zip(row) {
                *sum += share * if own.abs() < least { 0.0 } else { *own };
            }
        }
    }
    sums
}

/// The end of a run.
struct Image {
    law: Vec<f64>,
    marginals: Vec<f64>,
    /// What the run added to them.
    change: Vec<f64>,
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
}

pub(super) fn settle(slot: &Slot, mut law: Vec<f64>, pace: &Pace) -> Settled {
    let (levels, mut found) = (slot.shape.levels, vec![0.0; law.len()]);
    let (mut history, mut before) = (VecDeque::<Image>::new(), Vec::new());
    let (mut least, mut runs) = ((f64::INFINITY, 0), 0);
    loop {
        (0..pace.run).for_each(|_| slot.advance(&mut law, &mut found));
        let mut now = marginals(slot, &found);
        let scale = f64::total(&now[..levels]).recip();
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
        let is_noise = moved < 2e-15 || (moved < 1e-13 && runs > least.1 + PATIENCE);
        if moved * pace.lag <= pace.tolerance || is_noise || runs >= pace.most_runs {
            let at_top = (change[levels - 1] / (now[levels - 1].abs() + SMALLEST)).abs();
            now.truncate(levels);
            return Settled {
                law,
                found,
                left: now,
                errors: [moved, at_top].map(|own| own * pace.lag),
            };
        }
        // While errors are as large as the entries, a mixture only leads astray.
        history.truncate(if moved > 0.5 { 0 } else { pace.memory - 1 });
        history.push_front(Image { law: law.clone(), marginals: now.clone(), change });
        let shares = mixture(&history, &weights);
        let is_large = slot.shape.is_large();
        combine(&mut law, history.iter().map(|own| &own.law[..]).collect(), &shares, is_large);
        combine(&mut now, history.iter().map(|own| &own.marginals[..]).collect(), &shares, false);
        before = now;
    }
}

/// What makes a change in each of the `marginals` a relative one, where that is wanted.
fn weights(marginals: &[f64], slot: &Slot, pace: &Pace) -> Vec<f64> {
    let levels = slot.shape.levels;
    let floor = match slot.shape.capacity {
        Some(_) => 0.0,
        None => marginals[pace.depth.min(levels - 1)].abs(),
    };
    let weight = |(place, own): (usize, &f64)| {
        let is_asked = (levels..levels + pace.terms).contains(&place);
        (own.abs() + if is_asked { 0.0 } else { floor } + SMALLEST).recip()
    };
    marginals.iter().enumerate().map(weight).collect()
}

/// The multiples of each older run less the latest that best cancel the latest change.
fn mixture(history: &VecDeque<Image>, weights: &[f64]) -> Vec<f64> {
    let latest = &history[0].change;
    let mut columns = DMatrix::from_fn(weights.len(), history.len() - 1, |place, run| {
        (latest[place] - history[run + 1].change[place]) * weights[place]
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

/// Adds those multiples of the `runs`, newest first, to `latest`.
fn combine(latest: &mut [f64], runs: Vec<&[f64]>, shares: &[f64], is_large: bool) {
    const PIECE: usize = 2_048;
    each_chunk(latest, (PIECE, is_large), |index, sums| {
        let piece = |run: usize| &runs[run][index * PIECE..];
        for (run, share) in (1..).zip(shares) {
            for ((sum, older), newest) in sums.iter_mut().zip(piece(run)).zip(piece(0)) {
                *sum += share * (older - newest);
            }
        }
    });
}
