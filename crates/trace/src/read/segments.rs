//! Cutting a packet that a network card had joined, or was yet to cut, back to the link's MTU.

use crate::frame::{ETHERNET_HEADER, Frame};
use etherparse::IpNumber;
use slotq_pgf::{Error, Result};

/// The least MTU that IPv4 allows.
pub(super) const LEAST_MTU: u32 = 68;
/// Linux joins at most this much.
pub(super) const LARGEST_PACKET: u32 = 512 << 10;
/// IPv4 and TCP without options.
const PLAIN_HEADERS: u32 = 40;
/// A frame whose tags are not known may have two, and is whole if it is no longer than that allows.
const TWO_TAGS: u32 = 8;

/// The frames that one packet was on the wire.
pub(super) struct Segments {
    /// What every frame repeats.
    headers: u32,
    /// The most that one carries besides.
    room: u32,
    payload: u32,
    /// Whether the headers were not captured, and are taken to be plain.
    pub is_guessed: bool,
}

/// The length of the IP and transport headers that each segment repeats.
fn repeated(frame: &Frame<'_>) -> Option<u32> {
    let network = frame.network()?;
    let transport = match (network.protocol?, network.transport) {
        (IpNumber::TCP, Some(header)) => 4 * u32::from(header.get(12)? >> 4),
        (IpNumber::UDP, Some(_)) => 8,
        _ => 0,
    };
    Some(network.header as u32 + transport)
}

impl Segments {
    /// `None` if a frame of this length fits the MTU.
    pub fn of(length: u32, frame: &Frame<'_>, mtu: u32) -> Result<Option<Self>> {
        let link = if frame.ether_type.is_some() { frame.header() } else { ETHERNET_HEADER };
        let allowance = if frame.ether_type.is_some() { 0 } else { TWO_TAGS };
        if length.saturating_sub(link + allowance) <= mtu {
            return Ok(None);
        }
        if length > LARGEST_PACKET {
            let found = format!("a packet of {length} octets is more than a network card joins");
            return Err(Error::limit(found, "512 KiB", "check the sizes, or leave --mtu out"));
        }
        let known = repeated(frame).filter(|&headers| headers < mtu);
        let headers = known.unwrap_or(PLAIN_HEADERS);
        Ok(Some(Self {
            headers: link + headers,
            room: mtu - headers,
            payload: length - link - headers,
            is_guessed: known.is_none(),
        }))
    }

    pub fn lengths(&self) -> impl Iterator<Item = u32> {
        let starts = (0..self.payload).step_by(self.room as usize);
        starts.map(|start| self.headers + self.room.min(self.payload - start))
    }
}
