//! The value of a key that just meets a target.

mod search;

use crate::{Solution, SolveOptions, solve};
use search::{Found, Probe};
use serde::Serialize;
use slotq_model::ModelFile;
use slotq_pgf::{Error, ErrorKind, Field, Rational, Result, Wide};

/// The key that [`size`] is most often asked to find.
pub const CAPACITY: &str = "buffer.capacity";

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
}

/// The answer of [`size`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sizing {
    /// The key that was searched.
    pub key: String,
    /// The value that just meets the target.
    pub value: Wide,
    /// Whether that is the least value that meets it, and not the greatest.
    pub least: bool,
    /// The target's measure at that value, in the worst queue.
    pub reached: Wide,
    /// The value just beyond, which misses the target; `None` if the model allows none beyond.
    pub next_value: Option<Wide>,
    /// The measure there; `None` if it is infinite, or there is no such value.
    pub next_reached: Option<Wide>,
    /// The model, solved at the value.
    pub result: Solution,
}

impl Target {
    /// The measure that is bounded, in words.
    pub fn measure(&self) -> String {
        match self {
            Self::Loss(_) => "loss".into(),
            Self::MeanDelay(_) => "mean delay".into(),
            Self::Delay { level, .. } => format!("{} quantile of the delay", level.readable()),
        }
    }

    /// The bound.
    pub fn bound(&self) -> &Rational {
        match self {
            Self::Loss(bound) | Self::MeanDelay(bound) | Self::Delay { limit: bound, .. } => bound,
        }
    }

    /// The measure of the worst queue; `None` if it is infinite.
    fn worst(&self, solution: &Solution) -> Result<Option<Wide>> {
        let mut worst = Wide::ZERO;
        for queue in solution.queues.iter().filter(|queue| !queue.measures.arrival_rate.is_zero()) {
            let own = match self {
                Self::Loss(_) => Some(queue.measures.loss),
                Self::MeanDelay(_) => queue.measures.mean_delay,
                Self::Delay { .. } => queue.delay_quantiles[0].1,
            };
            match own {
                Some(own) => worst = worst.max(own),
                None if queue.measures.mean_delay.is_none() => return Ok(None),
                None => {
                    return Err(Error::new(
                        ErrorKind::Limit,
                        format!("the quantile is not available. {}", solution.notes.join(" ")),
                    ));
                }
            }
        }
        Ok(Some(worst))
    }
}

/// Finds the value of `key`, a parameter or a key such as [`CAPACITY`], at which every queue just
/// meets the target. The measure is taken to move one way with the value.
///
/// A whole number is confirmed on both sides; any other value is found to 9 digits.
///
/// # Errors
/// If no value meets the target, with the best that can be had; if every value does; and as [`solve`].
pub fn size(file: &ModelFile, key: &str, target: &Target) -> Result<Sizing> {
    if !target.bound().is_positive()
        || (matches!(target, Target::Loss(loss) if *loss >= Rational::ONE))
    {
        let error = Error::invalid(format!(
            "{} cannot be a target for the {}",
            target.bound().readable(),
            target.measure()
        ));
        return Err(error.with_remedy("give a value above 0, and for a loss below 1, such as 1e-9"));
    }
    let at = |value: &Rational| {
        let mut file = file.clone();
        file.set_number(key, value.clone())?;
        let model = file.model()?;
        model.queues().map(|_| model)
    };
    let start = starting_value(file.number(key), |value| at(value).map(drop))?;
    let nudge = Rational::new(1, 1_000);
    let whole = start.is_integer()
        && [&start + &nudge, &start - &nudge].iter().all(|value| at(value).is_err());
    let model = at(&start)?;
    if matches!(target, Target::Loss(_)) && model.capacity().is_none() {
        let error = Error::invalid(format!("an unbounded buffer loses nothing, whatever {key} is"));
        return Err(
            error.with_remedy("give the buffer a capacity, or choose a target for the delay")
        );
    }
    let sizes_buffer = whole
        && at(&(&start + Rational::ONE)).is_ok_and(|larger| larger.capacity() != model.capacity());

    let mut options = SolveOptions::means_only();
    if let Target::Delay { level, .. } = target {
        options.quantiles = vec![level.clone()];
        slotq_service::Request::new(0, vec![level.clone()])?;
    }
    let probe = |value: &Rational| match at(value).and_then(|model| solve(&model, &options)) {
        Err(error) if error.kind() == ErrorKind::Unstable => {
            Ok(Probe { value: value.clone(), measure: None, is_limit: false })
        }
        solution => {
            let solution = solution?;
            let is_limit = sizes_buffer && stops_mattering(target, &solution)?;
            Ok(Probe { value: value.clone(), measure: target.worst(&solution)?, is_limit })
        }
    };
    let found = search::search(&probe, &start, whole, target.bound().into())
        .map_err(|miss| miss.explained(key, target))?;
    let Found { meeting, missing, least } = found;
    let mut options = SolveOptions::default();
    if let Target::Delay { level, .. } = target
        && !options.quantiles.contains(level)
    {
        options.quantiles.push(level.clone());
        options.quantiles.sort();
    }
    Ok(Sizing {
        key: key.to_owned(),
        value: (&meeting.value).into(),
        least,
        reached: meeting.measure.unwrap_or_default(),
        next_value: missing.as_ref().map(|probe| (&probe.value).into()),
        next_reached: missing.and_then(|probe| probe.measure),
        result: solve(&at(&meeting.value)?, &options)?,
    })
}

/// The file's own value, or else a round one at which the model is valid.
fn starting_value(
    own: Option<Rational>,
    check: impl Fn(&Rational) -> Result<()>,
) -> Result<Rational> {
    let powers = (0..=12)
        .flat_map(|power| [Rational::from(10).power(power), Rational::new(1, 10).power(power + 1)]);
    let mut first_error = None;
    for value in own.into_iter().filter(Rational::is_positive).chain(powers) {
        match check(&value) {
            Ok(()) => return Ok(value),
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    Err(first_error.unwrap_or_else(|| Error::invalid("no value makes the model valid")))
}

/// Whether a larger buffer would leave the target's measure as it is.
///
/// Refuses a loss below what overload forces: the server cannot carry more than its capacity.
fn stops_mattering(target: &Target, solution: &Solution) -> Result<bool> {
    let Target::Loss(bound) = target else {
        return Ok(solution.queues.iter().all(|queue| queue.measures.loss.to_f64() < 1e-30));
    };
    let mut settled = false;
    for measures in solution
        .queues
        .iter()
        .map(|queue| &queue.measures)
        .filter(|measures| measures.load > Wide::ONE)
    {
        let floor = measures.load.reciprocal().complement();
        match measures.link.as_ref().filter(|link| link.sizes.len() > 1) {
            // Small packets are favoured, so only the loss of octets has that floor.
            Some(link) => {
                settled |= measures.loss > Wide::from(bound)
                    && link.octet_loss - floor < floor * Wide::from(1e-20)
            }
            None if floor > Wide::from(bound) * Wide::from(1.0 - 1e-15) => {
                let message = format!(
                    "no buffer gives a loss of {}: at load {:.10} the loss never falls below 1 - 1/load = {floor:.6}",
                    bound.readable(),
                    measures.load
                );
                return Err(Error::new(ErrorKind::Unstable, message)
                    .with_remedy("lower the load, or aim above that loss"));
            }
            None => {}
        }
    }
    Ok(settled)
}
