//! Probability generating functions.

use crate::{Field, PGF_VARIABLE, RationalFunction, Result};
use std::fmt;

const Z: &str = PGF_VARIABLE;

/// The rational probability generating function Σ P(X = n) zⁿ of a law on 0, 1, 2, ….
#[derive(Clone, Debug, PartialEq)]
pub struct Pgf {
    function: RationalFunction,
    pub(crate) checked_terms: Option<usize>,
}

impl Pgf {
    /// Takes on trust a function that is a p.g.f. by its construction.
    pub fn assume(function: RationalFunction) -> Self {
        Self { function, checked_terms: None }
    }

    /// (1 - p + p z)^n: the successes in n trials.
    pub fn binomial(trials: u64, success: &RationalFunction) -> Self {
        Self::assume(
            RationalFunction::polynomial(Z, &[success.complement(), success.clone()]).power(trials),
        )
    }

    /// The function of `z`.
    pub fn function(&self) -> &RationalFunction {
        &self.function
    }

    /// Whether `z` is the only symbol.
    pub fn is_numeric(&self) -> bool {
        self.function.symbols().iter().all(|name| name == Z)
    }

    /// `Some(n)` if only the first n coefficients were shown not to be negative.
    ///
    /// No general test of all coefficients is known. [`Pgf::stages`] proves it for the usual laws.
    pub fn checked_terms(&self) -> Option<usize> {
        self.checked_terms
    }

    /// The p.g.f. of the sum of an independent copy of `inner` for each unit of this law.
    ///
    /// # Errors
    /// If `inner` is constant at a pole of this function, which no true p.g.f. is.
    pub fn compose(&self, inner: &Self) -> Result<Self> {
        self.function.substitute(Z, &inner.function).map(Self::assume)
    }

    /// The p.g.f. of the sum of two independent variables.
    #[must_use]
    pub fn convolve(&self, other: &Self) -> Self {
        Self::assume(&self.function * &other.function)
    }

    /// The coefficients of the numerator and of the denominator, whose constant term is 1.
    pub fn quotient(&self) -> (Vec<RationalFunction>, Vec<RationalFunction>) {
        quotient(&self.function)
    }

    /// P(X = 0), P(X = 1), and so on: `count` in all.
    pub fn coefficients(&self, count: usize) -> Vec<RationalFunction> {
        series(&self.function, count)
    }

    /// E[X (X - 1) … (X - order + 1)], the derivative of that order at z = 1.
    pub fn factorial_moment(&self, order: usize) -> RationalFunction {
        let moved = RationalFunction::symbol(Z) + RationalFunction::one();
        let around_one =
            self.function.substitute(Z, &moved).expect("a shift makes no denominator 0");
        let coefficient = series(&around_one, order + 1).swap_remove(order);
        (1..=order).fold(coefficient, |moment, k| moment * RationalFunction::from_count(k))
    }

    /// `E[X]`.
    pub fn mean(&self) -> RationalFunction {
        // With F = N / D and N(1) = D(1), F'(1) = (N'(1) - D'(1)) / D(1).
        let (numerator, denominator) = self.quotient();
        let slope = |coefficients: &[RationalFunction]| {
            let powers: Vec<_> =
                (0..coefficients.len()).map(RationalFunction::from_count).collect();
            RationalFunction::dot(&powers, coefficients)
        };
        (slope(&numerator) - slope(&denominator)) / RationalFunction::total(&denominator)
    }

    /// The variance.
    pub fn variance(&self) -> RationalFunction {
        let mean = self.mean();
        self.factorial_moment(2) + &mean * mean.complement()
    }
}

fn quotient(function: &RationalFunction) -> (Vec<RationalFunction>, Vec<RationalFunction>) {
    let coefficients = |part: RationalFunction| part.coefficients(Z).unwrap_or_default();
    let (numerator, denominator) =
        (coefficients(function.numerator()), coefficients(function.denominator()));
    let normalised = |part: &[RationalFunction]| part.iter().map(|c| c / &denominator[0]).collect();
    (normalised(&numerator), normalised(&denominator))
}

fn series(function: &RationalFunction, count: usize) -> Vec<RationalFunction> {
    let (numerator, denominator) = quotient(function);
    let mut terms: Vec<RationalFunction> = Vec::with_capacity(count);
    for index in 0..count {
        let mut carried = RationalFunction::zero();
        terms
            .iter()
            .rev()
            .zip(&denominator[1..])
            .for_each(|(term, d)| carried.add_product(term, d));
        terms.push(numerator.get(index).map_or_else(|| -&carried, |own| own - &carried));
    }
    terms
}

impl fmt::Display for Pgf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.function.fmt(f)
    }
}
