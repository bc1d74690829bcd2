//! The probabilities T(n) of being at level n or above, by phase.
//!
//! They obey the same recursion as the probabilities of the levels, from T(n) = α for n ≤ 0. It is
//! followed until it has become geometric. If that takes too long, its matrix is squared instead.

use super::decay::Decay;
use super::law::{Counts, Levels};
use super::powers::{MAX_ORDER, Powers};
use slotq_passage::{Matrix, Recursion};
use slotq_pgf::Field;
use slotq_service::Request;

/// The nanoseconds that the recursion may take, roughly, and the entries that it may keep.
const MAX_WORK: f64 = 5e9;
const MAX_ENTRIES: usize = 30_000_000;
/// Levels that are this close to the geometric tail, for as far back as any step reaches, hold
/// all later ones as close to it.
const SETTLED: f64 = 2e-12;

pub(super) struct Tails<'a> {
    levels: &'a Levels,
    decay: Option<&'a Decay>,
    /// T(1), T(2), ….
    recursion: Recursion<'a, f64>,
    /// How many levels back a step or a count reaches.
    depth: usize,
    most_levels: usize,
    /// The level from which the tail has been geometric, and its mass.
    geometric_from: (usize, f64),
    powers: Option<Powers>,
}

impl<'a> Tails<'a> {
    /// The tails, for adding counts that have at most `columns` columns.
    pub fn new(levels: &'a Levels, decay: Option<&'a Decay>, columns: usize) -> Self {
        let (phases, ascents) = (levels.phases(), levels.ladder.ascents());
        let mut sources = ascents.left_product(&levels.phase_law);
        (phases..sources.len()).rev().for_each(|index| sources[index - phases] += sources[index]);
        let depth = levels.rise().max(columns);
        let order = depth * phases;
        // The recursion gets as long as squaring would take.
        let work = if order <= MAX_ORDER { (order as f64 + 20.0).powi(3) } else { MAX_WORK };
        let recursion = levels.ladder.recursion(sources);
        let per_level = recursion.cost() + 20;
        Self {
            levels,
            decay,
            recursion,
            depth,
            most_levels: ((work / per_level as f64) as usize).min(MAX_ENTRIES / phases),
            geometric_from: (0, 1.0),
            powers: None,
        }
    }

    /// The highest level in the table.
    pub fn top(&self) -> usize {
        self.recursion.levels().len() / self.levels.phases()
    }

    /// The decay, once it gives every level from [`Self::top`] on.
    pub fn settled(&self) -> Option<&'a Decay> {
        self.decay.filter(|decay| self.top() >= self.geometric_from.0 + self.depth + 2 * decay.span)
    }

    fn extend(&mut self) {
        let level = self.top() + 1;
        let tail = self.recursion.advance();
        // Rounding grows with the powers of G that a step takes.
        let tolerance = SETTLED + 2.0 * f64::EPSILON * self.depth as f64;
        let Some(decay) = self.decay.filter(|decay| level.is_multiple_of(decay.span)) else {
            return;
        };
        let (from, mass) = self.geometric_from;
        let mass = mass * (-decay.rate * (level - from) as f64).exp();
        let fits =
            |(own, share): (&f64, &f64)| (own - mass * share).abs() <= tolerance * own + 1e-290;
        if !tail.iter().zip(&decay.shape).all(fits) {
            self.geometric_from = (level, f64::total(tail));
        }
    }

    /// A level of the table, and the factor that takes it and those just below to `level`.
    fn locate(&mut self, level: u64) -> Option<(usize, f64)> {
        while (self.top() as u64) < level {
            if let Some(decay) = self.settled() {
                let skipped = (level - self.top() as u64).next_multiple_of(decay.span as u64);
                return Some(((level - skipped) as usize, (-decay.rate * skipped as f64).exp()));
            }
            if self.top() >= self.most_levels {
                return None;
            }
            self.extend();
        }
        Some((level as usize, 1.0))
    }

    /// T(level), T(level - 1), … as columns, as far back as counts reach.
    fn window(&mut self, level: u64, columns: usize) -> Option<Matrix<f64>> {
        let ((level, factor), phases) = (self.locate(level)?, self.levels.phases());
        let table = self.recursion.levels();
        let entry = |phase: usize, back: usize| {
            factor
                * level
                    .checked_sub(back + 1)
                    .map_or(self.levels.phase_law[phase], |index| table[index * phases + phase])
        };
        Some(Matrix::from_fn(phases, columns, entry))
    }

    /// P(level + count ≥ `least`); `None` past the limit on work.
    pub fn at_least(&mut self, counts: &Counts, least: u64) -> Option<f64> {
        Some(f64::dot(self.window(least, counts.columns())?.entries(), counts.entries()))
    }

    /// The largest n with P(level + count ≥ n) above `tail`, and T(n), T(n - 1), … as columns.
    pub fn last_above(&mut self, counts: &Counts, tail: f64) -> Option<(f64, Matrix<f64>)> {
        if let Some(level) = self.last_above_in_table(counts, tail) {
            return Some((level as f64, self.window(level, counts.columns())?));
        }
        let (steps, column) = self.last_above_by_squaring(counts, tail, (1.0, 0.0))?;
        let (phases, law) = (self.levels.phases(), &self.levels.phase_law);
        let entry = |phase: usize, back: usize| law[phase] * column[back * phases + phase];
        Some((steps, Matrix::from_fn(phases, counts.columns(), entry)))
    }

    /// The same level, if the recursion reaches it or settles.
    pub fn last_above_in_table(&mut self, counts: &Counts, tail: f64) -> Option<u64> {
        let most = self.most_levels as u64;
        let (mut low, mut high) = (0, 1);
        while self.at_least(counts, high)? > tail * (1.0 + Request::TIE) {
            // Levels that are still to be computed cost work, so the search must not overshoot far.
            let next = if self.settled().is_some() {
                high.checked_mul(2)?
            } else {
                (high + high / 8).min(most - 1) + 1
            };
            (low, high) = (high, next.max(high + 1));
        }
        while high - low > 1 {
            let middle = low + (high - low) / 2;
            let is_above = self.at_least(counts, middle)? > tail * (1.0 + Request::TIE);
            *(if is_above { &mut low } else { &mut high }) = middle;
        }
        Some(low)
    }

    /// The most trials after which P(level + count ≥ successes) is above `tail`, where each trial
    /// succeeds or fails with the probabilities `trial`, which must be the same in every call.
    pub fn last_above_by_squaring(
        &mut self,
        counts: &Counts,
        tail: f64,
        trial: (f64, f64),
    ) -> Option<(f64, Vec<f64>)> {
        let (phases, law) = (self.levels.phases(), &self.levels.phase_law);
        let order = Some(self.depth * phases).filter(|order| *order <= MAX_ORDER)?;
        let weight = |state: usize| {
            let (back, phase) = (state / phases, state % phases);
            counts.row(phase).get(back).map_or(0.0, |count| count * law[phase])
        };
        let start: Vec<f64> = (0..order).map(weight).collect();
        let powers = self.powers.get_or_insert_with(|| companion(self.levels, order, trial));
        powers.last_above(&start, tail)
    }
}

/// The recursion as a matrix on T(n) / α, T(n - 1) / α, …, which is substochastic.
fn companion(levels: &Levels, order: usize, (succeeds, fails): (f64, f64)) -> Powers {
    let (phases, law, ascents) = (levels.phases(), &levels.phase_law, levels.ladder.ascents());
    let (mut step, mut exits) = (Matrix::zeros(order, order), vec![0.0; order]);
    for to in 0..phases {
        exits[to] = succeeds * levels.floor[to] / law[to];
        for state in 0..ascents.columns() {
            let from = state % phases;
            step[(to, state)] =
                succeeds * ascents[(from, state - from + to)] * (law[from] / law[to]);
        }
    }
    (phases..order).for_each(|state| step[(state, state - phases)] = succeeds);
    (0..order).for_each(|state| step[(state, state)] += fails);
    Powers::new(step, exits)
}
