//! The arithmetic of fractions. It stands above [`Field`], whose methods name [`Rational`].

use super::{Rational, Repr, big_gcd, small_gcd};
use crate::Field;
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Zero};
use std::borrow::Cow;

fn cancel<'a>(value: &'a BigInt, divisor: &BigInt) -> Cow<'a, BigInt> {
    if divisor.is_one() { Cow::Borrowed(value) } else { Cow::Owned(value / divisor) }
}

impl Rational {
    /// `numerator / denominator`.
    ///
    /// # Panics
    /// If the denominator is 0.
    pub fn new(numerator: i64, denominator: i64) -> Self {
        Self::from(numerator) / Self::from(denominator)
    }

    /// The exact value of a finite double.
    pub fn from_f64(value: f64) -> Option<Self> {
        BigRational::from_float(value).map(Self::from)
    }

    /// Whether this is above 0.
    pub fn is_positive(&self) -> bool {
        !self.is_negative() && !self.is_zero()
    }

    fn big_sum(a: &BigRational, b: &BigRational) -> Self {
        if a.denom().is_one() && b.denom().is_one() {
            return (a.numer() + b.numer()).into();
        }
        // Knuth, TAOCP 4.5.1: only a factor of the denominators' gcd can cancel.
        let shared = big_gcd(a.denom(), b.denom());
        let (a_own, b_own) = (cancel(a.denom(), &shared), cancel(b.denom(), &shared));
        let sum = a.numer() * &*b_own + b.numer() * &*a_own;
        let common = big_gcd(&sum, &shared);
        Self::from_reduced(
            cancel(&sum, &common).into_owned(),
            &*a_own * &*cancel(b.denom(), &common),
        )
    }

    fn big_product(a: &BigRational, b: &BigRational) -> Self {
        let (first, second) = (big_gcd(a.numer(), b.denom()), big_gcd(b.numer(), a.denom()));
        Self::from_reduced(
            &*cancel(a.numer(), &first) * &*cancel(b.numer(), &second),
            &*cancel(a.denom(), &second) * &*cancel(b.denom(), &first),
        )
    }
}

impl Field for Rational {
    #[inline]
    fn from_rational(value: &Rational) -> Self {
        value.clone()
    }

    #[inline]
    fn is_zero(&self) -> bool {
        matches!(self.0, Repr::Small(0, _))
    }

    fn plus(&self, other: &Self) -> Self {
        match (&self.0, &other.0) {
            (Repr::Small(0, _), _) => other.clone(),
            (_, Repr::Small(0, _)) => self.clone(),
            (&Repr::Small(a, 1), &Repr::Small(c, 1)) => {
                Self::from_reduced_words(i128::from(a) + i128::from(c), 1)
            }
            (&Repr::Small(a, b), &Repr::Small(c, d)) => {
                let shared = small_gcd(b, d);
                let (b_own, d_own) = (i128::from(b / shared), i128::from(d / shared));
                let sum = i128::from(a) * d_own + i128::from(c) * b_own;
                let common = small_gcd((sum % i128::from(shared)) as i64, shared);
                Self::from_reduced_words(sum / i128::from(common), b_own * i128::from(d / common))
            }
            _ => Self::big_sum(&self.big(), &other.big()),
        }
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&-other)
    }

    fn times(&self, other: &Self) -> Self {
        match (&self.0, &other.0) {
            (Repr::Small(0, _), _) | (_, Repr::Small(1, 1)) => self.clone(),
            (_, Repr::Small(0, _)) | (Repr::Small(1, 1), _) => other.clone(),
            (&Repr::Small(a, 1), &Repr::Small(c, 1)) => {
                Self::from_reduced_words(i128::from(a) * i128::from(c), 1)
            }
            (&Repr::Small(a, b), &Repr::Small(c, d)) => {
                let (first, second) = (small_gcd(a, d), small_gcd(c, b));
                Self::from_reduced_words(
                    i128::from(a / first) * i128::from(c / second),
                    i128::from(b / second) * i128::from(d / first),
                )
            }
            _ => Self::big_product(&self.big(), &other.big()),
        }
    }

    fn over(&self, other: &Self) -> Self {
        if let (&Repr::Small(a, 1), &Repr::Small(b, 1)) = (&self.0, &other.0)
            && a.checked_rem(b) == Some(0)
        {
            return Self(Repr::Small(a / b, 1));
        }
        if matches!(self.0, Repr::Big(_)) && self.is_integer() && other.is_integer() {
            // Fraction-free elimination divides exactly, and needs no gcd for it.
            let (quotient, remainder) = self.big().numer().div_rem(other.big().numer());
            if remainder.is_zero() {
                return quotient.into();
            }
        }
        self.times(&other.reciprocal())
    }

    fn reciprocal(&self) -> Self {
        assert!(!self.is_zero(), "division by zero");
        match &self.0 {
            Repr::Small(n, d) => Self(Repr::Small(d * n.signum(), n.abs())),
            Repr::Big(big) => {
                let (numerator, denominator) = big.0.recip().into_raw();
                Self::from_reduced(numerator, denominator)
            }
        }
    }

    fn power(&self, exponent: u64) -> Self {
        let (numerator, denominator) = self.big().into_owned().into_raw();
        let raise = |part: BigInt| num_traits::Pow::pow(part, exponent);
        Self::from_reduced(raise(numerator), raise(denominator))
    }
}

operators!(Rational);

impl From<BigRational> for Rational {
    fn from(value: BigRational) -> Self {
        let (numerator, denominator) = value.into_raw();
        Self::from(numerator) / Self::from(denominator)
    }
}
