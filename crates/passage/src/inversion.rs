//! Tails and quantiles from the Laplace transform of a tail.
//!
//! The tail, damped by exp(-a t), is summed as a Fourier series of period 2T, and Wynn's epsilon
//! algorithm speeds the sum up. The transform is needed only right of the imaginary axis, where it
//! has no singularities whatever the model. One series serves all t from T/4 to T/2.

use crate::quantile::reaching_near;
use slotq_pgf::{Error, Result};
use std::collections::BTreeMap;
use std::f64::consts::PI;

/// A complex number.
pub type Complex = nalgebra::Complex<f64>;

/// Within a factor of 1.5 of the modulus, and never below it.
pub fn size(value: Complex) -> f64 {
    value.re.abs() + value.im.abs()
}

/// a T. The later periods add less than exp(-2 a T) of the tail, and rounding grows by exp(a t).
const DAMPING: f64 = 13.0;
const FIRST_TERMS: usize = 20;
const MAX_TERMS: usize = 600;
/// The most partial sums that are extrapolated.
const WINDOW: usize = 31;
/// The relative error of the tail at which no more terms are taken.
const TARGET: f64 = 2e-10;
/// The relative error at which the search for a quantile ends; the tail's own is larger.
const TOLERANCE: f64 = 1e-12;

/// A number, and an estimate of its relative error.
#[derive(Clone, Copy)]
pub struct Estimate<T = f64> {
    /// The number.
    pub value: T,
    /// Its relative error.
    pub error: f64,
}

/// The limit of the last partial `sums`: the even column of the epsilon table that moves least.
fn limit(sums: &[Complex]) -> f64 {
    let mut column = sums[sums.len().saturating_sub(WINDOW)..].to_vec();
    let mut before = vec![Complex::default(); column.len()];
    let (mut best, mut least) = (f64::NAN, f64::INFINITY);
    while let [.., earlier, previous, last] = column[..] {
        let movement = size(last - previous) + size(previous - earlier);
        if movement < least {
            (best, least) = (last.re, movement);
        }
        for _ in 0..2 {
            for index in 0..column.len() - 1 {
                before[index] = before[index + 1] + (column[index + 1] - column[index]).inv();
            }
            before.truncate(column.len() - 1);
            std::mem::swap(&mut before, &mut column);
        }
    }
    best
}

/// The law on the positive numbers whose tail has a given transform.
pub struct Inversion<'a, F> {
    transform: F,
    mean: f64,
    most_terms: usize,
    /// The coefficients so far, for each T = mean · 2^key.
    series: BTreeMap<i32, Vec<Complex>>,
    /// How far left the line of integration is moved, where the transform allows that. Near the
    /// saddle point, a small tail keeps its digits.
    pub shift: f64,
    /// The absolute error of the transform times its argument, beyond that of rounding it.
    pub noise: f64,
    /// A part of the tail that the transform leaves out, since it is known and has corners.
    pub known: Option<&'a dyn Fn(f64) -> f64>,
}

impl<F: Fn(Complex) -> Result<Complex>> Inversion<'_, F> {
    /// Each series gets at most about `most_terms` values of the transform.
    pub fn new(transform: F, mean: f64, most_terms: usize) -> Self {
        let (most_terms, series) = (most_terms.clamp(FIRST_TERMS, MAX_TERMS), BTreeMap::new());
        Self { transform, mean, most_terms, series, shift: 0.0, noise: 0.0, known: None }
    }

    /// The tail at `time` and its absolute error, from enough terms to tell it from `level`.
    fn tail(&mut self, time: f64, level: f64) -> Result<(f64, f64)> {
        let known = self.known.map_or(0.0, |known| known(time));
        self.summed(time, (known, 0.0), |tail| {
            (TARGET * level.min(1.0 - level)).max(1e-3 * (tail - level).abs())
        })
    }

    /// The transformed part of the tail at `time`, times exp(`shift` · `time`), with its absolute error.
    pub fn tilted_tail(&mut self, time: f64) -> Result<(f64, f64)> {
        self.summed(time, (0.0, self.shift * time), |tail| TARGET * tail.abs())
    }

    /// `known` plus the series times exp(`ln_scale`), to the error that is `enough` for that tail.
    fn summed(
        &mut self,
        time: f64,
        (known, ln_scale): (f64, f64),
        enough: impl Fn(f64) -> f64,
    ) -> Result<(f64, f64)> {
        let key = (2.0 * time / self.mean).log2().ceil() as i32;
        let half_period = self.mean * 2f64.powi(key);
        // At 0 the transform of a tail is 0/0.
        let line =
            Some(DAMPING - self.shift * half_period).filter(|line| line.abs() > 1.0).unwrap_or(2.0);
        let (angle, growth) =
            (PI * time / half_period, (line * time / half_period + ln_scale).exp());
        let series = self.series.entry(key).or_default();
        let mut terms = series.len().max(FIRST_TERMS);
        loop {
            for index in series.len()..terms {
                let point = Complex::new(line, PI * index as f64) / half_period;
                let weight = if index == 0 { 0.5 } else { 1.0 } / half_period;
                series.push((self.transform)(point)? * weight);
            }
            let (turn, mut phase) = (Complex::new(angle.cos(), angle.sin()), Complex::from(growth));
            let mut sum = Complex::default();
            let partial = |coefficient: &Complex| {
                sum += coefficient * phase;
                phase *= turn;
                sum
            };
            let sums: Vec<Complex> = series.iter().map(partial).collect();
            let own = limit(&sums);
            let tail = known + own;
            if !tail.is_finite() {
                let message = "the delay's transform cannot be inverted in double precision";
                return Err(Error::unsupported(message)
                    .with_remedy("bring the model's rates closer together, or simulate it"));
            }
            let change = |fewer: usize| (own - limit(&sums[..terms - fewer])).abs();
            let cut = change(terms / 8).max(change(terms / 5));
            let rounding = growth * (16.0 * f64::EPSILON * size(series[0]) + self.noise);
            if cut <= enough(tail).max(4.0 * rounding) || terms == self.most_terms {
                return Ok((tail, cut + rounding + (-2.0 * DAMPING).exp() * tail.abs()));
            }
            terms = (terms + terms / 5).min(self.most_terms);
        }
    }

    /// The time that is exceeded with the chance `level`; `None` if not one digit of it is found.
    pub fn quantile(&mut self, level: f64) -> Result<Option<Estimate>> {
        if (if self.shift > 0.0 { 1.0 } else { level }).min(1.0 - level) < 1e-14 {
            return Ok(None);
        }
        let (guess, mut failure) = (-self.mean * level.ln(), None);
        let above = |time: f64| {
            let tail = self.tail(time, level).map_err(|error| failure = Some(error));
            tail.ok().map(|(tail, _)| tail.max(0.0))
        };
        let found = reaching_near(above, level, guess, TOLERANCE);
        let Some(value) = failure.map_or(Ok(found), Err)? else { return Ok(None) };
        // The quantile's error is the tail's over the slope, on the narrowest span that shows one.
        let (_, uncertainty) = self.tail(value, level)?;
        for span in [1e-6, 1e-4, 1e-2, 0.1] {
            let (before, after) =
                (self.tail(value * (1.0 - span), level)?, self.tail(value * (1.0 + span), level)?);
            let fall = (before.0 - level - before.1).min(level - after.0 - after.1);
            if fall > 2.0 * uncertainty {
                return Ok(Some(Estimate { value, error: span * uncertainty / fall }));
            }
        }
        Ok(None)
    }
}
