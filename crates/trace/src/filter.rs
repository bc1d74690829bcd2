//! Choosing packets by tcpdump's everyday words.

mod parse;
mod test;

use crate::frame::Frame;
use slotq_pgf::{Error, Result};
use std::fmt;
use std::str::FromStr;
use test::Test;

/// Which packets of a pcap or pcapng file to keep. It parses from an expression such as
/// `src net 10.0.0.0/8 and (udp or tcp port 443)`. Every word looks through VLAN tags.
#[derive(Clone, Debug, PartialEq)]
pub struct Filter {
    text: String,
    test: Test,
}

impl Filter {
    /// `None` if the answer depends on something that the capture does not hold.
    #[inline]
    pub(crate) fn keeps(&self, frame: &Frame<'_>) -> Option<bool> {
        self.test.holds(frame, frame.network().as_ref())
    }
}

impl FromStr for Filter {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Ok(Self { text: text.trim().to_owned(), test: parse::parse(text)? })
    }
}

impl fmt::Display for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
