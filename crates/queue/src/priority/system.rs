//! The arrivals and the service laws in doubles, in a unit of time that brings all rates below 1.

use super::doubling::{Density, breakdown};
use super::weights::{Complex, Real};
use slotq_map::{Exact, Process};
use slotq_passage::{Chain, SparseMatrix, Time};
use slotq_pgf::{Error, Field, Result, Wide};

/// The most states of a fluid queue; its matrices are dense.
pub(super) const MAX_ORDER: usize = 1_200;
/// The largest ratio of two rates.
const MAX_SPREAD: f64 = 1e50;

pub(super) fn check_order(order: usize) -> Result<()> {
    if order <= MAX_ORDER {
        return Ok(());
    }
    let found = format!("the priority queue's work would have {order} states or more");
    Err(Error::limit(
        found,
        MAX_ORDER,
        "use fewer arrival phases, service stages or arrivals in a batch, or simulate",
    ))
}

/// The stationary law of the chain with `rates` off its diagonal.
pub(super) fn stationary(rates: &Real) -> Result<Vec<f64>> {
    if rates.rows() == 1 {
        return Ok(vec![1.0]);
    }
    let law = Chain::normalized(Time::Continuous, SparseMatrix::from(rates))?.stationary()?;
    Ok(law.iter().map(|share| share.to_f64()).collect())
}

/// A class's service times. Each ends in a *restart*, which is all that the next one depends on:
/// independent times have only one.
#[derive(Clone)]
pub(super) struct Server {
    /// The rates among the phases, without the diagonal.
    pub stages: Real,
    /// The rates from each phase to each restart.
    pub ends: Real,
    /// The law of the first phase after each restart.
    pub starts: Real,
    /// The services per unit of busy time that begin with each restart.
    pub flows: Vec<f64>,
    /// The fixed times that the phases stand in for, if any, each with its chance.
    pub fixed: Vec<(f64, f64)>,
}

impl Server {
    /// Phases after which the next service has the same law share a restart.
    fn new(completions: &Process<Exact>, unit: Wide) -> Result<Self> {
        let (phases, ending) = (completions.phases(), completions.arriving());
        let float = |value: &Exact| slotq_map::convert::<Wide>(value);
        let mut laws: Vec<Vec<(usize, Exact)>> = Vec::new();
        let mut ways = Vec::new();
        for (phase, rate) in ending.row_sums().iter().enumerate().filter(|(_, r)| !r.is_zero()) {
            let law: Vec<_> = ending.row(phase).map(|(to, part)| (to, part / rate)).collect();
            let known = laws.iter().position(|known| *known == law);
            ways.push((phase, known.unwrap_or(laws.len()), (float(rate)? * unit).to_f64()));
            laws.extend(known.is_none().then_some(law));
        }
        let (mut ends, mut starts) =
            (Real::zeros(phases, laws.len()), Real::zeros(laws.len(), phases));
        ways.into_iter().for_each(|(phase, restart, rate)| ends[(phase, restart)] = rate);
        for (restart, law) in laws.iter().enumerate() {
            for (phase, share) in law {
                starts[(restart, *phase)] = float(share)?.to_f64();
            }
        }
        let mut stages = Real::zeros(phases, phases);
        for (from, to, rate) in completions.hidden().entries() {
            stages[(from, to)] = (float(rate)? * unit).to_f64();
        }
        let mut moves = stages.clone();
        moves.add_product(&ends, &starts);
        let flows = ends.left_product(&stationary(&moves)?);
        Ok(Self { stages, ends, starts, flows, fixed: Vec::new() })
    }

    pub fn phases(&self) -> usize {
        self.stages.rows()
    }

    pub fn restarts(&self) -> usize {
        self.starts.rows()
    }

    /// The mean service time.
    pub fn mean(&self) -> f64 {
        self.flows.iter().sum::<f64>().recip()
    }

    /// The time in each phase, from each phase.
    pub fn times(&self) -> Result<Real> {
        self.stages.clone().fundamental(&self.ends.row_sums()).ok_or_else(breakdown)
    }

    /// The mean of a service from each phase on.
    pub fn remaining(&self) -> Result<Vec<f64>> {
        Ok(self.times()?.row_sums())
    }

    /// The variance of a service time; of the fixed times themselves, if there are any.
    pub fn variance(&self) -> Result<f64> {
        let mean = self.mean();
        if !self.fixed.is_empty() {
            // Over pairs, so that one time alone gives exactly 0.
            let pairs = self.fixed.iter().flat_map(|a| self.fixed.iter().map(move |b| (a, b)));
            return Ok(pairs.map(|(a, b)| 0.5 * a.1 * b.1 * (a.0 - b.0).powi(2)).sum());
        }
        let times = self.times()?;
        let law = times.left_product(&self.starts.left_product(&self.flows));
        Ok(mean * (2.0 * f64::dot(&law, &times.row_sums()) - mean))
    }

    /// The phases as a density, whose integrals against a chain take the rates at which each pair
    /// (phase, state) is entered to the time in it. Cheaper than [`Self::times_beside`] for one use.
    pub fn density(&self) -> Result<Density> {
        let masses = vec![1.0; self.phases()];
        Density::new(&self.stages.transposed(), masses, &self.ends.row_sums())?.prepared()
    }

    /// The time in each pair (phase, state) until the service ends or a chain that runs beside it
    /// with `rates` takes one of its `exits`.
    pub fn times_beside(&self, rates: &Real, exits: &[f64]) -> Result<Real> {
        let (states, ending) = (rates.rows(), self.ends.row_sums());
        let order = self.phases() * states;
        let mut both = Real::zeros(order, order);
        for from in 0..self.phases() {
            both.add_block(from * states, from * states, rates);
            for (to, rate) in self.stages.row(from).iter().enumerate() {
                (0..states).for_each(|j| both[(from * states + j, to * states + j)] += rate);
            }
        }
        let leaving: Vec<f64> =
            (0..order).map(|i| ending[i / states] + exits[i % states]).collect();
        both.fundamental(&leaving).ok_or_else(breakdown)
    }

    /// For each restart, the Laplace transform at `point` of the chance that a service still lasts.
    pub fn tail_transform(&self, point: Complex) -> Vec<Complex> {
        // An elimination that skips zeros, since long services are mostly chains of stages.
        let phases = self.phases();
        let mut rates: Vec<Complex> = self.stages.entries().iter().map(Complex::from).collect();
        let mut exits: Vec<Complex> =
            self.ends.row_sums().iter().map(|rate| point + rate).collect();
        let mut times = vec![Complex::from(1.0); phases];
        for pivot in 0..phases {
            let (own, later) = rates[pivot * phases..].split_at_mut(phases);
            let onward = &mut own[pivot + 1..];
            let stay = (onward.iter().sum::<Complex>() + exits[pivot]).inv();
            onward.iter_mut().for_each(|rate| *rate *= stay);
            (exits[pivot], times[pivot]) = (exits[pivot] * stay, times[pivot] * stay);
            for (row, phase) in later.chunks_exact_mut(phases).zip(pivot + 1..) {
                let (factor, exit, time) = (row[pivot], exits[pivot], times[pivot]);
                if factor != Complex::default() {
                    row[pivot + 1..].iter_mut().zip(&*onward).for_each(|(a, b)| *a += factor * b);
                    exits[phase] += factor * exit;
                    times[phase] += factor * time;
                }
            }
        }
        for phase in (0..phases).rev() {
            let later = (phase + 1..phases).map(|next| rates[phase * phases + next] * times[next]);
            let later: Complex = later.sum();
            times[phase] += later;
        }
        let from = |restart| times.iter().zip(self.starts.row(restart)).map(|(t, s)| t * s).sum();
        (0..self.restarts()).map(from).collect()
    }
}

/// The moves of the arrival phase that bring one batch, which may be empty.
pub(super) struct Event {
    /// The arrivals of each class of the [`System`].
    pub counts: Vec<usize>,
    pub moves: Vec<(usize, usize, f64)>,
}

/// The classes that are ever served, in order of priority.
pub(super) struct System {
    /// The unit of time, in the model's units.
    pub unit: Wide,
    /// The stationary law of the arrival phase.
    pub law: Vec<f64>,
    pub events: Vec<Event>,
    pub servers: Vec<Server>,
}

impl System {
    /// The system of the classes `served` of `arrivals`, each with its process of completions.
    pub fn new(arrivals: &Process<Wide>, served: &[(usize, &Process<Exact>)]) -> Result<Self> {
        check_order(arrivals.phases())?;
        let (mut slowest, mut fastest) = rate_range(arrivals);
        for (_, completions) in served {
            check_order(completions.phases())?;
            let (low, high) = rate_range(&completions.to()?);
            (slowest, fastest) = (slowest.min(low), fastest.max(high));
        }
        if fastest > slowest * Wide::from(MAX_SPREAD) {
            let found = format!("the rates differ by a factor of {:.3}", fastest / slowest);
            return Err(Error::limit(
                found,
                Wide::from(MAX_SPREAD),
                "leave out the rarest moves, or merge the fastest phases",
            ));
        }
        let unit = Wide::from(0.8) / fastest;
        let event = |counts, matrix: &SparseMatrix<Wide>| Event {
            counts,
            moves: matrix.entries().map(|(i, j, rate)| (i, j, (rate * unit).to_f64())).collect(),
        };
        let mut events = vec![event(vec![0; served.len()], arrivals.hidden())];
        events.extend(arrivals.events().map(|(batch, matrix)| {
            event(served.iter().map(|(class, _)| batch[*class] as usize).collect(), matrix)
        }));
        let mut rates = Real::zeros(arrivals.phases(), arrivals.phases());
        for &(from, to, rate) in events.iter().flat_map(|event| &event.moves) {
            rates[(from, to)] += rate;
        }
        let servers = served.iter().map(|(_, completions)| Server::new(completions, unit));
        Ok(Self {
            unit,
            law: stationary(&rates)?,
            events,
            servers: servers.collect::<Result<_>>()?,
        })
    }

    /// The phases of the arrivals and services together, and the lowest rate at which one is left.
    pub fn cycles(&self) -> (usize, f64) {
        let mut leaving = vec![0.0; self.law.len()];
        for &(from, to, rate) in self.events.iter().flat_map(|event| &event.moves) {
            leaving[from] += if from == to { 0.0 } else { rate };
        }
        for server in &self.servers {
            let (stages, ends) = (server.stages.row_sums(), server.ends.row_sums());
            leaving.extend(stages.iter().zip(ends).map(|(stage, end)| stage + end));
        }
        let slowest = leaving.iter().copied().filter(|rate| *rate > 0.0).fold(1.0, f64::min);
        (leaving.len(), slowest)
    }
}

/// The lowest rate of any move, and the highest of all the moves from one phase.
fn rate_range(process: &Process<Wide>) -> (Wide, Wide) {
    let mut leaving = vec![Wide::ZERO; process.phases()];
    let mut slowest = None;
    for matrix in process.events().map(|(_, matrix)| matrix).chain([process.hidden()]) {
        for (from, _, &rate) in matrix.entries() {
            leaving[from] += rate;
            slowest = Some(rate.min(slowest.unwrap_or(rate)));
        }
    }
    (slowest.unwrap_or(Wide::ONE), leaving.into_iter().fold(Wide::ZERO, Wide::max))
}
