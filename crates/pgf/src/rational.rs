//! Exact fractions: machine words while they fit, `num-rational` beyond.

use crate::{Error, Field, Result, Wide};
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};
use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;
use std::sync::Arc;

/// The most digits of a decimal, and its largest exponent.
const MAX_DIGITS: usize = 10_000;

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

fn cancel<'a>(value: &'a BigInt, divisor: &BigInt) -> Cow<'a, BigInt> {
    if divisor.is_one() { Cow::Borrowed(value) } else { Cow::Owned(value / divisor) }
}

impl Rational {
    /// 0.
    pub const ZERO: Self = Self(Repr::Small(0, 1));
    /// 1.
    pub const ONE: Self = Self(Repr::Small(1, 1));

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

    /// Whether this is above 0.
    pub fn is_positive(&self) -> bool {
        !self.is_negative() && !self.is_zero()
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

    /// The nearest double; 0 or infinite beyond a double's range.
    #[inline]
    pub fn to_f64(&self) -> f64 {
        const EXACT: i64 = 1 << 53;
        match self.0 {
            Repr::Small(n, d) if n.abs() < EXACT && d < EXACT => n as f64 / d as f64,
            _ => Wide::from_rational(self).to_f64(),
        }
    }

    /// The number as a person would type it: a short decimal, else a fraction with its value.
    pub fn readable(&self) -> String {
        let value = Wide::from_rational(self);
        let decimal = format!("{value:.26}");
        if decimal.parse::<Self>().is_ok_and(|parsed| parsed == *self) {
            decimal
        } else if self.words().is_some_and(|(_, d)| d < 1_000_000) {
            format!("{self} ({value:.6})")
        } else {
            format!("about {value:.15}")
        }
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

impl From<BigRational> for Rational {
    fn from(value: BigRational) -> Self {
        let (numerator, denominator) = value.into_raw();
        Self::from(numerator) / Self::from(denominator)
    }
}

impl From<Rational> for BigRational {
    fn from(value: Rational) -> Self {
        value.big().into_owned()
    }
}

/// Reads a decimal such as `-12.5e-3`. Parse a [`RationalFunction`](crate::RationalFunction) for fractions.
impl FromStr for Rational {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let malformed = || Error::invalid(format!("`{text}` is not a number"));
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = || whole.bytes().chain(fraction.bytes());
        let exponent_digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
        let length = whole.len() + fraction.len();
        if length == 0
            || exponent_digits.is_empty()
            || !digits().chain(exponent_digits.bytes()).all(|digit| digit.is_ascii_digit())
        {
            return Err(malformed());
        }
        if length > MAX_DIGITS {
            return Err(Error::limit(
                format!("a number has {length} digits"),
                MAX_DIGITS,
                "round it",
            ));
        }
        let Some(exponent) =
            exponent.parse::<i32>().ok().filter(|e| e.unsigned_abs() as usize <= MAX_DIGITS)
        else {
            return Err(Error::limit(
                format!("a number has the exponent {exponent}"),
                MAX_DIGITS,
                "use other units",
            ));
        };
        let magnitude = if length <= 18 {
            Self::from(digits().fold(0i64, |value, digit| value * 10 + i64::from(digit - b'0')))
        } else {
            BigInt::parse_bytes(&digits().collect::<Vec<_>>(), 10).ok_or_else(malformed)?.into()
        };
        let shift = exponent - fraction.len() as i32;
        let scale = match 10i64.checked_pow(shift.unsigned_abs()) {
            Some(scale) => Self::from(scale),
            None => Self::from(10).power(shift.unsigned_abs().into()),
        };
        let value = if shift < 0 { magnitude / scale } else { magnitude * scale };
        Ok(if text.starts_with('-') { -&value } else { value })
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
