//! Integrals of functions whose logarithm is concave, to a double's digits at any magnitude.

use slotq_pgf::Wide;
use std::f64::consts::{LN_2, PI};
use std::ops::{Add, Mul};
use std::sync::LazyLock;

const NODES: usize = 16;
/// What lies this far below the peak, in the logarithm, is left out.
pub(super) const DEPTH: f64 = 60.0;
/// A rule that halving changes by this share has, once halved, no error that a double shows.
const SETTLED: f64 = 1e-10;
const MAX_HALVINGS: usize = 12;
/// A peak that is narrower than this is so nearly Gaussian that the trapezoid rule is exact.
const NARROW: f64 = 0.12;

/// The nodes and weights of Gauss and Legendre on [-1, 1], by Newton's method.
static RULE: LazyLock<[(f64, f64); NODES]> = LazyLock::new(|| {
    let order = NODES as f64;
    std::array::from_fn(|index| {
        let (mut x, mut slope) = ((PI * (index as f64 + 0.75) / (order + 0.5)).cos(), 0.0);
        for _ in 0..8 {
            let next =
                |(before, own), n: f64| (own, ((2.0 * n - 1.0) * x * own - (n - 1.0) * before) / n);
            let (before, own) = (1..=NODES).map(|n| n as f64).fold((0.0, 1.0), next);
            slope = order * (x * own - before) / (x * x - 1.0);
            x -= own / slope;
        }
        (x, 2.0 / ((1.0 - x * x) * slope * slope))
    })
});

/// Gauss's rule on one panel.
pub(super) fn panel<T>(function: impl Fn(f64) -> T, low: f64, high: f64) -> T
where
    T: Default + Add<Output = T> + Mul<f64, Output = T>,
{
    let (middle, half) = ((low + high) / 2.0, (high - low) / 2.0);
    RULE.iter()
        .fold(T::default(), |sum, (x, weight)| sum + function(middle + half * x) * (weight * half))
}

fn adaptive(
    function: &dyn Fn(f64) -> f64,
    (low, high): (f64, f64),
    whole: f64,
    scale: f64,
    depth: usize,
) -> f64 {
    let middle = (low + high) / 2.0;
    let halves =
        [(low, middle), (middle, high)].map(|ends| (ends, panel(function, ends.0, ends.1)));
    let sum = halves[0].1 + halves[1].1;
    if (sum - whole).abs() <= SETTLED * sum + 1e-18 * scale || depth == MAX_HALVINGS {
        return sum;
    }
    halves.iter().map(|&(ends, own)| adaptive(function, ends, own, scale, depth + 1)).sum()
}

/// The exponential, beyond a double's range too.
pub(super) fn wide_exp(exponent: f64) -> Wide {
    if exponent.abs() < 600.0 {
        return exponent.exp().into();
    }
    let twos = (exponent / LN_2).floor();
    if twos > -1e15 {
        Wide::from((exponent - twos * LN_2).exp()).times_power_of_two(twos as i64)
    } else {
        Wide::ZERO
    }
}

/// A function by its logarithm, which is concave between two ends.
pub(super) struct Peak<F> {
    ln: F,
    ends: (f64, f64),
    mode: f64,
    top: f64,
}

impl<F: Fn(f64) -> f64> Peak<F> {
    /// Finds the highest point, by golden sections of a bracket around `guess`.
    pub fn new(ln: F, ends: (f64, f64), guess: f64) -> Self {
        let (start, within) = (guess.clamp(ends.0, ends.1), |y: f64| y.clamp(ends.0, ends.1));
        let [mut low, mut high] = [-1.0, 1.0].map(|way| {
            let (mut step, mut last) = (0.01, (start, ln(start)));
            loop {
                let next = within(last.0 + way * step);
                match ln(next) {
                    value if value > last.1 => (last, step) = ((next, value), 2.0 * step),
                    _ => return next,
                }
            }
        });
        let inner = |from: f64, to: f64| from + 0.381_966_011_250_105 * (to - from);
        let mut best = Some(inner(low, high))
            .map(|y| (y, ln(y)))
            .filter(|own| own.1 > ln(start))
            .unwrap_or((start, ln(start)));
        let mut sides = [ln(low), ln(high)];
        while best.1 - sides[0].min(sides[1]) > 0.01 && high - low > 1e-13 * (1.0 + best.0.abs()) {
            let is_above = high - best.0 > best.0 - low;
            let y = inner(best.0, if is_above { high } else { low });
            let mut other = (y, ln(y));
            if other.1 > best.1 {
                std::mem::swap(&mut other, &mut best);
            }
            if other.0 > best.0 { (high, sides[1]) = other } else { (low, sides[0]) = other }
        }
        Self { ln, ends, mode: best.0, top: best.1 }
    }

    /// A step, of at most 1, over which the function falls by no more than e to either side.
    fn width(&self) -> f64 {
        let falls = |y: f64| self.top - (self.ln)(y.clamp(self.ends.0, self.ends.1)) > 1.0;
        let mut widths = std::iter::successors(Some(1.0), |width| Some(width / 2.0)).take(50);
        widths.find(|width| !falls(self.mode - width) && !falls(self.mode + width)).unwrap_or(1e-15)
    }

    /// Points from `start` outwards, each twice as far as the last, until nothing is left.
    fn outwards(&self, start: f64, first: f64) -> Vec<f64> {
        let mut points = vec![start];
        for way in [-1.0, 1.0] {
            for step in std::iter::successors(Some(first), |step| Some(step * 2.0)).take(120) {
                let y = (start + way * step).clamp(self.ends.0, self.ends.1);
                points.push(y);
                let is_past = way * (y - self.mode) > 0.0 && (self.ln)(y) < self.top - DEPTH;
                if is_past || y == if way < 0.0 { self.ends.0 } else { self.ends.1 } {
                    break;
                }
            }
        }
        points
    }

    /// An interval outside of which the function is negligible.
    pub fn span(&self) -> (f64, f64) {
        let points = self.outwards(self.mode, self.width()).into_iter();
        points.fold((self.mode, self.mode), |(low, high), y| (low.min(y), high.max(y)))
    }

    /// The trapezoid rule, if the peak is narrow and clear of the ends.
    fn by_trapezoids(&self, width: f64) -> Option<f64> {
        let at = |y: f64| (self.ends.0 < y && y < self.ends.1).then(|| (self.ln)(y) - self.top);
        let deviation = width / (-at(self.mode - width)? - at(self.mode + width)?).sqrt();
        let (step, mut sum) = (Some(deviation / 1.6).filter(|_| deviation < NARROW)?, 1.0);
        for way in [-step, step] {
            let mut count = 1.0;
            while let Some(ln) = Some(at(self.mode + way * count)?).filter(|ln| *ln > -42.0) {
                (sum, count) = (sum + ln.exp(), Some(count + 1.0).filter(|own| *own < 40.0)?);
            }
        }
        Some(sum * step)
    }

    /// The integral. `edge` is a place where the function may bend sharply, with the width of that.
    pub fn integral(&self, edge: Option<(f64, f64)>) -> Wide {
        if !self.top.is_finite() || self.ends.0 >= self.ends.1 {
            return Wide::ZERO;
        }
        let width = self.width();
        let sum = edge.map_or_else(|| self.by_trapezoids(width), |_| None).unwrap_or_else(|| {
            let mut points = self.outwards(self.mode, width);
            let edge = edge.filter(|(at, _)| (self.ends.0..self.ends.1).contains(at));
            points.extend(edge.into_iter().flat_map(|(at, first)| self.outwards(at, first)));
            points.sort_by(f64::total_cmp);
            let function = |y| ((self.ln)(y) - self.top).exp();
            let part = |ends: &[f64]| {
                adaptive(&function, (ends[0], ends[1]), panel(function, ends[0], ends[1]), width, 0)
            };
            points.windows(2).filter(|ends| ends[0] < ends[1]).map(part).sum()
        });
        wide_exp(self.top) * Wide::from(sum)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn eulers_integral_is_right_for_wide_narrow_and_cut_peaks() {
        let all = (f64::NEG_INFINITY, f64::INFINITY);
        let gamma =
            |shape: f64, ends| Peak::new(|y: f64| shape * y - y.exp(), ends, 0.0).integral(None);
        let factorial: f64 = (1..150).map(f64::from).product();
        for (found, value) in [
            (gamma(0.5, all), PI.sqrt()),
            (gamma(0.001, all), 999.423_772_484_595_5),
            (gamma(150.0, all), factorial),
            (gamma(1.0, (300f64.ln(), f64::INFINITY)), (-300f64).exp()),
        ] {
            assert!((found.to_f64() / value - 1.0).abs() < 5e-13, "{found}, not {value}");
        }
    }
}
