//! First passage by iterating the Wiener-Hopf equations, for steps too long to regroup.

use crate::anderson::Anderson;
use crate::slow_modes::{self, PRODUCTS};
use crate::walk::{Round, SMALLER, never_falls, relative_change};
use crate::{Float, Matrix, Walk};
use slotq_pgf::{Error, ErrorKind, Result};

/// An iteration that takes more rounds than these is held up by slow phases.
const QUICK_ROUNDS: usize = 48;
/// The rounds between two corrections, in which the quick errors die that a correction amplifies.
const SMOOTHING_ROUNDS: usize = 3;
/// Near the end, changes that do not shrink for so many steps are rounding.
const STALLED: usize = 8;
/// Corrections that do not shrink for so many steps lead nowhere.
const HOPELESS: usize = 80;
/// An amplification of errors that calls for no correction.
const HARMLESS: f64 = 100.0;
/// The largest correction that may be put down to rounding.
const LARGEST_NOISE: f64 = 1e-7;

/// The iteration among stochastic matrices, where it has only one fixed point.
pub(crate) struct Iteration<'a, T> {
    walk: &'a Walk<T>,
    law: &'a [T],
    landings: Vec<usize>,
    rounds: usize,
    most: usize,
}

/// A sequence of points that can be taken up again.
struct Course<T> {
    descents: Matrix<T>,
    anderson: Anderson<T>,
    /// The last change that was a gain, and the steps since.
    best: f64,
    idle: usize,
}

impl<T: Float> Course<T> {
    fn new(descents: Matrix<T>) -> Self {
        Self { descents, anderson: Anderson::default(), best: f64::INFINITY, idle: 0 }
    }

    /// A change is a gain if it is below `gain` times the best.
    fn record(&mut self, change: f64, gain: f64) {
        (self.best, self.idle) =
            if change < self.best * gain { (change, 0) } else { (self.best, self.idle + 1) };
    }

    fn advance(&mut self, image: Matrix<T>, change: f64) {
        self.descents = self.anderson.next(&self.descents, image, change);
    }
}

impl<'a, T: Float> Iteration<'a, T> {
    /// For a walk whose phase has the stationary `law`, with the work of `most` rounds.
    pub fn new(walk: &'a Walk<T>, law: &'a [T], most: usize) -> Self {
        Self { walk, law, landings: walk.landings(), rounds: 0, most }
    }

    /// The last round, with its residual as slow phases amplify it, and the number of rounds.
    pub fn solve(mut self) -> Result<(Round<T>, usize)> {
        let mut plain = Course::new(self.start()?);
        let mut found = self.plainly(&mut plain, QUICK_ROUNDS.min(self.most))?;
        if found.as_ref().is_none_or(|round| self.amplification(round) > HARMLESS) {
            // A correction is only a guess, so the plain course stands if it leads nowhere.
            if let Ok(Some(round)) = self.with_corrections(plain.descents.clone()) {
                return Ok((round, self.rounds));
            }
        }
        if found.is_none() {
            found = self.plainly(&mut plain, self.most)?;
        }
        let with_error = |round: Round<T>| {
            let residual = round.residual.max(T::EPSILON) * self.amplification(&round).max(1.0);
            (Round { residual, ..round }, self.rounds)
        };
        found.map(with_error).ok_or_else(|| {
            let message = format!(
                "the first passage to a lower level still had a residual of {:.1e} after {} iterations",
                plain.best, self.rounds
            );
            Error::new(ErrorKind::NoConvergence, message).with_remedy(SMALLER)
        })
    }

    /// As if the phase were forgotten at once. The identity lies beside a false solution, in which
    /// an overloaded phase comes down without ever changing.
    fn start(&self) -> Result<Matrix<T>> {
        let (phases, nearest) = (self.walk.phases(), self.walk.fall - self.walk.span());
        let share = |&place: &usize| {
            if place / phases == nearest { self.law[place % phases] } else { T::zero() }
        };
        let shares: Vec<T> = self.landings.iter().map(share).collect();
        let total = T::total(&shares);
        if total.is_zero() {
            return Err(never_falls());
        }
        Ok(Matrix::from_fn(phases, shares.len(), |_, to| shares[to].over(&total)))
    }

    fn amplification(&self, round: &Round<T>) -> f64 {
        slow_modes::amplification(round, self.walk.fall)
    }

    fn round(&mut self, descents: &Matrix<T>) -> Result<Round<T>> {
        self.rounds += 1;
        self.walk.round(descents, self.landings.clone(), self.law)
    }

    /// Follows `course` until it settles, or up to the round `last`.
    fn plainly(&mut self, course: &mut Course<T>, last: usize) -> Result<Option<Round<T>>> {
        while self.rounds < last {
            let round = self.round(&course.descents)?;
            course.record(round.residual, 0.5);
            let stalled = course.idle >= STALLED && round.residual <= 2048.0 * T::EPSILON;
            if stalled || round.residual <= 16.0 * T::EPSILON {
                return Ok(Some(round));
            }
            course.advance(round.descents, round.residual);
        }
        Ok(None)
    }

    /// Corrects the slow modes until only rounding is left, and then lets the quick ones settle.
    ///
    /// Slow modes amplify rounding, and hardly show in one round. The last corrections do show
    /// them, so the residual is at least their size, and at least the amplified rounding.
    fn with_corrections(&mut self, descents: Matrix<T>) -> Result<Option<Round<T>>> {
        let cube = (self.walk.phases() as f64).powi(3);
        let cost = (PRODUCTS * cube / self.walk.round_work()).round() as usize;
        let mut course = Course { anderson: Anderson::close(), ..Course::new(descents) };
        while self.rounds + SMOOTHING_ROUNDS + cost < self.most && course.idle < HOPELESS {
            let (mut point, mut round) = (course.descents.clone(), self.round(&course.descents)?);
            for _ in 1..SMOOTHING_ROUNDS {
                point = round.descents;
                round = self.round(&point)?;
            }
            self.most -= cost;
            let image = slow_modes::corrected(&point, &round, self.walk.fall);
            let change = relative_change(&course.descents, &image, &self.landings, self.law);
            course.record(change, 0.9);
            let stalled = course.idle >= STALLED && change <= LARGEST_NOISE.min(8.0 * course.best);
            if stalled || change <= 2048.0 * T::EPSILON {
                let settled = self.plainly(&mut Course::new(image), self.most)?;
                return Ok(settled.map(|last| {
                    let rounding = T::EPSILON * self.amplification(&last);
                    Round { residual: last.residual.max(change).max(rounding), ..last }
                }));
            }
            course.advance(image, change);
        }
        Ok(None)
    }
}
