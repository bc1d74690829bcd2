//! The first two moments of a law, before they are divided by its mass.

use slotq_pgf::{Field, Wide};

/// The sums of the weights times 1, x and x².
#[derive(Clone, Debug, PartialEq)]
pub struct Moments<T> {
    /// Σ w.
    pub mass: T,
    /// Σ w x.
    pub first: T,
    /// Σ w x².
    pub second: T,
}

impl<T: Field> Default for Moments<T> {
    fn default() -> Self {
        Self::at_zero(T::zero())
    }
}

impl<T: Field> Moments<T> {
    /// The weight `mass` at x = 0.
    pub fn at_zero(mass: T) -> Self {
        Self { mass, first: T::zero(), second: T::zero() }
    }

    /// Those of the `weights` at x = 0, 1, ….
    pub fn of_weights(weights: &[T]) -> Self {
        let mut sum = Self::default();
        for (count, weight) in weights.iter().enumerate() {
            let first = weight.times(&T::from_count(count));
            sum.mass.increase(weight);
            sum.second.add_product(&first, &T::from_count(count));
            sum.first.increase(&first);
        }
        sum
    }

    /// Those of x + `shift`.
    #[must_use]
    pub fn shifted(&self, shift: usize) -> Self {
        let shift = T::from_count(shift);
        let first = self.first.plus(&self.mass.times(&shift));
        let second = self.second.plus(&self.first.plus(&first).times(&shift));
        Self { mass: self.mass.clone(), first, second }
    }

    /// Those of x + y, for an independent y whose moments are `other`, of mass 1.
    #[must_use]
    pub fn plus_independent(&self, other: &Self) -> Self {
        let (mass, cross) = (self.mass.clone(), self.first.times(&other.first));
        let first = self.first.plus(&mass.times(&other.first));
        let second = self.second.plus(&cross.plus(&cross)).plus(&mass.times(&other.second));
        Self { mass, first, second }
    }

    /// Adds the weights of `other`, times `factor`.
    pub fn add_multiple(&mut self, factor: &T, other: &Self) {
        self.mass.add_product(factor, &other.mass);
        self.first.add_product(factor, &other.first);
        self.second.add_product(factor, &other.second);
    }

    /// The mean.
    pub fn mean(&self) -> T {
        self.first.over(&self.mass)
    }

    /// The variance. It is a difference, so it wants the digits of `Wide` or exact numbers.
    pub fn variance(&self) -> T
    where
        T: crate::Scalar,
    {
        let mean = self.mean();
        let variance = self.second.over(&self.mass).minus(&mean.times(&mean));
        let rounding = |mean: Wide| mean * mean * Wide::from(1e-28);
        let is_none = !T::EXACT && variance.to_wide() < mean.to_wide().map(rounding);
        if is_none { T::zero() } else { variance }
    }
}
