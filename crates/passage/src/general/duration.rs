//! A random time of mean 1, known by its density.

use super::quadrature::{Peak, panel};
use crate::inversion::Complex;
use slotq_pgf::Wide;

/// The most that the transform's integrand turns, in radians, within one panel.
const TURN: f64 = 14.0;
/// Where exp(-s t) has fallen by this, in the logarithm, it counts as 0.
const DAMPED: f64 = 40.0;
/// The panels into which the span of the density is cut at the least.
const PANELS: f64 = 32.0;

/// The law of a time S of mean 1.
pub trait Density: std::fmt::Debug + Send + Sync {
    /// The logarithm of the density of ln S, up to a constant. It must be concave.
    fn ln_density(&self, y: f64) -> f64;

    /// The range of ln S.
    fn support(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    /// The bound on the r for which E[exp(r S)] is finite; 0 for a heavy tail.
    fn abscissa(&self) -> f64 {
        0.0
    }

    /// 1 - E[exp(-s S)] in closed form, which a law must give unless its tail is heavy.
    fn complement_transform(&self, _s: Complex) -> Option<Complex> {
        None
    }
}

/// exp(z) - 1, with its digits near 0.
pub fn exp_m1(z: Complex) -> Complex {
    let (sine, cosine) = (z.im / 2.0).sin_cos();
    let (grown, versine) = (z.re.exp_m1(), 2.0 * sine * sine);
    Complex::new(grown * (1.0 - versine) - versine, z.re.exp() * 2.0 * sine * cosine)
}

/// ln(1 + z), with its digits near 0.
pub fn ln_1p(z: Complex) -> Complex {
    let modulus = match z.re > -0.5 {
        true => (z.re * (2.0 + z.re) + z.im * z.im).ln_1p() / 2.0,
        false => (1.0 + z.re).hypot(z.im).ln(),
    };
    Complex::new(modulus, z.im.atan2(1.0 + z.re))
}

/// A density, with what every use of it needs.
#[derive(Debug)]
pub struct Duration {
    /// The density.
    pub density: Box<dyn Density>,
    mass: Wide,
    /// The range of ln S that is not negligible.
    span: (f64, f64),
}

impl Duration {
    /// The time that has this density.
    pub fn new(density: Box<dyn Density>) -> Self {
        let peak = Peak::new(|y| density.ln_density(y), density.support(), 0.0);
        let (mass, span) = (peak.integral(None), peak.span());
        Self { density, mass, span }
    }

    /// E[f(ln S)], for the f whose concave logarithm is `ln`. The product with the density is
    /// highest near `guess`, and f may bend sharply at an `edge`.
    pub(super) fn mean_of(
        &self,
        ln: impl Fn(f64) -> f64,
        guess: f64,
        edge: Option<(f64, f64)>,
    ) -> Wide {
        let product = |y| ln(y) + self.density.ln_density(y);
        Peak::new(product, self.density.support(), guess).integral(edge) / self.mass
    }

    /// P(S > `time`).
    pub fn survival(&self, time: f64) -> Wide {
        let (low, high) = self.density.support();
        let ends = (time.ln().clamp(low, high), high);
        Peak::new(|y| self.density.ln_density(y), ends, 0.0).integral(None) / self.mass
    }

    /// 1 - E[exp(-s S)].
    pub fn complement_transform(&self, s: Complex) -> Complex {
        if let Some(closed) = self.density.complement_transform(s) {
            return closed;
        }
        let (mut y, end) = (self.span.0, self.span.1.min((DAMPED / s.re).ln()));
        let (widest, scale) = (((self.span.1 - y) / PANELS).min(1.0), self.mass.ln());
        let mut sum = Complex::from(self.survival(end.max(y).exp()).to_f64());
        while y < end {
            let step = (TURN / (s.re.hypot(s.im) * y.exp())).ln_1p().min(widest);
            let next = (y + step).min(end);
            let lost = |y: f64| -exp_m1(-s * y.exp()) * (self.density.ln_density(y) - scale).exp();
            (sum, y) = (sum + panel(lost, y, next), next);
        }
        sum
    }
}
