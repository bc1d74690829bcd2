//! The tails of a wait that is known by its transform, and of that wait and an independent service.

use super::duration::Duration;
use super::quadrature::wide_exp;
use crate::inversion::{Complex, Estimate, Inversion};
use slotq_pgf::{Result, Wide};

/// Quantiles that leave more than this are found well enough without a tilt.
const TILTED_BELOW: f64 = 5e-4;
const SECTIONS: usize = 24;

/// A wait W, and the service S that follows it.
pub struct Tails<'a> {
    /// The law of S.
    pub service: &'a Duration,
    /// E[exp(-s W); W > 0], given s and 1 - E[exp(-s S)].
    pub transform: &'a dyn Fn(Complex, Complex) -> Result<Complex>,
    /// P(W > 0) and P(W = 0).
    pub shares: [f64; 2],
    /// The bound on the r for which E[exp(r (W + S))] is finite.
    pub abscissa: f64,
    /// The absolute error of the transform near 0.
    pub noise: f64,
    /// A typical delay.
    pub scale: f64,
    /// The most values of the transform for one series.
    pub most_terms: usize,
}

impl Tails<'_> {
    /// The transform of the wait, or of the `whole` delay, over those who wait.
    fn of_waiting(&self, s: Complex, whole: bool) -> Result<Complex> {
        let lost = self.service.complement_transform(s);
        let wait = (self.transform)(s, lost)?;
        Ok(if whole { wait * (1.0 - lost) } else { wait })
    }

    /// The r at which `bound(r, ln E[exp(r X)])` is least, with that bound: Chernoff's.
    fn saddle(&self, whole: bool, bound: impl Fn(f64, f64) -> f64) -> (f64, f64) {
        let at = |r: f64| match self.of_waiting((-r).into(), whole) {
            // Far below overflow, so that sums of such terms stay finite.
            Ok(own) if own.re > 0.0 && own.re < 1e200 => bound(r, own.re.ln()),
            _ => f64::INFINITY,
        };
        let (mut low, mut high) = (0.0, self.abscissa);
        if high.is_infinite() {
            high = 1.0 / self.scale;
            while high < 1e9 && at(2.0 * high) < at(high) {
                high *= 2.0;
            }
            high *= 2.0;
        }
        for _ in 0..if high > 0.0 { SECTIONS } else { 0 } {
            let [near, far] = [0.4, 0.6].map(|share| low + share * (high - low));
            if at(near) <= at(far) { high = far } else { low = near }
        }
        (low, if low > 0.0 { at(low) } else { f64::INFINITY })
    }

    fn inversion(
        &self,
        whole: bool,
        scale: f64,
        shift: f64,
    ) -> Inversion<'_, impl Fn(Complex) -> Result<Complex>> {
        let tail = move |s: Complex| Ok((self.shares[0] - self.of_waiting(s, whole)?) / s);
        let mut inversion = Inversion::new(tail, scale, self.most_terms);
        (inversion.shift, inversion.noise) = (shift, self.noise);
        inversion
    }

    /// P(W > `time`), or that of the `whole` delay; `None` if not one digit of it is found.
    pub fn above(&self, time: f64, whole: bool) -> Option<Estimate<Wide>> {
        if time == 0.0 {
            let value = if whole { Wide::ONE } else { self.shares[0].into() };
            return Some(Estimate { value, error: 0.0 });
        }
        let at_once = if whole {
            self.service.survival(time) * Wide::from(self.shares[1])
        } else {
            Wide::ZERO
        };
        if self.shares[0] == 0.0 {
            return Some(Estimate { value: at_once, error: 0.0 });
        }
        let (shift, _) = self.saddle(whole, |r, ln| ln - r * time);
        let (tail, error) = self.inversion(whole, 1.4 * time, shift).tilted_tail(time).ok()?;
        let [tail, error] = [tail, error].map(|own| Wide::from(own) * wide_exp(-shift * time));
        let value = (at_once + tail).min(Wide::ONE);
        (error * Wide::from(10.0) < value)
            .then(|| Estimate { value, error: (error / value).to_f64() })
    }

    /// The delays that are exceeded with these chances; `None` where not one digit is found.
    pub fn quantiles(&self, chances: impl Iterator<Item = f64>) -> Vec<Option<Estimate>> {
        let at_once = |time: f64| self.shares[1] * self.service.survival(time).to_f64();
        let mut plain = self.inversion(true, self.scale, 0.0);
        plain.known = Some(&at_once);
        let one = |chance: f64| {
            if chance > TILTED_BELOW || self.abscissa == 0.0 || self.shares[0] <= chance {
                return plain.quantile(chance).ok()?;
            }
            let (shift, time) = self.saddle(true, |r, ln| (ln - chance.ln()) / r);
            let mut tilted = self.inversion(true, time.min(1e100) / -chance.ln(), shift);
            tilted.known = Some(&at_once);
            tilted.quantile(chance).ok()?
        };
        chances.map(one).collect()
    }
}
