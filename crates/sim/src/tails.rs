//! Exact counts of the values above given times.

use slotq_pgf::Rational;
use std::sync::Arc;

/// A time that is this close to a limit, as a share of it, is a sum that equals it but for rounding.
const TIE: f64 = 1e-10;
/// The share of the clock's reading by which rounding may have moved a difference of two readings.
const CLOCK_ERROR: f64 = 16.0 * f64::EPSILON;

/// The greatest value that is not above `time`.
pub(crate) fn limit(time: &Rational, whole: bool) -> f64 {
    if whole { time.floor().to_f64() } else { time.to_f64() * (1.0 + TIE) }
}

/// The least that a time read off `clock` can truly be. It is above 0 if the time is.
#[inline]
pub(crate) fn at_least(time: f64, clock: f64) -> f64 {
    (time - CLOCK_ERROR * clock).max(0.5 * time)
}

#[derive(Clone, Debug)]
pub(crate) struct Tails {
    /// In ascending order.
    limits: Arc<[f64]>,
    /// How many values were above each limit and not above the next.
    counts: Box<[u64]>,
}

impl Tails {
    pub fn new(mut limits: Vec<f64>) -> Self {
        limits.sort_by(f64::total_cmp);
        Self { counts: vec![0; limits.len()].into(), limits: limits.into() }
    }

    #[inline]
    pub fn are_wanted(&self) -> bool {
        !self.counts.is_empty()
    }

    #[inline(never)]
    pub fn add(&mut self, value: f64) {
        if let Some(last) = self.limits.partition_point(|limit| *limit < value).checked_sub(1) {
            self.counts[last] += 1;
        }
    }

    /// How many values were above one of the limits.
    pub fn above(&self, limit: f64) -> f64 {
        self.counts[self.limits.partition_point(|own| *own < limit)..].iter().sum::<u64>() as f64
    }
}
