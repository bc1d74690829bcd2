//! Rational functions in any number of symbols.

mod text;

use crate::gcd::gcd;
use crate::polynomial::{Polynomial, union};
use crate::{Error, Field, Rational, Result};
use std::borrow::Cow;
use std::sync::Arc;

/// A quotient of polynomials with rational coefficients, always in lowest terms.
///
/// Equal functions compare equal and print alike. One without symbols costs no more than a
/// [`Rational`], so the same code serves exact numbers and formulas.
///
/// ```
/// use slotq_pgf::RationalFunction;
/// let f: RationalFunction = "(1 - p^2)/(q - p*q)".parse()?;
/// assert_eq!(f.to_string(), "(1 + p)/q");
/// # Ok::<(), slotq_pgf::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct RationalFunction(Repr);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    Number(Rational),
    Symbolic(Arc<Fraction>),
}

/// `scale * numerator / denominator`, where both polynomials are primitive and coprime.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Fraction {
    pub scale: Rational,
    pub numerator: Polynomial,
    pub denominator: Polynomial,
}

impl RationalFunction {
    /// The symbol `name`.
    pub fn symbol(name: &str) -> Self {
        Polynomial::symbol(name).into()
    }

    /// The sum of `coefficients[k] * symbol^k`.
    pub fn polynomial(symbol: &str, coefficients: &[Self]) -> Self {
        let content = coefficients.iter().fold(Self::zero(), |content, c| content.gcd(c));
        if content.is_zero() {
            return content;
        }
        let whole: Vec<_> =
            coefficients.iter().map(|c| (c / &content).expanded_numerator()).collect();
        Self::from(Polynomial::from_coefficients(symbol, &whole)) * content
    }

    pub(crate) fn from_coprime(
        scale: Rational,
        numerator: &Polynomial,
        denominator: &Polynomial,
    ) -> Self {
        let ((above, numerator), (below, denominator)) =
            (numerator.primitive(), denominator.primitive());
        let scale = scale * above / below;
        if scale.is_zero() || (numerator.is_constant() && denominator.is_constant()) {
            return scale.into();
        }
        Self(Repr::Symbolic(Arc::new(Fraction { scale, numerator, denominator })))
    }

    pub(crate) fn fraction(&self) -> Cow<'_, Fraction> {
        match &self.0 {
            Repr::Symbolic(fraction) => Cow::Borrowed(fraction),
            Repr::Number(value) => Cow::Owned(Fraction {
                scale: value.clone(),
                numerator: Polynomial::one(),
                denominator: Polynomial::one(),
            }),
        }
    }

    pub(crate) fn expanded_numerator(&self) -> Polynomial {
        let fraction = self.fraction();
        fraction.numerator.scaled(&fraction.scale)
    }

    /// The value, if no symbol occurs.
    #[inline]
    pub fn as_number(&self) -> Option<&Rational> {
        match &self.0 {
            Repr::Number(value) => Some(value),
            Repr::Symbolic(_) => None,
        }
    }

    /// The symbols that occur, in alphabetical order.
    pub fn symbols(&self) -> Vec<String> {
        let Repr::Symbolic(fraction) = &self.0 else { return Vec::new() };
        let all = union(fraction.numerator.symbols(), fraction.denominator.symbols());
        all.iter().map(|name| name.to_string()).collect()
    }

    /// The numerator: a polynomial with whole coefficients.
    pub fn numerator(&self) -> Self {
        let fraction = self.fraction();
        Self::from_coprime(fraction.scale.numerator(), &fraction.numerator, &Polynomial::one())
    }

    /// The denominator: a polynomial with whole coefficients.
    pub fn denominator(&self) -> Self {
        let fraction = self.fraction();
        Self::from_coprime(fraction.scale.denominator(), &fraction.denominator, &Polynomial::one())
    }

    /// The larger of the numerator's and the denominator's degree in `symbol`.
    pub fn degree(&self, symbol: &str) -> usize {
        let Repr::Symbolic(fraction) = &self.0 else { return 0 };
        fraction.numerator.degree(symbol).max(fraction.denominator.degree(symbol))
    }

    /// The coefficients of `symbol^0`, `symbol^1` and so on; `None` if the denominator has `symbol`.
    pub fn coefficients(&self, symbol: &str) -> Option<Vec<Self>> {
        let fraction = self.fraction();
        if fraction.denominator.index_of(symbol).is_some() {
            return None;
        }
        let common =
            Self::from_coprime(fraction.scale.clone(), &Polynomial::one(), &fraction.denominator);
        Some(
            fraction
                .numerator
                .coefficients(symbol)
                .into_iter()
                .map(|c| Self::from(c) * &common)
                .collect(),
        )
    }

    /// The derivative with respect to `symbol`.
    pub fn derivative(&self, symbol: &str) -> Self {
        let Fraction { scale, numerator, denominator } = &*self.fraction();
        let slope = |part: &Polynomial| {
            Self::from_coprime(scale.clone(), &part.derivative(symbol), &Polynomial::one())
        };
        let unscaled = Self::from_coprime(Rational::ONE, numerator, denominator);
        (slope(numerator) - unscaled * slope(denominator)) / Self::from(denominator.clone())
    }

    /// The function with `value` in place of `symbol`.
    ///
    /// # Errors
    /// If that makes the denominator 0.
    pub fn substitute(&self, symbol: &str, value: &Self) -> Result<Self> {
        if self.degree(symbol) == 0 {
            return Ok(self.clone());
        }
        let (above, below) = (value.numerator().expanded_numerator(), value.denominator());
        let fraction = self.fraction();
        let cleared = |part: &Polynomial| {
            Self::from(part.substituted(symbol, &above, &below.expanded_numerator()))
        };
        let denominator = cleared(&fraction.denominator);
        if denominator.is_zero() {
            return Err(Error::invalid(format!("the denominator is 0 at {symbol} = {value}")));
        }
        let quotient =
            cleared(&fraction.numerator) / denominator * Self::from(fraction.scale.clone());
        let (top, bottom) =
            (fraction.numerator.degree(symbol), fraction.denominator.degree(symbol));
        let surplus = below.power(top.abs_diff(bottom) as u64);
        Ok(if top > bottom { quotient / surplus } else { quotient * surplus })
    }

    /// The value where each symbol is `value_of` its name; `None` at a pole or a symbol without one.
    pub fn evaluate<T: Field>(&self, value_of: impl Fn(&str) -> Option<T>) -> Option<T> {
        let fraction = self.fraction();
        let at = |part: &Polynomial| {
            let point: Option<Vec<T>> = part.symbols().iter().map(|name| value_of(name)).collect();
            point.map(|point| part.evaluate(&point))
        };
        let denominator = at(&fraction.denominator).filter(|value| !value.is_zero())?;
        Some(at(&fraction.numerator)?.over(&denominator).times(&T::from_rational(&fraction.scale)))
    }

    /// The largest function that leaves coprime polynomials with whole coefficients when both are
    /// divided by it.
    pub fn gcd(&self, other: &Self) -> Self {
        if let (Repr::Number(a), Repr::Number(b)) = (&self.0, &other.0) {
            return a.gcd(b).into();
        }
        if self.is_zero() || other.is_zero() {
            return self + other;
        }
        let (a, b) = (self.fraction(), other.fraction());
        let multiple = a
            .denominator
            .without_factor(&gcd(&a.denominator, &b.denominator))
            .times(&b.denominator);
        Self::from_coprime(a.scale.gcd(&b.scale), &gcd(&a.numerator, &b.numerator), &multiple)
    }

    /// The machine words that the function fills: a measure of what arithmetic on it costs.
    pub fn size(&self) -> usize {
        match &self.0 {
            Repr::Number(value) => value.size(),
            Repr::Symbolic(f) => f.scale.size() + f.numerator.size() + f.denominator.size() - 1,
        }
    }
}

impl Field for RationalFunction {
    #[inline]
    fn from_rational(value: &Rational) -> Self {
        value.clone().into()
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.as_number().is_some_and(Rational::is_zero)
    }

    fn plus(&self, other: &Self) -> Self {
        if let (Repr::Number(a), Repr::Number(b)) = (&self.0, &other.0) {
            return (a + b).into();
        }
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other.clone() } else { self.clone() };
        }
        // Henrici: only a factor of the denominators' gcd can cancel.
        let (a, b) = (self.fraction(), other.fraction());
        let shared = gcd(&a.denominator, &b.denominator);
        let (a_own, b_own) =
            (a.denominator.without_factor(&shared), b.denominator.without_factor(&shared));
        let scale = a.scale.gcd(&b.scale);
        let part = |f: &Fraction, cofactor: &Polynomial| {
            f.numerator.times(&cofactor.scaled(&(&f.scale / &scale)))
        };
        let sum = part(&a, &b_own).plus(&part(&b, &a_own));
        let common = gcd(&sum, &shared);
        Self::from_coprime(
            scale,
            &sum.without_factor(&common),
            &a_own.times(&b.denominator.without_factor(&common)),
        )
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&-other)
    }

    fn times(&self, other: &Self) -> Self {
        match (&self.0, &other.0) {
            (Repr::Number(a), Repr::Number(b)) => (a * b).into(),
            (Repr::Number(factor), Repr::Symbolic(f))
            | (Repr::Symbolic(f), Repr::Number(factor)) => {
                if factor.is_zero() {
                    return Self::zero();
                }
                Self(Repr::Symbolic(Arc::new(Fraction {
                    scale: &f.scale * factor,
                    ..(**f).clone()
                })))
            }
            (Repr::Symbolic(a), Repr::Symbolic(b)) => {
                let (first, second) =
                    (gcd(&a.numerator, &b.denominator), gcd(&b.numerator, &a.denominator));
                Self::from_coprime(
                    &a.scale * &b.scale,
                    &a.numerator.without_factor(&first).times(&b.numerator.without_factor(&second)),
                    &a.denominator
                        .without_factor(&second)
                        .times(&b.denominator.without_factor(&first)),
                )
            }
        }
    }

    fn over(&self, other: &Self) -> Self {
        match (&self.0, &other.0) {
            (Repr::Number(a), Repr::Number(b)) => (a / b).into(),
            _ => self.times(&other.reciprocal()),
        }
    }

    fn reciprocal(&self) -> Self {
        match &self.0 {
            Repr::Number(value) => value.reciprocal().into(),
            Repr::Symbolic(f) => {
                Self::from_coprime(f.scale.reciprocal(), &f.denominator, &f.numerator)
            }
        }
    }

    fn power(&self, exponent: u64) -> Self {
        match &self.0 {
            Repr::Number(value) => value.power(exponent).into(),
            Repr::Symbolic(f) => Self::from_coprime(
                f.scale.power(exponent),
                &f.numerator.power(exponent),
                &f.denominator.power(exponent),
            ),
        }
    }
}

operators!(RationalFunction);

impl std::ops::Neg for &RationalFunction {
    type Output = RationalFunction;
    fn neg(self) -> RationalFunction {
        match &self.0 {
            Repr::Number(value) => (-value).into(),
            Repr::Symbolic(_) => self * RationalFunction::from(-1),
        }
    }
}

impl From<Rational> for RationalFunction {
    #[inline]
    fn from(value: Rational) -> Self {
        Self(Repr::Number(value))
    }
}

impl From<i32> for RationalFunction {
    fn from(value: i32) -> Self {
        Rational::from(value).into()
    }
}

impl From<Polynomial> for RationalFunction {
    fn from(polynomial: Polynomial) -> Self {
        Self::from_coprime(Rational::ONE, &polynomial, &Polynomial::one())
    }
}
