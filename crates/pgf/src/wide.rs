//! A float with 31 digits and no practical limit on its exponent.

use crate::{Field, Rational};
use num_bigint::BigInt;
use num_traits::ToPrimitive;
use std::cmp::Ordering;
use std::fmt;

const STEP_BITS: i64 = 256;
const STEP: f64 = f64::from_bits((1023 + STEP_BITS as u64) << 52);
const INVERSE_STEP: f64 = 1.0 / STEP;

/// A float with about 31 significant digits, whose exponent does not overflow or underflow.
///
/// The range keeps a loss of 1e-656 from becoming 0. The digits keep a rounded input from
/// spoiling a result that it is multiplied into a million times.
///
/// It prints 15 significant digits, or as many as the format's precision asks for.
// The value is (high + low) * 2^(256 * steps), with 2^-256 <= |high| < 2^256 unless it is 0.
// With the doubles side by side, the compiler packs them into one vector, and each waits for the other.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Wide {
    high: f64,
    steps: i64,
    low: f64,
}

/// Whether 2^-256 <= |value| < 2^256, read from the exponent's bits.
#[inline(always)]
fn in_step(value: f64) -> bool {
    ((value.to_bits() >> 52) & 0x7ff).wrapping_sub(1023 - STEP_BITS as u64) < 2 * STEP_BITS as u64
}

/// The rounded sum and its error (Knuth).
#[inline]
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let b_part = sum - a;
    (sum, (a - (sum - b_part)) + (b - b_part))
}

/// The rounded product and its error (Dekker).
#[inline]
fn two_product(a: f64, b: f64) -> (f64, f64) {
    let product = a * b;
    if cfg!(any(target_feature = "fma", target_arch = "aarch64")) {
        return (product, a.mul_add(b, -product));
    }
    let halves = |value: f64| {
        let spread = value * 134_217_729.0;
        let upper = spread - (spread - value);
        (upper, value - upper)
    };
    let ((a1, a2), (b1, b2)) = (halves(a), halves(b));
    (product, ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2)
}

impl Wide {
    /// 0.
    pub const ZERO: Self = Self { high: 0.0, low: 0.0, steps: 0 };
    /// 1.
    pub const ONE: Self = Self { high: 1.0, low: 0.0, steps: 0 };

    // The rare paths are inline too: a call would force every value out of its registers.
    #[inline(always)]
    fn from_parts(leading: f64, correction: f64, steps: i64) -> Self {
        let high = leading + correction;
        Self { high, low: correction - (high - leading), steps }.rescaled()
    }

    #[inline(always)]
    fn rescaled(self) -> Self {
        let Self { mut high, mut low, mut steps } = self;
        while !in_step(high) {
            if high == 0.0 || !high.is_finite() {
                return Self { high, low: 0.0, steps: 0 };
            }
            let (factor, step) = if high.abs() < 1.0 { (STEP, -1) } else { (INVERSE_STEP, 1) };
            (high, low, steps) = (high * factor, low * factor, steps + step);
        }
        Self { high, low, steps }
    }

    #[inline(always)]
    fn product(&self, other: &Self) -> Self {
        let (high, error) = two_product(self.high, other.high);
        let low = error + (self.high * other.low + self.low * other.high);
        Self { high, low, steps: self.steps + other.steps }
    }

    /// A sum within a long recursion on positive numbers. The rounding errors are carried beside
    /// the doubles and not added back, so no step waits for them. After n steps the relative error
    /// is at most about (n / 2⁵³)². Pass the result through an ordinary operation before reading it.
    #[doc(hidden)]
    #[inline(always)]
    pub fn chained_plus(&self, other: &Self) -> Self {
        let (mut a, mut b) = (*self, *other);
        if a.steps != b.steps {
            let steps =
                if a.is_zero() || (a.steps < b.steps && !b.is_zero()) { b.steps } else { a.steps };
            let aligned = |value: Self| {
                let factor = match steps - value.steps {
                    0 => 1.0,
                    1 => INVERSE_STEP,
                    2 => INVERSE_STEP * INVERSE_STEP,
                    _ => 0.0,
                };
                Self { high: value.high * factor, low: value.low * factor, steps }
            };
            (a, b) = (aligned(a), aligned(b));
        }
        let (sum, error) = two_sum(a.high, b.high);
        Self { high: sum, low: error + (a.low + b.low), steps: a.steps }
    }

    /// A product in the way of [`Self::chained_plus`].
    #[doc(hidden)]
    #[inline(always)]
    pub fn chained_times(&self, other: &Self) -> Self {
        self.product(other).rescaled()
    }

    fn from_i128(value: i128) -> Self {
        let high = value as f64;
        Self::from_parts(high, (value - high as i128) as f64, 0)
    }

    fn from_big(value: &BigInt) -> Self {
        let dropped = value.bits().saturating_sub(120);
        Self::from_i128((value >> dropped).to_i128().unwrap_or(0))
            .times_power_of_two(dropped as i64)
    }

    /// `self * 2^exponent`, exactly.
    pub fn times_power_of_two(self, exponent: i64) -> Self {
        let factor = 2f64.powi(exponent.rem_euclid(STEP_BITS) as i32);
        let steps = self.steps + exponent.div_euclid(STEP_BITS);
        Self::from_parts(self.high * factor, self.low * factor, steps)
    }

    /// The nearest double; 0 or infinite beyond a double's range.
    #[inline]
    pub fn to_f64(self) -> f64 {
        let factor = if self.steps < 0 { INVERSE_STEP } else { STEP };
        (0..self.steps.abs().min(6)).fold(self.high, |value, _| value * factor)
    }

    /// The exact value; `None` after a division by zero.
    pub fn to_rational(self) -> Option<Rational> {
        let mantissa = Rational::from_f64(self.high)? + Rational::from_f64(self.low)?;
        let scale =
            Rational::from(BigInt::from(1) << (self.steps.unsigned_abs() * STEP_BITS as u64));
        Some(if self.steps < 0 { mantissa / scale } else { mantissa * scale })
    }

    /// False after a division by zero.
    pub fn is_finite(self) -> bool {
        self.high.is_finite()
    }

    /// Whether this is below 0.
    #[inline]
    pub fn is_negative(self) -> bool {
        self.high < 0.0
    }

    /// The absolute value.
    #[inline]
    pub fn abs(self) -> Self {
        if self.is_negative() { -self } else { self }
    }

    /// The larger of the two.
    #[inline]
    pub fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    /// The smaller of the two.
    pub fn min(self, other: Self) -> Self {
        if other < self { other } else { self }
    }

    /// The natural logarithm to a double's digits, also of a number close to 1.
    pub fn ln(self) -> f64 {
        if (0.5..2.0).contains(&self.to_f64()) {
            return (self - Self::ONE).to_f64().ln_1p();
        }
        match self.to_f64() {
            value if value.is_normal() => value.ln(),
            _ => self.high.ln() + (self.steps * STEP_BITS) as f64 * std::f64::consts::LN_2,
        }
    }

    /// The decimal logarithm to a double's digits.
    pub fn log10(self) -> f64 {
        self.ln() / std::f64::consts::LN_10
    }

    /// The square root of a number that is not negative.
    pub fn sqrt(self) -> Self {
        if self.is_zero() {
            return self;
        }
        let odd = if self.steps.rem_euclid(2) == 1 { STEP } else { 1.0 };
        let guess = Self::from_parts((self.high * odd).sqrt(), 0.0, self.steps.div_euclid(2));
        (guess + self / guess).times_power_of_two(-1)
    }

    /// Identical for two numbers only if they agree to 27 digits, and nearly always then.
    pub fn fingerprint(self) -> (i128, i64) {
        if self.is_zero() {
            return (0, 0);
        }
        // Scaling by an irrational keeps round numbers off the borders between fingerprints.
        let value = self * Self::from(std::f64::consts::FRAC_1_SQRT_2);
        let shift = 92 - value.high.abs().log2().floor() as i32;
        let factor = 2f64.powi(shift);
        let mantissa = (value.high * factor) as i128 + (value.low * factor).round() as i128;
        (mantissa, value.steps * STEP_BITS - i64::from(shift))
    }

    /// The first `count` digits, rounded, and the power of ten of the first.
    fn decimal_digits(self, count: usize) -> (String, i64) {
        let value = self.abs();
        let scaled = |exponent: i64| {
            let shift = count as i64 - 1 - exponent;
            let scale = Self::from(10.0).power(shift.unsigned_abs());
            let scaled = if shift < 0 { value / scale } else { value * scale };
            let leading = scaled.to_f64().round();
            leading as i128 + (scaled - Self::from(leading)).to_f64().round() as i128
        };
        // The logarithm may fall on either side of a power of ten, so start below it.
        let mut exponent = (value.log10() - 1e-3).floor() as i64;
        let mut digits = scaled(exponent);
        while digits >= 10i128.pow(count as u32) {
            exponent += 1;
            digits = scaled(exponent);
        }
        (digits.to_string(), exponent)
    }
}

impl Field for Wide {
    fn from_rational(value: &Rational) -> Self {
        match value.words() {
            Some((numerator, 1)) => Self::from_i128(numerator.into()),
            Some((n, d)) => Self::from_i128(n.into()) / Self::from_i128(d.into()),
            None => Self::from_big(value.big().numer()) / Self::from_big(value.big().denom()),
        }
    }

    #[inline]
    fn zero() -> Self {
        Self::ZERO
    }

    #[inline]
    fn one() -> Self {
        Self::ONE
    }

    #[inline]
    fn from_count(count: usize) -> Self {
        if count < 1 << 53 { Self::from(count as f64) } else { Self::from_i128(count as i128) }
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.high == 0.0
    }

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        let sum = self.chained_plus(other);
        Self::from_parts(sum.high, sum.low, sum.steps)
    }

    #[inline]
    fn minus(&self, other: &Self) -> Self {
        self.plus(&-*other)
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        let product = self.product(other);
        Self::from_parts(product.high, product.low, product.steps)
    }

    #[inline]
    fn over(&self, other: &Self) -> Self {
        let quotient = self.high / other.high;
        let (product, error) = two_product(quotient, other.high);
        let remainder = ((self.high - product) - error) + (self.low - quotient * other.low);
        Self::from_parts(quotient, remainder / other.high, self.steps - other.steps)
    }
}

operators!(Wide);

impl std::ops::Neg for Wide {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low, steps: self.steps }
    }
}

impl std::ops::AddAssign for Wide {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = self.plus(&other);
    }
}

impl std::iter::Sum for Wide {
    fn sum<I: Iterator<Item = Self>>(values: I) -> Self {
        values.fold(Self::ZERO, |sum, value| sum + value)
    }
}

impl From<f64> for Wide {
    #[inline]
    fn from(value: f64) -> Self {
        Self::from_parts(value, 0.0, 0)
    }
}

impl From<&Rational> for Wide {
    fn from(value: &Rational) -> Self {
        Self::from_rational(value)
    }
}

impl PartialEq for Wide {
    fn eq(&self, other: &Self) -> bool {
        self.minus(other).is_zero()
    }
}

impl PartialOrd for Wide {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        // Most pairs differ in their leading doubles, by far more than any trailing one.
        let (apart, trailing) = (self.high - other.high, self.low.abs() + other.low.abs());
        if self.steps == other.steps && apart.abs() > 2.0 * trailing {
            return apart.partial_cmp(&0.0);
        }
        self.minus(other).high.partial_cmp(&0.0)
    }
}

impl fmt::Display for Wide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_zero() {
            return f.write_str("0");
        }
        if !self.is_finite() {
            return f.write_str("NaN");
        }
        let (digits, exponent) = self.decimal_digits(f.precision().unwrap_or(15).clamp(1, 28));
        let shown = digits.len() as i64;
        let digits = digits.trim_end_matches('0');
        if self.is_negative() {
            f.write_str("-")?;
        }
        let point = exponent.unsigned_abs() as usize + 1;
        if exponent < -4 || exponent >= shown.clamp(6, 15) {
            let (first, rest) = digits.split_at(1);
            write!(f, "{first}{}{rest}e{exponent}", if rest.is_empty() { "" } else { "." })
        } else if exponent < 0 {
            write!(f, "0.{}{digits}", "0".repeat(point - 2))
        } else if digits.len() <= point {
            write!(f, "{digits}{}", "0".repeat(point - digits.len()))
        } else {
            write!(f, "{}.{}", &digits[..point], &digits[point..])
        }
    }
}

impl fmt::Debug for Wide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self:.20}")
    }
}

/// Writes a JSON number of 15 digits, also beyond a double's range; `null` if it is not finite.
impl serde::Serialize for Wide {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !self.is_finite() {
            return serializer.serialize_none();
        }
        serde_json::value::RawValue::from_string(self.to_string())
            .map_err(serde::ser::Error::custom)?
            .serialize(serializer)
    }
}
