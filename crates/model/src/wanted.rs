//! The kind of unit that each key takes.

use crate::document::{Node, Value, same_word};
use slotq_pgf::unit::Dimension;

/// What a key's value measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wanted {
    Plain,
    Time,
    CubedTime,
    /// Events in a time, which carry no packets.
    Frequency,
    /// Packets or bits in a time.
    Rate,
    /// Packets, in fractions too.
    Packets,
    /// The whole packets that fit a size.
    Room,
    Octets,
    /// A parameter, or a key of a kind that a user added.
    Any,
}

/// A key, with its kind where kinds differ. The first entry that fits counts.
const KEYS: &[(Option<&str>, &[&str], Wanted)] = &[
    (Some("ipp"), &["mean"], Wanted::Rate),
    (Some("geometric"), &["prob"], Wanted::Rate),
    (None, &["rate", "rates", "peak", "service", "matrices", "hidden"], Wanted::Rate),
    (None, &["on_to_off", "off_to_on", "generator", "matrix"], Wanted::Frequency),
    (None, &["mean", "time", "times", "low", "high", "octet_time"], Wanted::Time),
    (None, &["third_moment"], Wanted::CubedTime),
    (None, &["burst", "bursts"], Wanted::Packets),
    (None, &["capacity", "thresholds"], Wanted::Room),
    (None, &["size", "sizes", "octets"], Wanted::Octets),
];

const SLOTTED: &[&str] = &[
    "bernoulli",
    "onoff",
    "dispersed",
    "renewal",
    "modulated",
    "dmap",
    "batch",
    "geometric",
    "link",
];

pub(crate) fn is_kind(table: &Node, name: &str) -> bool {
    matches!(table.child("kind"), Some(Node { value: Value::Text(own), .. }) if same_word(own, name))
}

/// Whether a source or a service counts slots, as far as its words tell.
pub(crate) fn looks_slotted(table: &Node) -> bool {
    SLOTTED.iter().any(|name| is_kind(table, name))
        || matches!(table.child("slotted"), Some(Node { value: Value::Flag(true), .. }))
        || table.child("sources").and_then(|all| all.child("1")).is_some_and(looks_slotted)
}

impl Wanted {
    /// What `key` takes in `table`. The step `through` has its own service; the buffer has the file's.
    pub fn at(table: &Node, key: &str, is_on_link: bool) -> Self {
        let fits = |(kind, keys, _): &&(Option<&str>, &[&str], Self)| {
            kind.is_none_or(|kind| is_kind(table, kind))
                && keys.iter().any(|own| same_word(own, key))
        };
        let is_on_link = table.child("service").map_or(is_on_link, |own| is_kind(own, "link"));
        match KEYS.iter().find(fits).map_or(Self::Plain, |entry| entry.2) {
            Self::Room if is_on_link => Self::Octets,
            wanted => wanted,
        }
    }

    /// The dimensions that it takes; the last is the one to answer in if packets have a size.
    pub fn dimensions(self) -> &'static [Dimension] {
        match self {
            Self::Plain | Self::Any => &[],
            Self::Time => &[Dimension::TIME],
            Self::CubedTime => &[Dimension { seconds: 3, octets: 0 }],
            Self::Frequency => &[Dimension::RATE],
            Self::Rate => &[Dimension::RATE, Dimension::BIT_RATE],
            Self::Packets | Self::Room | Self::Octets => &[Dimension::SIZE],
        }
    }

    /// Its name, and how to write one.
    pub fn described(self) -> (&'static str, &'static str) {
        match self {
            Self::Plain | Self::Any => ("a plain number", "leave the unit out"),
            Self::Time => ("a time", "write it as 0.75ms, or as 1500B / 10Gbit/s"),
            Self::CubedTime => ("the cube of a time", "write it as 2*(1ms)^3"),
            Self::Frequency => ("a rate of events", "write it as 2 kHz, or as 1/5ms"),
            Self::Rate => ("a rate", "write it as 1000 pps or 10Gbit/s, or as 1/5ms"),
            Self::Packets | Self::Room => {
                ("a size", "write it as 64kB, or as a plain number of packets")
            }
            Self::Octets => ("a size", "write it as 1500B"),
        }
    }
}
