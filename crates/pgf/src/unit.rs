//! The one reader of units: of times, sizes and rates, in models, flags and captures.
//!
//! In an expression a unit is a product of two symbols that no name can spell, so the algebra
//! carries it: `1500B / 10Gbit/s` is a time.

use crate::{Field, Rational, RationalFunction, Wide};
use std::fmt;

/// The symbol of one second.
pub const SECOND: &str = "[s]";
/// The symbol of one octet.
pub const OCTET: &str = "[B]";

const DAY: i64 = 86_400;
/// Each unit's symbols and names, and its seconds as a fraction.
const TIMES: &[(&[&str], &[&str], i64, i64)] = &[
    (&["ps"], &["psec", "picosecond"], 1, 1_000_000_000_000),
    (&["ns"], &["nsec", "nano", "nanosecond"], 1, 1_000_000_000),
    (&["us", "µs", "μs"], &["usec", "µsec", "μsec", "micro", "microsecond"], 1, 1_000_000),
    (&["ms"], &["msec", "milli", "millisecond"], 1, 1_000),
    (&["s"], &["sec", "second"], 1, 1),
    (&[], &["min", "minute"], 60, 1),
    (&["h"], &["hr", "hour"], 3_600, 1),
    (&[], &["day"], DAY, 1),
    (&[], &["year"], 1_461 * DAY, 4),
];

/// The powers of the second and of the octet. Packets are plain numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dimension {
    /// The power of the second.
    pub seconds: i32,
    /// The power of the octet.
    pub octets: i32,
}

impl Dimension {
    /// A number of packets, or of nothing.
    pub const PLAIN: Self = Self { seconds: 0, octets: 0 };
    /// Seconds.
    pub const TIME: Self = Self { seconds: 1, octets: 0 };
    /// Packets or events in a second.
    pub const RATE: Self = Self { seconds: -1, octets: 0 };
    /// Octets.
    pub const SIZE: Self = Self { seconds: 0, octets: 1 };
    /// Octets in a second.
    pub const BIT_RATE: Self = Self { seconds: -1, octets: 1 };

    /// Its name for a message.
    pub fn name(self) -> &'static str {
        match self {
            Self::PLAIN => "a plain number",
            Self::TIME => "a time",
            Self::RATE => "a rate",
            Self::SIZE => "a size",
            Self::BIT_RATE => "a bit rate",
            _ => "a product of units",
        }
    }

    /// Its value where a second and an octet have these.
    pub fn at<T: Field>(self, second: &T, octet: &T) -> T {
        let raised = |base: &T, power: i32| match base.power(power.unsigned_abs().into()) {
            value if power < 0 => value.reciprocal(),
            value => value,
        };
        raised(second, self.seconds).times(&raised(octet, self.octets))
    }

    fn symbolic(self) -> RationalFunction {
        self.at(&RationalFunction::symbol(SECOND), &RationalFunction::symbol(OCTET))
    }

    /// The unit in which `amount` reads best, with its size in seconds and octets.
    pub fn fitting(self, amount: f64) -> (f64, &'static str) {
        const HOUR: f64 = 3_600.0;
        let ladder: &[(f64, &str)] = match self {
            Self::TIME => &[
                (1e-9, "ns"),
                (1e-6, "µs"),
                (1e-3, "ms"),
                (1.0, "s"),
                (HOUR, "h"),
                (24.0 * HOUR, "days"),
                (8_766.0 * HOUR, "years"),
            ],
            Self::RATE => &[(1.0, "pps"), (1e3, "kpps"), (1e6, "Mpps"), (1e9, "Gpps")],
            Self::SIZE => &[(1.0, "B"), (1e3, "kB"), (1e6, "MB"), (1e9, "GB")],
            Self::BIT_RATE => &[
                (0.125, "bit/s"),
                (125.0, "kbit/s"),
                (125e3, "Mbit/s"),
                (125e6, "Gbit/s"),
                (125e9, "Tbit/s"),
            ],
            _ => &[(1.0, "")],
        };
        let amount = if amount == 0.0 { 1.0 } else { amount.abs() * (1.0 + 1e-12) };
        *ladder.iter().rfind(|unit| unit.0 <= amount).unwrap_or(&ladder[0])
    }
}

/// What a unit counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Noun {
    /// A time, or a prefix alone, as in `2.5G`.
    Nothing,
    /// Bits.
    Bits,
    /// Octets.
    Octets,
    /// Packets, cells or events.
    Packets,
}

/// A unit as it was written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unit {
    /// One of it, in seconds and octets.
    pub one: Quantity,
    /// What it counts.
    pub noun: Noun,
    /// If people mean different things by this spelling, what to write in its place.
    pub doubt: Option<&'static str>,
}

impl Unit {
    /// The unit that is all of `text`, such as `µs`, `KiB`, `Mbps` or `packets/ms`.
    pub fn named(text: &str) -> Option<Self> {
        let quotient = text.split_once('/').or_else(|| text.split_once(" per "));
        if let Some((above, below)) = quotient {
            return Some(Self::amount(above.trim())?.per(&Self::time(below.trim())?));
        }
        Self::time(text).or_else(|| Self::amount(text)).or_else(|| Self::rate(text))
    }

    /// The longest unit that `text` starts with, and its length.
    pub fn leading(text: &str) -> Option<(Self, usize)> {
        let word_end = |from: usize| {
            text.len() - text[from..].trim_start_matches(crate::variable::continues_name).len()
        };
        let first = word_end(0);
        let rest = text[first..].trim_start();
        let below = rest.strip_prefix('/').or_else(|| rest.strip_prefix("per "));
        let whole = below.map(|below| word_end(text.len() - below.trim_start().len()));
        let named = |end: usize| Some((Self::named(&text[..end])?, end));
        whole.into_iter().chain([first]).filter(|_| first > 0).find_map(named)
    }

    fn time(word: &str) -> Option<Self> {
        let lower = word.to_lowercase();
        let singular = lower.strip_suffix('s').unwrap_or(&lower);
        let &(symbols, _, above, below) = TIMES.iter().find(|(symbols, names, ..)| {
            symbols.contains(&lower.as_str()) || names.contains(&singular)
        })?;
        let is_miscased = symbols.contains(&lower.as_str()) && lower != word;
        Some(Self {
            one: Quantity { amount: Rational::new(above, below), dimension: Dimension::TIME },
            noun: Noun::Nothing,
            doubt: is_miscased.then_some("write a time in small letters, as in ms"),
        })
    }

    /// A prefix and a noun. A small m is mega too: nobody means millibits.
    fn amount(word: &str) -> Option<Self> {
        let (prefix, rest) = prefixed(word);
        let lower = rest.to_lowercase();
        let noun = match lower.as_str() {
            "" => Noun::Nothing,
            "b" if rest == "B" => Noun::Octets,
            "b" | "bit" | "bits" => Noun::Bits,
            "byte" | "bytes" | "octet" | "octets" => Noun::Octets,
            "p" | "pkt" | "pkts" | "packet" | "packets" | "cell" | "cells" => Noun::Packets,
            _ => return None,
        };
        let doubt = match rest {
            "" => Some("say of what, as in Gbit/s, kpps or MB; a product has a `*`"),
            "p" | "P" => Some("write packets; a product has a `*`"),
            "b" if word.starts_with(['m', 'g', 't']) => {
                Some("write MB or GB for octets, and Mbit or Gbit for bits")
            }
            _ => None,
        };
        let is_size = matches!(noun, Noun::Bits | Noun::Octets);
        let one = Quantity {
            amount: if noun == Noun::Bits { prefix / Rational::from(8) } else { prefix },
            dimension: if is_size { Dimension::SIZE } else { Dimension::PLAIN },
        };
        Some(Self { one, noun, doubt })
    }

    /// A rate in one word, which ends in `ps` or `Hz`.
    fn rate(word: &str) -> Option<Self> {
        let (head, ending) = word.split_at_checked(word.len().checked_sub(2)?)?;
        let mut unit = Self::amount(head)?.per(&Self::time("s")?);
        match (ending.to_lowercase().as_str(), unit.noun) {
            ("hz", Noun::Nothing) => {
                unit.noun = Noun::Packets;
                unit.doubt = (head == "m").then_some("write MHz, or for millihertz 0.001 Hz");
            }
            ("ps", Noun::Nothing) => {}
            ("ps", _) => {
                let is_shouted = ending != "ps" && head.ends_with('B');
                unit.doubt = is_shouted.then_some("write bit/s for bits, and B/s for octets");
            }
            _ => return None,
        }
        Some(unit)
    }

    fn per(mut self, time: &Self) -> Self {
        self.one.amount = self.one.amount / &time.one.amount;
        self.one.dimension.seconds = -1;
        self.doubt = self.doubt.filter(|_| self.noun != Noun::Packets).or(time.doubt);
        self
    }
}

/// The factor of a prefix such as k or Mi, and what follows it.
fn prefixed(word: &str) -> (Rational, &str) {
    let first = word.chars().next().and_then(|own| "kmgt".find(own.to_ascii_lowercase()));
    let Some(index) = first else { return (Rational::ONE, word) };
    let (base, rest) =
        word[1..].strip_prefix('i').map_or((1_000, &word[1..]), |rest| (1_024, rest));
    (Rational::from(base).power(index as u64 + 1), rest)
}

/// So many seconds, octets, or a product of their powers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Quantity {
    /// How many.
    pub amount: Rational,
    /// Of what.
    pub dimension: Dimension,
}

impl Quantity {
    /// The quantity that an expression's value is; `None` if it has symbols, or adds unlike units.
    pub fn of(value: &RationalFunction) -> Option<Self> {
        let (above, below) = (value.numerator(), value.denominator());
        let power = |symbol| above.degree(symbol) as i32 - below.degree(symbol) as i32;
        let dimension = Dimension { seconds: power(SECOND), octets: power(OCTET) };
        Some(Self { amount: (value / dimension.symbolic()).as_number()?.clone(), dimension })
    }

    /// The same as the value of an expression.
    pub fn symbolic(&self) -> RationalFunction {
        self.dimension.symbolic() * RationalFunction::from(self.amount.clone())
    }

    /// An expression that reads back to exactly this.
    pub fn expression(&self) -> String {
        let Dimension { seconds, octets } = self.dimension;
        let factors = [("s", seconds), ("B", octets)].into_iter().filter(|own| own.1 != 0);
        factors.fold(self.amount.to_string(), |text, (unit, power)| match power {
            1 => format!("{text} * 1{unit}"),
            -1 => format!("{text} / 1{unit}"),
            _ => format!("{text} * (1{unit})^({power})"),
        })
    }
}

/// In the unit that fits it, to the formatter's precision.
impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&readable((&self.amount).into(), self.dimension, f.precision().unwrap_or(12)))
    }
}

/// So many seconds and octets in the unit that fits, as in `2.5 Gbit/s`.
pub fn readable(amount: Wide, dimension: Dimension, digits: usize) -> String {
    let (size, name) = dimension.fitting(amount.to_f64());
    format!("{:.digits$} {name}", amount / Wide::from(size)).trim_end().to_owned()
}

/// Whether an expression's value has a unit.
pub fn has_unit(value: &RationalFunction) -> bool {
    value.degree(SECOND) + value.degree(OCTET) > 0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Error, parse_with_units};

    fn read(text: &str) -> Result<RationalFunction, Error> {
        parse_with_units(text, &mut |name| Ok(RationalFunction::symbol(name)))
    }

    #[test]
    fn units_have_their_sizes() {
        for (text, amount, dimension) in [
            ("0.75ms", "3/4000", Dimension::TIME),
            ("400\u{a0}µs", "1/2500", Dimension::TIME),
            ("2 Hours", "7200", Dimension::TIME),
            ("1 year", "31557600", Dimension::TIME),
            ("1500B / 10Gbit/s", "3/2500000", Dimension::TIME),
            ("2 kHz", "2000", Dimension::RATE),
            ("1.5Mpps", "1500000", Dimension::RATE),
            ("3 packets per ms", "3000", Dimension::RATE),
            ("1/4ms", "250", Dimension::RATE),
            ("800Mbps", "100000000", Dimension::BIT_RATE),
            ("800MBps", "800000000", Dimension::BIT_RATE),
            ("1 Gb / s", "125000000", Dimension::BIT_RATE),
            ("1Mb", "125000", Dimension::SIZE),
            ("1MB", "1000000", Dimension::SIZE),
            ("20 KiB", "20480", Dimension::SIZE),
            ("1e3 octets + 20B", "1020", Dimension::SIZE),
            ("40 packets", "40", Dimension::PLAIN),
        ] {
            let wanted = Quantity::of(&amount.parse().unwrap()).unwrap().amount;
            let found = Quantity::of(&read(text).unwrap()).unwrap();
            assert_eq!(found, Quantity { amount: wanted, dimension }, "{text}");
            assert_eq!(read(&found.expression()).unwrap(), found.symbolic(), "{text}");
        }
    }

    #[test]
    fn names_stay_symbols_unless_they_follow_a_number() {
        for text in ["3/s", "2*B", "ms + 1", "2*kB/s"] {
            assert_eq!(read(text).unwrap(), text.parse().unwrap());
        }
        assert_eq!(read("8B/size").unwrap().symbols(), [OCTET, "size"]);
        assert_eq!(Quantity::of(&read("1ms + 2").unwrap()), None);
    }

    #[test]
    fn spellings_with_two_meanings_are_refused() {
        for text in ["1mb", "1 gb/s", "100MBPS", "10G", "2p", "1mHz", "1Ms", "2ms^3", "5 parsecs"] {
            assert!(read(text).unwrap_err().remedy().is_some(), "{text}");
        }
    }

    #[test]
    fn a_quantity_prints_in_the_unit_that_fits() {
        for text in ["2.5 Gbit/s", "1 ms", "999 µs", "64 kB", "1.5 Mpps", "3 days"] {
            let found = Quantity::of(&read(text).unwrap()).unwrap();
            assert_eq!(found.to_string(), text);
        }
    }
}
