//! The probabilities T(n) of being at level n or above, by phase.
//!
//! They obey the same recursion as the probabilities of the levels, from their sum for n ≤ 0. It is
//! followed until it has become geometric. If that takes too long, its matrix is squared instead.

use super::decay::Decay;
use super::law::{Counts, Levels};
use crate::powers::{MAX_ORDER, Powers};
use crate::quantile;
use crate::{Matrix, Recursion};
use slotq_pgf::{Field, Wide};

/// The nanoseconds that the recursion may take, roughly, and the entries that it may keep.
const MAX_WORK: f64 = 5e9;
const MAX_ENTRIES: usize = 30_000_000;
/// Levels that are this close to the geometric tail, for as far back as any step reaches, hold
/// all later ones as close to it.
const SETTLED: f64 = 2e-12;

/// The tail probabilities of the level, as far as they have been asked for.
pub struct Tails<'a> {
    levels: &'a Levels,
    decay: Option<&'a Decay>,
    /// T(n) for n ≤ 0.
    whole: Vec<f64>,
    /// Whether the law is that of the walk that stops at level 0, which squaring needs.
    on_floor: bool,
    /// T(1), T(2), ….
    recursion: Recursion<'a, f64>,
    /// How many levels back a step or a count reaches.
    depth: usize,
    most_levels: usize,
    /// The table is trusted once it is so many times as long as it took to turn geometric.
    margin: usize,
    /// The level from which the tail has been geometric, and its mass.
    geometric_from: (usize, f64),
    powers: Option<Powers>,
}

impl<'a> Tails<'a> {
    /// The tails of the walk that stops at level 0, for adding counts of at most `columns` columns.
    pub fn new(levels: &'a Levels, decay: Option<&'a Decay>, columns: usize) -> Self {
        Self::with(levels, decay, columns, levels.phase_law.clone(), None)
    }

    /// The same for the law with these `sources`, as in [`Levels::pmfs`].
    pub fn of_sources(
        levels: &'a Levels,
        decay: Option<&'a Decay>,
        columns: usize,
        sources: &[f64],
    ) -> Self {
        let later = sources.get(levels.phases()..).unwrap_or_default();
        Self::with(levels, decay, columns, levels.moments(sources).mass, Some(later))
    }

    fn with(
        levels: &'a Levels,
        decay: Option<&'a Decay>,
        columns: usize,
        whole: Vec<f64>,
        later: Option<&[f64]>,
    ) -> Self {
        let (phases, ascents) = (levels.phases(), levels.ladder.ascents());
        let mut sources = ascents.left_product(&whole);
        sources.iter_mut().zip(later.unwrap_or_default()).for_each(|(sum, own)| *sum += own);
        (phases..sources.len()).rev().for_each(|index| sources[index - phases] += sources[index]);
        let (depth, on_floor) = (levels.rise().max(columns), later.is_none());
        let order = depth * phases;
        // The recursion gets as long as squaring would take.
        let work =
            if on_floor && order <= MAX_ORDER { (order as f64 + 20.0).powi(3) } else { MAX_WORK };
        let recursion = levels.ladder.recursion(sources);
        let per_level = recursion.cost() + 20;
        Self {
            levels,
            decay,
            recursion,
            depth,
            most_levels: ((work / per_level as f64) as usize).min(MAX_ENTRIES / phases),
            geometric_from: (0, f64::total(&whole)),
            whole,
            on_floor,
            margin: 1,
            powers: None,
        }
    }

    /// `chance`, unless it is so small that what underflowed in the table may be a part of it.
    pub fn trusted(&self, chance: Option<Wide>) -> Option<Wide> {
        let last = self.recursion.levels().rchunks(self.levels.phases()).next();
        let is_bounded = self.decay.is_some_and(|decay| decay.rate.is_infinite());
        let underflows = !is_bounded && last.is_some_and(|last| f64::total(last) < 1e-280);
        chance.filter(|chance| !underflows || chance.to_f64() > 1e-270)
    }

    /// The highest level in the table.
    pub fn top(&self) -> usize {
        self.recursion.levels().len() / self.levels.phases()
    }

    /// The decay, once it gives every level from [`Self::top`] on.
    pub fn settled(&self) -> Option<&'a Decay> {
        self.decay.filter(|decay| {
            self.top() >= self.margin * self.geometric_from.0 + self.depth + 2 * decay.span
        })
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

    /// Lets the table grow for as long as a tail at a given level is worth, and makes it so long
    /// that what is not geometric has died out far below the tolerance.
    pub fn sharpen(&mut self) {
        let affordable = MAX_WORK / (self.recursion.cost() + 20) as f64;
        self.most_levels = (affordable as usize).min(MAX_ENTRIES / self.levels.phases());
        self.margin = 2;
    }

    /// A level of the table, and the exponent by which it and those just below fall to `level`.
    fn locate(&mut self, level: u64) -> Option<(usize, Wide)> {
        while (self.top() as u64) < level {
            if let Some(decay) = self.settled() {
                let skipped = (level - self.top() as u64).next_multiple_of(decay.span as u64);
                let exponent = Wide::from(decay.rate) * Wide::from_count(skipped as usize);
                return Some(((level - skipped) as usize, exponent));
            }
            if self.top() >= self.most_levels {
                return None;
            }
            self.extend();
        }
        Some((level as usize, Wide::ZERO))
    }

    /// T(level), T(level - 1), … as columns, as far back as counts reach, and a factor of them all.
    /// `None` past the limit on work.
    pub fn window(&mut self, level: u64, columns: usize) -> Option<(Matrix<f64>, Wide)> {
        let ((level, exponent), phases) = (self.locate(level)?, self.levels.phases());
        let table = self.recursion.levels();
        let entry = |phase: usize, back: usize| {
            level
                .checked_sub(back + 1)
                .map_or(self.whole[phase], |index| table[index * phases + phase])
        };
        // An infinite rate of decay is that of a queue which never gets so long.
        let factor = if exponent.is_finite() { Decay::fallen(exponent)? } else { Wide::ZERO };
        Some((Matrix::from_fn(phases, columns, entry), factor))
    }

    /// P(level + count ≥ `least`); `None` past the limit on work.
    pub fn at_least(&mut self, counts: &Counts, least: u64) -> Option<Wide> {
        let (window, factor) = self.window(least, counts.columns())?;
        Some(factor * Wide::from(f64::dot(window.entries(), counts.entries())))
    }

    /// The largest n with P(level + count ≥ n) above `tail`, and T(n), T(n - 1), … as columns.
    pub fn last_above(&mut self, counts: &Counts, tail: f64) -> Option<(f64, Matrix<f64>)> {
        if let Some(level) = self.last_above_in_table(counts, tail) {
            let (window, factor) = self.window(level, counts.columns())?;
            return Some((level as f64, window.map(|entry| entry * factor.to_f64())));
        }
        let (steps, column) = self.last_above_by_squaring(counts, tail, (1.0, 0.0))?;
        let (phases, law) = (self.levels.phases(), &self.levels.phase_law);
        let entry = |phase: usize, back: usize| law[phase] * column[back * phases + phase];
        Some((steps, Matrix::from_fn(phases, counts.columns(), entry)))
    }

    /// The same level, if the recursion reaches it or settles.
    pub fn last_above_in_table(&mut self, counts: &Counts, tail: f64) -> Option<u64> {
        let most = self.most_levels as u64;
        let settled = std::cell::Cell::new(false);
        let above = |level| {
            let chance = self.at_least(counts, level)?.to_f64();
            settled.set(self.settled().is_some());
            Some(chance)
        };
        // Levels that are still to be computed cost work, so the search must not overshoot far.
        let further = |level: u64| match settled.get() {
            true => level.checked_mul(2),
            false => Some((level + level / 8).min(most - 1).max(level) + 1),
        };
        Some(quantile::first_from_one(above, tail, further)? - 1)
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
        let order =
            Some(self.depth * phases).filter(|order| self.on_floor && *order <= MAX_ORDER)?;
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
