//! What a model has to match: the replay's delays, over loads around the link's own.

use super::sizes::Sizes;
use super::spectral::Prediction;
use super::traffic::Traffic;
use crate::Buffer;
use crate::capture::{Packet, duration, octets};
use crate::replay::{quantiles, send};
use slotq_pgf::Rational;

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

/// The load whose odds are `factor` times those of `load`.
pub(super) fn shifted(load: f64, factor: f64) -> f64 {
    factor * load / (1.0 - load + factor * load)
}

/// The delays of one replay, in mean gaps.
#[derive(Clone)]
struct Point {
    load: f64,
    weight: f64,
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
            Point { load: other, weight: weight * settled(other), mean, quantiles }
        };
        let mut points: Vec<Point> =
            near.into_iter().chain(FAR.into_iter().filter(is_far)).map(point).collect();
        let norm = points.iter().map(|point| point.weight.powi(2)).sum::<f64>().sqrt();
        points.iter_mut().for_each(|point| point.weight /= norm);
        let sizes = Sizes::of(packets);
        Self { packets: count, mean_gap, load, relative_sizes: sizes.relative(), sizes, points }
    }

    /// The weighted logarithms of the model's delays over the replay's.
    pub fn residuals(&self, traffic: &Traffic) -> Option<Vec<f64>> {
        let mut residuals = Vec::with_capacity(5 * self.points.len());
        for point in &self.points {
            let model = Prediction::new(traffic, &self.relative_sizes, point.load)?;
            residuals.push(point.weight * (model.mean / point.mean).ln());
            residuals.extend(point.quantiles.iter().map(|&(tail, weight, delay)| {
                let miss = (model.quantile(tail) / delay).ln();
                point.weight * weight * miss / (miss / TAIL_IN_REACH).hypot(1.0).sqrt()
            }));
        }
        Some(residuals)
    }

    /// This target with its means moved by what the quick route gets wrong about `traffic`, given
    /// the true mean delay at each load.
    pub fn corrected(&self, traffic: &Traffic, true_mean: impl Fn(f64) -> Option<f64>) -> Self {
        let mut corrected = self.clone();
        for point in &mut corrected.points[..NEAR.len()] {
            let quick = Prediction::new(traffic, &self.relative_sizes, point.load);
            if let Some((quick, mean)) = quick.zip(true_mean(point.load)) {
                point.mean *= quick.mean / mean;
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
