//! The stationary work of the highest classes, as if no lower class ever held the server.

use super::doubling::{Density, NEGLIGIBLE, Return, Riccati, Sylvester, breakdown};
use super::fluid::Fluid;
use super::system::stationary;
use super::weights::{Real, Weights};
use slotq_pgf::{Error, Result};

/// A fluid queue, solved.
pub(super) struct Work {
    pub fluid: Fluid,
    pub riccati: Riccati,
    /// The rates from the falling states to the rising ones.
    pub rising: Real,
    /// Ψ and Q, as in [`Return`].
    pub landing: Real,
    pub descent: Real,
    /// The chance of no work, by falling state.
    pub idle: Vec<f64>,
    /// The time in each rising state, from each.
    pub stage_times: Real,
}

impl Work {
    /// `slack` is 1 minus the load of the fluid's classes. It enters only as the total of `idle`,
    /// so that no digits are lost in finding it again.
    pub fn new(fluid: Fluid, slack: f64) -> Result<Self> {
        let rising = fluid.rising.all();
        let riccati =
            Riccati::new(fluid.resting.all(), rising.clone(), &fluid.stages, &fluid.ending)?;
        let never = Weights::column(&vec![0.0; fluid.law.len()]);
        let Return { mut landing, mut descent, lost, .. } = riccati.solve(&never, NEGLIGIBLE)?;
        if lost.norm() > f64::EPSILON {
            // The fluid is stable, but rounding its rates has tipped it over.
            Weights::normalize([&mut landing]);
            descent = fluid.resting.all().into();
            descent.real.add_product(&rising, &landing.real);
        }
        let lows = stationary(&descent.real).map_err(|_| {
            Error::unsupported(
                "the arrivals and a `map` service run through their phases in step, \
                 so the queue depends on how they start",
            )
            .with_remedy("let one of them change phase at random")
        })?;
        let idle = lows.iter().map(|share| share * slack).collect();
        let stage_times =
            fluid.stages.clone().fundamental(&fluid.ending.row_sums()).ok_or_else(breakdown)?;
        let (landing, descent) = (landing.real, descent.real);
        Ok(Self { fluid, riccati, rising, landing, descent, idle, stage_times })
    }

    /// The work that each rising state brings per unit of time: ξ.
    pub fn mass(&self) -> Vec<f64> {
        self.stage_times.left_product(&self.rising.left_product(&self.fluid.law))
    }

    /// K, off its diagonal.
    pub fn ascent(&self) -> Real {
        let mut rates = self.fluid.stages.clone();
        rates.add_product(&self.landing, &self.rising);
        rates
    }

    pub fn density(&self) -> Result<Density> {
        Density::new(&self.ascent(), self.mass(), &self.rising.left_product(&self.idle))
    }

    /// The return of the fluid, in which nothing is lost.
    pub fn fall(&self) -> Return {
        let (falling, rising) = self.fluid.shape();
        let [exits, lost] = [falling, rising].map(|rows| Real::zeros(rows, 1).into());
        Return {
            landing: self.landing.clone().into(),
            descent: self.descent.clone().into(),
            exits,
            lost,
        }
    }

    /// Integrals of a prepared `density` against Q.
    pub fn integral<'a>(&self, density: &'a Density) -> Result<Sylvester<'a>> {
        density.against(&self.descent.clone().into(), &Weights::column(&vec![0.0; self.idle.len()]))
    }

    /// From each falling state, the mean real time per unit by which the work falls to new lows.
    pub fn pace(&self) -> Result<Vec<f64>> {
        let excursions = self.density()?.inverse()?.row_sums();
        Ok(self.rising.right_product(&excursions).iter().map(|time| time + 1.0).collect())
    }
}
