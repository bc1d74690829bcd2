//! What a packet's headers say, under each link type.

use etherparse::{IpNumber, LaxIpSlice};
use std::net::IpAddr;

/// Two addresses and a type: what a capture holds of an Ethernet frame besides its payload.
pub(crate) const ETHERNET_HEADER: u32 = 14;
pub(crate) const IPV4: u16 = 0x0800;
pub(crate) const IPV6: u16 = 0x86dd;
pub(crate) const ARP: u16 = 0x0806;
const VLAN_TYPES: [u16; 3] = [0x8100, 0x88a8, 0x9100];
/// Linux's packet type of what the host itself sent.
const OUTGOING: u8 = 4;

pub(crate) type Mac = [u8; 6];

/// What stands before a packet's network header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LinkType {
    Ethernet,
    Loopback,
    RawIp,
    Cooked,
    Cooked2,
    Wireless,
    /// 802.11 behind a radiotap or PPI header, both of which state their length alike.
    Radio,
    Other(u16),
}

impl LinkType {
    /// From its number in tcpdump's list of link-layer header types.
    pub fn numbered(number: u16) -> Self {
        match number {
            1 => Self::Ethernet,
            0 | 108 => Self::Loopback,
            12 | 14 | 101 | 228 | 229 => Self::RawIp,
            113 => Self::Cooked,
            276 => Self::Cooked2,
            105 => Self::Wireless,
            127 | 192 => Self::Radio,
            other => Self::Other(other),
        }
    }

    /// The length of the header that stands where Ethernet's would, if one does.
    fn header(self) -> Option<u32> {
        match self {
            Self::Ethernet => Some(ETHERNET_HEADER),
            Self::Loopback => Some(4),
            Self::RawIp => Some(0),
            Self::Cooked => Some(16),
            Self::Cooked2 => Some(20),
            _ => None,
        }
    }

    /// The length of the frame of a packet whose stated length is `length`.
    #[inline]
    pub fn frame_length(self, length: u32, data: &[u8]) -> u32 {
        match (self, self.header(), data) {
            (Self::Ethernet, ..) => length,
            (_, Some(header), _) => length.saturating_sub(header).saturating_add(ETHERNET_HEADER),
            (Self::Radio, _, &[_, _, low, high, ..]) => {
                length.saturating_sub(u16::from_le_bytes([low, high]).into())
            }
            _ => length,
        }
    }

    /// What [`Self::frame_length`] has made of the lengths, unless they were Ethernet's.
    pub fn remark(self) -> Option<String> {
        let replaced = |name: &str| {
            let header = self.header().unwrap_or(0);
            format!(
                "the link type is {name}, not Ethernet: each length counts Ethernet's header of \
                 {ETHERNET_HEADER} octets in place of the file's {header}"
            )
        };
        let on_air = "a wireless link has no fixed rate, and spends time on more than its frames";
        Some(match self {
            Self::Ethernet => return None,
            Self::Loopback => replaced("loopback"),
            Self::RawIp => replaced("raw IP"),
            Self::Cooked | Self::Cooked2 => replaced("Linux cooked"),
            Self::Wireless => format!("the link type is 802.11, not Ethernet; {on_air}"),
            Self::Radio => format!(
                "the link type is 802.11 with a radiotap or PPI header, which the lengths leave \
                 out; {on_air}"
            ),
            Self::Other(number) => format!(
                "the link type is number {number}, not Ethernet: the lengths are the file's, and \
                 may count headers that were never sent"
            ),
        })
    }
}

/// A packet's link layer. Whatever was not captured, or is not understood, is `None`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Frame<'a> {
    pub source: Option<Mac>,
    pub destination: Option<Mac>,
    pub outbound: Option<bool>,
    /// The interface's number, where the packet itself gives it.
    pub interface: Option<u32>,
    /// The VLAN tags, of 4 octets each.
    tags: &'a [u8],
    /// The type of what follows the tags.
    pub ether_type: Option<u16>,
    payload: &'a [u8],
}

/// A packet's network and transport layers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Network<'a> {
    pub source: IpAddr,
    pub destination: IpAddr,
    /// `None` for ARP.
    pub protocol: Option<IpNumber>,
    /// The length of the IP header with its extensions.
    pub header: usize,
    /// What was captured from the transport header on; `None` in a fragment other than the first.
    pub transport: Option<&'a [u8]>,
}

fn at<const N: usize>(data: &[u8], start: usize) -> Option<[u8; N]> {
    data.get(start..)?.first_chunk().copied()
}

fn short_at(data: &[u8], start: usize) -> Option<u16> {
    at(data, start).map(u16::from_be_bytes)
}

impl<'a> Frame<'a> {
    #[inline]
    pub fn parse(link: LinkType, data: &'a [u8]) -> Self {
        let payload = link.header().and_then(|header| data.get(header as usize..));
        let mut frame = Self { payload: payload.unwrap_or_default(), ..Self::default() };
        match link {
            LinkType::Ethernet => {
                (frame.destination, frame.source) = (at(data, 0), at(data, 6));
                frame.ether_type = short_at(data, 12);
            }
            LinkType::Cooked => {
                frame.outbound = data.get(1).map(|&kind| kind == OUTGOING);
                frame.source = at(data, 6).filter(|_| data[5] == 6);
                frame.ether_type = short_at(data, 14);
            }
            LinkType::Cooked2 => {
                frame.outbound = data.get(10).map(|&kind| kind == OUTGOING);
                frame.source = at(data, 12).filter(|_| data[11] == 6);
                frame.interface = at(data, 4).map(u32::from_be_bytes);
                frame.ether_type = short_at(data, 0);
            }
            LinkType::Loopback | LinkType::RawIp => {
                frame.ether_type = match frame.payload.first().map(|first| first >> 4) {
                    Some(4) => Some(IPV4),
                    Some(6) => Some(IPV6),
                    _ => None,
                };
            }
            LinkType::Wireless | LinkType::Radio => {
                let radio = at(data, 2).filter(|_| link == LinkType::Radio);
                let start = usize::from(radio.map_or(0, u16::from_le_bytes));
                // The receiver, then the transmitter.
                (frame.destination, frame.source) = (at(data, start + 4), at(data, start + 10));
            }
            LinkType::Other(_) => {}
        }
        let tagged = frame.payload;
        while frame.ether_type.is_some_and(|kind| VLAN_TYPES.contains(&kind)) {
            frame.ether_type = short_at(frame.payload, 2);
            frame.payload = frame.payload.get(4..).unwrap_or_default();
        }
        frame.tags = &tagged[..tagged.len() - frame.payload.len()];
        frame
    }

    pub fn vlans(&self) -> impl Iterator<Item = u16> {
        self.tags.chunks(4).filter_map(|tag| short_at(tag, 0)).map(|control| control & 0xfff)
    }

    /// The length of its link layer, as an Ethernet frame.
    pub fn header(&self) -> u32 {
        ETHERNET_HEADER + self.tags.len() as u32
    }

    /// `None` if it is neither IP nor ARP, or that header was not captured whole.
    #[inline]
    pub fn network(&self) -> Option<Network<'a>> {
        match self.ether_type? {
            IPV4 | IPV6 => self.ip(),
            ARP => Some(Network {
                source: at::<4>(self.payload, 14)?.into(),
                destination: at::<4>(self.payload, 24)?.into(),
                protocol: None,
                header: 0,
                transport: None,
            }),
            _ => None,
        }
    }

    #[inline]
    fn ip(&self) -> Option<Network<'a>> {
        let (ip, _) = LaxIpSlice::from_slice(self.payload).ok()?;
        let is_first = match &ip {
            LaxIpSlice::Ipv4(own) => own.header().fragments_offset().value() == 0,
            LaxIpSlice::Ipv6(own) => own.extensions().clone().into_iter().all(|extension| {
                !matches!(extension, etherparse::Ipv6ExtensionSlice::Fragment(fragment)
                    if fragment.fragment_offset().value() > 0)
            }),
        };
        let start = ip.payload().payload.as_ptr().addr();
        let header = start.saturating_sub(self.payload.as_ptr().addr());
        Some(Network {
            source: ip.source_addr(),
            destination: ip.destination_addr(),
            protocol: Some(ip.payload().ip_number),
            header,
            // Offloading leaves the IP header's own length at 0, so the capture's is used.
            transport: is_first.then(|| self.payload.get(header..).unwrap_or_default()),
        })
    }
}

/// Reads `02:00:00:00:00:01`, or the same with hyphens.
pub(crate) fn parse_mac(text: &str) -> Option<Mac> {
    let mut parts = text.split([':', '-']);
    let mut mac = [0; 6];
    for octet in &mut mac {
        *octet = u8::from_str_radix(parts.next().filter(|part| part.len() <= 2)?, 16).ok()?;
    }
    parts.next().is_none().then_some(mac)
}
