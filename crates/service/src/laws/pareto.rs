//! Pareto's law: P(S > t) = (t0/t)^shape from t0 on.

use crate::continuous::{Law, positive};
use crate::smooth::{Family, Sampler, Smooth, parameter};
use rand_distr::{Distribution, Exp1};
use slotq_map::Exact;
use slotq_passage::general::Density;
use slotq_pgf::{Error, Field, Result};
use std::sync::Arc;

#[derive(Debug)]
struct Pareto {
    mean: Exact,
    shape: Exact,
}

impl Law {
    /// Pareto times of this mean, whose tail falls as the power `shape`.
    ///
    /// # Errors
    /// At `mean` unless it is positive; at `shape` unless it is above 1.
    pub fn pareto(mean: Exact, shape: Exact) -> Result<Self> {
        positive(&mean, "a mean service time").map_err(|error| error.at("mean"))?;
        if positive(&(&shape - Exact::one()), "").is_err() {
            let error =
                Error::invalid(format!("with the shape {} the mean is infinite", shape.readable()));
            return Err(error.with_remedy("give a shape above 1").at("shape"));
        }
        Ok(Self::Smooth(Smooth(Arc::new(Pareto { mean, shape }))))
    }
}

impl Pareto {
    fn tail(&self) -> Result<Tail> {
        let excess = parameter(&(&self.shape - Exact::one()), "shape", [1e-4, 1e4])?;
        Ok(Tail { shape: 1.0 + excess, ln_least: -excess.recip().ln_1p() })
    }
}

impl Family for Pareto {
    fn moment(&self, order: u64) -> Option<Exact> {
        let least = &self.mean * self.shape.reciprocal().complement();
        let room = &self.shape - Exact::from_count(order as usize);
        positive(&room, "").ok().map(|()| least.power(order) * &self.shape / room)
    }

    fn assumption(&self) -> Option<String> {
        let text = "E[S^2] is finite only for a shape above 2, and E[S^3] above 3. Elsewhere what rests on them is infinite.";
        self.shape.as_number().is_none().then(|| text.into())
    }

    fn density(&self) -> Result<Box<dyn Density>> {
        Ok(Box::new(self.tail()?))
    }

    fn sampler(&self) -> Result<Sampler> {
        let Tail { shape, ln_least } = self.tail()?;
        Ok(Box::new(move |generator| {
            let exponential: f64 = Exp1.sample(generator);
            (ln_least + exponential / shape).exp()
        }))
    }
}

#[derive(Debug)]
struct Tail {
    shape: f64,
    ln_least: f64,
}

impl Density for Tail {
    fn ln_density(&self, y: f64) -> f64 {
        -self.shape * (y - self.ln_least)
    }

    fn support(&self) -> (f64, f64) {
        (self.ln_least, f64::INFINITY)
    }
}
