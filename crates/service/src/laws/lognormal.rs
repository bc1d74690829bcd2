//! The lognormal law.

use crate::continuous::{Law, positive};
use crate::smooth::{Family, Sampler, Smooth, parameter};
use rand_distr::{Distribution, StandardNormal};
use slotq_map::{Exact, at_least};
use slotq_passage::general::Density;
use slotq_pgf::{Field, Result};
use std::sync::Arc;

#[derive(Debug)]
struct Lognormal {
    mean: Exact,
    scv: Exact,
}

impl Law {
    /// Lognormal times of this mean and squared coefficient of variation.
    ///
    /// # Errors
    /// At `mean` unless it is positive; at `scv` if it is negative.
    pub fn lognormal(mean: Exact, scv: Exact) -> Result<Self> {
        positive(&mean, "a mean service time").map_err(|error| error.at("mean"))?;
        at_least(&scv, 0, "a squared coefficient of variation").map_err(|error| error.at("scv"))?;
        if scv.is_zero() {
            return Self::deterministic(&[mean], &[Exact::one()]);
        }
        Ok(Self::Smooth(Smooth(Arc::new(Lognormal { mean, scv }))))
    }
}

impl Lognormal {
    /// The variance of ln S.
    fn spread(&self) -> Result<f64> {
        parameter(&self.scv, "scv", [1e-8, 1e12]).map(f64::ln_1p)
    }
}

impl Family for Lognormal {
    fn moment(&self, order: u64) -> Option<Exact> {
        Some(self.mean.power(order) * (Exact::one() + &self.scv).power(order * (order - 1) / 2))
    }

    fn density(&self) -> Result<Box<dyn Density>> {
        Ok(Box::new(Spread(self.spread()?)))
    }

    fn sampler(&self) -> Result<Sampler> {
        let variance = self.spread()?;
        Ok(Box::new(move |generator| {
            let normal: f64 = StandardNormal.sample(generator);
            (variance.sqrt() * normal - variance / 2.0).exp()
        }))
    }
}

#[derive(Debug)]
struct Spread(f64);

impl Density for Spread {
    fn ln_density(&self, y: f64) -> f64 {
        -(y + self.0 / 2.0).powi(2) / (2.0 * self.0)
    }
}
