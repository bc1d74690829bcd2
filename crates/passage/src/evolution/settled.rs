//! A law that has stopped changing its shape: stationary, or quasi-stationary if the chain is being
//! absorbed. From then on each jump absorbs the same share of what is left.

use super::jumps::{Jumps, Law, floor};
use crate::Float;
use crate::poisson::{self, Running};
use slotq_pgf::{Field, Wide};

/// The law of the live states, given that the chain is in one.
pub(super) struct Shape<T> {
    shares: Vec<T>,
    /// Smaller shares are too near the floor to be compared.
    least: T,
}

impl<T: Float> Shape<T> {
    pub fn of(law: &Law<T>, live: usize) -> Self {
        let mass = T::total(&law.shares[law.window.clone()]);
        let scale = if mass > floor() { mass.reciprocal() } else { T::one() };
        Self {
            shares: law.shares[..live].iter().map(|share| share.times(&scale)).collect(),
            least: floor::<T>().times(&T::from_double(1e20)).times(&scale),
        }
    }

    /// Whether no share differs by more than the rounding of so many jumps.
    pub fn is_like(&self, other: &Self, jumps: u64) -> bool {
        let factor = T::one().plus(&T::from_double((T::EPSILON * (jumps + 64) as f64).max(1e-17)));
        let least = self.least.plus(&other.least);
        let is_within = |a: &T, b: &T| *a <= least || *a <= b.times(&factor);
        self.shares.iter().zip(&other.shares).all(|(a, b)| is_within(a, b) && is_within(b, a))
    }

    /// Whether `law`, which has this shape after so many jumps, keeps it for good; and the work of
    /// finding out. A period shows in the next jump. A flow that is too slow to show in `law` does
    /// when the chain starts again from one state, since it then feeds states that hold nothing.
    pub fn lasts(&self, law: &Law<T>, jumps: &Jumps<T>, made: u64) -> (bool, f64) {
        let mut next = law.clone();
        let mut work = next.jump(jumps);
        if !self.is_like(&Self::of(&next, jumps.live), made) {
            return (false, work);
        }
        let heavier = |a: usize, b: usize| if self.shares[b] > self.shares[a] { b } else { a };
        let mut shares = vec![T::zero(); law.shares.len()];
        shares[(0..jumps.live).fold(0, heavier)] = T::one();
        let mut again = Law::new(shares, jumps.live);
        for _ in 0..32 {
            work += (0..made.div_ceil(8)).map(|_| again.jump(jumps)).sum::<f64>();
            if self.is_like(&Self::of(&again, jumps.live), 4 * made) {
                return (true, work);
            }
        }
        (false, work)
    }
}

/// The measures of a settled law, in the parts that later jumps weigh differently.
pub(super) struct Settled {
    jumps: u64,
    /// Those of the absorbed mass, of the live mass, and of what the next jump absorbs.
    parts: [Vec<Wide>; 3],
    /// The share ε of the live mass that a jump absorbs.
    hazard: Wide,
    floor: Wide,
}

impl Settled {
    pub fn new<T: Float>(law: &Law<T>, jumps: &Jumps<T>, made: u64) -> Self {
        let (live, absorbing) = (0..jumps.live, jumps.live..law.shares.len());
        let mut next = law.clone();
        next.shares[absorbing.clone()].fill(T::zero());
        next.jump(jumps);
        let parts =
            [(law, absorbing.clone()), (law, live), (&next, absorbing)].map(|(law, states)| {
                let mut sums = jumps.blank();
                jumps.read(&law.shares, states, &mut sums);
                Vec::from_iter(sums.iter().map(T::answer))
            });
        let [left, flow] = [1, 2].map(|part| parts[part][jumps.possible.len()]);
        let hazard = if flow.is_zero() { flow } else { (flow / left).min(Wide::ONE) };
        Self { jumps: made, parts, hazard, floor: floor::<T>().answer() }
    }

    /// -ln(1 - ε) / ε.
    fn stretch(&self) -> Wide {
        let hazard = self.hazard.to_f64().min(1.0 - f64::EPSILON);
        if hazard < 1e-17 { Wide::ONE } else { (-(-hazard).ln_1p() / hazard).into() }
    }

    /// The weights of the parts once the live mass has fallen to exp(-ε `exposure`).
    fn weights(&self, exposure: Wide) -> [Wide; 3] {
        let exponent = (exposure * self.hazard).min(1e6.into()).to_f64();
        if exponent < 1e-17 {
            return [Wide::ONE, Wide::ONE, exposure];
        }
        let halvings = (exponent / 512.0).log2().ceil().max(0.0) as u32;
        let left = Wide::from((-exponent / f64::from(1 << halvings)).exp()).power(1 << halvings);
        [Wide::ONE, left, Wide::from(-(-exponent).exp_m1()) / self.hazard]
    }

    /// The same after `count` jumps in all.
    pub fn after(&self, count: Wide) -> [Wide; 3] {
        self.weights((count - Wide::from_count(self.jumps as usize)) * self.stretch())
    }

    /// Their sums over the Poisson counts from now on. `running` has those, if they have begun.
    pub fn over_poisson(&self, mean: Wide, running: Option<Running>) -> [Wide; 3] {
        let (staying, made) = (self.hazard.complement(), self.jumps as f64);
        if running.is_none() && poisson::first_above(mean * staying, self.floor) > made {
            // E[(1 - ε)^N] = exp(-ε mean).
            return self.weights(mean - Wide::from(made) * self.stretch());
        }
        let mut running = running.unwrap_or_else(|| Running::new(mean, self.floor));
        let (mut own, mut sums) = (self.after(Wide::from(running.count())), [Wide::ZERO; 3]);
        loop {
            let weight = running.take();
            sums.iter_mut().zip(own).for_each(|(sum, own)| *sum += weight * own);
            own = [own[0], own[1] * staying, own[2] + own[1]];
            if running.is_past_mean() && weight <= sums[0] * Wide::from(1e-25) {
                return sums;
            }
        }
    }

    /// Adds the parts to `sums`, in these proportions.
    pub fn add(&self, weights: [Wide; 3], sums: &mut [Wide]) {
        for (part, weight) in self.parts.iter().zip(weights) {
            sums.iter_mut().zip(part).for_each(|(sum, own)| *sum += weight * *own);
        }
    }
}
