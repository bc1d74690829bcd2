//! The main directions of the traffic on one interface.

use crate::frame::{Frame, Mac};
use rustc_hash::FxHashMap;
use std::net::IpAddr;

/// The packets between further pairs of ends count as of no main direction.
pub(super) const MAX_PAIRS: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum End {
    Hardware(Mac),
    Ip(IpAddr),
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Count {
    pub packets: u64,
    pub octets: u64,
}

impl Count {
    fn add(&mut self, other: Self) {
        self.packets += other.packets;
        self.octets += other.octets;
    }
}

#[derive(Debug, Default)]
pub(super) struct Directions {
    /// Inbound and outbound, where the capture says which.
    marked: [Count; 2],
    hardware: FxHashMap<(Mac, Mac), Count>,
    ip: FxHashMap<(IpAddr, IpAddr), Count>,
    other: Count,
}

/// Adds to a pair's count; false if the pair is new and there is no room for it.
#[inline]
fn add_to<K: Eq + std::hash::Hash>(
    pairs: &mut FxHashMap<K, Count>,
    (pair, count): (K, Count),
    room: &mut usize,
) -> bool {
    match pairs.get_mut(&pair) {
        Some(known) => known.add(count),
        None if *room == 0 => return false,
        None => *room -= usize::from(pairs.insert(pair, count).is_none()),
    }
    true
}

impl Directions {
    /// `room` is the number of pairs that may still be told apart.
    #[inline]
    pub fn add(&mut self, frame: &Frame<'_>, count: Count, room: &mut usize) {
        let is_told = match (frame.outbound, frame.source.zip(frame.destination)) {
            (Some(outbound), _) => return self.marked[usize::from(outbound)].add(count),
            (_, Some(pair)) if pair.0 != pair.1 => add_to(&mut self.hardware, (pair, count), room),
            _ => (frame.network().filter(|ip| ip.source != ip.destination))
                .is_some_and(|ip| add_to(&mut self.ip, ((ip.source, ip.destination), count), room)),
        };
        if !is_told {
            self.other.add(count);
        }
    }

    /// The two main directions, the busier first, each as a filter; then the rest. Unless the
    /// packets are marked, those are from and to the end that takes part in most octets.
    pub fn split(&self) -> Vec<(Option<String>, Count)> {
        let hardware = self.hardware.iter().map(|(&(a, b), &n)| ([a, b].map(End::Hardware), n));
        let pairs = hardware.chain(self.ip.iter().map(|(&(a, b), &n)| ([a, b].map(End::Ip), n)));
        // For each end: what it receives and what it sends.
        let mut ends: FxHashMap<End, [Count; 2]> = FxHashMap::default();
        let mut rest = self.other;
        for ([source, destination], count) in pairs {
            ends.entry(source).or_default()[1].add(count);
            ends.entry(destination).or_default()[0].add(count);
            rest.add(count);
        }
        self.marked.iter().for_each(|&count| rest.add(count));
        let weight = |[to, from]: &[Count; 2]| {
            (to.octets + from.octets, to.packets + from.packets, from.octets)
        };
        let busiest = ends.into_iter().max_by_key(|(end, counts)| (weight(counts), *end));
        let (filters, counts) = match busiest.filter(|own| weight(&own.1) > weight(&self.marked)) {
            Some((End::Hardware(mac), counts)) => {
                let mac = mac.map(|octet| format!("{octet:02x}")).join(":");
                ([format!("ether dst {mac}"), format!("ether src {mac}")], counts)
            }
            Some((End::Ip(ip), counts)) => {
                ([format!("dst host {ip}"), format!("src host {ip}")], counts)
            }
            None => (["inbound", "outbound"].map(String::from), self.marked),
        };
        for count in counts {
            rest.packets -= count.packets;
            rest.octets -= count.octets;
        }
        let mut split: Vec<_> = filters.map(Some).into_iter().zip(counts).collect();
        split.sort_by_key(|(_, count)| std::cmp::Reverse(count.octets));
        split.push((None, rest));
        split.retain(|(_, count)| count.packets > 0);
        split
    }
}
