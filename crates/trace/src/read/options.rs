//! What a caller may give to be read, and say about it.

use crate::{Filter, TimeUnit};

pub(super) const WANTED: &str = "give pcap, pcapng, or text with a time and a size on each line";

/// Which packets to keep and how to count their lengths; and how to read a text file's times and
/// sizes, which a pcap or pcapng file says itself.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Each line holds the gap since the packet before, not a time.
    pub gaps: bool,
    /// The unit of the times; by default what the heading says, or else seconds.
    pub time_unit: Option<TimeUnit>,
    /// The column of the times, by its heading or its number from 1.
    pub time_column: Option<String>,
    /// The column of the sizes, by its heading or its number from 1.
    pub size_column: Option<String>,
    /// One size in octets for every packet, in place of a column.
    pub size: Option<u32>,
    /// The packets to keep, of a pcap or pcapng file.
    pub filter: Option<Filter>,
    /// The only interface to keep, by its name or its number from 0.
    pub interface: Option<String>,
    /// The octets to add to each packet: 24 for Ethernet's check sum, preamble and gap.
    pub overhead: u32,
    /// The longest IP packet of the link. Longer ones are cut into frames that repeat their headers.
    pub mtu: Option<u32>,
}

impl ReadOptions {
    pub(super) fn names_columns(&self) -> bool {
        self.time_column.is_some() || self.size_column.is_some() || self.time_unit.is_some()
    }
}
