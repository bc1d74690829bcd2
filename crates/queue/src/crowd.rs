//! Many ON/OFF sources into geometric nodes, with any buffer, by iterating the slot itself.
//!
//! That costs a row's entries × phases × the band of a phase's moves, and forms no block of the chain.

mod counts;
mod gram;
mod grid;
mod laws;
mod links;
mod plan;
mod settle;
mod shape;
mod slot;
mod sources;
mod stages;
mod stay;
mod trimmed;

use crate::levels::add_moments;
use laws::{Laws, mean_loss_run};
use plan::{CUT, MAX_LEVELS, Plan, Stretch};
use settle::SMALLEST;
use slotq_map::ArrivalProcess;
use slotq_passage::levels::Decay;
use slotq_pgf::{Error, ErrorKind, Field, Result, Wide};
use slotq_service::{Ahead, Answer, Geometric, Load, Measures, Occupancy, Request, SlotDelay};
use sources::{STEEPEST, Sources, exponential};
use stages::Outcome;
use std::sync::Arc;
use trimmed::Trimmed;

const MAX_SOURCES: usize = 100_000;
const MAX_SECONDS: f64 = 40.0;
/// The chain's blocks give every digit at any depth, so they are kept where they take less than this.
const QUICK: f64 = 0.01;
/// The same where this route would lose a digit to rounding.
const FOR_A_DIGIT: f64 = 5.0;
/// A relative error above this gets a note.
const PROMISED: f64 = 1e-12;

/// A queue that has this structure, with a question.
pub struct Crowd<'a> {
    plan: Plan,
    /// Whether the services depend on the level, or the order of the losses is asked for.
    needs_blocks: bool,
    load: Load,
    service: &'a Geometric,
    capacity: Option<usize>,
    request: &'a Request,
}

impl<'a> Crowd<'a> {
    /// `None` for any other queue.
    ///
    /// # Errors
    /// If an unbounded queue is unstable, there are symbols, or too many sources.
    pub fn of(
        source: &dyn ArrivalProcess,
        (service, capacity): (&'a Geometric, Option<usize>),
        request: &'a Request,
    ) -> Result<Option<Self>> {
        let Some(mut sources) = Sources::of(source, service)? else { return Ok(None) };
        let (always, most) = (sources.node[0].is_zero(), capacity.unwrap_or(usize::MAX));
        if sources.count() > MAX_SOURCES && sources.kinds.iter().any(|own| own.memory() != 0.0) {
            let found = format!("there are {} ON/OFF sources", sources.count());
            return Err(Error::limit(found, MAX_SOURCES, "use fewer, or `derive` their formulas")
                .at("arrivals"));
        }
        if !(always || service.nodes() <= most) || sources.count().max(sources.nodes) > MAX_SOURCES
        {
            return Ok(None);
        }
        let needs_blocks =
            (!always && service.free_places() > 1) || (request.block() > 0 && capacity.is_some());
        let load = Load::new(source, service)?;
        let load = if capacity.is_none() { load.stable()? } else { load };
        if capacity.is_none() && load.slack.to_f64() < 1e-12 {
            return Ok(None);
        }
        sources.nodes = sources.nodes.min(most);
        let is_stable = load.arrival_rate < Wide::from_count(sources.nodes) * sources.node[1];
        let plan = Plan::new(sources, is_stable, capacity, request);
        Ok(Some(Self { plan, needs_blocks, load, service, capacity, request }))
    }

    /// About the time that the chain's blocks take: to add up the sources, and to solve.
    fn seconds_by_blocks(&self) -> f64 {
        let sources = &self.plan.sources;
        let z = exponential(self.plan.decay);
        let trimmed = Trimmed::counts(&sources.kinds, self.plan.decay).map(|own| own.kept.len());
        let (mut all, mut phases, mut largest) = (1.0, 1.0, 0.0);
        for kind in &sources.kinds {
            let built = trimmed.unwrap_or(kind.count + 1) as f64;
            let pruned = || counts::Counts::new(kind, z, 1e-24, true).kept.len() as f64;
            let kept = if self.capacity.is_some() { built } else { pruned() };
            largest += kept;
            // Sources without memory share one phase.
            if kind.memory() != 0.0 {
                (all, phases) = (all * built, phases * kept);
            }
        }
        let likely = sources.capacity() + 14.0 * sources.capacity().sqrt() + 35.0;
        let fall = likely.min(sources.nodes as f64);
        let rise = if sources.node[0].is_zero() { (largest - fall).max(1.0) } else { largest };
        // Past a small size an unbounded chain is iterated, which long bursts slow down.
        let is_iterated = rise.max(fall) * phases > 128.0;
        let slowness =
            if is_iterated { (sources.memory_span() / 30.0).clamp(1.0, 30.0) } else { 1.0 };
        let each = self.capacity.map_or(3e-9 * slowness, |most| 5e-11 * most as f64);
        1e-8 * all.powi(3) + 1e-6 * all * all + each * rise * fall * phases.powi(3)
    }

    /// Whether this route is better than the chain's blocks.
    ///
    /// # Errors
    /// If neither has a hope.
    pub fn is_better(&self) -> Result<bool> {
        let own = if self.needs_blocks { f64::INFINITY } else { self.plan.seconds() };
        let by_blocks = self.seconds_by_blocks();
        if own > MAX_SECONDS && by_blocks > 75.0 * MAX_SECONDS {
            let found =
                format!("{} sources into this queue take too much work", self.plan.sources.count());
            let remedy = match self.needs_blocks {
                true => {
                    "give `nodes` for `servers` and ask for no block of losses, use fewer sources, or `simulate`"
                }
                false => {
                    "use fewer sources or kinds, shorter bursts, a lower load or a smaller buffer, or `simulate`"
                }
            };
            return Err(Error::limit(
                found,
                format!("about {MAX_SECONDS} s, 2 GB and {MAX_LEVELS} levels"),
                remedy,
            )
            .at("arrivals"));
        }
        let worth = if self.plan.least_error() > PROMISED { FOR_A_DIGIT } else { QUICK };
        Ok(own <= MAX_SECONDS && by_blocks > own.max(worth))
    }

    /// For the chain's blocks: the source without the counts that do not matter, if those are most.
    ///
    /// # Errors
    /// As [`Process::from_matrices`](slotq_map::Process::from_matrices).
    pub fn trimmed(&self, source: &dyn ArrivalProcess) -> Result<Option<Arc<dyn ArrivalProcess>>> {
        let trimmed = Trimmed::new(source, &self.plan.sources.kinds, self.plan.decay)?;
        Ok(trimmed.map(|own| Arc::new(own) as Arc<dyn ArrivalProcess>))
    }

    /// The answer, where this route [is better](Self::is_better).
    ///
    /// # Errors
    /// If the law does not settle, and past the limit on the terms of the delay's law.
    pub fn solve(&self) -> Result<Answer> {
        let (Self { load, service, request, .. }, terms) = (self, self.request.terms());
        let (ref plan, Outcome { slot, found, errors }) = self.plan.solve(MAX_SECONDS);
        if errors[0].is_nan() || errors[0] > 1e-6 {
            return Err(Error::new(
                ErrorKind::NoConvergence,
                "the law of this queue does not settle",
            )
            .with_remedy("use shorter bursts or a load further from 1, or `simulate`"));
        }
        let Laws { left, held, ahead, seen, loss } = Laws::new(&slot, &found, plan);
        let mut measures = Measures::new(load.arrival_rate, load.value);
        let (moments, longer) =
            (held.moments(), self.capacity.unwrap_or(0) - plan.reach().unwrap_or(0));
        let fallen = Decay::fallen(Wide::from(plan.decay.max(0.0)) * Wide::from_count(longer));
        measures.loss = loss * fallen.unwrap_or_default();
        measures.mean_queue = Some(moments.first);
        measures.mean_delay =
            Some(moments.first / (load.arrival_rate * measures.loss.complement()));
        measures.pmf = match plan.lulls_are_empty() {
            true => counts::fewest_on(&plan.sources.kinds, terms),
            false => held.pmf(terms),
        };
        measures.after_service = Some(Occupancy::new(left.moments().first, left.pmf(terms)));
        measures.seen_by_arrival = Some(Occupancy::new(seen.moments().first, seen.pmf(terms)));
        let mut first =
            ahead.pmf(ahead.reach(terms.saturating_mul(service.nodes()).min(5_000_000)));
        first.truncate(first.iter().rposition(|own| !own.is_zero()).map_or(0, |last| last + 1));
        measures.delay_pmf =
            Some(if terms == 0 { Vec::new() } else { service.delay_pmf(&first, terms)? });
        match plan.capacity {
            Some(most) if request.loss_runs() && !loss.is_zero() => {
                let rest = plan.sources.node[0].power(plan.sources.nodes as u64);
                measures.mean_loss_run = mean_loss_run(&slot, &found, most, rest);
            }
            Some(_) => {}
            None if !plan.sources.can_queue() => measures.decay = Some(Wide::ZERO),
            None => measures.decay = (plan.decay < STEEPEST).then(|| exponential(-plan.decay)),
        }
        let mut delay = SlotDelay::new(service, &ahead)?;
        let quantiles = delay.quantiles(request);
        if request.wait_and_variances() {
            measures.var_queue = Some(moments.variance());
            add_moments(&mut measures, &mut delay, service, &ahead.moments(), service.nodes())?;
        }
        let mut answer = Answer::new(
            "iteration of the slot, over the counts of sources on",
            measures,
            Vec::new(),
        );
        answer.set_quantiles(quantiles);
        [answer.delay_above, answer.wait_above] = delay.above(request);
        let shallowest = (&left).at_least(plan.depth as u64).unwrap_or_default();
        let rarest = slot.phases.iter().map(|own| own.1.to_f64()).fold(1.0, f64::min);
        let notes = self.notes((plan, &answer), (errors, shallowest, rarest), loss);
        answer.notes.extend(notes.into_iter().chain(slot.shape.grid.note()));
        Ok(answer.with_gaps_noted(request))
    }

    /// What was cut. Probabilities below `shallowest` lie beyond the plan's depth, and `rarest` is that of a phase.
    fn notes(
        &self,
        (plan, answer): (&Plan, &Answer),
        (errors, shallowest, rarest): ([f64; 2], Wide, f64),
        loss: Wide,
    ) -> Vec<String> {
        let own = &answer.measures;
        let digits = |error: f64| (-error.log10()).floor().max(0.0);
        let mut notes = vec![counts::cut_note(CUT)];
        if errors[0] > PROMISED {
            notes.push(format!("The results may have only {} right digits.", digits(errors[0])));
        }
        let is_shallow = plan.depth < self.request.terms() as f64 * plan.sources.capacity();
        let is_short = plan.reach() != self.capacity;
        let beyond = if is_short { 1.0 } else { errors[1] };
        if is_shallow
            && beyond > PROMISED
            && (self.capacity.is_none() || is_short)
            && plan.sources.can_queue()
        {
            notes.push(format!(
                "Terms of the delay's law below {:.1} are right to 1e-14, and to at least {} digits; `--above` gives a tail with all its digits.",
                shallowest, digits(beyond)
            ));
        }
        if let (Some(most), true) = (plan.reach(), is_short && !loss.is_zero()) {
            let error = 10.0 * (-plan.gap * (most - plan.sources.nodes) as f64).exp()
                - 1e-15 * own.loss.ln();
            notes.push(format!(
                "The loss is that of {most} places, continued by the decay, to about {} digits.",
                digits(error.max(PROMISED))
            ));
        }
        if plan.stretch.levels > 0 {
            let Stretch { at, levels } = plan.stretch;
            notes.push(format!(
                "From {at} to {} cells the law is continued by its decay.",
                at + levels
            ));
        }
        // In a buffer that spans less than a double's range, a 0 is exact.
        let may_underflow = plan.capacity.is_none_or(|most| {
            is_short
                || loss.to_f64() < SMALLEST
                || rarest * (plan.decay.min(0.0) * most as f64).exp() < 1e-200
        });
        let left = own.after_service.iter().flat_map(|own| &own.pmf);
        let tails = answer.delay_above.iter().chain(&answer.wait_above).flatten();
        let mut shown = left
            .chain(own.delay_pmf.iter().flatten())
            .chain(tails)
            .chain(self.capacity.map(|_| &loss));
        if plan.sources.can_queue() && shown.any(|own| own.to_f64() < SMALLEST) && may_underflow {
            notes.push(format!("Probabilities below {SMALLEST:e} may be too small, or 0."));
        }
        notes
    }
}
