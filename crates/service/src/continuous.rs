//! Service times in continuous time.

use crate::Demand;
use crate::link::mixture;
use crate::smooth::Smooth;
use slotq_map::{Exact, Process, at_least, convert, distribution};
use slotq_passage::{Scalar, SparseMatrix, Time, check_row_sum};
use slotq_pgf::{Error, Field, Result};

const MAX_STAGES: usize = 2_000;

/// The service times of one server.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Law {
    /// A service ends at each arrival of this process, which stands still while nobody is served.
    /// Exponential, Erlang and phase-type times are its special cases.
    #[non_exhaustive]
    Markovian {
        /// The process: continuous, of one class, and without batches.
        completions: Process<Exact>,
    },
    /// Each service takes one of some fixed times, independently.
    #[non_exhaustive]
    Deterministic {
        /// Each time, with its probability.
        times: Vec<(Exact, Exact)>,
    },
    /// Independent times, of which only the first moments are known.
    #[non_exhaustive]
    General {
        /// `E[S]`.
        mean: Exact,
        /// The variance over the squared mean.
        scv: Exact,
        /// `E[S³]`, if it is known.
        third_moment: Option<Exact>,
    },
    /// Independent times that have a density, such as lognormal ones.
    #[doc(hidden)]
    Smooth(Smooth),
    /// Erlang times whose number of stages has symbols, so that only formulas follow.
    #[doc(hidden)]
    Stages { count: Exact, mean: Exact },
}

pub(crate) fn positive(value: &Exact, what: &str) -> Result<()> {
    if value.is_zero() || value.is_below_zero() {
        return Err(Error::invalid(format!("{what} is above 0, and this is {}", value.readable())));
    }
    Ok(())
}

impl Law {
    /// Exponential times of the given rate.
    ///
    /// # Errors
    /// At `rate`, unless it is positive.
    pub fn exponential(rate: Exact) -> Result<Self> {
        positive(&rate, "a service rate").map_err(|error| error.at("rate"))?;
        Ok(Self::Markovian { completions: Process::poisson(&[rate])? })
    }

    /// The sum of `stages` exponential times, with the given mean in all.
    ///
    /// # Errors
    /// At `stages` unless there are 1 to 2,000; at `mean` unless it is positive.
    pub fn erlang(stages: usize, mean: &Exact) -> Result<Self> {
        positive(&Exact::from_count(stages), "the number of stages")
            .map_err(|error| error.at("stages"))?;
        if stages > MAX_STAGES {
            let error = Error::limit(
                format!("there are {stages} stages"),
                MAX_STAGES,
                "so many are close to `deterministic`",
            );
            return Err(error.at("stages"));
        }
        positive(mean, "a mean service time").map_err(|error| error.at("mean"))?;
        let rate = Exact::from_count(stages) / mean;
        let stays = (0..stages).map(|stage| (stage, stage, -&rate));
        let onward = (1..stages).map(|stage| (stage - 1, stage, rate.clone()));
        let start: Vec<Exact> =
            (0..stages).map(|stage| Exact::from_count(usize::from(stage == 0))).collect();
        Self::phase_type(&start, SparseMatrix::from_entries(stages, stays.chain(onward)))
    }

    /// An exponential time of one of `rates`, in proportion to `weights`.
    ///
    /// # Errors
    /// At `rates` unless they are positive; at `weights` unless they make a distribution.
    pub fn hyperexponential(rates: &[Exact], weights: &[Exact]) -> Result<Self> {
        for (index, rate) in rates.iter().enumerate() {
            positive(rate, "a service rate").map_err(|error| error.at(index + 1).at("rates"))?;
        }
        let (stays, start): (Vec<_>, Vec<_>) = mixture(rates, weights, "rates")?
            .into_iter()
            .map(|(rate, share)| (-&rate, share))
            .unzip();
        Self::phase_type(&start, SparseMatrix::diagonal(&stays))
    }

    /// Erlang times whose number of stages has symbols.
    ///
    /// # Errors
    /// At `mean` unless it is positive.
    #[doc(hidden)]
    pub fn stages(count: Exact, mean: Exact) -> Result<Self> {
        positive(&mean, "a mean service time").map_err(|error| error.at("mean"))?;
        Ok(Self::Stages { count, mean })
    }

    /// Any law with this mean, squared coefficient of variation, and perhaps `E[S³]`.
    ///
    /// # Errors
    /// At a moment that no law of positive times has.
    pub fn general(mean: Exact, scv: Exact, third_moment: Option<Exact>) -> Result<Self> {
        positive(&mean, "a mean service time").map_err(|error| error.at("mean"))?;
        at_least(&scv, 0, "a squared coefficient of variation").map_err(|error| error.at("scv"))?;
        // Cauchy and Schwarz: E[S²]² ≤ E[S] E[S³], and a fixed time has no choice.
        let least = mean.power(3) * (&scv + Exact::one()).power(2);
        if let Some(third) = &third_moment {
            positive(third, "a third moment").map_err(|error| error.at("third_moment"))?;
            let excess = third - &least;
            if excess.is_below_zero() || scv.is_zero() && (-&excess).is_below_zero() {
                let message = format!(
                    "no law of this mean and scv has the third moment {}",
                    third.readable()
                );
                let bound = if scv.is_zero() { "exactly" } else { "at least" };
                let remedy = format!("give E[S^3], which is {bound} {}", least.readable());
                return Err(Error::invalid(message).with_remedy(remedy).at("third_moment"));
            }
        }
        let third_moment = third_moment.or(scv.is_zero().then_some(least));
        Ok(Self::General { mean, scv, third_moment })
    }

    /// The time until a chain that starts by the law `start` leaves the states of `generator`.
    ///
    /// # Errors
    /// At `start` unless it is a distribution over the states; at `generator` on a negative rate, a
    /// row that sums to more than 0, or a service that may never end.
    pub fn phase_type(start: &[Exact], generator: SparseMatrix<Exact>) -> Result<Self> {
        let (start, order) =
            (distribution(start).map_err(|error| error.at("start"))?, generator.order());
        if start.len() != order {
            let error = Error::invalid(format!("the list has {} entries", start.len()));
            return Err(error
                .with_remedy(format!("give {order}, one for each row of the generator"))
                .at("start"));
        }
        let mut restarts = Vec::new();
        for (row, sum) in generator.row_sums().iter().enumerate() {
            let ending = -sum;
            if !ending.is_below_zero() {
                restarts.extend(
                    start
                        .iter()
                        .enumerate()
                        .filter(|(_, share)| !share.is_zero())
                        .map(|(to, share)| (row, to, &ending * share)),
                );
            } else if check_row_sum(Time::Continuous, row, sum, &generator.get(row, row)).is_err() {
                let error = Error::invalid(format!("row {} sums to {}", row + 1, sum.readable()));
                return Err(error
                    .with_remedy("a row sums to minus the rate of finishing, so at most 0")
                    .at(row + 1)
                    .at("generator"));
            }
        }
        Self::markovian(vec![generator, SparseMatrix::from_entries(order, restarts)]).map_err(
            |error| {
                let renamed = Error::new(error.kind(), error.message());
                error.key().iter().skip(2).rev().fold(renamed, Error::at).at("generator")
            },
        )
    }

    /// The times between the arrivals of the process with the matrices S0 and S1.
    ///
    /// # Errors
    /// At `matrices`, unless they are two and make a process that keeps completing services.
    pub fn markovian(matrices: Vec<SparseMatrix<Exact>>) -> Result<Self> {
        if matrices.len() != 2 {
            return Err(Error::invalid(format!("there are {} matrices", matrices.len()))
                .with_remedy("give [S0, S1]")
                .at("matrices"));
        }
        let completions = Process::from_matrices(Time::Continuous, matrices)?.reduced()?;
        if completions.largest_batch() == 0 {
            let error = Error::invalid("the server reaches phases in which no service ever ends");
            return Err(error
                .with_remedy("every phase must lead to one that finishes")
                .at("matrices"));
        }
        Ok(Self::Markovian { completions })
    }

    /// One of `times`, in proportion to `weights`.
    ///
    /// # Errors
    /// At `times` unless they are positive; at `weights` unless they make a distribution.
    pub fn deterministic(times: &[Exact], weights: &[Exact]) -> Result<Self> {
        for (index, time) in times.iter().enumerate() {
            positive(time, "a service time").map_err(|error| error.at(index + 1).at("times"))?;
        }
        Ok(Self::Deterministic { times: mixture(times, weights, "times")? })
    }
}

impl Demand for Law {
    fn work<T: Scalar<Answer = T>>(&self, _class: usize) -> Result<T> {
        match self {
            Self::Markovian { completions } => {
                Ok(completions.to::<T>()?.precise_rates()?[0].reciprocal())
            }
            Self::Deterministic { times } => convert(
                &times.iter().fold(Exact::zero(), |mean, (time, share)| mean + time * share),
            ),
            Self::Smooth(law) => convert(&law.mean()),
            Self::General { mean, .. } | Self::Stages { mean, .. } => convert(mean),
        }
    }
}

/// Class i brings the work of law i; classes beyond the last law bring none.
impl Demand for [Law] {
    const BY_CLASS: bool = true;

    fn work<T: Scalar<Answer = T>>(&self, class: usize) -> Result<T> {
        self.get(class).map_or_else(|| Ok(T::zero()), |law| law.work(class))
    }
}

/// One server for several classes, the first of which has the highest priority.
#[derive(Clone, Debug, PartialEq)]
pub struct Priority {
    classes: Vec<Law>,
    preemptive: bool,
}

impl Priority {
    /// The server with one law for each class. Preempted work resumes where it stopped.
    ///
    /// # Errors
    /// At `classes`, if there are none.
    pub fn new(classes: Vec<Law>, preemptive: bool) -> Result<Self> {
        if classes.is_empty() {
            return Err(Error::invalid("the list is empty")
                .with_remedy("give a service for each class")
                .at("classes"));
        }
        Ok(Self { classes, preemptive })
    }

    /// The law of each class.
    pub fn classes(&self) -> &[Law] {
        &self.classes
    }

    /// Whether an arrival interrupts the service of a lower class.
    pub fn is_preemptive(&self) -> bool {
        self.preemptive
    }
}
