//! The uniform law.

use crate::continuous::{Law, positive};
use crate::smooth::{Family, Sampler, Smooth, parameter};
use rand::distr::{Distribution, StandardUniform};
use slotq_map::{Exact, at_least};
use slotq_passage::Scalar;
use slotq_passage::general::{Density, exp_m1, ln_1p};
use slotq_passage::inversion::{Complex, size};
use slotq_pgf::{Atoms, Error, Field, Result};
use std::sync::Arc;

#[derive(Debug)]
struct Uniform {
    low: Exact,
    high: Exact,
}

impl Law {
    /// Times that are uniform between two ends.
    ///
    /// # Errors
    /// At `low` if it is negative; at `high` if it is 0 or below `low`.
    pub fn uniform(low: Exact, high: Exact) -> Result<Self> {
        at_least(&low, 0, "a service time").map_err(|error| error.at("low"))?;
        positive(&high, "the longest service time").map_err(|error| error.at("high"))?;
        if (&high - &low).is_below_zero() {
            let error =
                Error::invalid(format!("{} is below `low`, {}", high.readable(), low.readable()));
            return Err(error.with_remedy("exchange the two").at("high"));
        }
        if low == high {
            return Self::deterministic(&[low], &[Exact::one()]);
        }
        Ok(Self::Smooth(Smooth(Arc::new(Uniform { low, high }))))
    }
}

impl Uniform {
    /// Half of the range, over the mean.
    fn reach(&self) -> Result<f64> {
        parameter(&((&self.high - &self.low) / (&self.high + &self.low)), "high", [1e-4, 1.0])
    }
}

impl Family for Uniform {
    fn moment(&self, order: u64) -> Option<Exact> {
        let range = (&self.high - &self.low) * Exact::from_count(order as usize + 1);
        Some((self.high.power(order + 1) - self.low.power(order + 1)) / range)
    }

    fn transform(&self, atoms: &mut Atoms, s: &Exact) -> Option<Exact> {
        Some(
            (atoms.exp(-&self.low * s) - atoms.exp(-&self.high * s))
                / (s * (&self.high - &self.low)),
        )
    }

    fn density(&self) -> Result<Box<dyn Density>> {
        Ok(Box::new(Reach(self.reach()?)))
    }

    fn sampler(&self) -> Result<Sampler> {
        let reach = self.reach()?;
        Ok(Box::new(move |generator| {
            let share: f64 = StandardUniform.sample(generator);
            1.0 + reach * (2.0 * share - 1.0)
        }))
    }
}

#[derive(Debug)]
struct Reach(f64);

impl Density for Reach {
    fn ln_density(&self, y: f64) -> f64 {
        y
    }

    fn support(&self) -> (f64, f64) {
        ((-self.0).ln_1p(), self.0.ln_1p())
    }

    fn abscissa(&self) -> f64 {
        f64::INFINITY
    }

    /// The transform is exp(-s) sinh(x)/x, where x is s times the reach.
    fn complement_transform(&self, s: Complex) -> Option<Complex> {
        let x = s * self.0;
        if size(x) > 1.0 {
            return Some(1.0 - (exp_m1(x - s) - exp_m1(-x - s)) / (2.0 * x));
        }
        let horner = |sum: Complex, k: i32| (1.0 + sum) * x * x / f64::from(2 * k * (2 * k + 1));
        Some(-exp_m1(ln_1p((1..10).rev().fold(Complex::default(), horner)) - s))
    }
}
