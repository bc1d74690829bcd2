//! The gamma law.

use crate::continuous::{Law, positive};
use crate::smooth::{Family, Sampler, Smooth, parameter};
use rand_distr::Distribution;
use slotq_map::{Exact, at_least};
use slotq_passage::general::{Density, exp_m1, ln_1p};
use slotq_passage::inversion::Complex;
use slotq_pgf::{Atoms, Error, Field, Result};
use std::sync::Arc;

#[derive(Debug)]
struct Gamma {
    mean: Exact,
    scv: Exact,
}

impl Law {
    /// Gamma times of this mean and squared coefficient of variation.
    ///
    /// # Errors
    /// At `mean` unless it is positive; at `scv` if it is negative.
    pub fn gamma(mean: Exact, scv: Exact) -> Result<Self> {
        positive(&mean, "a mean service time").map_err(|error| error.at("mean"))?;
        at_least(&scv, 0, "a squared coefficient of variation").map_err(|error| error.at("scv"))?;
        if scv.is_zero() {
            return Self::deterministic(&[mean], &[Exact::one()]);
        }
        Ok(Self::Smooth(Smooth(Arc::new(Gamma { mean, scv }))))
    }
}

impl Gamma {
    fn shape(&self) -> Result<f64> {
        parameter(&self.scv, "scv", [1e-8, 1e6]).map(f64::recip)
    }
}

impl Family for Gamma {
    fn moment(&self, order: u64) -> Option<Exact> {
        let factor = |k: usize| &self.mean * (Exact::one() + &self.scv * Exact::from_count(k));
        Some((0..order as usize).fold(Exact::one(), |product, k| product * factor(k)))
    }

    fn transform(&self, atoms: &mut Atoms, s: &Exact) -> Option<Exact> {
        let base = Exact::one() + s * &self.mean * &self.scv;
        Some(atoms.power(base.reciprocal(), &self.scv.reciprocal()))
    }

    fn density(&self) -> Result<Box<dyn Density>> {
        Ok(Box::new(Shape(self.shape()?)))
    }

    fn sampler(&self) -> Result<Sampler> {
        let shape = self.shape()?;
        let law = rand_distr::Gamma::new(shape, shape.recip())
            .map_err(|own| Error::invalid(own.to_string()))?;
        Ok(Box::new(move |generator| law.sample(generator)))
    }
}

#[derive(Debug)]
struct Shape(f64);

impl Density for Shape {
    fn ln_density(&self, y: f64) -> f64 {
        self.0 * (y - y.exp_m1())
    }

    fn abscissa(&self) -> f64 {
        self.0
    }

    fn complement_transform(&self, s: Complex) -> Option<Complex> {
        Some(-exp_m1(-self.0 * ln_1p(s / self.0)))
    }
}
