//! The transient law of a finite chain: what is expected of it at given times.
//!
//! It is followed jump by jump until it settles, or squared if that is cheaper. Doubles go first,
//! and 31 digits follow where they cost little or the doubles' range or digits ran out.

mod jumps;
mod settled;
mod squaring;
mod stepping;

use crate::{Float, SparseMatrix, Time};
use jumps::{Followed, Jumps, Work};
use slotq_pgf::{Error, Field, Rational, Result, Wide};

/// Work is counted in units of about a nanosecond.
const MAX_WORK: f64 = 1e11;
/// The work after which a chain that has not settled must be able to do without: if it may settle,
/// and if it cannot.
const PATIENCE: (f64, f64) = (1e10, 1e8);
/// The work that is spent on 31 digits: where doubles would do, and where they do not.
const WIDE_WORK: (f64, f64) = (1e8, 2e9);
/// Each jump in doubles may cost a rounding, so up to here they keep 12 digits.
const DOUBLE_JUMPS: f64 = 2e4;
const MAX_TIMES: usize = 1_000;
const MAX_VALUES: usize = 20_000_000;
const MAX_STEPS: f64 = 1e30;
const TIMES: std::ops::RangeInclusive<f64> = 1e-100..=1e100;

/// A chain, its start, and the measures that are wanted of its law.
pub struct Evolution<'a> {
    /// How time passes.
    pub time: Time,
    /// The probabilities, or the rates without a diagonal. A state without moves is absorbing.
    pub moves: &'a SparseMatrix<Wide>,
    /// The states that it starts in, with their probabilities.
    pub start: &'a [(usize, Wide)],
    /// What a state adds to a measure, as `(state, measure, reward)`.
    pub rewards: &'a [(usize, usize, Wide)],
    /// False if the law is known to drift for ever, so that too long a time is refused at once.
    pub may_settle: bool,
}

/// The measures at some times.
pub struct Evolved {
    /// For each time, the expected reward of each measure.
    pub values: Vec<Vec<Wide>>,
    /// The bound below which some values were given as 0, if any were.
    pub least: Option<Wide>,
    /// The right digits, if they may be fewer than 12.
    pub digits: Option<u32>,
}

impl Evolved {
    /// What a reader of the values must know.
    pub fn notes(&self) -> Vec<String> {
        let range = self.least.map(|least| format!("Chances below {least:.1} are given as 0."));
        let digits = self.digits.map(|digits| {
            format!(
                "The chain was followed in doubles for so long that about {digits} digits are left."
            )
        });
        range.into_iter().chain(digits).collect()
    }
}

/// Refuses times that no chain is followed to.
///
/// # Errors
/// On a time below 0 or past the limit, a part of a step, and too many times.
pub fn check_times(time: Time, times: &[Rational]) -> Result<()> {
    if times.len() > MAX_TIMES {
        let found = format!("{} times are asked for", times.len());
        return Err(Error::limit(found, MAX_TIMES, "ask for fewer"));
    }
    for own in times.iter().filter(|own| !own.is_zero()) {
        let (shown, is_slotted) = (format!("{:.15}", Wide::from(own)), time == Time::Slotted);
        if own.is_negative() {
            let error = Error::invalid(format!("the time {shown} is before the start"));
            return Err(error.with_remedy("give a time of 0 or more"));
        } else if is_slotted && !own.is_integer() {
            let error =
                Error::invalid(format!("time passes in whole steps here, and {shown} is none"));
            return Err(error.with_remedy("give a whole number"));
        } else if is_slotted && own.to_f64() > MAX_STEPS {
            return Err(Error::limit(format!("the time is {shown}"), "1e30", "give a shorter one"));
        } else if !TIMES.contains(&own.to_f64()) {
            let remedy = "choose another unit of time";
            return Err(Error::limit(format!("the time is {shown}"), "1e-100 to 1e100", remedy));
        }
    }
    Ok(())
}

impl Evolution<'_> {
    /// The first `measures` at each of `times`, which have passed [`check_times`]. `progress` is
    /// told the share of the work that is done.
    ///
    /// # Errors
    /// Past the limits on values and work.
    pub fn at(&self, times: &[Wide], measures: usize, progress: &dyn Fn(f64)) -> Result<Evolved> {
        if times.len() * measures > MAX_VALUES {
            let found = format!("{measures} values at each of {} times are asked for", times.len());
            return Err(Error::limit(found, format!("{MAX_VALUES} in all"), "ask for fewer times"));
        }
        let wide = Jumps::new(self.time, self.moves, self.start, self.rewards, measures);
        let means: Vec<Wide> = times.iter().map(|time| *time * wide.rate).collect();
        let patience = if self.may_settle { PATIENCE.0 } else { PATIENCE.1 };
        let work = Work { limit: MAX_WORK, patience, progress };
        let rounded = wide.rounded();
        let mut first = follow(&rounded, &means, &work).map_err(too_long)?;
        if first.stepped > DOUBLE_JUMPS && squaring::work(&rounded, &means) <= WIDE_WORK.1 {
            // Squares keep the digits that so many jumps may have lost.
            first = squaring::follow(&rounded, &means, &work).unwrap_or(first);
        }
        let stepped = first.stepped;
        let doubles = wide.trusted::<f64>(first, &means);
        let is_needed = doubles.0.is_some() || stepped > DOUBLE_JUMPS;
        let limit = if is_needed { WIDE_WORK.1 } else { WIDE_WORK.0 };
        let jumps = if stepped > 0.0 { stepped } else { stepping::horizon(&means) };
        let foreseen = jumps.max(wide.depth as f64) * wide.jump_work();
        let again = (foreseen.min(squaring::work(&wide, &means)) <= limit)
            .then(|| follow(&wide, &means, &Work { limit, patience: limit, progress }).ok())
            .flatten();
        let digits = (again.is_none() && stepped > DOUBLE_JUMPS)
            .then(|| (16.0 - stepped.log10()).floor() as u32);
        let (least, values) = again.map_or(doubles, |own| wide.trusted::<Wide>(own, &means));
        Ok(Evolved { values, least, digits })
    }
}

/// Steps for as long as squaring would take, and then squares. Fails with the work that it foresees.
fn follow<T: Float>(jumps: &Jumps<T>, means: &[Wide], work: &Work<'_>) -> Result<Followed, f64> {
    let squaring = squaring::work(jumps, means);
    if squaring > work.limit {
        return stepping::follow(jumps, means, work);
    }
    stepping::follow(jumps, means, &Work { limit: squaring, ..*work })
        .or_else(|_| squaring::follow(jumps, means, work))
}

fn too_long(foreseen: f64) -> Error {
    Error::limit(
        format!("following the chain for this long takes {foreseen:.1e} operations or more"),
        format!("{MAX_WORK:e}"),
        "ask for a shorter time, or use fewer states",
    )
}
