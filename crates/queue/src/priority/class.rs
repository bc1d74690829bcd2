//! The delay of one class.
//!
//! An arrival finds work of its own and the higher classes, and without preemption the rest of a
//! lower service. It waits until that is done, together with all the higher work that comes
//! meanwhile: a first passage of the higher classes' fluid. With preemption its own work is part of
//! the passage. The route is that of G. Horváth, "Efficient analysis of the MMAP\[K\]/PH\[K\]/1
//! priority queue".

use super::doubling::{Density, Return, breakdown};
use super::system::Server;
use super::weights::{Complex, Real, Weights, add, column_sums, size};
use super::work::Work;
use slotq_pgf::{Field, Result};

/// The services that begin must match the arrivals this closely, or the answer is refused.
const FLOW_BALANCE: f64 = 1e-10;

/// The services of a class, as they begin.
pub(super) struct Starts<'a> {
    pub server: &'a Server,
    /// Their rates, by restart and by falling state of the classes above.
    pub rates: Real,
}

/// A law on falling states, summed over the restarts that a fluid of `states` states lacks.
pub(super) fn margin(law: &[f64], states: usize) -> Vec<f64> {
    law.chunks(law.len() / states).map(|group| group.iter().sum()).collect()
}

impl Starts<'_> {
    /// The rates by first phase, and by the falling state of a fluid with `states` of them.
    pub fn by_phase(&self, states: usize) -> Real {
        let mut rates = Real::zeros(self.rates.rows(), states);
        for restart in 0..rates.rows() {
            rates.row_mut(restart).copy_from_slice(&margin(self.rates.row(restart), states));
        }
        self.server.starts.transposed().times(&rates)
    }
}

/// One class among the others.
pub(super) struct Class<'a> {
    pub server: &'a Server,
    pub rate: f64,
    pub preemptive: bool,
    /// The fluid of the classes above, and that which includes this one.
    pub higher: &'a Work,
    pub own: &'a Work,
    /// The lower services that this class cannot interrupt.
    pub blockers: &'a [Starts<'a>],
    /// The chance, by own falling state, that there is nothing to wait for.
    pub idle: Vec<f64>,
    /// The density of what there is to wait for. The blockers' phases follow the own rising states.
    pub density: Density,
    /// Ψ for those states, weighted by their masses.
    landing: Real,
}

/// The arrivals of one restart, by the higher falling state.
pub(super) struct Arrivals {
    /// The rate of those that wait for nothing.
    pub at_once: Vec<f64>,
    /// For the others C, weighted: the rate of those that find the work x is `α exp(K x) C`.
    pub waiting: Weights,
}

/// Passages that are killed at a rate s in real time.
pub(super) struct Killed {
    pub fall: Return,
    /// For each restart, the integral of `exp(K x) C exp(Q x)`, weighted.
    pub passing: Vec<Weights>,
}

impl Killed {
    /// The rate of the passages that do not reach their end.
    pub fn lost(&self) -> Complex {
        self.passing.iter().map(|passing| passing.times(&self.fall.exits).total()).sum()
    }
}

impl<'a> Class<'a> {
    /// `idle` may be by the falling states of a fluid with more classes.
    pub fn new(
        (server, rate): (&'a Server, f64),
        (higher, own): (&'a Work, &'a Work),
        preemptive: bool,
        blockers: &'a [Starts<'a>],
        idle: &[f64],
    ) -> Result<Self> {
        let (falling, rising) = own.fluid.shape();
        let order = rising + falling * blockers.iter().map(|b| b.server.phases()).sum::<usize>();
        let idle = margin(idle, falling);
        let (mut mass, mut entry) = (own.mass(), own.rising.left_product(&idle));
        let (mut ascent, mut landing) = (Real::zeros(order, order), Real::zeros(order, falling));
        ascent.add_block(0, 0, &own.ascent());
        landing.add_block(0, 0, &own.landing);
        for blocker in blockers {
            let (offset, server, starts) = (mass.len(), blocker.server, blocker.by_phase(falling));
            mass.extend(server.times()?.transposed().times(&starts).entries());
            entry.extend(starts.entries());
            let (pairs, ending) = (starts.entries().len(), server.ends.row_sums());
            let ends = Real::from_fn(pairs, falling, |pair, state| {
                if pair % falling == state { ending[pair / falling] } else { 0.0 }
            });
            let lands = server.times_beside(&own.descent, &vec![0.0; falling])?.times(&ends);
            ascent.add_product_at(offset, 0, &lands, &own.rising);
            landing.add_block(offset, 0, &lands);
            for pair in 0..pairs {
                for (next, rate) in server.stages.row(pair / falling).iter().enumerate() {
                    ascent[(offset + pair, offset + next * falling + pair % falling)] = *rate;
                }
            }
        }
        let density = Density::new(&ascent, mass, &entry)?.prepared()?;
        let landing = density.weighted(&landing);
        Ok(Self { server, rate, preemptive, higher, own, blockers, idle, density, landing })
    }

    /// For each restart, the arrivals that come by the moves `first` and `later` in their batch.
    pub fn arrivals(&self, first: Option<&Real>, later: Option<&Real>) -> Vec<Arrivals> {
        let (order, falling) = (self.landing.rows(), self.landing.columns());
        let (mut at_once, mut waiting) = (vec![0.0; falling], Real::zeros(order, falling));
        if let Some(first) = first {
            first.add_left_product(&mut at_once, &self.idle);
            waiting.add_product(&self.landing, first);
        }
        if let Some(later) = later {
            waiting.add_block(0, 0, &self.density.weighted(later));
        }
        let restarts = self.server.restarts();
        let of_restart = |restart| Arrivals {
            at_once: at_once.iter().skip(restart).step_by(restarts).copied().collect(),
            waiting: Real::from_fn(order, falling / restarts, |row, state| {
                waiting[(row, state * restarts + restart)]
            })
            .into(),
        };
        (0..restarts).map(of_restart).collect()
    }

    /// The arrivals with the work that their passage starts from: with preemption, their own too.
    pub fn passages(&self) -> Vec<Arrivals> {
        let fluid = &self.own.fluid;
        if self.preemptive {
            let at_once = vec![0.0; fluid.added.columns()];
            return vec![Arrivals { at_once, waiting: self.density.weighted(&fluid.added).into() }];
        }
        self.found()
    }

    /// The arrivals with the work that is done before their service begins.
    pub fn found(&self) -> Vec<Arrivals> {
        let fluid = &self.own.fluid;
        self.arrivals(Some(&fluid.first_in_batch.all()), Some(&fluid.later_in_batch.all()))
    }

    /// The mean delay, and the rates at which passages end: without preemption, [`Starts::rates`].
    pub fn mean_delay(&self, passages: &[Arrivals]) -> Result<(f64, Real)> {
        let (pace, states) = (self.higher.pace()?, self.higher.idle.len());
        let integral = self.higher.integral(&self.density)?;
        let (mut held, mut ends) = (0.0, Real::zeros(passages.len(), states));
        for (restart, arrivals) in passages.iter().enumerate() {
            let passing = integral.solve(&arrivals.waiting).real;
            held += f64::dot(&column_sums(&passing), &pace);
            passing.add_left_product(ends.row_mut(restart), &self.density.exits);
            add(ends.row_mut(restart), &arrivals.at_once);
        }
        let balanced = (f64::total(ends.entries()) / self.rate - 1.0).abs() < FLOW_BALANCE;
        if !balanced || !held.is_finite() {
            return Err(breakdown());
        }
        Ok((held / self.rate + if self.preemptive { 0.0 } else { self.server.mean() }, ends))
    }

    /// The `passages`, killed at the rate `point`.
    pub fn killed(&self, passages: &[Arrivals], point: Complex) -> Result<Killed> {
        let killing = Weights::filled(self.higher.idle.len(), point);
        let tolerance = f64::EPSILON * 0.1 * size(point).min(1.0);
        let fall = self.higher.riccati.solve(&killing, tolerance)?;
        let integral = self.density.against(&fall.descent, &fall.exits)?;
        let passing = passages.iter().map(|arrivals| integral.solve(&arrivals.waiting)).collect();
        Ok(Killed { fall, passing })
    }

    /// The Laplace transform at `point` of the chance that the delay exceeds t.
    pub fn tail_transform(&self, passages: &[Arrivals], point: Complex) -> Result<Complex> {
        let killed = self.killed(passages, point)?;
        let mut sum = killed.lost() / point;
        if !self.preemptive {
            let (service, ends) =
                (self.server.tail_transform(point), Weights::row(&self.density.exits));
            for ((arrivals, passing), service) in passages.iter().zip(&killed.passing).zip(service)
            {
                let waited = ends.times(&passing.row_sums()).get(0, 0);
                sum += (waited + f64::total(&arrivals.at_once)) * service;
            }
        }
        Ok(sum / self.rate)
    }
}
