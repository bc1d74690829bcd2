//! The wait of one class: its delay without its own service.
//!
//! The work that an arrival finds passes under Q(s), as for the delay. With preemption its own
//! service follows under Q(s) + s I, in which only the time of the interruptions counts.

use super::class::{Arrivals, Class, Killed};
use super::doubling::Density;
use super::weights::{Complex, Real, Weights, column_sums};
use super::work::Work;
use slotq_pgf::{Field, Result};

/// The higher classes' busy periods per unit of level: Q(-s) = Q + s (I + first) + s² second + ….
struct Interruptions {
    first: Real,
    /// The row sums of both.
    mean: Vec<f64>,
    second: Vec<f64>,
}

impl Interruptions {
    /// Ψ(-s) = Ψ + s Ψ₁ + s² Ψ₂, where `K Ψ₁ + Ψ₁ Q + Ψ = 0` and `K Ψ₂ + Ψ₂ Q + Ψ₁ Q₁ = 0`.
    fn new(work: &Work) -> Result<Self> {
        let (falling, order) = work.fluid.shape();
        if order == 0 {
            let (first, zeros) = (Real::zeros(falling, falling), vec![0.0; falling]);
            return Ok(Self { first, mean: zeros.clone(), second: zeros });
        }
        let density = work.density()?.prepared()?;
        let flows = work.integral(&density)?.solve(&density.weighted(&work.landing).into()).real;
        let lengths = Real::from_fn(order, falling, |i, j| flows[(i, j)] / density.mass[i]);
        let first = work.rising.times(&lengths);
        let mean = first.row_sums();
        let pace: Vec<f64> = mean.iter().map(|time| time + 1.0).collect();
        let squares = density.inverse()?.right_product(&lengths.right_product(&pace));
        Ok(Self { first, mean, second: work.rising.right_product(&squares) })
    }
}

/// The sum of `levels`, by falling state, each times its state's `value`.
fn gathered(levels: &Real, value: &[f64]) -> f64 {
    f64::dot(&column_sums(levels), value)
}

/// What the wait needs beyond its [`Class`], which each method is given.
pub(super) struct Wait {
    found: Vec<Arrivals>,
    /// The phases of the class's service, if it can be interrupted.
    service: Option<Density>,
}

impl Wait {
    pub fn new(class: &Class) -> Result<Self> {
        let is_interrupted = class.preemptive && class.higher.fluid.shape().1 > 0;
        let service = is_interrupted.then(|| class.server.density()).transpose()?;
        Ok(Self { found: class.found(), service })
    }

    /// As [`Density::deepen`].
    pub fn deepen(&mut self, depth: f64) {
        self.service.iter_mut().for_each(|service| service.deepen(depth));
    }

    /// The rates at which services begin, by first phase and falling state: at the end of the
    /// `passing` of each restart, and if `at_once` also without a wait.
    fn starts(&self, class: &Class, passing: &[Weights], at_once: bool) -> Weights {
        let (server, ends) = (class.server, Weights::row(&class.density.exits));
        let mut starts = Weights::from(Real::zeros(server.phases(), class.higher.idle.len()));
        for (restart, arrivals) in self.found.iter().enumerate() {
            let phases = Weights::column(server.starts.row(restart));
            if let Some(passing) = passing.get(restart) {
                starts = starts.plus_product(&phases, &ends.times(passing));
            }
            if at_once {
                starts = starts.plus_product(&phases, &Weights::row(&arrivals.at_once));
            }
        }
        starts
    }

    /// P(wait > 0): the arrival finds work, or else is interrupted.
    pub fn chance(&self, class: &Class) -> Result<f64> {
        let mut rate: f64 = self.found.iter().map(|arrivals| arrivals.waiting.total().re).sum();
        if let Some(service) = &self.service {
            let exits = Weights::column(&class.higher.rising.row_sums());
            let calm = service.against(&class.higher.fluid.resting.all().into(), &exits)?;
            rate += calm.solve(&self.starts(class, &[], true)).times(&exits).total().re;
        }
        Ok((rate / class.rate).min(1.0))
    }

    /// The mean of the wait W and the variance of the delay W + S, from the expansion of
    /// E[exp(s W)] to s². Its terms are all positive.
    pub fn moments(&self, class: &Class) -> Result<(f64, f64)> {
        let (server, busy) = (class.server, Interruptions::new(class.higher)?);
        let pace: Vec<f64> = busy.mean.iter().map(|time| time + 1.0).collect();
        let (integral, first) = (class.higher.integral(&class.density)?, busy.first.into());
        // The levels passed, and the same weighted by the wait so far.
        let passing: Vec<_> = self.found.iter().map(|own| integral.solve(&own.waiting)).collect();
        let timed = |levels: &Weights| integral.solve(&levels.times(&first).plus(levels));
        let timed: Vec<_> = passing.iter().map(timed).collect();
        let (mut mean, mut half_square) = (0.0, 0.0);
        for (levels, timed) in passing.iter().zip(&timed) {
            mean += gathered(&levels.real, &pace);
            half_square += gathered(&levels.real, &busy.second) + gathered(&timed.real, &pace);
        }
        let waited = self.starts(class, &timed, false);
        let covariance = if let Some(service) = &self.service {
            let integral = class.higher.integral(service)?;
            let levels = integral.solve(&self.starts(class, &passing, true));
            let timed = integral.solve(&waited.plus_product(&levels, &first));
            mean += gathered(&levels.real, &busy.mean);
            half_square += gathered(&levels.real, &busy.second) + gathered(&timed.real, &busy.mean);
            // W S = ∫ W dx + ∫ x dW over the service.
            let aged = integral.solve(&levels);
            timed.total().re + gathered(&aged.real, &busy.mean) - mean * server.mean()
        } else if server.restarts() > 1 {
            f64::dot(&waited.real.row_sums(), &server.remaining()?) - mean * server.mean()
        } else {
            0.0
        };
        let mean = mean / class.rate;
        let added = 2.0 * (half_square + covariance) / class.rate - mean * mean;
        Ok((mean, server.variance()? + added))
    }

    /// The Laplace transform at `point` of the chance that the wait exceeds t.
    pub fn tail_transform(&self, class: &Class, point: Complex) -> Result<Complex> {
        let killed = class.killed(&self.found, point)?;
        let mut lost = killed.lost();
        if let Some(service) = &self.service {
            let Killed { fall, passing } = killed;
            let exits = Weights::from(class.higher.rising.clone()).times(&fall.lost);
            let starts = self.starts(class, &passing, true);
            lost += service.against(&fall.descent, &exits)?.solve(&starts).times(&exits).total();
        }
        Ok(lost / point / class.rate)
    }

    /// About the multiplications that the service adds to a doubling step of that transform.
    pub fn transform_work(&self, class: &Class) -> usize {
        let (phases, falling) = (class.server.phases(), class.higher.idle.len());
        self.service.as_ref().map_or(0, |_| phases * falling * (phases + 2 * falling) / 2)
    }
}
