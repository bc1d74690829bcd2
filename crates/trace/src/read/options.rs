//! What a caller may give to be read, and say about it.

use crate::TimeUnit;

pub(super) const WANTED: &str = "give pcap, pcapng, or text with a time and a size on each line";

/// How to read a text file. A pcap or pcapng file says all this itself.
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
}
