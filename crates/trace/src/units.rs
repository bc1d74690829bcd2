//! Rates, buffers and units of time, as people type them.

use slotq_pgf::unit::{Dimension, Noun, Unit};
use slotq_pgf::{Error, Rational, Result};
use std::str::FromStr;

/// A number and its unit, with the amount in octets or packets. A flag is of one kind, so it also
/// takes the spellings that a model refuses as doubtful, such as `2.5G`.
fn quantity(text: &str) -> Option<(Rational, Unit)> {
    let text = text.trim();
    let digits = text.find(|c: char| !c.is_ascii_digit() && !".eE+-_".contains(c));
    let (number, unit) = text.split_at(digits.unwrap_or(text.len()));
    let (number, unit) = (number.replace('_', ""), Unit::named(unit.trim_start())?);
    Some((number.parse::<Rational>().ok()? * &unit.one.amount, unit))
}

/// The speed of a link. It parses from `10Mbit/s`, `2.5G`, `100 Mbps`, `1MB/s` or plain bit/s.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct LinkRate(f64);

impl LinkRate {
    /// The rate of so many bit/s.
    ///
    /// # Errors
    /// Unless it is from 1e-9 to 1e18.
    pub fn new(bits_per_second: f64) -> Result<Self> {
        if !(1e-9..=1e18).contains(&bits_per_second) {
            let error = Error::invalid(format!("{bits_per_second:e} bit/s is not a link's rate"));
            return Err(error.with_remedy("give a rate from 1e-9 to 1e18 bit/s, such as 10Mbit/s"));
        }
        Ok(Self(bits_per_second))
    }

    /// The rate in bit/s.
    pub fn bits_per_second(self) -> f64 {
        self.0
    }
}

impl FromStr for LinkRate {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let bits = quantity(text).and_then(|(amount, unit)| match unit.noun {
            Noun::Bits | Noun::Octets => Some((amount * Rational::from(8)).to_f64()),
            Noun::Nothing if unit.one.dimension != Dimension::TIME => Some(amount.to_f64()),
            _ => None,
        });
        Self::new(bits.ok_or_else(|| {
            Error::invalid(format!("{text:?} is not a rate"))
                .with_remedy("write it as 10Mbit/s, 2.5G, or a number of bit/s")
        })?)
    }
}

/// The most that a link holds, the packet being sent included. A packet that does not fit is lost
/// whole. It parses from `64kB`, `1MiB`, a plain number of octets, or `100packets`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Buffer {
    /// Nothing is lost.
    #[default]
    Unbounded,
    /// So many octets.
    Octets(u64),
    /// So many packets, as `capacity` counts in a fitted model.
    Packets(u64),
}

impl FromStr for Buffer {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let whole = quantity(text).filter(|(amount, unit)| {
            amount.is_positive() && amount.is_integer() && unit.one.dimension.seconds == 0
        });
        match whole.map(|(amount, unit)| (amount.to_f64() as u64, unit.noun)) {
            Some((count, Noun::Nothing | Noun::Octets)) => Ok(Self::Octets(count)),
            Some((count, Noun::Packets)) => Ok(Self::Packets(count)),
            _ => Err(Error::invalid(format!("{text:?} is not the size of a buffer"))
                .with_remedy("give a whole number above 0, as in 64000, 64kB or 100packets")),
        }
    }
}

/// The unit of the times in a text file. It parses from `s`, `ms`, `us`, `ns` and their names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeUnit {
    /// 1 s.
    Second,
    /// 10⁻³ s.
    Millisecond,
    /// 10⁻⁶ s.
    Microsecond,
    /// 10⁻⁹ s.
    Nanosecond,
}

impl TimeUnit {
    /// The power of ten that turns the unit into nanoseconds.
    pub(crate) fn power(self) -> i32 {
        match self {
            Self::Second => 9,
            Self::Millisecond => 6,
            Self::Microsecond => 3,
            Self::Nanosecond => 0,
        }
    }

    pub(crate) fn named(word: &str) -> Option<Self> {
        let one = Unit::named(word)?.one;
        let nanoseconds = (one.amount * Rational::from(1_000_000_000)).to_i64()?;
        let all = [Self::Second, Self::Millisecond, Self::Microsecond, Self::Nanosecond];
        let is_it = |unit: &Self| 10i64.pow(unit.power() as u32) == nanoseconds;
        all.into_iter().find(is_it).filter(|_| one.dimension == Dimension::TIME)
    }
}

impl FromStr for TimeUnit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::named(&text.trim().to_lowercase()).ok_or_else(|| {
            Error::invalid(format!("{text:?} is not a unit of time"))
                .with_remedy("use s, ms, us or ns")
        })
    }
}
