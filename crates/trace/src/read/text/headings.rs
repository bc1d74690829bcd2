//! What the heading of a column says about it.

use crate::TimeUnit;

/// The words of a heading, in lower case: `frame.time_epoch` and `FrameTimeEpoch` have the same.
#[derive(Clone, Debug, Default)]
pub(super) struct Heading {
    pub text: String,
    words: Vec<String>,
}

impl Heading {
    /// Adds a row's cell: headings and their units may stand on several rows.
    pub fn extend(&mut self, cell: &str) {
        if self.text.is_empty() {
            cell.trim_start_matches(['#', '%', ' ']).clone_into(&mut self.text);
        }
        let mut spaced = String::new();
        for c in cell.chars() {
            if c.is_uppercase() && spaced.ends_with(char::is_lowercase) {
                spaced.push(' ');
            }
            spaced.push(c);
        }
        let words = spaced.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
        self.words.extend(words.map(str::to_lowercase));
    }

    fn has(&self, any: &[&str]) -> bool {
        self.words.iter().any(|word| any.contains(&word.as_str()))
    }

    /// Whether it is a running total, as SNMP and the kernel keep for each interface.
    pub fn names_counter(&self) -> bool {
        let is_of_snmp = self.words.first().is_some_and(|word| word.starts_with("if"));
        self.has(&["counter", "cumulative", "cum"]) || is_of_snmp && self.has(&["octets"])
    }

    /// Whether it counts packets, or names a rate or an interval.
    pub fn names_counts(&self) -> bool {
        let is_rate = self.has(&["bps", "kbps", "mbps", "pps", "throughput"])
            || self.has(&["bytes", "bits", "octets"]) && self.has(&["s", "sec", "second"]);
        is_rate || self.has(&["packets", "pkts", "frames", "interval"])
    }

    /// Whether it is the length of one thing, where `bytes` might be of many.
    pub fn names_length(&self) -> bool {
        self.size_score() > 0 && (self.has(&["len", "length", "size"]) || self.size_score() == 4)
    }

    pub fn names_gaps(&self) -> bool {
        self.has(&["gap", "gaps", "delta", "dt", "iat", "interarrival", "inter", "previous"])
    }

    /// How surely this is a column of times, or of `gaps`; 0 if it is not.
    pub fn time_score(&self, gaps: bool) -> u8 {
        let times = ["time", "times", "timestamp", "timestamps", "stamp", "datetime", "epoch"];
        match self.names_gaps() {
            true => 4 * u8::from(gaps),
            _ if self.has(&["live", "ttl", "rtt"]) => 0,
            _ if self.has(&["epoch", "relative"]) => 3,
            _ if self.has(&times) => 2,
            _ => u8::from(self.has(&["t", "ts", "arrival", "date"]) || self.time_unit().is_some()),
        }
    }

    /// How surely this is a column of lengths on the wire; 0 if it is not.
    pub fn size_score(&self) -> u8 {
        if self.has(&["origlen", "wirelen", "framelen", "pktlen", "pktsize"]) {
            4
        } else if !self
            .has(&["len", "length", "size", "sizes", "bytes", "octets", "bits", "caplen"])
            || self.has(&["window", "cumulative", "header", "hdr"])
        {
            0
        } else if self.is_partial() {
            1
        } else if self.has(&["ip", "tcp", "udp", "payload", "data"]) {
            2
        } else {
            3 + u8::from(self.has(&["frame", "wire", "orig", "original"]))
        }
    }

    /// Whether it is the length captured, which may be less than the length on the wire.
    pub fn is_partial(&self) -> bool {
        self.has(&["cap", "caplen", "captured", "capture", "incl"])
    }

    pub fn time_unit(&self) -> Option<TimeUnit> {
        self.words.iter().rev().find_map(|word| TimeUnit::named(word))
    }

    pub fn is_in_bits(&self) -> bool {
        self.has(&["bit", "bits"])
    }

    /// A unit that would be misread as seconds or octets.
    pub fn unknown_unit(&self) -> Option<&str> {
        let units = ["min", "minutes", "h", "hours", "days", "ps", "kb", "kib", "mb", "kbit"];
        self.words.iter().map(String::as_str).find(|word| units.contains(word))
    }
}
