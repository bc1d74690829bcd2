//! What is to be kept, and how it is read off a solution.

use crate::solution::{QueueSolution, Solution};
use crate::solve::SolveOptions;
use slotq_model::{Model, Scale};
use slotq_pgf::{Error, ErrorKind, Field, Rational, Result, Wide};
use slotq_service::{Request, Service};

/// A bound that every queue must keep.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Target {
    /// The share of arrivals lost is at most this.
    Loss(Rational),
    /// The mean delay is at most this.
    MeanDelay(Rational),
    /// This share of those admitted have at most this delay.
    Delay {
        /// The delay.
        limit: Rational,
        /// The share, such as 0.99.
        level: Rational,
    },
    /// The mean wait, which is the delay without the service, is at most this.
    MeanWait(Rational),
    /// This share of those admitted wait at most this long. Its measure is the share that waits longer.
    Wait {
        /// The wait, which may be 0.
        limit: Rational,
        /// The share, such as 0.8.
        level: Rational,
    },
    /// The mean time from an empty queue to its first loss is at least this.
    TimeToOverflow(Rational),
}

impl Target {
    /// The measure that is bounded, in words.
    pub fn measure(&self) -> String {
        match self {
            Self::Loss(_) => "loss".into(),
            Self::MeanDelay(_) => "mean delay".into(),
            Self::Delay { level, .. } => format!("{} quantile of the delay", level.readable()),
            Self::MeanWait(_) => "mean wait".into(),
            Self::TimeToOverflow(_) => "mean time to overflow".into(),
            Self::Wait { limit, .. } if limit.is_zero() => "share that has to wait".into(),
            Self::Wait { limit, .. } => format!("share that waits over {}", limit.readable()),
        }
    }

    /// The bound on the loss, or on the time.
    pub fn bound(&self) -> &Rational {
        match self {
            Self::Loss(bound)
            | Self::MeanDelay(bound)
            | Self::MeanWait(bound)
            | Self::TimeToOverflow(bound) => bound,
            Self::Delay { limit, .. } | Self::Wait { limit, .. } => limit,
        }
    }

    /// What a value that meets the target does, as in "keeps the loss of class 1 within 1e-9".
    #[doc(hidden)]
    pub fn aim(&self, whose: Option<&str>, scale: &Scale) -> String {
        let whose = whose.map(|name| format!(" of {name}")).unwrap_or_default();
        let time = scale.time(self.bound().into()).filter(|_| !matches!(self, Self::Loss(_)));
        let bound = time.unwrap_or_else(|| self.bound().readable());
        let Self::Wait { limit, level } = self else {
            let side = if let Self::TimeToOverflow(_) = self { "at or above" } else { "within" };
            return format!("keeps the {}{whose} {side} {bound}", self.measure());
        };
        let share = format!("{:.24}%", Wide::from(&(level * Rational::from(100))));
        let when = if limit.is_zero() {
            "at once".into()
        } else {
            format!("with a wait of at most {bound}")
        };
        format!("serves {share} of the admitted arrivals{whose} {when}")
    }

    /// A value of the measure with its unit, if it is a time and the model speaks in units.
    #[doc(hidden)]
    pub fn with_unit(&self, value: Wide, scale: &Scale) -> Option<String> {
        scale.time(value).filter(|_| !matches!(self, Self::Loss(_) | Self::Wait { .. }))
    }

    /// A search keeps its measure below a ceiling, so it sees a time to overflow as its reciprocal.
    /// This turns either into the other.
    pub(super) fn oriented(&self, value: Wide) -> Wide {
        match self {
            Self::TimeToOverflow(_) if value.is_zero() => f64::INFINITY.into(),
            Self::TimeToOverflow(_) => value.reciprocal(),
            _ => value,
        }
    }

    /// The most that the measure may be.
    pub(super) fn ceiling(&self) -> Wide {
        match self {
            Self::Wait { level, .. } => (&level.complement()).into(),
            _ => self.oriented(self.bound().into()),
        }
    }

    /// Refuses a target that suits no model.
    pub(super) fn check(&self) -> Result<()> {
        let bound = self.bound();
        let (is_valid, measure, remedy) = match self {
            Self::Wait { .. } => (!bound.is_negative(), "wait".into(), "give a time of 0 or more"),
            _ => (
                bound.is_positive() && (*bound < Rational::ONE || !matches!(self, Self::Loss(_))),
                self.measure(),
                "give a value above 0, and for a loss below 1, such as 1e-9",
            ),
        };
        if !is_valid {
            let message = format!("{} cannot be a target for the {measure}", bound.readable());
            return Err(Error::invalid(message).with_remedy(remedy));
        }
        if let Self::Delay { level, .. } | Self::Wait { level, .. } = self {
            Request::new(0, vec![level.clone()])?;
        }
        Ok(())
    }

    /// Refuses a model that lacks the measure.
    pub(super) fn check_suited(&self, model: &Model, service: &Service, key: &str) -> Result<()> {
        let remedy = match (self, service) {
            (Self::Loss(_) | Self::TimeToOverflow(_), _) if model.capacity().is_none() => {
                let message = format!("an unbounded buffer loses nothing, whatever {key} is");
                return Err(Error::invalid(message)
                    .with_remedy("give the buffer a capacity, or choose a target for the delay"));
            }
            (
                Self::Loss(_) | Self::TimeToOverflow(_) | Self::MeanDelay(_) | Self::Delay { .. },
                _,
            ) => return Ok(()),
            (_, Service::Geometric(nodes)) if !nodes.holds_cells() => {
                "choose a target for the delay, or give `servers`, which each hold a cell, and no `nodes`"
            }
            (_, Service::Shared(..)) => "choose a target for the delay",
            _ => return Ok(()),
        };
        let message =
            "this queue has no wait: a node takes a cell at once, so no service has a start";
        Err(model.locate(Error::invalid(message).with_remedy(remedy).at("service")))
    }

    /// `options`, and whatever else the measure needs.
    pub(super) fn added_to(&self, mut options: SolveOptions) -> SolveOptions {
        match self {
            Self::Delay { level, .. } if !options.quantiles.contains(level) => {
                options.quantiles.push(level.clone());
                options.quantiles.sort();
            }
            Self::TimeToOverflow(_) => options.time_to_overflow = true,
            Self::MeanWait(_) => options.wait_and_variances = true,
            Self::Wait { limit, .. } => options.above = vec![limit.clone().into()],
            _ => {}
        }
        options
    }

    fn of(&self, queue: &QueueSolution) -> Option<Wide> {
        let measures = &queue.measures;
        match self {
            Self::Loss(_) => Some(measures.loss),
            Self::TimeToOverflow(_) => {
                Some(queue.mean_time_to_overflow.map_or(Wide::ZERO, |time| time.reciprocal()))
            }
            // Where nobody is admitted, nobody is late.
            _ if measures.mean_delay.is_none() && !measures.loss.is_zero() => Some(Wide::ZERO),
            Self::MeanDelay(_) => measures.mean_delay,
            Self::Delay { .. } => queue.delay_quantiles.first()?.1,
            Self::MeanWait(_) => measures.mean_wait,
            Self::Wait { .. } => *queue.wait_above.as_ref()?.first()?,
        }
    }

    /// The measure of the worst of some queues of a solution; `None` if it is infinite.
    pub(super) fn worst(
        &self,
        solution: &Solution,
        queues: &[&QueueSolution],
    ) -> Result<Option<Wide>> {
        let mut worst = Wide::ZERO;
        for queue in queues.iter().filter(|queue| !queue.measures.arrival_rate.is_zero()) {
            match self.of(queue) {
                Some(own) => worst = worst.max(own),
                None if queue.measures.mean_delay.is_none() => return Ok(None),
                None => {
                    let what = if let Self::Delay { .. } = self { "quantile" } else { "wait" };
                    return Err(Error::new(
                        ErrorKind::Limit,
                        format!("the {what} is not available. {}", solution.notes.join(" ")),
                    ));
                }
            }
        }
        Ok(Some(worst))
    }
}
