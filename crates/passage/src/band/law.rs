//! The stationary weights of a chain of levels.

use super::budget::{Budget, quotient_work};
use crate::Scalar;
use slotq_pgf::{Result, Wide};

/// Doubles lose about one rounding per level, so up to here they keep 10 digits.
pub(super) const DOUBLE_LEVELS: usize = 20_000;
/// What underflows in doubles is too little to change a probability above this.
const SAFE_PROBABILITY: f64 = 1e-260;

/// A weight for each level and phase, in proportion to the stationary law.
///
/// Exact weights grow long, and adding two long fractions takes a gcd. So each level keeps a short
/// vector and the ratio of its scale to that of the level before, and sums follow Horner's rule.
pub struct LevelLaw<T> {
    /// The weights of one level.
    pub phases: usize,
    /// The vectors of the levels, one after another.
    pub vectors: Vec<T>,
    /// Each level's scale over the one below it, the first being 1. Floats have none.
    pub ratios: Vec<T>,
    /// Whether doubles took part.
    pub rounded: bool,
    /// Whether some of those were so small that their products may have underflowed.
    pub strained: bool,
}

impl<T: Scalar> LevelLaw<T> {
    /// The law with these weights, which no doubles went into.
    pub fn new(phases: usize, vectors: Vec<T>) -> Self {
        Self { phases, vectors, ratios: Vec::new(), rounded: false, strained: false }
    }

    /// Whether an empty or a full buffer is so rare that paths which underflowed may matter to it.
    pub fn may_miss_rare_paths(&self) -> bool {
        let weight = |part: &[T]| T::total(part).to_wide().unwrap_or_default();
        let ends =
            [&self.vectors[..self.phases], &self.vectors[self.vectors.len() - self.phases..]];
        self.strained && {
            let safe = weight(&self.vectors) * Wide::from(SAFE_PROBABILITY);
            ends.iter().any(|end| weight(end) < safe)
        }
    }

    /// What a result must say of the doubles that took part.
    pub fn notes(&self) -> Vec<String> {
        let (top, mut notes) = (self.vectors.len() / self.phases - 1, Vec::new());
        if self.rounded && top > DOUBLE_LEVELS {
            let digits = (14.5 - (top as f64).log10()).floor();
            notes.push(format!(
                "The {top} levels were solved in doubles, which leaves about {digits} digits."
            ));
        }
        if self.may_miss_rare_paths() {
            notes.push(format!(
                "Probabilities below {SAFE_PROBABILITY:e} may be too low: there are too many phases \
                 to follow the moves among them that are rarer than 1e-308."
            ));
        }
        notes
    }

    /// Turns the levels upside down.
    pub fn mirror(&mut self) {
        self.vectors.reverse();
        self.vectors.chunks_exact_mut(self.phases).for_each(<[T]>::reverse);
        if let Some(ratios) = self.ratios.get_mut(1..) {
            ratios.reverse();
            ratios.iter_mut().for_each(|ratio| *ratio = ratio.reciprocal());
        }
    }

    /// The vector of each level, from 0 up. For floats these are the weights.
    pub fn each_vector(&self) -> std::slice::ChunksExact<'_, T> {
        self.vectors.chunks_exact(self.phases)
    }

    /// `count` sums over all levels, to which `add(level, weights, sums)` adds terms that are
    /// linear in the weights.
    #[inline]
    pub fn sums(
        &self,
        count: usize,
        budget: &mut Budget,
        mut add: impl FnMut(usize, &[T], &mut [T]),
    ) -> Result<Vec<T>> {
        let (mut sums, mut terms) = (vec![T::zero(); count], vec![T::zero(); count]);
        for (level, vector) in self.each_vector().enumerate().rev() {
            let Some(ratio) = self.ratios.get(level).filter(|_| T::EXACT) else {
                add(level, vector, &mut sums);
                continue;
            };
            budget.forecast(self.ratios.len() - 1 - level, self.ratios.len())?;
            // With a short ratio the cost is that of a pass over each sum; a long one takes a gcd.
            let each = |sum: &T| (2.0 * sum.cost(ratio) as f64).min(4.0 * quotient_work(sum));
            let work: f64 = sums.iter().map(each).sum();
            budget.spend(work, work * level as f64)?;
            add(level, vector, &mut terms);
            for (sum, term) in sums.iter_mut().zip(&mut terms) {
                *sum = sum.plus(&std::mem::replace(term, T::zero())).times(ratio);
            }
        }
        Ok(sums)
    }

    /// Zeros on the first `levels` of this law, with `phases` each and the same scales.
    #[must_use]
    pub fn blank(&self, levels: usize, phases: usize) -> Self {
        let levels = levels.min(self.each_vector().len());
        let ratios = self.ratios.iter().take(levels).cloned().collect();
        Self { ratios, ..Self::new(phases, vec![T::zero(); levels * phases]) }
    }

    /// Adds `weight`, which is in the scale of the level `from`, to a phase of a level at or above
    /// that. Levels past the last are left out.
    #[inline]
    pub fn add(&mut self, from: usize, (level, phase): (usize, usize), weight: &T) {
        let Some(sum) = self.vectors.get_mut(level * self.phases + phase) else { return };
        match self.ratios.get(from + 1..level + 1).filter(|_| T::EXACT) {
            Some(ratios) => {
                sum.increase(&ratios.iter().fold(weight.clone(), |own, by| own.over(by)))
            }
            None => sum.increase(weight),
        }
    }

    /// The weights of the first `terms` levels, whatever the phase; fewer if the law ends.
    pub fn first_terms(&self, terms: usize) -> Vec<T> {
        self.levels().take(terms).map(|(vector, scale)| T::total(vector).times(&scale)).collect()
    }

    /// For each level from 0 up, its vector and the scale that makes that its weights.
    pub fn levels(&self) -> impl Iterator<Item = (&[T], T)> {
        let mut scale = T::one();
        self.vectors.chunks_exact(self.phases).enumerate().map(move |(level, vector)| {
            if let Some(ratio) = self.ratios.get(level) {
                scale = scale.times(ratio);
            }
            (vector, scale.clone())
        })
    }
}
