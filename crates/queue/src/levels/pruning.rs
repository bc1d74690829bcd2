//! Solving without the busy phases that are too rare to change a digit.
//!
//! Of 100 sources that are each on for 1% of the time, 40 are never on together, and the work grows
//! with the fourth power of the phases. But a phase that is rare overall may be common on the way
//! to a long queue. So the choice is checked under the law that is tilted by the queue's decay.

use super::notes::cut_note;
use slotq_chain::Traffic;
use slotq_passage::Matrix;
use slotq_passage::levels::{Decay, Levels, perron};
use slotq_pgf::{Field, Result, Wide};

/// A phase with a smaller share than this, under each law, changes no digit of a double.
const NEGLIGIBLE: f64 = 1e-24;
/// The first guess leaves room for the tilt.
pub(super) const FIRST_GUESS: f64 = 1e-32;

/// The solution for the phases that matter.
pub(super) struct Pruned<T> {
    pub traffic: Traffic,
    pub levels: Levels,
    pub decay: Option<Decay>,
    /// Whatever else the solver returned.
    pub extra: T,
    pub left_out: LeftOut,
}

/// How many phases were left out.
pub(super) struct LeftOut(usize);

impl LeftOut {
    /// What a reader of `laws` must know about them.
    pub fn note(&self, laws: &[&[Wide]]) -> Option<String> {
        let what = format!("{} busy phases, each rarer than {FIRST_GUESS:e},", self.0);
        (self.0 > 0).then(|| cut_note(&what, FIRST_GUESS, laws)).flatten()
    }
}

/// Runs `solve` on the phases of a slotted source that matter. `tilt` turns the rate of decay for
/// each level into that for each arrival.
pub(super) fn solve_pruned<T>(
    whole: Traffic,
    solve: impl Fn(&Traffic) -> Result<(Levels, T)>,
    tilt: impl Fn(f64) -> f64,
) -> Result<Pruned<T>> {
    let phases = whole.phases();
    let solved = |traffic: Traffic| {
        let left_out = LeftOut(phases - traffic.phases());
        let (levels, extra) = solve(&traffic)?;
        Ok(Pruned { decay: Decay::new(&levels), traffic, levels, extra, left_out })
    };
    // Quiet phases stay, however rare: the first terms of the p.m.f. may be as small as they are.
    let counts: Vec<f64> = (0..=whole.largest_batch()).map(|count| count as f64).collect();
    let rates = whole.sizes().right_product(&counts);
    let mean = f64::dot(&whole.law, &rates);
    let mut needed: Vec<bool> = whole
        .law
        .iter()
        .zip(&rates)
        .map(|(share, rate)| *share > FIRST_GUESS || *rate <= mean)
        .collect();
    loop {
        let kept: Vec<usize> = (0..needed.len()).filter(|&phase| needed[phase]).collect();
        if 5 * kept.len() > 4 * needed.len() {
            return solved(whole);
        }
        let attempt: Result<Pruned<T>> = solved(whole.restricted(&kept));
        if attempt.as_ref().is_err_and(|error| error.kind() == slotq_pgf::ErrorKind::NoConvergence)
        {
            return attempt;
        }
        let rate = attempt
            .as_ref()
            .ok()
            .and_then(|attempt| attempt.decay.as_ref())
            .map(|decay| tilt(decay.rate));
        let Some(shares) = rate.and_then(|rate| tilted_shares(&whole, rate)) else {
            return solved(whole);
        };
        if shares.iter().zip(&needed).all(|(share, needed)| *needed || *share < NEGLIGIBLE) {
            return attempt;
        }
        needed.iter_mut().zip(shares).for_each(|(needed, share)| *needed |= share >= NEGLIGIBLE);
    }
}

/// Each phase's largest share at the start of a climb to a long queue, on the way, and at its end.
/// `None` if doubles cannot tell.
fn tilted_shares(traffic: &Traffic, rate: f64) -> Option<Vec<f64>> {
    // The identity breaks any period, and leaves the vectors as they are.
    let mut tilted = Matrix::<f64>::identity(traffic.phases());
    for (size, moves) in &traffic.batches {
        moves.entries().for_each(|(from, to, share)| {
            tilted[(from, to)] += (share.ln() + rate * *size as f64).exp()
        });
    }
    if !tilted.entries().iter().all(|entry| *entry < 1e140) {
        return None;
    }
    let (ending, onward) = (perron(&tilted).1, perron(&tilted.transposed()).1);
    let (starting, passing) = (f64::dot(&traffic.law, &onward), f64::dot(&ending, &onward));
    let share = |phase: usize| {
        ending[phase]
            .max(onward[phase] * f64::max(traffic.law[phase] / starting, ending[phase] / passing))
    };
    (starting.is_normal() && passing.is_normal())
        .then(|| (0..traffic.phases()).map(share).collect())
}
