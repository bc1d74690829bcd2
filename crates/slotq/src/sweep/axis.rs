//! A key and the values that it takes.

use serde::{Serialize, Serializer};
use slotq_map::Exact;
use slotq_model::{ModelFile, parse_measured};
use slotq_pgf::unit::{Dimension, Quantity, has_unit};
use slotq_pgf::{Error, Field, Rational, Result, Wide};
use std::fmt;

pub(super) const MAX_POINTS: usize = 500_000;

pub(super) fn too_many_points(points: impl std::fmt::Display) -> Error {
    Error::limit(
        format!("the grid has {points} points"),
        MAX_POINTS,
        "take fewer steps, or sweep it in parts",
    )
}

const FORMS: &str = "write KEY=FROM:TO:COUNT, KEY=FROM:TO:COUNT:log or KEY=A,B,C";
/// The keys that take only whole numbers.
const COUNTS: &[&str] = &["capacity", "copies", "nodes", "queues", "servers", "size", "stages"];
/// The digits of a logarithmic step, which is irrational in general.
const LOG_DIGITS: usize = 10;

/// One value of a varied key.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Setting {
    /// A number.
    Number(Rational),
    /// A word, a list or an expression in parameters, as [`ModelFile::set`] takes it.
    Text(String),
    /// A number with a unit.
    #[non_exhaustive]
    Measured {
        /// The value in seconds and octets.
        #[doc(hidden)]
        quantity: Quantity,
        /// In the rows of a sweep, the value as [`ModelFile::number`] gives it.
        number: Option<Rational>,
    },
}

impl Setting {
    /// The number, if it is one; in the rows of a sweep, one with a unit comes in the model's.
    pub fn number(&self) -> Option<Wide> {
        match self {
            Self::Number(number) | Self::Measured { number: Some(number), .. } => {
                Some(number.into())
            }
            _ => None,
        }
    }

    pub(super) fn is_number(&self) -> bool {
        !matches!(self, Self::Text(_))
    }

    fn of(quantity: Quantity) -> Self {
        match quantity.dimension {
            Dimension::PLAIN => Self::Number(quantity.amount),
            _ => Self::Measured { quantity, number: None },
        }
    }

    /// Gives `key` this value.
    ///
    /// # Errors
    /// As [`ModelFile::set`].
    pub fn apply(&self, key: &str, file: &mut ModelFile) -> Result<()> {
        match self {
            Self::Number(number) => file.set_number(key, number.clone()),
            Self::Text(text) => file.set(key, text),
            Self::Measured { quantity, .. } => file.set(key, &quantity.expression()),
        }
    }
}

/// Reads a number if the text is one, such as `1/3` or `2ms`.
impl std::str::FromStr for Setting {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let malformed = |what: String| Err(Error::invalid(what).with_remedy(FORMS));
        match quantity(text) {
            Some(quantity) => Ok(Self::of(quantity)),
            None if text.is_empty() => malformed("a value is missing from the list".into()),
            // Without a name or a list in it, it was meant as a number.
            None if !text.contains(|c: char| c.is_alphabetic() || c == '[') => {
                malformed(format!("`{text}` is not a number"))
            }
            None => Ok(Self::Text(text.to_owned())),
        }
    }
}

/// A number takes the formatter's precision as its digits.
impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => Wide::from(number).fmt(f),
            Self::Text(text) => f.write_str(text),
            Self::Measured { quantity, .. } => quantity.fmt(f),
        }
    }
}

impl Serialize for Setting {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.number() {
            Some(number) => number.serialize(serializer),
            None => serializer.collect_str(self),
        }
    }
}

/// A parameter or key of a model, and at least one value for it. It parses from
/// `KEY=FROM:TO:COUNT`, `KEY=FROM:TO:COUNT:log` and `KEY=A,B,C`.
#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    key: String,
    values: Vec<Setting>,
    logarithmic: bool,
}

impl Axis {
    /// These values in turn.
    ///
    /// # Errors
    /// If there are none.
    pub fn list(key: &str, values: Vec<Setting>) -> Result<Self> {
        if values.is_empty() {
            return Err(Error::invalid(format!("`{key}` is given no values")).with_remedy(FORMS));
        }
        Ok(Self { key: key.trim().to_owned(), values, logarithmic: false })
    }

    /// `count` exact values in equal steps, both ends included.
    ///
    /// # Errors
    /// Unless `count` is from 2 to 500,000, or is 1 with equal ends.
    pub fn linear(key: &str, from: &Rational, to: &Rational, count: usize) -> Result<Self> {
        check_count(from, to, count)?;
        let step = (to - from) / Rational::from((count - 1).max(1));
        let value = |index: usize| Setting::Number(from + &step * Rational::from(index));
        Self::list(key, (0..count).map(value).collect())
    }

    /// `count` values in equal ratios, both ends included. Those between have 10 digits; for a key
    /// that counts, such as `buffer.capacity`, they are rounded to whole numbers and not repeated.
    ///
    /// # Errors
    /// As [`Axis::linear`], and unless both ends are above 0.
    pub fn logarithmic(key: &str, from: &Rational, to: &Rational, count: usize) -> Result<Self> {
        check_count(from, to, count)?;
        if let Some(end) = [from, to].into_iter().find(|end| !end.is_positive()) {
            let error = Error::invalid(format!("log steps cannot reach {}", end.readable()));
            return Err(error.with_remedy("give two ends above 0"));
        }
        let counts = key.rsplit('.').next().is_some_and(|last| COUNTS.contains(&last.trim()));
        let [first, last] = [from, to].map(|end| Wide::from(end).log10());
        let value = |index: usize| {
            if index == 0 || index + 1 == count {
                return Ok(if index == 0 { from.clone() } else { to.clone() });
            }
            let power = first + (last - first) * index as f64 / (count - 1) as f64;
            let (digits, decade) = (10f64.powf(power - power.floor()), power.floor());
            let value: Rational = format!("{digits:.*}e{decade}", LOG_DIGITS - 1).parse()?;
            Ok(if counts { (value + Rational::new(1, 2)).floor() } else { value })
        };
        let mut values: Vec<Rational> = (0..count).map(value).collect::<Result<_>>()?;
        if counts {
            values.dedup();
        }
        let axis = Self::list(key, values.into_iter().map(Setting::Number).collect())?;
        Ok(Self { logarithmic: true, ..axis })
    }

    /// The same with each number as so many seconds and octets.
    fn of_dimension(mut self, dimension: Dimension) -> Self {
        for value in &mut self.values {
            if let Setting::Number(amount) = value {
                *value = Setting::of(Quantity { amount: amount.clone(), dimension });
            }
        }
        self
    }

    /// The same, where each value with a unit knows its number in this file.
    pub(super) fn resolved(&self, file: &ModelFile) -> Self {
        let mut axis = self.clone();
        for value in &mut axis.values {
            if let Setting::Measured { quantity, number } = value {
                *number = file.number_of(&self.key, quantity);
            }
        }
        axis
    }

    /// The parameter or key, as it was written.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// The key in one spelling, whichever was used.
    pub(super) fn path(&self) -> String {
        let parts = self.key.split(['.', '[', ']']).map(str::trim).filter(|part| !part.is_empty());
        let path = parts.collect::<Vec<_>>().join(".");
        if path.contains('.') { path } else { format!("parameters.{path}") }
    }

    /// The values.
    pub fn values(&self) -> &[Setting] {
        &self.values
    }

    /// Whether the values go in equal ratios.
    pub fn is_logarithmic(&self) -> bool {
        self.logarithmic
    }
}

fn check_count(from: &Rational, to: &Rational, count: usize) -> Result<()> {
    if count > MAX_POINTS {
        return Err(too_many_points(count));
    }
    if count < 1 + usize::from(from != to) {
        let error =
            Error::invalid(format!("a count of {count} cannot hold both ends of the range"));
        return Err(error.with_remedy("COUNT is the number of points: give at least 2"));
    }
    Ok(())
}

fn number(text: &str) -> Option<Rational> {
    text.trim().parse::<Exact>().ok()?.as_number().cloned()
}

fn quantity(text: &str) -> Option<Quantity> {
    let value = parse_measured(text.trim()).ok()?;
    if has_unit(&value) {
        return Quantity::of(&value);
    }
    Some(Quantity { amount: value.as_number()?.clone(), dimension: Dimension::PLAIN })
}

/// Splits at each `separator` that is outside all brackets.
fn split_outside(text: &str, separator: char) -> Vec<&str> {
    let mut depth = 0;
    let splits = |character| {
        depth += i32::from("([{".contains(character)) - i32::from(")]}".contains(character));
        depth == 0 && character == separator
    };
    text.split(splits).map(str::trim).collect()
}

impl std::str::FromStr for Axis {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let malformed = |what: String| Error::invalid(what).with_remedy(FORMS);
        let Some((key, values)) = text.split_once('=').filter(|(key, _)| !key.trim().is_empty())
        else {
            return Err(malformed(format!("`{text}` is not a key with its values")));
        };
        let (from, to, count, steps) = match split_outside(values, ':')[..] {
            [from, to, count] => (from, to, count, "linear"),
            [from, to, count, steps] => (from, to, count, steps),
            [list] => {
                let values = split_outside(list, ',').into_iter().map(str::parse);
                return Self::list(key, values.collect::<Result<_>>()?);
            }
            _ => return Err(malformed(format!("`{values}` is not a range"))),
        };
        let end = |end| {
            quantity(end).ok_or_else(|| {
                let error = malformed(format!("`{end}` is not a number"));
                let fault = parse_measured(end).err().filter(|_| end.contains(char::is_alphabetic));
                fault.as_ref().and_then(Error::remedy).into_iter().fold(error, Error::with_remedy)
            })
        };
        let (from, to) = (end(from)?, end(to)?);
        let dimension = if from.amount.is_zero() { to.dimension } else { from.dimension };
        if dimension != to.dimension && !to.amount.is_zero() {
            let message =
                format!("the range goes from {} to {}", dimension.name(), to.dimension.name());
            return Err(Error::invalid(message)
                .with_remedy("give both ends a unit of one kind, as in 1ms:20ms:5"));
        }
        let (from, to) = (from.amount, to.amount);
        let Some(points) = number(count).filter(|own| own.is_integer() && !own.is_negative())
        else {
            let error = Error::invalid(format!("`{count}` is not a number of points"));
            return Err(error.with_remedy("the third part counts the points, and is not a step"));
        };
        let count = points.to_i64().ok_or_else(|| too_many_points(count))? as usize;
        let axis = match steps {
            "linear" | "lin" => Self::linear(key, &from, &to, count),
            "log" => Self::logarithmic(key, &from, &to, count),
            _ => Err(malformed(format!("`{steps}` is not a kind of step"))),
        };
        Ok(axis?.of_dimension(dimension))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(text: &str) -> String {
        let axis: Axis = text.parse().unwrap();
        axis.values().iter().map(Setting::to_string).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ranges_and_lists() {
        assert_eq!(values("a=0.1:0.4:4"), "0.1 0.2 0.3 0.4");
        assert_eq!(values("a = 1 : 1/2 : 3"), "1 0.75 0.5");
        assert_eq!(values("a=1e-3:10:5:log"), "0.001 0.01 0.1 1 10");
        assert_eq!(values("a=1:2:3:log"), "1 1.414213562 2");
        assert_eq!(values("buffer.capacity=1:8:7:log"), "1 2 3 4 6 8");
        assert_eq!(values("a=0:2ms:3"), "0 s 1 ms 2 ms");
        assert_eq!(values("a=100Mbit/s:10Gbit/s:3:log"), "100 Mbit/s 1 Gbit/s 10 Gbit/s");
        assert_eq!(values("a=64kB, 1 MB"), "64 kB 1 MB");
        assert_eq!(values("a=1/4, [1,2], 1/(1-b), word"), "0.25 [1,2] 1/(1-b) word");
    }

    #[test]
    fn malformed_ranges() {
        let ranges = "a =1 a= a=1,,2 a=1:2 a=1:2:0 a=1:2:1 a=0:1:0.1 a=1:x:3 a=0:1:3:log \
                      a=1:2:3:cubic a=1:2:1e9 a=1:2:1e99 a=1:2:-3 a=1..5 a=1/0 a=1:2ms:3 a=1mb:2mb:3";
        for range in ranges.split(' ') {
            assert!(range.parse::<Axis>().unwrap_err().remedy().is_some(), "{range}");
        }
    }
}
