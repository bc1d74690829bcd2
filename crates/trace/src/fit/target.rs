//! What a model has to match: the replay's delays, over loads around the link's own.

use super::buffers::{self, Need};
use super::sizes::Sizes;
use super::spectral::{Overflow, Prediction};
use super::traffic::Traffic;
use crate::Buffer;
use crate::capture::{Packet, duration, octets};
use crate::link::send;
use crate::replay::quantiles;
use slotq_pgf::Rational;
use std::ops::RangeInclusive;

/// The loads near the link's: the factor on its odds, load / (1 - load), and the weight in the fit.
/// Around 0.5 they are 0.2, 0.3, … 0.8.
const NEAR: [(f64, f64); 7] = [
    (1.0 / 4.0, 0.4),
    (3.0 / 7.0, 1.0),
    (2.0 / 3.0, 0.8),
    (1.0, 1.5),
    (3.0 / 2.0, 0.8),
    (7.0 / 3.0, 1.0),
    (4.0, 0.4),
];
/// Loads that keep the model sensible on a much slower or faster link.
const FAR: [(f64, f64); 5] = [(0.03, 0.15), (0.1, 0.2), (0.3, 0.4), (0.5, 0.4), (0.7, 0.4)];
/// The levels of the quantiles that are matched, with their weights against the mean's 1.
const QUANTILES: [(f64, f64); 3] = [(0.9, 0.12), (0.99, 0.35), (0.999, 0.12)];
/// A capture's delays end abruptly, and a model's tail off. A quantile that misses by more than this
/// counts by its miss and not by the square, so that it does not drag the mean along.
const TAIL_IN_REACH: f64 = 0.15;
/// A quantile with fewer packets above it is noise.
const FEWEST_ABOVE: f64 = 3.0;

/// The logarithms of the model's figures over the replay's that a strict target allows, and the
/// weight of passing them. They leave a margin within 5%, 30% and 25% for the loads in between and
/// for the errors of the quick routes.
const MEAN_BOUND: Bound = Bound { allowed: -0.037..=0.037, weight: 8.0, reach: f64::INFINITY };
const TAIL_BOUND: Bound = Bound { allowed: -0.2..=0.205, weight: 1.3, reach: 0.1 };
const BUFFER_BOUND: Bound = Bound { allowed: -0.21..=0.16, weight: 1.3, reach: 0.1 };
/// The bound on the tail is for the quantile that leaves less than this above it.
const FAR_TAIL: f64 = 0.002;
/// The quick route's loss is corrected with a buffer of at most so many of the largest packets. Its
/// error comes from the packets at the buffer's end, so it is the same in longer ones.
const CORRECTED_PACKETS: f64 = 32.0;
/// The usual loads of a link, at which the bounds hold too if they are near its own.
const USUAL_LOADS: RangeInclusive<f64> = 0.25..=0.76;

struct Bound {
    allowed: RangeInclusive<f64>,
    weight: f64,
    reach: f64,
}

impl Bound {
    /// By how much the logarithm `miss` passes this bound.
    fn excess(&'static self, miss: f64) -> (&'static Self, f64) {
        (self, miss - miss.clamp(*self.allowed.start(), *self.allowed.end()))
    }
}

/// The residuals of a model, and by how much it passes each bound of a strict target.
type Misses = (Vec<f64>, Vec<(&'static Bound, f64)>);

/// About `miss` within `reach`, and beyond that a value whose square grows as `miss` does.
fn softened(miss: f64, reach: f64) -> f64 {
    miss / (miss / reach).hypot(1.0).sqrt()
}

/// The model in full, for correcting the quick routes.
pub(super) trait Solver {
    /// The mean delay at a load, in mean gaps.
    fn mean(&self, traffic: &Traffic, load: f64) -> Option<f64>;
    /// The loss on the link itself, with a buffer of so many octets.
    fn loss(&self, traffic: &Traffic, octets: f64) -> Option<f64>;
}

/// The load whose odds are `factor` times those of `load`.
pub(super) fn shifted(load: f64, factor: f64) -> f64 {
    factor * load / (1.0 - load + factor * load)
}

/// The delays of one replay, in mean gaps.
#[derive(Clone)]
struct Point {
    load: f64,
    weight: f64,
    /// Whether the bounds hold at this load.
    is_bounded: bool,
    mean: f64,
    /// The tail above each quantile, its weight, and the delay.
    quantiles: Vec<(f64, f64, f64)>,
}

#[derive(Clone)]
pub(super) struct Target {
    pub packets: f64,
    /// In seconds.
    pub mean_gap: f64,
    /// The link's own load.
    pub load: f64,
    pub sizes: Sizes,
    relative_sizes: Vec<(f64, f64)>,
    points: Vec<Point>,
    pub needs: Vec<Need>,
    /// The mean gaps that an octet takes on the link itself.
    octet_time: f64,
    /// The true loss over that of the quick route.
    loss_factor: f64,
    /// Whether passing a bound counts.
    is_strict: bool,
}

impl Target {
    /// The packets must have a duration and at least one octet, and the load be below 1.
    pub fn new(packets: &[Packet], load: f64) -> Self {
        let (count, bit_rate) = (packets.len() as f64, bit_rate(packets));
        let mean_gap = duration(packets) / count;
        // Near load 1 a capture ends before its queue has settled, so other such loads count less.
        let settled = |other: f64| if other > load { (5.0 * (1.0 - other)).min(1.0) } else { 1.0 };
        let near = NEAR.map(|(factor, weight)| (shifted(load, factor), weight));
        let is_far = |(other, _): &(f64, f64)| !(0.9 * near[0].0..near[6].0).contains(other);
        let mut delays = Vec::with_capacity(packets.len());
        let point = |(other, weight): (f64, f64)| {
            let link_rate = bit_rate / other;
            delays.clear();
            send(packets, link_rate, Buffer::Unbounded, |_, backlog| {
                delays.push(8.0 * backlog / link_rate / mean_gap);
            });
            let mean = delays.iter().sum::<f64>() / count;
            let matched = |(level, delay): (Rational, f64)| {
                let level = level.to_f64();
                let (_, weight) = QUANTILES.iter().find(|wanted| wanted.0 == level)?;
                let counts = (1.0 - level) * count >= FEWEST_ABOVE && delay > 0.0;
                counts.then_some((1.0 - level, *weight, delay))
            };
            let quantiles = quantiles(&mut delays).into_iter().filter_map(matched).collect();
            let is_bounded = (near[1].0..=near[5].0).contains(&other)
                || (near[0].0..=near[6].0).contains(&other) && USUAL_LOADS.contains(&other);
            Point { load: other, weight: weight * settled(other), is_bounded, mean, quantiles }
        };
        let mut points: Vec<Point> =
            near.into_iter().chain(FAR.into_iter().filter(is_far)).map(point).collect();
        let norm = points.iter().map(|point| point.weight.powi(2)).sum::<f64>().sqrt();
        points.iter_mut().for_each(|point| point.weight /= norm);
        let sizes = Sizes::of(packets);
        Self {
            packets: count,
            mean_gap,
            load,
            relative_sizes: sizes.relative(),
            sizes,
            points,
            needs: buffers::replayed(packets, bit_rate / load),
            octet_time: 8.0 * load / bit_rate / mean_gap,
            loss_factor: 1.0,
            is_strict: false,
        }
    }

    pub fn strict(&self) -> Self {
        Self { is_strict: true, ..self.clone() }
    }

    /// The weighted logarithms of the model's delays over the replay's; if the target is strict,
    /// followed by how far the model passes each bound.
    pub fn residuals(&self, traffic: &Traffic) -> Option<Vec<f64>> {
        let (mut residuals, beyond) = self.misses(traffic)?;
        let weighted =
            |(bound, excess): (&Bound, f64)| bound.weight * softened(excess, bound.reach);
        residuals.extend(beyond.into_iter().map(weighted));
        Some(residuals)
    }

    /// How far the model passes the bounds of a strict target, in all.
    pub fn excess(&self, traffic: &Traffic) -> f64 {
        let norm = |(_, beyond): Misses| beyond.iter().map(|own| own.1).fold(0.0, f64::hypot);
        self.misses(traffic).map_or(f64::INFINITY, norm)
    }

    fn misses(&self, traffic: &Traffic) -> Option<Misses> {
        let (mut residuals, mut beyond) = (Vec::with_capacity(7 * self.points.len()), Vec::new());
        for point in &self.points {
            let is_bounded = self.is_strict && point.is_bounded;
            let model = Prediction::new(traffic, &self.relative_sizes, point.load)?;
            let miss = (model.mean / point.mean).ln();
            residuals.push(point.weight * miss);
            beyond.extend(is_bounded.then(|| MEAN_BOUND.excess(miss)));
            for &(tail, weight, delay) in &point.quantiles {
                let miss = (model.quantile(tail) / delay).ln();
                residuals.push(point.weight * weight * softened(miss, TAIL_IN_REACH));
                beyond.extend((is_bounded && tail < FAR_TAIL).then(|| TAIL_BOUND.excess(miss)));
            }
        }
        if self.is_strict
            && let Some(loss) = self.quick_loss(traffic)
        {
            for need in &self.needs {
                beyond.push(BUFFER_BOUND.excess(need.miss(&loss)?.0));
            }
        }
        Some((residuals, beyond))
    }

    /// The loss on the link itself with so many octets of buffer, by the quick route if there is one.
    pub fn quick_loss(&self, traffic: &Traffic) -> Option<impl Fn(f64) -> Option<f64>> {
        let overflow = (traffic.batch == 1 && !self.needs.is_empty())
            .then(|| Overflow::new(traffic, &self.relative_sizes, self.load))?;
        Some(move |octets: f64| Some(self.loss_factor * overflow.loss(octets * self.octet_time)?))
    }

    /// This target, moved by what the quick routes get wrong about `traffic`.
    pub fn corrected(&self, traffic: &Traffic, solver: &impl Solver) -> Self {
        let mut corrected = self.clone();
        let is_exact = traffic.pacing * traffic.batch == 1;
        for point in corrected.points[..NEAR.len()].iter_mut().filter(|_| !is_exact) {
            let quick = Prediction::new(traffic, &self.relative_sizes, point.load);
            if let Some((quick, mean)) = quick.zip(solver.mean(traffic, point.load)) {
                point.mean *= quick.mean / mean;
            }
        }
        if self.is_strict
            && let Some(quick) = self.quick_loss(traffic)
        {
            let largest = self.sizes.largest();
            let octets =
                (self.needs[0].octets as f64).clamp(largest, CORRECTED_PACKETS * largest).ceil();
            if let Some((quick, loss)) = quick(octets).zip(solver.loss(traffic, octets)) {
                corrected.loss_factor *= loss / quick;
            }
        }
        corrected
    }

    /// The error that chance alone gives the right model, below which more bursts fit only noise.
    pub fn noise(&self) -> f64 {
        (0.015 + 4.0 / self.packets.sqrt()).min(0.04)
    }

    /// The shortest and the longest mean delay, which span the time scales that the link feels.
    pub fn time_scales(&self) -> (f64, f64) {
        let means = self.points.iter().map(|point| point.mean);
        (means.clone().fold(f64::INFINITY, f64::min), means.fold(0.0, f64::max))
    }
}

pub(super) fn bit_rate(packets: &[Packet]) -> f64 {
    8.0 * octets(packets) as f64 / duration(packets)
}
