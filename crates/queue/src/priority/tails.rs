//! A tail at given times from its Laplace transform F, to a relative error however small it is.
//!
//! The inversion integral is taken along a line Re s = σ near the saddle point of `exp(s t) F(s)`,
//! where its terms are not much larger than their sum. For a deep tail that is just right of the
//! decay rate -θ. The trapezoid rule makes it a Fourier series, whose partial sums are averaged. At
//! negative times the same series must give 0, and what it gives there measures its error.

use super::weights::{Complex, size};
use slotq_passage::crossing;
use slotq_passage::inversion::Estimate;
use slotq_pgf::{Result, Wide};
use std::f64::consts::{LN_2, PI};

/// Minus the logarithm of what is cut off: the later periods, and the ripple of the partial sums.
const CUT: f64 = 36.0;
/// The line lies where ln(exp(σ t) F(σ)) is this far above its least, which shortens the period.
const RISE: f64 = 2.0;
/// The least (σ + θ) t, and the most points tried from there on.
const NEAREST: f64 = 0.25;
const MAX_POINTS: usize = 200;
/// The times, over the one asked for, at which the series is checked.
const PROBES: [f64; 3] = [-1.0, -1.25, -1.5];
/// A series may serve times down to this share of its own.
const SHARED: f64 = 0.6;
/// The relative error at which no more terms or other lines are tried.
const TARGET: f64 = 1e-13;
const MAX_TERMS: usize = 20_000;

/// What is known of the modes of a tail, in a unit of time that brings all rates below 1.
#[derive(Clone, Copy)]
pub(super) struct Spectrum {
    /// The phases of the arrivals and services, and the lowest rate at which one is left.
    pub phases: usize,
    pub slowest: f64,
    /// 1 minus the load of the higher classes.
    pub slack: f64,
}

impl Spectrum {
    /// The highest ω t of a mode that may still swing at `time`: a series that stops short of one
    /// seems to have converged. A mode that falls faster than the tail by g has ω ≤ g n / π on a
    /// cycle of n phases (Dmitriev and Dynkin), and ω² ≤ 2 g times the rates (Gershgorin).
    fn reach(self, time: f64, decay: f64) -> f64 {
        let phases = self.phases as f64;
        let least_gap = (self.slowest * self.slack - decay) * (PI / phases).powi(2);
        if least_gap * time > CUT {
            return 0.0;
        }
        (CUT * phases / PI).min((3.0 * CUT * time).sqrt())
    }

    /// The relative error that the rounding of the rates leaves in a tail of about `exp(exponent)`.
    /// It changes the drift of the higher classes' work, which tells once that outweighs its spread.
    fn rounding(self, time: f64, exponent: f64) -> f64 {
        2.0 * f64::EPSILON * (1.0 + exponent.abs()) * self.slack.recip().min(1.0 + time.sqrt())
    }
}

/// The values of the transform at σ, σ + i step, σ + 2 i step, ….
struct Line {
    abscissa: f64,
    step: f64,
    values: Vec<Complex>,
}

impl Line {
    /// The partial sums for `exp(-σ t)` times the tail.
    fn sums(&self, time: f64) -> Vec<f64> {
        let mut sum = -0.5 * self.values[0].re;
        let partial = |(index, value): (usize, &Complex)| {
            let frequency = index as f64 * self.step;
            let angle = frequency * time;
            // The angle's rounding would cost two digits.
            let rest = Complex::new(1.0, frequency.mul_add(time, -angle));
            sum += (value * Complex::new(angle.cos(), angle.sin()) * rest).re;
            sum * self.step / PI
        };
        self.values.iter().enumerate().map(partial).collect()
    }
}

/// The mean of the last `width` of `sums` under a bell, which damps by exp(-CUT) every ripple that
/// turns by 2 CUT or more across it.
fn smoothed(sums: &[f64], width: usize) -> f64 {
    let (sums, mut total, mut weights) = (&sums[sums.len() - width..], 0.0, 0.0);
    let middle = sums[width / 2];
    for (index, sum) in sums.iter().enumerate() {
        let place = (2 * index + 1) as f64 / width as f64 - 1.0;
        let square = place * place;
        let weight = (-CUT * square / (1.0 + (1.0 - square).sqrt())).exp();
        (total, weights) = (total + weight * (sum - middle), weights + weight);
    }
    middle + total / weights
}

/// `exp(exponent)`, past the range of a double.
fn exp(exponent: f64) -> Wide {
    let twos = (exponent / LN_2).round();
    Wide::from(twos.mul_add(-LN_2, exponent).exp()).times_power_of_two(twos as i64)
}

/// The tail with a given transform, which fails where it diverges.
pub(super) struct Tails<F> {
    transform: F,
    spectrum: Spectrum,
    most_terms: usize,
}

impl<F: Fn(Complex) -> Result<Complex>> Tails<F> {
    /// Each series gets at most `most_terms` values of the transform.
    pub fn new(transform: F, spectrum: Spectrum, most_terms: usize) -> Self {
        Self { transform, spectrum, most_terms: most_terms.min(MAX_TERMS) }
    }

    fn real(&self, point: f64) -> Option<f64> {
        let value = (self.transform)(point.into()).ok()?.re;
        (value > 0.0 && value.is_finite()).then_some(value)
    }

    /// θ from below, to a small part of `1 / latest`.
    fn decay(&self, latest: f64) -> f64 {
        let close = 0.1 * NEAREST / latest;
        let sign = |rate: f64| {
            let converges = rate <= close || self.real(-rate).is_some();
            if converges { f64::INFINITY } else { f64::NEG_INFINITY }
        };
        let (low, high) = ((close, f64::INFINITY), (1.0, f64::NEG_INFINITY));
        let rate = if close < 1.0 { crossing(sign, low, high, close, 0.0) } else { 0.0 };
        if rate <= close { 0.0 } else { rate }
    }

    /// The line for `time`, with a step whose period leaves nothing of the tail to wrap around.
    fn line(&self, time: f64, decay: f64) -> Option<Line> {
        // Pairs of (σ + θ) t and the convex ln(exp((σ + θ) t) F(σ)).
        let (mut points, mut least) = (Vec::<(f64, f64)>::new(), f64::INFINITY);
        let mut distance = NEAREST;
        while points.last().is_none_or(|last| last.1 <= least + RISE) {
            if points.len() == MAX_POINTS {
                return None;
            }
            let height = distance + self.real(off_zero(distance / time - decay, time))?.ln();
            points.push((distance, height));
            (least, distance) = (least.min(height), distance + distance.sqrt());
        }
        let (after, before, height) = (points.pop()?, points.last()?, least + RISE);
        let distance = before.0 + (after.0 - before.0) * (height - before.1) / (after.1 - before.1);
        // Each point further left bounds the later tail, as in Chernoff's inequality.
        let periods = points.iter().map(|point| (CUT + point.1 - height) / (distance - point.0));
        let period = (periods.fold(f64::INFINITY, f64::min) + 2.5).max(4.0) * time;
        // With its last bits cleared, the step's multiples are exact.
        let step = f64::from_bits((2.0 * PI / period).to_bits() >> 16 << 16);
        Some(Line { abscissa: off_zero(distance / time - decay, time), step, values: Vec::new() })
    }

    /// The tail at `time`, from as many values on `line` as it needs.
    fn sum(&self, line: &mut Line, time: f64, decay: f64) -> Option<Estimate<Wide>> {
        let terms_for = |angle: f64| (angle / (line.step * time)).ceil() as usize;
        let width = terms_for(2.0 * CUT);
        let mut terms = terms_for((self.spectrum.reach(time, decay) + CUT).max(2.5 * CUT));
        if terms > self.most_terms {
            return None;
        }
        loop {
            for index in line.values.len()..terms {
                let point = Complex::new(line.abscissa, index as f64 * line.step);
                line.values.push((self.transform)(point).ok()?);
            }
            let sums = line.sums(time);
            let value = smoothed(&sums[..terms], width);
            let change = |fewer: usize| (value - smoothed(&sums[..terms - fewer], width)).abs();
            let cut = change(terms / 16).max(change(terms / 8));
            let probe = |share: f64| smoothed(&line.sums(share * time)[..terms], width).abs();
            let rounding = f64::EPSILON * line.step * size(line.values[0]);
            let noise = 2.0 * PROBES.map(probe).into_iter().fold(rounding, f64::max);
            if cut <= noise.max(TARGET * value) || terms == self.most_terms {
                let exponent = line.abscissa * time;
                let error = (cut + noise) / value + self.spectrum.rounding(time, exponent);
                let found = value > 0.0 && error < 1.0;
                return found.then(|| Estimate { value: Wide::from(value) * exp(exponent), error });
            }
            terms = (terms + terms / 4).min(self.most_terms);
        }
    }

    /// The tail at each of `times`, given its value at 0; `None` where nothing is found.
    pub fn at(&self, times: &[f64], at_zero: f64) -> Vec<Option<Estimate<Wide>>> {
        let mut order: Vec<usize> = (0..times.len()).collect();
        order.sort_by(|a, b| times[*b].total_cmp(&times[*a]));
        let latest = times.iter().copied().filter(|time| time.is_finite()).fold(0.0, f64::max);
        let (decay, mut tails) = (self.decay(latest), vec![None; times.len()]);
        // The last line, with the time that it was made for and its error there.
        let mut last: Option<(Line, f64, f64)> = None;
        for index in order.into_iter().filter(|index| times[*index].is_finite()) {
            let time = times[index];
            let mut inverted = || {
                if let Some((line, own, error)) = &mut last
                    && time >= SHARED * *own
                    && let Some(tail) = self.sum(line, time, decay)
                    && tail.error <= (2.0 * *error).clamp(TARGET, 5.0 * TARGET).max(*error)
                {
                    return Some(tail);
                }
                let mut line = self.line(time, decay)?;
                let tail = self.sum(&mut line, time, decay)?;
                last = Some((line, time, tail.error));
                Some(tail)
            };
            // No hazard rate is above 1, so by `time` the tail has fallen by less than that share.
            let early = (time < 1.0).then(|| Estimate { value: at_zero.into(), error: time });
            let tail = if time > f64::EPSILON { inverted() } else { None };
            tails[index] = tail.into_iter().chain(early).min_by(|a, b| a.error.total_cmp(&b.error));
        }
        tails
    }
}

/// The transforms divide by their point, which therefore must not be 0.
fn off_zero(point: f64, time: f64) -> f64 {
    if point == 0.0 { 1e-3 / time } else { point }
}
