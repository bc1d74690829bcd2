//! Solves the stable classes under Markovian service, from the lowest up.

use super::class::{Arrivals, Class, Starts};
use super::counts::{most_terms, pmf, variance};
use super::decay::decay;
use super::doubling::breakdown;
use super::fluid::Fluid;
use super::system::{MAX_ORDER, System, check_order};
use super::tails::{Spectrum, Tails};
use super::wait::Wait;
use super::weights::Real;
use super::work::Work;
use slotq_passage::inversion::{Estimate, Inversion};
use slotq_pgf::{Error, Field, Result, Wide};
use slotq_service::Request;

/// All classes together may take as long as this many of the largest order.
const MAX_FULL_CLASSES: usize = 3;
/// The most [`transform_work`] over the terms of one series, and the fewest terms worth summing.
const MAX_SERIES_WORK: usize = 800_000_000;
const MIN_SERIES_TERMS: usize = 40;
/// The same for the tail at a given time, whose series is longer.
const MAX_TAIL_WORK: usize = 12 * MAX_SERIES_WORK;
const MIN_TAIL_TERMS: usize = 300;
/// Integrals to this many times the latest time converge within 1/50 of its reciprocal of the decay rate.
const DEPTH: f64 = 4096.0;

/// A class whose queue is stable.
#[derive(Clone, Copy)]
pub(super) struct Stable {
    pub rate: Wide,
    /// 1 minus the load of this class and those above.
    pub slack: Wide,
}

/// What a request for the wait and the variances adds. One that is not finite was not found.
#[derive(Clone, Copy)]
pub(super) struct Moments {
    pub var_queue: Estimate<Wide>,
    pub var_delay: Estimate<Wide>,
    pub mean_wait: Estimate<Wide>,
    pub wait_prob: Estimate<Wide>,
}

impl Moments {
    pub fn all(self) -> [Estimate<Wide>; 4] {
        [self.var_queue, self.var_delay, self.mean_wait, self.wait_prob]
    }
}

/// The tails of the delay and of the wait at one time; `None` if not one digit is found.
pub(super) type Above = [Option<Estimate<Wide>>; 2];

/// What is found for a stable class, in the model's unit of time.
pub(super) struct Found {
    pub mean_delay: Wide,
    /// Over the mean delay. The list is empty if the model is too large for them.
    pub quantiles: Vec<Option<Estimate>>,
    /// Shorter than was asked for if the model is too large.
    pub pmf: Vec<Wide>,
    pub decay: f64,
    pub moments: Option<Moments>,
    /// For each time of the request; `None` where the model allows no try.
    pub above: Vec<Option<Above>>,
    /// If these are extrapolated: the relative errors of the mean and of the p.m.f.
    pub errors: Option<(f64, f64)>,
}

/// The fluids of the first 0, 1, … classes, and the sum of the cubes of their orders.
/// Refuses what passes the limits.
pub(super) fn fluids(
    system: &System,
    classes: usize,
    preemptive: bool,
) -> Result<(Vec<Fluid>, usize)> {
    let (mut fluids, mut work) = (Vec::new(), 0);
    for count in 0..=classes {
        let fluid = Fluid::new(system, count)?;
        let (falling, rising) = fluid.shape();
        let blockers = if preemptive || count == 0 { &[] } else { &system.servers[count..] };
        let blocked: usize = blockers.iter().map(|server| server.phases() * falling).sum();
        let order = falling + rising + blocked;
        check_order(order)?;
        check_order(system.servers.get(count).map_or(0, |next| next.phases() * falling))?;
        work += order.pow(3);
        if work > MAX_FULL_CLASSES * MAX_ORDER.pow(3) {
            let found = format!("the cubes of the classes' states would sum to {work} or more");
            return Err(Error::limit(
                found,
                MAX_FULL_CLASSES * MAX_ORDER.pow(3),
                "merge some classes, or simulate",
            ));
        }
        fluids.push(fluid);
    }
    Ok((fluids, work))
}

/// Solves the first classes of `system`. One more class after them always has work.
pub(super) fn solve(
    system: &System,
    classes: &[Stable],
    preemptive: bool,
    request: &Request,
) -> Result<Vec<Found>> {
    let slacks = std::iter::once(1.0).chain(classes.iter().map(|class| class.slack.to_f64()));
    let fluids = fluids(system, classes.len(), preemptive)?.0.into_iter().zip(slacks);
    let works = fluids.map(|(fluid, slack)| Work::new(fluid, slack)).collect::<Result<Vec<_>>>()?;
    let mut idle = works[classes.len()].idle.clone();
    let mut blockers = Vec::new();
    if let Some(server) = system.servers.get(classes.len()) {
        // It takes all the time that the others leave, and its phase moves only then.
        let rates = Real::from_fn(server.restarts(), idle.len(), |i, j| server.flows[i] * idle[j]);
        blockers.push(Starts { server, rates });
        idle.fill(0.0);
    }
    let mut found = Vec::new();
    for (index, stable) in classes.iter().enumerate().rev() {
        let (server, rate) = (&system.servers[index], (stable.rate * system.unit).to_f64());
        let (higher, own) = (&works[index], &works[index + 1]);
        let idle = if preemptive { &own.idle } else { &idle };
        let mut class = Class::new((server, rate), (higher, own), preemptive, &blockers, idle)?;
        let passages = class.passages();
        let (mean, rates) = class.mean_delay(&passages)?;
        let mut quantiles = Vec::new();
        let most = MAX_SERIES_WORK / transform_work(&class);
        if most >= MIN_SERIES_TERMS {
            let mut law =
                Inversion::new(|point| class.tail_transform(&passages, point), mean, most);
            for tail in request.tails() {
                let relative = |own: Estimate| Estimate { value: own.value / mean, ..own };
                quantiles.push(law.quantile(tail)?.map(relative));
            }
        }
        let decay = decay(system, index, &blockers.iter().map(|b| b.server).collect::<Vec<_>>());
        let pmf = match request.terms().min(most_terms(&class)) {
            0 => Vec::new(),
            terms => pmf(&class, terms, decay)?,
        };
        if !pmf.iter().all(|chance| chance.is_finite()) {
            return Err(breakdown());
        }
        let mean_delay = Wide::from(mean) * system.unit;
        let moments = request.wait_and_variances().then(|| moments(&class, system.unit));
        let above = above(system, &mut class, &passages, request)?;
        found.push(Found { mean_delay, quantiles, pmf, decay, moments, above, errors: None });
        if !preemptive {
            blockers.push(Starts { server, rates });
        }
    }
    found.reverse();
    Ok(found)
}

/// A breakdown here leaves out these measures alone.
fn moments(class: &Class, unit: Wide) -> Moments {
    let of_wait = |wait: Wait| Ok((wait.moments(class)?, wait.chance(class)?));
    let ((mean_wait, var_delay), chance) =
        Wait::new(class).and_then(of_wait).unwrap_or(((f64::NAN, f64::NAN), f64::NAN));
    let scaled = |value: f64, unit: Wide| Estimate { value: Wide::from(value) * unit, error: 0.0 };
    Moments {
        var_queue: scaled(variance(class).unwrap_or(f64::NAN), Wide::ONE),
        var_delay: scaled(var_delay, unit * unit),
        mean_wait: scaled(mean_wait, unit),
        wait_prob: scaled(chance, Wide::ONE),
    }
}

fn above(
    system: &System,
    class: &mut Class,
    passages: &[Arrivals],
    request: &Request,
) -> Result<Vec<Option<Above>>> {
    if request.above().is_empty() {
        return Ok(Vec::new());
    }
    let scaled = |time| (Wide::from(time) / system.unit).to_f64();
    let times: Vec<f64> = request.above().iter().map(scaled).collect();
    let mut wait = Wait::new(class)?;
    let at_zero = [1.0, wait.chance(class)?];
    let most = MAX_TAIL_WORK / (transform_work(class) + wait.transform_work(class));
    if most < MIN_TAIL_TERMS {
        let known = at_zero.map(|value| Some(Estimate { value: value.into(), error: 0.0 }));
        return Ok(request.above().iter().map(|time| time.is_zero().then_some(known)).collect());
    }
    let latest = times.iter().copied().fold(0.0, f64::max);
    class.density.deepen(DEPTH * latest);
    wait.deepen(DEPTH * latest);
    let (phases, slowest) = system.cycles();
    let spectrum = Spectrum { phases, slowest, slack: f64::total(&class.higher.idle) };
    let delays = Tails::new(|point| class.tail_transform(passages, point), spectrum, most);
    let waits = Tails::new(|point| wait.tail_transform(class, point), spectrum, most);
    let both = delays.at(&times, at_zero[0]).into_iter().zip(waits.at(&times, at_zero[1]));
    Ok(both.map(|(delay, wait)| Some([delay, wait])).collect())
}

/// About the multiplications in one doubling step of one value of a delay's transform.
fn transform_work(class: &Class) -> usize {
    let ((falling, rising), order) = (class.higher.fluid.shape(), class.density.mass.len());
    let integral = class.server.restarts() * order * falling * (order + 2 * falling) / 2;
    let stages = &class.server.stages;
    let service = stages.entries().iter().filter(|rate| **rate > 0.0).count() * stages.rows();
    (falling + rising).pow(3) + integral + service
}
