//! What a solver is asked for.

use serde::{Serialize, Serializer};
use slotq_passage::quantile;
use slotq_pgf::{Error, Field, Rational, Result, Wide};

const MAX_TERMS: usize = 100_000;
const MAX_TIMES: usize = 1_000;
const MAX_BLOCK: usize = 10_000;

/// How much of the distributions to compute.
#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    terms: usize,
    levels: Vec<Rational>,
    above: Vec<Rational>,
    wait_and_variances: bool,
    loss_runs: bool,
    block: usize,
}

/// Ten terms, and the quantiles 0.5, 0.9, 0.99 and 0.999.
impl Default for Request {
    fn default() -> Self {
        Self {
            terms: 10,
            levels: [(1, 2), (9, 10), (99, 100), (999, 1000)]
                .map(|(n, d)| Rational::new(n, d))
                .into(),
            above: Vec::new(),
            wait_and_variances: false,
            loss_runs: false,
            block: 0,
        }
    }
}

impl Request {
    /// A tail this close to its level has reached it: ties are common, and must not fall by rounding.
    #[doc(hidden)]
    pub const TIE: f64 = quantile::TIE;

    /// Asks for `terms` entries of each p.m.f., and the delay's quantiles at `levels`.
    ///
    /// # Errors
    /// Past 100,000 terms, and on a level that is not strictly between 0 and 1.
    pub fn new(terms: usize, levels: Vec<Rational>) -> Result<Self> {
        if terms > MAX_TERMS {
            return Err(Error::limit(
                format!("{terms} terms are asked for"),
                MAX_TERMS,
                "ask for fewer",
            ));
        }
        if let Some(level) =
            levels.iter().find(|level| !level.is_positive() || level.complement().to_f64() < 1e-250)
        {
            let error =
                Error::invalid(format!("{} is not the level of a quantile", level.readable()));
            return Err(error.with_remedy("give a share above 0 and below 1, such as 0.99"));
        }
        Ok(Self {
            terms,
            levels,
            above: Vec::new(),
            wait_and_variances: false,
            loss_runs: false,
            block: 0,
        })
    }

    /// Asks also for the chances that the delay and the wait exceed each of `times`.
    ///
    /// # Errors
    /// On a time below 0, and past 1,000 of them.
    pub fn with_above(self, times: Vec<Rational>) -> Result<Self> {
        if let Some(time) = times.iter().find(|time| time.is_negative()) {
            let error = Error::invalid(format!("every delay is above {}", time.readable()));
            return Err(error.with_remedy("give a time of 0 or more").at("above"));
        }
        if times.len() > MAX_TIMES {
            let found = format!("tails are asked for at {} times", times.len());
            return Err(Error::limit(found, MAX_TIMES, "ask for fewer").at("above"));
        }
        Ok(Self { above: times, ..self })
    }

    /// Asks also for the variances, the mean wait and the chance of waiting, if `wanted`.
    #[must_use]
    pub fn with_wait_and_variances(self, wanted: bool) -> Self {
        Self { wait_and_variances: wanted, ..self }
    }

    /// Asks also for the mean run of losses if `runs`, and unless `block` is 0, for the law of the
    /// losses among so many arrivals in a row.
    ///
    /// # Errors
    /// Past a block of 10,000.
    pub fn with_losses(self, runs: bool, block: usize) -> Result<Self> {
        if block > MAX_BLOCK {
            let found = format!("a block of {block} arrivals is asked for");
            return Err(Error::limit(found, MAX_BLOCK, "ask for a smaller one"));
        }
        Ok(Self { loss_runs: runs, block, ..self })
    }

    /// Whether the mean run of losses is asked for.
    pub fn loss_runs(&self) -> bool {
        self.loss_runs
    }

    /// The arrivals in the block that is asked for; 0 if none is.
    pub fn block(&self) -> usize {
        self.block
    }

    /// Whether either is.
    #[doc(hidden)]
    pub fn asks_of_losses(&self) -> bool {
        self.loss_runs || self.block > 0
    }

    /// The times at which the tails are asked for.
    pub fn above(&self) -> &[Rational] {
        &self.above
    }

    /// Whether any quantile or tail is asked for.
    #[doc(hidden)]
    pub fn has_tails(&self) -> bool {
        !self.levels.is_empty() || !self.above.is_empty()
    }

    /// Whether the variances, the mean wait and the chance of waiting are asked for.
    pub fn wait_and_variances(&self) -> bool {
        self.wait_and_variances
    }

    /// The entries of each p.m.f.
    pub fn terms(&self) -> usize {
        self.terms
    }

    /// The levels of the quantiles.
    pub fn levels(&self) -> &[Rational] {
        &self.levels
    }

    /// For each quantile, the probability that it leaves above it.
    pub fn tails(&self) -> impl Iterator<Item = f64> {
        self.levels.iter().map(|level| level.complement().to_f64())
    }
}

/// Serialises quantiles as a map from each level, as a decimal.
///
/// # Errors
/// Those of the serialiser.
pub fn keyed_by_level<S: Serializer>(
    quantiles: &[(Rational, impl Serialize)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let key = |level: &Rational| format!("{:.26}", Wide::from(level));
    serializer.collect_map(quantiles.iter().map(|(level, delay)| (key(level), delay)))
}

/// The least t ≥ 1 at which the falling function `above(t)` is at most `tail`, ties included.
/// `None` if there is none below 2⁶².
pub fn first_reaching(mut above: impl FnMut(u64) -> f64, tail: f64) -> Option<u64> {
    quantile::first_from_one(|time| Some(above(time)), tail, quantile::doubled)
}
