//! Fractions from decimals, and rounded to decimals and doubles by way of [`Wide`].

use super::{Rational, Repr};
use crate::{Error, Field, Result, Wide};
use num_bigint::BigInt;
use std::str::FromStr;

/// The most digits of a decimal, and its largest exponent.
const MAX_DIGITS: usize = 10_000;

impl Rational {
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
