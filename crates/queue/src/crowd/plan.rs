//! How many levels a question needs, what following them costs, and the stages that do it.

use super::settle::{Pace, SMALLEST, Settled, settle};
use super::slot::{Shape, Slot, services};
use super::sources::Sources;
use slotq_passage::on_threads;
use slotq_service::Request;

/// What is this much rarer than the likeliest is left out.
pub(super) const CUT: f64 = 1e-16;
/// Each stage's cut and tolerance. A rough one is cheap, and starts the next.
const STAGES: [(f64, f64); 3] = [(1e-6, 1e-4), (1e-11, 1e-9), (CUT, 6e-13)];
/// A variance weighs far levels more, as a tail does that has fallen by the exponential of this.
const MOMENTS: f64 = 5.5;
/// A double holds a law that falls by no more than the exponential of this.
const RANGE: f64 = 550.0;
/// The multiplications of a second.
const SPEED: f64 = 6e10;
/// The seconds that are spent on the last terms of the delay's law, unasked.
const SPARE_TIME: f64 = 0.12;
/// The seconds that are spent on a loss too small to matter.
const PATIENCE: f64 = 4.0;
/// The doubles that may be held.
const MAX_ENTRIES: f64 = 2.5e8;
/// The most and the fewest runs that are combined.
const MEMORY: (f64, f64) = (12.0, 4.0);

/// The work for one question.
#[derive(Clone)]
pub(super) struct Plan {
    pub sources: Sources,
    pub decay: f64,
    /// By how much the law's second term falls faster.
    pub gap: f64,
    /// The buffer that is solved, which may stand for a far longer one.
    pub capacity: Option<usize>,
    /// The level up to which the law is to have relative accuracy.
    pub depth: f64,
    terms: usize,
}

/// The law that a plan leads to.
pub(super) struct Outcome {
    pub slot: Slot,
    pub found: Vec<f64>,
    /// The estimated relative errors up to the plan's depth, and beyond.
    pub errors: [f64; 2],
}

/// The runs of this shape that can be kept, besides the three laws at work.
fn memory(shape: &Shape) -> f64 {
    (MAX_ENTRIES / shape.states() - 3.0).min(MEMORY.0)
}

impl Plan {
    pub fn new(
        sources: Sources,
        is_stable: bool,
        capacity: Option<usize>,
        request: &Request,
    ) -> Self {
        let decay = sources.decay(is_stable);
        let (gap, served, terms) = (sources.gap(decay), sources.capacity(), request.terms());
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
                depth,
                terms,
            }
        };
        let (plain, deep) = (with_depth(depth), with_depth(depth.max(terms as f64 * served)));
        let mut plan =
            if deep.seconds() < 1.3 * plain.seconds() + SPARE_TIME { deep } else { plain };
        let least = (sources.nodes as f64 + 70.0 / decay + depth) as usize;
        while let Some(shorter) =
            plan.capacity.map(|most| most / 5 * 4).filter(|own| is_stable && *own > least)
            && plan.seconds() > PATIENCE
        {
            plan.capacity = Some(shorter);
        }
        plan
    }

    /// Whether the first terms of the law of the cells held are those of a slot's arrivals.
    pub fn lulls_are_empty(&self) -> bool {
        let fewest = services(&self.sources, self.decay, CUT).start;
        self.sources.lulls_are_empty(self.decay, (self.terms, fewest), CUT)
    }

    fn shape(&self, (cut, tolerance): (f64, f64)) -> Shape {
        let (fall, decay) = (2.0 - tolerance.ln(), self.decay.max(1e-16));
        let levels = ((fall + decay * self.depth) / (decay + self.gap)).min(fall / self.gap);
        let levels = levels.min(RANGE / decay).min(1e12) as usize + 8;
        let from_none = cut == CUT && self.terms > 0 && !self.lulls_are_empty();
        Shape::new((&self.sources, self.decay), (cut, from_none), levels, self.capacity)
    }

    /// The slots in which the slowest error falls by e, and those of a run.
    fn spans(&self, shape: &Shape) -> (f64, f64) {
        let drifting = -self.sources.growth(self.decay / 2.0, None);
        let spreading = 5.0 * self.sources.variance() / (shape.levels as f64).powi(2);
        let memory = self.sources.memory_span();
        let slowest = (drifting + spreading).recip().max(memory);
        (slowest, memory.max(slowest / 16.0).max(4.0))
    }

    /// About the runs that a stage takes.
    fn runs(&self, shape: &Shape) -> f64 {
        let (slowest, run) = self.spans(shape);
        // A wrong start leaves the deep levels at the speed of the tilted drift, and spreads meanwhile.
        let reach = if self.capacity.is_some() {
            shape.levels as f64
        } else {
            self.depth.min(shape.levels as f64)
        };
        let deep = (self.decay.abs() * reach).min(RANGE) / 4.0;
        let crossing = slowest * (deep + (20.0 * deep + 100.0).sqrt() - 10.0);
        3.0 + 5.0 * (slowest / run).sqrt() + crossing / run
    }

    /// About the time that it takes; infinite past the limit on memory.
    pub fn seconds(&self) -> f64 {
        let of_stage = |stage| {
            let shape = self.shape(stage);
            match memory(&shape) {
                runs if runs < MEMORY.1 => f64::INFINITY,
                _ => shape.work() * self.runs(&shape) * self.spans(&shape).1 / SPEED,
            }
        };
        STAGES.map(of_stage).iter().sum()
    }

    /// A law with the right decay, and with more weight on an empty queue where fewer are on.
    fn guess(&self, slot: &Slot) -> Vec<f64> {
        let peak = if self.decay < 0.0 { slot.shape.levels - 1 } else { 0 } as f64;
        let falling =
            (0..slot.shape.levels).map(|level| (self.decay * (peak - level as f64)).exp());
        let (falling, rate) = (Vec::from_iter(falling), self.decay.max(0.0));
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
        let steps = 1..=slot.shape.levels.saturating_sub(old.levels);
        let fallen =
            |step| if self.capacity.is_some() { 0.0 } else { (-self.decay * step as f64).exp() };
        let beyond = Vec::from_iter(steps.map(fallen));
        let row = |phase| {
            let row = &law[old.phase(&slot.shape.census(phase)) * old.levels..][..old.levels];
            let beyond = beyond.iter().map(|own| own * row[old.levels - 1]);
            row.iter().copied().chain(beyond).take(slot.shape.levels)
        };
        (0..slot.phases.len()).flat_map(row).collect()
    }

    fn stage(
        &self,
        shape: Shape,
        tolerance: f64,
        last: Option<(Slot, Settled)>,
    ) -> (Slot, Settled) {
        let ((slowest, run), most_runs) = (self.spans(&shape), 40 + 8 * self.runs(&shape) as usize);
        let (depth, lag) = (self.depth as usize, (slowest / run).max(1.0));
        let pace = Pace {
            run: run.ceil() as usize,
            memory: memory(&shape) as usize,
            most_runs,
            lag,
            tolerance,
            depth,
            terms: if self.lulls_are_empty() { 0 } else { self.terms },
        };
        let slot = Slot::new(shape, &self.sources, self.decay);
        let start = match last {
            Some((old, settled)) => self.carried((&old.shape, &settled.law), &slot),
            None => self.guess(&slot),
        };
        let settled = on_threads(slot.shape.is_large(), || settle(&slot, start, &pace));
        (slot, settled)
    }

    /// The relative errors that come of continuing a law by its decay, going by how far its last
    /// levels are from that.
    fn end_errors(&self, left: &[f64]) -> [f64; 2] {
        let (last, back) = (left.len() - 1, ((1.0 / self.gap) as usize).clamp(1, left.len() / 4));
        if self.capacity.is_some() || left[last] < SMALLEST {
            return [0.0; 2];
        }
        let apart = |back: usize| {
            (left[last - back] / left[last] * (-self.decay * back as f64).exp() - 1.0).abs()
        };
        let beyond = apart(back).max(apart(back + 1)) / (self.gap * back as f64).exp_m1();
        [beyond * (left[last] / left[last.min(self.depth as usize)]).min(1.0), beyond]
    }

    pub fn solve(&self) -> Outcome {
        let [first, later @ ..] = STAGES;
        let next = |last, stage: (f64, f64)| self.stage(self.shape(stage), stage.1, last);
        let (mut slot, mut settled) =
            later.into_iter().fold(next(None, first), |last, stage| next(Some(last), stage));
        let fine = STAGES[STAGES.len() - 1];
        // The plan knows the real roots only, and not their weights.
        for _ in 0..3 {
            let excess = self.end_errors(&settled.left)[0] / (fine.1 / 2.0);
            if excess <= 1.0 || memory(&slot.shape) < MEMORY.0 {
                break;
            }
            let levels = slot.shape.levels;
            let more = ((excess.ln() + 2.0) / self.gap).clamp(0.2 * levels as f64, levels as f64);
            let shape = Shape { levels: levels + more as usize, ..slot.shape.clone() };
            (slot, settled) = self.stage(shape, fine.1, Some((slot, settled)));
        }
        let ends = self.end_errors(&settled.left);
        Outcome {
            slot,
            found: settled.found,
            errors: [0, 1].map(|own| ends[own] + settled.errors[own]),
        }
    }
}
