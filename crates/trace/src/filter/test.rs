//! A filter's tests of a packet, in Kleene's logic: `None` is what the capture does not tell.

use crate::frame::{ARP, Frame, IPV4, IPV6, Mac, Network};
use etherparse::IpNumber;
use std::net::IpAddr;
use std::ops::RangeInclusive;

/// The end of a packet's way that an address or a port must be at.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Side {
    Source,
    Destination,
    Either,
    Both,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Join {
    And,
    Or,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Test {
    /// Tests joined from left to right.
    Chain(Box<Test>, Vec<(Join, Test)>),
    Not(Box<Test>),
    /// An address, and the mask of the bits that count.
    Net(Side, IpAddr, u128),
    Ports(Side, RangeInclusive<u16>),
    Ether(Side, Mac),
    Multicast,
    EtherType(u16),
    Protocol(IpNumber),
    Vlan(Option<u16>),
    Outbound(bool),
}

impl Join {
    #[inline]
    fn apply(self, first: Option<bool>, second: impl FnOnce() -> Option<bool>) -> Option<bool> {
        let decisive = Some(self == Self::Or);
        if first == decisive {
            return first;
        }
        let second = second();
        if second == decisive { second } else { first.and(second) }
    }
}

impl Side {
    #[inline]
    fn holds(self, source: Option<bool>, destination: Option<bool>) -> Option<bool> {
        match self {
            Self::Source => source,
            Self::Destination => destination,
            Self::Either => Join::Or.apply(source, || destination),
            Self::Both => Join::And.apply(source, || destination),
        }
    }
}

pub(super) fn bits(address: IpAddr) -> u128 {
    match address {
        IpAddr::V4(address) => address.to_bits().into(),
        IpAddr::V6(address) => address.to_bits(),
    }
}

impl Test {
    pub fn and(self, other: Self) -> Self {
        Self::Chain(Box::new(self), vec![(Join::And, other)])
    }

    pub fn holds(&self, frame: &Frame<'_>, network: Option<&Network<'_>>) -> Option<bool> {
        let of_network = |test: &dyn Fn(&Network<'_>) -> Option<bool>| match network {
            Some(network) => test(network),
            None => (![IPV4, IPV6, ARP].contains(&frame.ether_type?)).then_some(false),
        };
        match self {
            Self::Chain(first, rest) => {
                rest.iter().fold(first.holds(frame, network), |so_far, (join, next)| {
                    join.apply(so_far, || next.holds(frame, network))
                })
            }
            Self::Not(test) => test.holds(frame, network).map(|holds| !holds),
            Self::Net(side, net, mask) => of_network(&|network| {
                let is_in = |own: IpAddr| {
                    Some(own.is_ipv4() == net.is_ipv4() && bits(own) & mask == bits(*net))
                };
                side.holds(is_in(network.source), is_in(network.destination))
            }),
            Self::Ports(side, ports) => of_network(&|network| {
                let (Some(IpNumber::TCP | IpNumber::UDP | IpNumber::SCTP), Some(header)) =
                    (network.protocol, network.transport)
                else {
                    return Some(false);
                };
                let is_in = |index: usize| {
                    Some(ports.contains(&u16::from_be_bytes(*header.as_chunks().0.get(index)?)))
                };
                side.holds(is_in(0), is_in(1))
            }),
            Self::Ether(side, mac) => {
                let is_it = |own: Option<Mac>| own.map(|own| own == *mac);
                side.holds(is_it(frame.source), is_it(frame.destination))
            }
            Self::Multicast => frame.destination.map(|mac| mac[0] & 1 == 1),
            Self::EtherType(kind) => frame.ether_type.map(|own| own == *kind),
            Self::Protocol(number) => of_network(&|own| Some(own.protocol == Some(*number))),
            Self::Vlan(id) => match frame.vlans().any(|own| id.is_none_or(|id| id == own)) {
                true => Some(true),
                false => frame.ether_type.map(|_| false),
            },
            Self::Outbound(wanted) => frame.outbound.map(|own| own == *wanted),
        }
    }
}
