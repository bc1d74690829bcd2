//! Geometric service.

use crate::draw::{Generator, double, threshold};
use rand::Rng;
use rand_distr::{Binomial, Distribution, Exp1};
use slotq_pgf::{Error, Field, Result};
use slotq_service::Geometric;

/// The nodes that serve one queue.
#[derive(Debug)]
pub(crate) enum Nodes {
    One(u64),
    Several(Binomial),
}

impl Nodes {
    pub fn new(service: &Geometric) -> Result<Self> {
        let prob = double(service.prob())?;
        match service.nodes() {
            1 => Ok(Self::One(threshold(prob))),
            nodes => Binomial::new(nodes as u64, prob)
                .map(Self::Several)
                .map_err(|error| Error::invalid(error.to_string()).at("prob").at("service")),
        }
    }

    /// How many work in this slot.
    #[inline(always)]
    pub fn working(&self, generator: &mut Generator) -> usize {
        match self {
            Self::One(threshold) => usize::from(generator.next_u64() <= *threshold),
            Self::Several(law) => {
                // A copy is lent, so that the caller's generator can stay in registers.
                let mut lent = generator.clone();
                let working = law.sample(&mut lent) as usize;
                *generator = lent;
                working
            }
        }
    }
}

/// Servers that each keep their cell until it is finished.
#[derive(Debug)]
pub(crate) struct Holders {
    pub count: usize,
    /// A service outlasts n slots with probability exp(-n / `scale`).
    scale: f64,
}

impl Holders {
    pub fn new(service: &Geometric) -> Result<Self> {
        let (prob, rest) = (double(service.prob())?, double(&service.prob().complement())?);
        let logarithm = if prob < 0.5 { (-prob).ln_1p() } else { rest.ln() };
        Ok(Self { count: service.nodes(), scale: -1.0 / logarithm })
    }

    /// The last slot of a service that starts in the slot `start`.
    #[inline]
    pub fn last_slot(&self, start: u64, generator: &mut Generator) -> u64 {
        let length: f64 = Exp1.sample(generator);
        start.saturating_add((length * self.scale) as u64)
    }
}
