//! Fixed service times as whole numbers of one tick.

use slotq_map::{Exact, convert};
use slotq_pgf::{Field, Rational, Result, Wide};

/// The lattice of the service times.
pub(super) struct Ticks {
    tick: Rational,
    /// The length of a tick.
    pub length: Wide,
    /// Each time in ticks, in ascending order, with its probability.
    pub times: Vec<(u128, Wide)>,
    pub longest: u128,
}

impl Ticks {
    pub fn new(times: &[(Exact, Exact)]) -> Result<Self> {
        let exact =
            times.iter().map(|(time, _)| convert(time)).collect::<Result<Vec<Rational>>>()?;
        let tick = exact.iter().fold(Rational::ZERO, |tick, time| tick.gcd(time));
        // Times without a common measure are rounded, at 24 digits.
        let finest = exact.iter().max().map(|longest| longest / Rational::from(10).power(24));
        let tick = tick.max(finest.unwrap_or(Rational::ZERO));
        let mut ticks = Self { length: (&tick).into(), tick, times: Vec::new(), longest: 0 };
        for (time, (_, share)) in exact.iter().zip(times) {
            ticks.times.push((ticks.split(time).0.max(1), convert(share)?));
        }
        ticks.times.sort_by_key(|(time, _)| *time);
        ticks.longest = ticks.times.last().map_or(1, |(time, _)| *time);
        Ok(ticks)
    }

    /// The whole ticks in `time`, as far as they can be counted, and the rest of the next one.
    pub fn split(&self, time: &Rational) -> (u128, f64) {
        let ticks = time / &self.tick;
        let whole = ticks.floor().to_string().parse().unwrap_or(u128::MAX).min(u128::MAX / 4);
        (whole, (ticks.floor() + Rational::ONE - ticks).to_f64())
    }
}
