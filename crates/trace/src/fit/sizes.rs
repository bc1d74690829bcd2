//! A capture's packet sizes, as a few multiples of one unit. The solvers' work on delay quantiles
//! grows with the number of sizes and with the units in the largest.

use crate::capture::{Packet, octets};

const MAX_CLASSES: usize = 4;
const MAX_UNITS: u32 = 16;
const BINS: usize = 512;
/// The share of the sizes' mean square that grouping, and then rounding, may lose.
const TOLERANCE: f64 = 1e-3;

#[derive(Clone, Debug)]
pub(super) struct Sizes {
    /// In octets. It is set last, to give the capture's mean size.
    pub unit: f64,
    /// Each size in units, ascending, with its share of the packets.
    pub classes: Vec<(u32, f64)>,
}

/// Some packets: their share of all, and that share times their mean size.
#[derive(Clone, Copy, Default)]
struct Group {
    share: f64,
    octets: f64,
}

impl Group {
    fn mean(self) -> f64 {
        self.octets / self.share
    }

    /// The mean square that is lost by giving both groups one size (Ward's criterion).
    fn cost_of_joining(self, other: Self) -> f64 {
        (self.mean() - other.mean()).powi(2) * self.share * other.share / (self.share + other.share)
    }
}

impl Sizes {
    /// The packets must hold at least one octet.
    pub fn of(packets: &[Packet]) -> Self {
        let largest = f64::from(packets.iter().map(|packet| packet.size()).max().unwrap_or(1));
        let (mut groups, share) = (vec![Group::default(); BINS + 1], 1.0 / packets.len() as f64);
        for size in packets.iter().map(|packet| f64::from(packet.size())) {
            let group = &mut groups[(size / largest * BINS as f64) as usize];
            group.share += share;
            group.octets += share * size;
        }
        groups.retain(|group| group.share > 0.0);
        let allowed = TOLERANCE * groups.iter().map(|g| g.octets * g.mean()).sum::<f64>();
        while let Some((index, cost)) = (groups.windows(2))
            .map(|pair| pair[0].cost_of_joining(pair[1]))
            .enumerate()
            .min_by(|a, b| a.1.total_cmp(&b.1))
            && (groups.len() > MAX_CLASSES || cost < allowed)
        {
            let next = groups.remove(index + 1);
            groups[index].share += next.share;
            groups[index].octets += next.octets;
        }

        let (mean, top) = (octets(packets) as f64 * share, groups[groups.len() - 1].mean());
        let rounded = |most: u32| {
            let units = |group: &Group| (group.mean() / top * f64::from(most)).round().max(1.0);
            let unit = mean / groups.iter().map(|group| group.share * units(group)).sum::<f64>();
            let error = groups.iter().map(|g| g.share * (units(g) * unit - g.mean()).powi(2));
            let classes = groups.iter().map(|group| (units(group) as u32, group.share)).collect();
            (error.sum::<f64>().max(allowed), Self { unit, classes })
        };
        let better =
            |best: (f64, Self), next: (f64, Self)| if next.0 < best.0 { next } else { best };
        let mut sizes = (2..=MAX_UNITS).map(rounded).fold(rounded(1), better).1;
        sizes.classes.dedup_by(|later, earlier| {
            let same = later.0 == earlier.0;
            earlier.1 += if same { later.1 } else { 0.0 };
            same
        });
        sizes
    }

    /// Octets that hold the largest size, however the file rounds the unit.
    pub fn largest(&self) -> f64 {
        self.classes.last().map_or(1.0, |class| f64::from(class.0)) * self.unit * (1.0 + 1e-6)
    }

    /// Each size over the mean, with its share.
    pub fn relative(&self) -> Vec<(f64, f64)> {
        let mean: f64 = self.classes.iter().map(|&(units, share)| f64::from(units) * share).sum();
        self.classes.iter().map(|&(units, share)| (f64::from(units) / mean, share)).collect()
    }
}
