//! How many levels a question needs, and what following them costs.

use super::grid::SHORTEST;
use super::shape::{Shape, services};
use super::sources::Sources;
use slotq_service::Request;
use std::ops::Range;

/// What is this much rarer than the likeliest is left out.
pub(super) const CUT: f64 = 1e-16;
/// Each stage's cut and tolerance. A rough one is cheap, and starts the next.
pub(super) const STAGES: [(f64, f64); 3] = [(1e-6, 1e-4), (1e-11, 1e-9), (CUT, 1.5e-13)];
/// A variance weighs far levels more, as a tail does that has fallen by the exponential of this.
const MOMENTS: f64 = 5.5;
/// A double holds a law that falls by no more than the exponential of this.
const RANGE: f64 = 550.0;
/// The multiplications of a second.
const SPEED: f64 = 6e10;
/// The seconds that are spent on the last terms of the delay's law, unasked.
const SPARE_TIME: f64 = 0.12;
/// The seconds that are spent on a loss too small to matter.
const PATIENCE: f64 = 6.0;
/// The doubles that may be held.
const MAX_ENTRIES: f64 = 2.5e8;
/// The most and the fewest runs that are combined.
pub(super) const MEMORY: (f64, f64) = (12.0, 4.0);

/// The levels whose probabilities may be written out.
pub(super) const MAX_LEVELS: usize = 6_000_000;
/// The levels in which the steep parts of a law fall by e; and a comb, for each slot of a stay.
const LAYER: f64 = 8.0;
const COMB: f64 = 1.3;
/// A law falls over a span by at most the exponential of this; over one of the shortest, of that.
const STEEPEST_SPAN: [f64; 2] = [3.9, 4.3];
/// The error that the rounding of a slot's map adds for each slot that it is remembered.
const ROUNDING: f64 = 4e-17;
/// The middle of a buffer is where what its ends add has fallen by the exponential of this.
const MIDDLE: f64 = 31.0;

/// Levels that are put into the middle of a buffer, where its law is geometric.
#[derive(Clone, Copy, Default)]
pub(super) struct Stretch {
    pub at: usize,
    pub levels: usize,
}

/// What a law has shown that the plan did not know.
#[derive(Clone, PartialEq)]
pub(super) struct Care {
    /// The factors on the levels, and on those held singly.
    pub levels: f64,
    pub layer: f64,
    /// The spans to be halved.
    pub rough: Vec<Range<usize>>,
}

impl Care {
    pub const USUAL: Self = Self { levels: 1.0, layer: 1.0, rough: Vec::new() };
}

/// The work for one question.
#[derive(Clone)]
pub(super) struct Plan {
    pub sources: Sources,
    pub decay: f64,
    /// By how much the law's second term falls faster.
    pub gap: f64,
    /// The buffer that is solved. Even when stretched, it may stand for a far longer one.
    pub capacity: Option<usize>,
    pub stretch: Stretch,
    /// The level up to which the law is to have relative accuracy.
    pub depth: f64,
    pub terms: usize,
}

/// The runs of this shape that can be kept, besides the four laws at work.
pub(super) fn memory(shape: &Shape) -> f64 {
    (MAX_ENTRIES / shape.states() - 4.0).min(MEMORY.0)
}

impl Plan {
    pub fn new(
        sources: Sources,
        is_stable: bool,
        capacity: Option<usize>,
        request: &Request,
    ) -> Self {
        let decay = sources.decay(is_stable);
        let (gap, served, terms) = (sources.gap(decay, 1.0), sources.capacity(), request.terms());
        let times = request.above().iter().map(|time| time.to_f64() * served);
        // A whole number of slots needs few digits of its tail.
        let quantiles = request.tails().map(|tail| (-tail.ln() - 15.0) / decay);
        let depth = times.chain(quantiles).fold((terms as f64).max(MOMENTS / decay), f64::max);
        let with_depth = |depth: f64| {
            let enough = ((40.0 / decay + depth).max(40.0 / gap)).min(RANGE / decay) as usize;
            let shortened = |most: usize| {
                if is_stable { most.min(enough.saturating_add(sources.nodes + 8)) } else { most }
            };
            Self {
                sources: sources.clone(),
                decay,
                gap,
                capacity: capacity.map(shortened),
                stretch: Stretch::default(),
                depth,
                terms,
            }
            .stretched(1)
        };
        let (plain, deep) = (with_depth(depth), with_depth(depth.max(terms as f64 * served)));
        let mut plan =
            if deep.seconds() < 1.3 * plain.seconds() + SPARE_TIME { deep } else { plain };
        let least = (sources.nodes as f64 + 45.0 / decay + depth) as usize;
        while let Some(shorter) =
            plan.capacity.map(|most| most / 5 * 4).filter(|own| is_stable && *own > least)
            && plan.stretch.levels == 0
            && plan.seconds() > PATIENCE
        {
            plan.capacity = Some(shorter);
        }
        plan
    }

    /// The places of the buffer that is solved, once it is stretched.
    pub fn reach(&self) -> Option<usize> {
        self.capacity.map(|most| most + self.stretch.levels)
    }

    /// The same with less of it stretched, or none: for ends that reach further than their real roots tell.
    pub fn widened(&self) -> Self {
        Self { capacity: self.reach(), stretch: Stretch::default(), ..self.clone() }.stretched(4)
    }

    /// The same without the middle of a buffer whose ends are far apart, with a factor of `safety`.
    fn stretched(self, safety: usize) -> Self {
        let Some(most) = self.capacity.filter(|most| *most <= MAX_LEVELS) else { return self };
        let near = (MIDDLE * self.layer()) as usize;
        let [at, above] = [1.0, -1.0].map(|direction: f64| {
            let rate = self.sources.gap(self.decay, direction) + (-direction * self.decay).max(0.0);
            near.max((MIDDLE / rate) as usize)
                .saturating_mul(safety)
                .saturating_add(self.sources.count().max(self.sources.nodes))
        });
        match at.saturating_add(above) {
            short if short < most / 5 * 4 => Self {
                capacity: Some(short),
                stretch: Stretch { at, levels: most - short },
                ..self
            },
            _ => self,
        }
    }

    /// The levels in which the steep parts of the law fall by e. Rows that shift by 2 or more keep
    /// a comb in the levels until their phase changes, or a node rests.
    fn layer(&self) -> f64 {
        let rests = self.sources.capacity() * self.sources.node[0].to_f64();
        LAYER.max(1.0 + COMB / (self.sources.changes() + rests))
    }

    /// Whether the first terms of the law of the cells held are those of a slot's arrivals.
    pub fn lulls_are_empty(&self) -> bool {
        let fewest = services(&self.sources, self.decay, CUT).start;
        self.sources.lulls_are_empty(self.decay, (self.terms, fewest), CUT)
    }

    pub fn shape(&self, (cut, tolerance): (f64, f64), care: &Care) -> Shape {
        let (fall, decay) = (2.0 - tolerance.ln(), self.decay.max(1e-16));
        let levels = ((fall + decay * self.depth) / (decay + self.gap)).min(fall / self.gap);
        let levels = (levels.min(RANGE / decay) * care.levels).min(1e12) as usize + 8;
        let from_none = cut == CUT && self.terms > 0 && !self.lulls_are_empty();
        let plain =
            Shape::new((&self.sources, self.decay), (cut, from_none), levels, self.capacity);
        let [longest, at_most] =
            STEEPEST_SPAN.map(|own| (own / self.decay.abs()).min(1e12) as usize);
        if at_most < SHORTEST || plain.grid.levels > MAX_LEVELS {
            return plain;
        }
        let layer = fall * self.layer() * care.layer;
        let graded = plain.graded(layer.min(1e12) as usize, longest, &care.rough);
        if graded.work() < 0.8 * plain.work() { graded } else { plain }
    }

    /// The slots in which the slowest error falls by e, and those of a run.
    pub fn spans(&self, shape: &Shape) -> (f64, f64) {
        let drifting = -self.sources.growth(self.decay / 2.0, None);
        let spreading = 5.0 * self.sources.variance() / (shape.grid.levels as f64).powi(2);
        let memory = self.sources.memory_span();
        let slowest = (drifting + spreading).recip().max(memory);
        (slowest, memory.max(slowest / 16.0).max(4.0))
    }

    /// About the relative error that rounding leaves.
    pub fn rounding(&self, shape: &Shape) -> f64 {
        ROUNDING * self.spans(shape).0
    }

    /// About the relative error of the last stage, where rounding is its cause.
    pub fn least_error(&self) -> f64 {
        2.0 * self.rounding(&self.shape(STAGES[STAGES.len() - 1], &Care::USUAL))
    }

    /// About the runs that a stage takes.
    pub fn runs(&self, shape: &Shape) -> f64 {
        let (slowest, run) = self.spans(shape);
        // A wrong start leaves the deep levels at the speed of the tilted drift, and spreads meanwhile.
        let reach = if self.capacity.is_some() {
            shape.grid.levels as f64
        } else {
            self.depth.min(shape.grid.levels as f64)
        };
        let deep = (self.decay.abs() * reach).min(RANGE) / 4.0;
        let crossing = slowest * (deep + (20.0 * deep + 100.0).sqrt() - 10.0);
        3.0 + 5.0 * (slowest / run).sqrt() + crossing / run
    }

    /// About the time that it takes; infinite past the limit on memory.
    pub fn seconds(&self) -> f64 {
        let of_stage = |stage| {
            let shape = self.shape(stage, &Care::USUAL);
            let rounds = self.runs(&shape) * (self.spans(&shape).1 / shape.slots).max(4.0);
            let written = shape.grid.levels + self.stretch.levels;
            let summing = shape.grid.levels as f64 * 5.0 * shape.phases() + 4e3 * written as f64;
            match memory(&shape) {
                runs if runs < MEMORY.1 || shape.grid.levels > MAX_LEVELS => f64::INFINITY,
                _ => (shape.work() * rounds + summing) / SPEED,
            }
        };
        STAGES.map(of_stage).iter().sum()
    }
}
