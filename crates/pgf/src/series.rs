//! Truncated power series.

use crate::{Field, Rational, RationalFunction};

/// A power series in t, known up to some power. A constant is known to all powers.
#[derive(Clone, Debug, PartialEq)]
pub struct Series {
    terms: Vec<RationalFunction>,
    known: usize,
}

impl Series {
    /// The series that starts with `terms`, of which the first `known` coefficients count.
    pub fn new(terms: impl IntoIterator<Item = RationalFunction>, known: usize) -> Self {
        Self { terms: terms.into_iter().take(known).collect(), known }
    }

    /// t itself.
    pub fn variable(known: usize) -> Self {
        Self::new([0.into(), 1.into()], known)
    }

    /// The number of coefficients that are known.
    pub fn known(&self) -> usize {
        self.known
    }

    /// The coefficient of t^`power`.
    pub fn term(&self, power: usize) -> RationalFunction {
        self.terms.get(power).cloned().unwrap_or_else(RationalFunction::zero)
    }

    /// The mean and the variance of X, if this is E[exp(t X)].
    pub fn mean_and_variance(&self) -> [RationalFunction; 2] {
        [self.term(1), self.term(2) * RationalFunction::from(2) - self.term(1).power(2)]
    }

    /// The series y with y_0 = 1 and n y_n = Σ weight(k, n) a_k y_(n-k).
    fn recurrent(&self, weight: impl Fn(usize, usize) -> RationalFunction) -> Self {
        let mut terms = vec![RationalFunction::one()];
        for n in 1..if self.terms.len() > 1 { self.known } else { 1 } {
            let mut sum = RationalFunction::zero();
            for (k, own) in self.terms.iter().enumerate().take(n + 1).skip(1) {
                sum.add_product(&(own * weight(k, n)), &terms[n - k]);
            }
            terms.push(sum / RationalFunction::from_count(n));
        }
        Self { terms, known: self.known }
    }

    /// The exponential of the series without its constant term.
    #[must_use]
    pub fn exp(&self) -> Self {
        self.recurrent(|k, _| RationalFunction::from_count(k))
    }

    /// Any power of a series that starts with 1, by J. C. P. Miller's recurrence.
    #[must_use]
    pub fn raised_to(&self, exponent: &RationalFunction) -> Self {
        let count = RationalFunction::from_count;
        self.recurrent(|k, n| exponent * count(k) - count(n - k))
    }

    fn termwise(&self, other: &Self, term: impl Fn(usize) -> RationalFunction) -> Self {
        let length = self.terms.len().max(other.terms.len());
        Self::new((0..length).map(term), self.known.min(other.known))
    }
}

impl From<RationalFunction> for Series {
    fn from(constant: RationalFunction) -> Self {
        Self::new([constant], usize::MAX)
    }
}

impl Field for Series {
    fn from_rational(value: &Rational) -> Self {
        RationalFunction::from_rational(value).into()
    }

    fn is_zero(&self) -> bool {
        self.terms.iter().all(Field::is_zero)
    }

    fn plus(&self, other: &Self) -> Self {
        self.termwise(other, |n| self.term(n) + other.term(n))
    }

    fn minus(&self, other: &Self) -> Self {
        self.termwise(other, |n| self.term(n) - other.term(n))
    }

    fn times(&self, other: &Self) -> Self {
        let term = |n: usize| {
            let mut sum = RationalFunction::zero();
            for (k, own) in self.terms.iter().enumerate().take(n + 1) {
                other.terms.get(n - k).into_iter().for_each(|next| sum.add_product(own, next));
            }
            sum
        };
        let length = (self.terms.len() + other.terms.len()).saturating_sub(1);
        Self::new((0..length).map(term), self.known.min(other.known))
    }

    /// A power of t that divides both is cancelled, and as many fewer terms are then known.
    fn over(&self, other: &Self) -> Self {
        let shift = other.terms.iter().take_while(|term| term.is_zero()).count();
        let known = self.known.min(other.known).saturating_sub(shift);
        let length = if other.terms.len() > 1 { known } else { self.terms.len().min(known) };
        let mut terms: Vec<RationalFunction> = Vec::new();
        for n in 0..length {
            let mut carried = RationalFunction::zero();
            let later = other.terms.iter().skip(shift + 1);
            terms.iter().rev().zip(later).for_each(|(a, b)| carried.add_product(a, b));
            terms.push((self.term(n + shift) - carried) / other.term(shift));
        }
        Self { terms, known }
    }
}

operators!(Series);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_power_with_a_symbol_has_binomial_coefficients() {
        let base = Series::one() + Series::variable(4);
        let power = base.raised_to(&RationalFunction::symbol("n"));
        assert_eq!(power.term(3), "n*(n - 1)*(n - 2)/6".parse().unwrap());
    }

    #[test]
    fn a_common_zero_cancels_and_costs_a_term() {
        let t = Series::variable(4);
        let quotient = (t.exp() - Series::one()) / t;
        assert_eq!((quotient.known(), quotient.term(2)), (3, "1/6".parse().unwrap()));
    }
}
