//! The eliminated levels of a sweep, and how they settle.

use crate::{Matrix, Scalar};
use slotq_pgf::{Error, Wide};
use std::ops::Range;

/// Why a sweep ended early.
pub(super) enum Stop {
    /// Some state never falls below its level.
    Trapped,
    Refused(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Refused(error)
    }
}

/// An eliminated level.
pub(super) struct Step<E> {
    /// N.
    pub times: Matrix<E>,
    /// G, without its columns of zeros.
    pub landing: Matrix<E>,
    /// The states of those columns, counted from the lowest level that a fall can reach.
    pub places: Vec<usize>,
}

impl<E: Scalar> Step<E> {
    /// The largest relative difference of the landings; for exact ones, 0 or infinite.
    fn change_from(&self, other: &Self) -> f64 {
        let change = |(own, other): (&E, &E)| match own == other {
            true => 0.0,
            false if E::EXACT || other.is_zero() => f64::INFINITY,
            false => own.minus(other).over(other).to_wide().map_or(0.0, Wide::to_f64).abs(),
        };
        if self.places != other.places {
            return f64::INFINITY;
        }
        self.landing.entries().iter().zip(other.landing.entries()).map(change).fold(0.0, f64::max)
    }

    pub fn bytes(&self) -> usize {
        let entries = self.times.entries().len() + self.landing.entries().len();
        entries * size_of::<E>() + self.places.len() * size_of::<usize>() + size_of::<Self>()
    }
}

/// The steps from the top level down. The `shared` levels repeat the step above them.
pub(super) struct Steps<E> {
    top: usize,
    pub stored: Vec<Step<E>>,
    pub shared: Range<usize>,
    /// How many steps in a row have landed like the one before.
    pub alike: usize,
    tolerance: f64,
    /// How much each step differs from the one before.
    changes: Vec<f64>,
}

impl<E: Scalar> Steps<E> {
    /// Steps that differ by less than `tolerance` are alike.
    pub fn new(top: usize, tolerance: f64) -> Self {
        Self { top, stored: Vec::new(), shared: 0..0, alike: 0, tolerance, changes: Vec::new() }
    }

    #[inline]
    pub fn at(&self, level: usize) -> &Step<E> {
        let skipped = self.shared.end.saturating_sub(level).min(self.shared.len());
        &self.stored[self.top - level - skipped]
    }

    pub fn push(&mut self, step: Step<E>) {
        let change = self.stored.last().map_or(f64::INFINITY, |last| step.change_from(last));
        self.alike = if change < self.tolerance { self.alike + 1 } else { 0 };
        self.changes.push(change);
        self.stored.push(step);
    }

    /// The further steps until they are alike, at the pace of the later half of those so far.
    pub fn until_alike(&self) -> f64 {
        let count = self.changes.len();
        let [earlier, .., latest] = self.changes[count / 2..] else { return f64::INFINITY };
        if latest < self.tolerance {
            0.0
        } else if latest < earlier && earlier.is_finite() {
            (latest / self.tolerance).ln() / (earlier / latest).ln() * (count / 2) as f64
        } else {
            f64::INFINITY
        }
    }
}
