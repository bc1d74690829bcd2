//! Exact fractions: machine words while they fit, `num-rational` beyond.

mod arithmetic;
mod decimal;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive};
use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// An exact fraction in lowest terms. Decimals parse exactly: `0.9` is 9/10.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Rational(Repr);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    Small(i64, i64),
    Big(Arc<Big>),
}

/// Compares by parts: `BigRational` itself compares and hashes through a continued fraction.
struct Big(BigRational);

impl PartialEq for Big {
    fn eq(&self, other: &Self) -> bool {
        self.0.numer() == other.0.numer() && self.0.denom() == other.0.denom()
    }
}

impl Eq for Big {}

impl Hash for Big {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.0.numer(), self.0.denom()).hash(state);
    }
}

/// Lehmer's gcd, many times faster on long numbers than `num-bigint`'s binary one.
pub(crate) fn big_gcd(a: &BigInt, b: &BigInt) -> BigInt {
    if a.is_one() || b.is_one() {
        return BigInt::one();
    }
    polycore::lehmer::gcd(a.magnitude(), b.magnitude()).into()
}

fn small_gcd(a: i64, b: i64) -> i64 {
    if a == 1 || b == 1 { 1 } else { a.gcd(&b) }
}

impl Rational {
    /// 0.
    pub const ZERO: Self = Self(Repr::Small(0, 1));
    /// 1.
    pub const ONE: Self = Self(Repr::Small(1, 1));

    fn from_reduced_words(numerator: i128, denominator: i128) -> Self {
        match (i64::try_from(numerator), i64::try_from(denominator)) {
            (Ok(n), Ok(d)) if n != i64::MIN => Self(Repr::Small(n, d)),
            _ => Self::from_reduced(numerator.into(), denominator.into()),
        }
    }

    fn from_reduced(numerator: BigInt, denominator: BigInt) -> Self {
        match (numerator.to_i64(), denominator.to_i64()) {
            (Some(0), _) => Self::ZERO,
            (Some(n), Some(d)) if n != i64::MIN => Self(Repr::Small(n, d)),
            _ => Self(Repr::Big(Arc::new(Big(BigRational::new_raw(numerator, denominator))))),
        }
    }

    pub(crate) fn big(&self) -> Cow<'_, BigRational> {
        match &self.0 {
            Repr::Small(n, d) => Cow::Owned(BigRational::new_raw((*n).into(), (*d).into())),
            Repr::Big(big) => Cow::Borrowed(&big.0),
        }
    }

    pub(crate) fn words(&self) -> Option<(i64, i64)> {
        match self.0 {
            Repr::Small(n, d) => Some((n, d)),
            Repr::Big(_) => None,
        }
    }

    /// The numerator, which carries the sign.
    pub fn numerator(&self) -> Self {
        match &self.0 {
            Repr::Small(n, _) => Self::from(*n),
            Repr::Big(big) => big.0.numer().clone().into(),
        }
    }

    /// The denominator, which is positive.
    pub fn denominator(&self) -> Self {
        match &self.0 {
            Repr::Small(_, d) => Self::from(*d),
            Repr::Big(big) => big.0.denom().clone().into(),
        }
    }

    /// Whether this is a whole number.
    pub fn is_integer(&self) -> bool {
        match &self.0 {
            Repr::Small(_, d) => *d == 1,
            Repr::Big(big) => big.0.denom().is_one(),
        }
    }

    /// The value, if it is a whole number that fits.
    pub fn to_i64(&self) -> Option<i64> {
        self.words().filter(|&(_, d)| d == 1).map(|(n, _)| n)
    }

    /// Whether this is below 0.
    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Repr::Small(n, _) => *n < 0,
            Repr::Big(big) => big.0.numer().is_negative(),
        }
    }

    /// The absolute value.
    pub fn abs(&self) -> Self {
        if self.is_negative() { -self } else { self.clone() }
    }

    /// The largest whole number that is not above this one.
    pub fn floor(&self) -> Self {
        let big = self.big();
        big.numer().div_floor(big.denom()).into()
    }

    /// The largest positive number of which both are whole multiples; 0 if both are 0.
    pub fn gcd(&self, other: &Self) -> Self {
        if let (Some((a, b)), Some((c, d))) = (self.words(), other.words()) {
            let multiple = i128::from(b / small_gcd(b, d)) * i128::from(d);
            return Self::from_reduced_words(small_gcd(a, c).into(), multiple);
        }
        let (a, b) = (self.big(), other.big());
        let multiple = a.denom() / big_gcd(a.denom(), b.denom()) * b.denom();
        Self::from_reduced(big_gcd(a.numer(), b.numer()), multiple)
    }

    /// The machine words that the number fills: a measure of what arithmetic on it costs.
    pub fn size(&self) -> usize {
        match &self.0 {
            Repr::Small(..) => 1,
            Repr::Big(big) => ((big.0.numer().bits() + big.0.denom().bits()) / 64 + 1) as usize,
        }
    }
}

impl std::ops::Neg for &Rational {
    type Output = Rational;
    fn neg(self) -> Rational {
        match &self.0 {
            Repr::Small(n, d) => Rational(Repr::Small(-n, *d)),
            Repr::Big(big) => Rational::from_reduced(-big.0.numer(), big.0.denom().clone()),
        }
    }
}

impl Ord for Rational {
    fn cmp(&self, other: &Self) -> Ordering {
        if let (Some((a, b)), Some((c, d))) = (self.words(), other.words()) {
            return (i128::from(a) * i128::from(d)).cmp(&(i128::from(c) * i128::from(b)));
        }
        let (a, b) = (self.big(), other.big());
        (a.numer() * b.denom()).cmp(&(b.numer() * a.denom()))
    }
}

impl PartialOrd for Rational {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl From<i64> for Rational {
    fn from(value: i64) -> Self {
        Self::from_reduced_words(value.into(), 1)
    }
}

impl From<i32> for Rational {
    fn from(value: i32) -> Self {
        Self(Repr::Small(value.into(), 1))
    }
}

impl From<usize> for Rational {
    fn from(value: usize) -> Self {
        Self::from_reduced_words(value as i128, 1)
    }
}

impl From<BigInt> for Rational {
    fn from(value: BigInt) -> Self {
        Self::from_reduced(value, BigInt::one())
    }
}

impl From<Rational> for BigRational {
    fn from(value: Rational) -> Self {
        value.big().into_owned()
    }
}

impl fmt::Display for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.big().fmt(f)
    }
}

impl fmt::Debug for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
