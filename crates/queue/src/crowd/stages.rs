//! Carrying out a plan: a rough law starts a finer one, which is repeated until it shows no fault.

use super::grid::{Grid, SHORTEST};
use super::links::Blocks;
use super::plan::{Care, MEMORY, Plan, STAGES, memory};
use super::settle::{Pace, SMALLEST, Settled, settle};
use super::shape::Shape;
use super::slot::Slot;
use slotq_passage::{each_chunk, on_threads};

/// The last terms of a span are at least so many times the error that they cause.
const ROUGHNESS: f64 = 150.0;
/// The error that they may cause.
const SPAN_ERROR: f64 = 3e-13;
/// Spans with larger last terms than this are far too near to an end, as under a heavy overload.
const UNRESOLVED: f64 = 1e-6;
/// How often the last stage may be repeated with more care.
const REVISIONS: usize = 4;

/// The law that a plan leads to.
pub(super) struct Outcome {
    pub slot: Slot,
    pub found: Vec<f64>,
    /// The estimated relative errors up to the plan's depth, and beyond.
    pub errors: [f64; 2],
}

impl Plan {
    /// A law with the right decay, and with more weight on an empty queue where fewer are on.
    fn guess(&self, slot: &Slot) -> Vec<f64> {
        let (grid, rate) = (&slot.shape.grid, self.decay.max(0.0));
        let (peak, mut falling) =
            (if self.decay < 0.0 { grid.levels - 1 } else { 0 }, vec![0.0; grid.size()]);
        grid.fitter()(&|level| (self.decay * (peak as f64 - level)).exp(), &mut falling);
        let row = |(cells, _): &(usize, _)| {
            let short =
                (*cells as f64 - self.sources.capacity()).min(0.0) * self.sources.memory_span();
            let (busy, idle) = ((rate * short).exp(), (rate * short).exp_m1() / (-rate).exp_m1());
            let mut row = Vec::from_iter(falling.iter().map(|own| busy * own));
            row[0] += if rate > 0.0 { idle } else { 0.0 };
            row
        };
        slot.phases.iter().flat_map(row).collect()
    }

    /// The law of an earlier stage on the states of `slot`.
    fn carried(&self, (old, law): (&Shape, &[f64]), slot: &Slot) -> Vec<f64> {
        let (shape, fit, last) =
            (&slot.shape, slot.shape.grid.fitter(), (old.grid.levels - 1) as f64);
        let mut carried = vec![0.0; slot.phases.len() * shape.grid.size()];
        each_chunk(&mut carried, (shape.grid.size(), shape.is_large()), |phase, target| {
            let row = &law[old.phase(&shape.census(phase)) * old.grid.size()..][..old.grid.size()];
            let value = |level: f64| match self.capacity {
                _ if level <= last => old.grid.value(row, level),
                Some(_) => 0.0,
                None => row[row.len() - 1] * (self.decay * (last - level)).exp(),
            };
            fit(&value, target);
        });
        carried
    }

    fn stage(
        &self,
        shape: Shape,
        tolerance: f64,
        last: Option<(Slot, Settled)>,
        blocks: &mut Blocks,
    ) -> (Slot, Settled) {
        let ((slowest, run), most_runs) = (self.spans(&shape), 40 + 8 * self.runs(&shape) as usize);
        let (depth, lag) = (self.depth as usize, (slowest / run).max(1.0));
        let pace = Pace {
            run: (run / shape.slots).max(4.0).ceil() as usize,
            memory: memory(&shape) as usize,
            most_runs,
            lag,
            tolerance: tolerance.max(self.rounding(&shape)),
            depth,
            terms: if self.lulls_are_empty() { 0 } else { self.terms },
        };
        let slot = Slot::new(shape, &self.sources, self.decay, blocks);
        let settled = on_threads(slot.shape.is_large(), || {
            let start = match last {
                Some((old, settled)) => self.carried((&old.shape, &settled.law), &slot),
                None => self.guess(&slot),
            };
            settle(&slot, start, &pace)
        });
        (slot, settled)
    }

    /// The relative errors that come of continuing a law by its decay, going by how far it is from
    /// that: at its last levels, or where it is stretched.
    fn end_errors(&self, grid: &Grid, left: &[f64]) -> [f64; 2] {
        let (is_stretched, left) =
            (self.stretch.levels > 0, |level: usize| grid.value(left, level as f64));
        let last = if is_stretched { self.stretch.at } else { grid.levels - 1 };
        if (self.capacity.is_some() && !is_stretched) || left(last) < SMALLEST {
            return [0.0; 2];
        }
        let room = if is_stretched { last.min(grid.levels - last) / 16 } else { grid.levels / 4 };
        let back = ((1.0 / self.gap) as usize).clamp(1, room.max(1));
        let apart = |back: usize| {
            (left(last - back) / left(last) * (-self.decay * back as f64).exp() - 1.0).abs()
        };
        let apart = apart(back).max(apart(back + 1));
        if is_stretched {
            return [apart; 2];
        }
        let beyond = apart / (self.gap * back as f64).exp_m1();
        [beyond * (left(last) / left(last.min(self.depth as usize))).min(1.0), beyond]
    }

    /// The `care` that a law which has `settled` to this `tolerance` shows the last stage to need.
    /// The plan knows the real roots only, and not their weights.
    fn revised(&self, mut care: Care, (slot, settled): &(Slot, Settled), tolerance: f64) -> Care {
        let (grid, tolerance) = (&slot.shape.grid, tolerance.max(self.rounding(&slot.shape)));
        let excess = self.end_errors(grid, &settled.left)[0] / (2.0 * tolerance);
        if excess > 1.0 && self.capacity.is_none() {
            let more = (excess.ln() + 2.0) / self.gap / grid.levels as f64;
            care.levels *= 1.0 + more.clamp(0.2, 1.0);
        }
        let (ends, mut is_combed) = ([Some(0), self.capacity.map(|_| grid.spans.len())], false);
        for (index, (span, rough)) in grid.spans.iter().zip(&settled.rough).enumerate() {
            let is_outer = ends.contains(&Some(index)) || ends.contains(&Some(index + 1));
            if is_outer || span.levels.len() < 2 * SHORTEST {
                is_combed |= *rough > ROUGHNESS * tolerance.clamp(SPAN_ERROR, 100.0 * SPAN_ERROR);
            } else if *rough > ROUGHNESS * SPAN_ERROR {
                care.rough.push(span.levels.clone());
            }
        }
        let has_stalled = !grid.spans.is_empty() && settled.errors[0] > 100.0 * tolerance;
        care.layer *= if is_combed || has_stalled { 2.0 } else { 1.0 };
        care
    }

    /// The law, and the plan that gave it. Other than this one, that takes at most so many `seconds`.
    pub fn solve(&self, seconds: f64) -> (Self, Outcome) {
        let (outcome, at_ends) = self.outcome();
        let wider = (self.stretch.levels > 0 && at_ends > SPAN_ERROR + 2.0 * self.least_error())
            .then(|| self.widened());
        match wider.filter(|own| own.seconds() <= seconds) {
            Some(wider) => (wider.clone(), wider.outcome().0),
            None => (self.clone(), outcome),
        }
    }

    /// The law, and the part of its error that comes of continuing it by its decay.
    fn outcome(&self) -> (Outcome, f64) {
        let ([first, second, fine], mut blocks) = (STAGES, Blocks::default());
        let mut next = |last, stage: (f64, f64), care: &Care| {
            self.stage(self.shape(stage, care), stage.1, last, &mut blocks)
        };
        let mut last = next(None, first, &Care::USUAL);
        let is_unresolved = last.1.rough.iter().any(|own| *own > UNRESOLVED);
        let care = Care { layer: if is_unresolved { 4.0 } else { 1.0 }, ..Care::USUAL };
        last = next(Some(last), second, &care);
        let mut care = self.revised(care, &last, second.1);
        last = next(Some(last), fine, &care);
        for _ in 0..REVISIONS {
            let more = self.revised(care.clone(), &last, fine.1);
            if more == care || memory(&self.shape(fine, &more)) < MEMORY.1 {
                break;
            }
            (last, care) = (next(Some(last), fine, &more), more);
        }
        let (slot, Settled { found, left, errors, rough, .. }) = last;
        let ends = self.end_errors(&slot.shape.grid, &left);
        let anywhere =
            rough.into_iter().fold(0.0, f64::max) / ROUGHNESS + self.rounding(&slot.shape);
        (
            Outcome { slot, found, errors: [0, 1].map(|own| ends[own] + errors[own] + anywhere) },
            ends[0],
        )
    }
}
