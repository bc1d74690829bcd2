//! The states that are followed, and what a slot costs on them.

use super::counts::{Binomial, Counts};
use super::gram::TERMS;
use super::grid::{Grading, Grid};
use super::sources::{Sources, exponential};
use super::stay::HASTE;
use slotq_pgf::Field;
use std::ops::Range;

/// The levels that one product with the law of the services gives.
pub(super) const TILE: usize = 32;
/// From so many states on, threads share a slot.
const SHARED_STATES: usize = 15_000;
/// Whole stays repay their cost from this mean length on.
const LONG_STAY: f64 = 2.5;

/// The phases, the counts of services, and the levels.
#[derive(Clone)]
pub(super) struct Shape {
    pub counts: Vec<Counts>,
    pub services: Range<usize>,
    /// Beyond its levels an unbounded queue's law is taken to fall by its decay.
    pub grid: Grid,
    pub capacity: Option<usize>,
    /// The slots that a round stands for: over 1 if it takes whole stays.
    pub slots: f64,
}

pub(super) fn nodes(sources: &Sources) -> Binomial {
    Binomial { trials: sources.nodes, weights: sources.node }
}

/// The counts of services that matter.
pub(super) fn services(sources: &Sources, decay: f64, cut: f64) -> Range<usize> {
    nodes(sources).either(exponential(decay).reciprocal(), cut)
}

impl Shape {
    /// The states that matter at a `cut`. A finite buffer has its own number of levels.
    pub fn new(
        (sources, decay): (&Sources, f64),
        (cut, from_none): (f64, bool),
        levels: usize,
        capacity: Option<usize>,
    ) -> Self {
        let z = exponential(decay);
        let counts = sources.kinds.iter().map(|kind| Counts::new(kind, z, cut, from_none));
        let services = services(sources, decay, cut);
        let grid = Grid::plain(capacity.map_or(levels, |most| most + 1 - services.start));
        let stay = -(HASTE * (-sources.changes()).exp_m1()).recip();
        let slots = if services.len() == 1 && stay > LONG_STAY { stay } else { 1.0 };
        Self { counts: counts.collect(), services, grid, capacity, slots }
    }

    /// The same with spans, from `layer` levels off each end.
    pub fn graded(&self, layer: usize, longest: usize, rough: &[Range<usize>]) -> Self {
        let fewest: usize = self.counts.iter().map(|own| own.kept.start).sum();
        let steps = [fewest, self.largest_batch()].map(|cells| cells.abs_diff(self.services.start));
        // No step may lead from a span to an end.
        let reach = steps[0].max(steps[1]).max(self.services.len()) + TERMS;
        let has_ceiling = self.capacity.is_some();
        let ends = [reach.max(layer), reach.max(if has_ceiling { layer } else { 0 })];
        let grid = Grid::graded(self.grid.levels, Grading { ends, has_ceiling, longest, rough });
        // Nor may one pass over all spans.
        let passed = grid.spans.iter().map(|own| own.levels.len()).sum::<usize>() < reach;
        if passed { self.clone() } else { Self { grid, ..self.clone() } }
    }

    pub fn phases(&self) -> f64 {
        self.counts.iter().map(|own| own.kept.len() as f64).product()
    }

    pub fn states(&self) -> f64 {
        self.phases() * self.grid.size() as f64
    }

    pub fn is_large(&self) -> bool {
        self.states() >= SHARED_STATES as f64
    }

    /// The most cells that come in a slot.
    pub fn largest_batch(&self) -> usize {
        self.counts.iter().map(|own| own.kept.end - 1).sum()
    }

    /// The work of a round, in multiplications within a product of matrices.
    pub fn work(&self) -> f64 {
        const PASS: usize = 15;
        const LINK: usize = 900;
        let moves: usize = self.counts.iter().map(|own| own.band() + PASS).sum();
        let served =
            if self.services.len() > 1 { self.services.len() + TILE + 2 * PASS } else { 0 };
        let stays = if self.slots > 1.0 { 6 * PASS } else { 0 };
        let links = match self.grid.spans.len() {
            0 => 0,
            spans => (2 * spans + 8) * (1 + usize::from(served + stays > 0)),
        };
        self.phases()
            * (self.grid.size() * (moves + served + stays + PASS) + links * LINK + 300 * PASS)
                as f64
    }

    /// Each kind's count in a phase.
    pub fn census(&self, mut phase: usize) -> Vec<usize> {
        let digit = |own: &Counts| {
            let count = own.kept.start + phase % own.kept.len();
            phase /= own.kept.len();
            count
        };
        self.counts.iter().map(digit).collect()
    }

    /// The phase that is nearest to a census.
    pub fn phase(&self, census: &[usize]) -> usize {
        self.counts.iter().zip(census).rev().fold(0, |phase, (Counts { kept, .. }, count)| {
            phase * kept.len() + count.clamp(&kept.start, &(kept.end - 1)) - kept.start
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::crowd::sources::Kind;

    #[test]
    fn no_step_passes_over_the_spans() {
        let moves = [[0.9, 0.1], [0.1, 0.9]].map(|row| row.map(Into::into));
        let node = [0.5.into(); 2];
        let sources = Sources { kinds: vec![Kind { count: 4_000, moves }], nodes: 4_100, node };
        let mut graded = 0;
        for levels in (1_000..4_000).step_by(37) {
            let plain = Shape::new((&sources, 1e-3), (1e-16, false), levels, None);
            let (grid, step) =
                (plain.graded(200, 4_096, &[]).grid, plain.largest_batch() - plain.services.start);
            if let Some((first, last)) = grid.spans.first().zip(grid.spans.last()) {
                assert!(
                    last.levels.end - first.levels.start >= step.max(plain.services.len()),
                    "{levels}"
                );
                graded += 1;
            }
        }
        assert!(graded > 20);
    }
}
