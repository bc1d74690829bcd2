//! Poisson weights, and means over a Poisson or binomial count.

use crate::Float;
use slotq_pgf::{Field, Wide};

/// Weights this far below their sum change no digit of a double.
const UNSEEN: f64 = 1e-18;
/// The most terms of one mean.
const MAX_TERMS: u64 = 30_000_000;

/// The first `length` probabilities of Poisson's law. In doubles the mean is a few hundred at most.
pub fn weights<T: Float>(mean: T, length: usize) -> Vec<T> {
    let (mut terms, mut term, mut total) = (Vec::with_capacity(length), T::one(), T::zero());
    // Dividing by the sum gives all the digits of T, which exp(-mean) would not.
    for count in 1.. {
        if count <= length {
            terms.push(term);
        } else if term.over(&total).double() < T::EPSILON / 16.0 {
            break;
        }
        total.increase(&term);
        term = term.times(&mean).over(&T::from_count(count));
    }
    let scale = total.reciprocal();
    terms.iter_mut().for_each(|term| *term = term.times(&scale));
    terms
}

/// A count that a Poisson variable with this mean passes with a probability below `negligible`.
pub fn bound(mean: f64, negligible: f64) -> f64 {
    mean + (-2.0 * mean * negligible.ln()).sqrt() - negligible.ln()
}

/// A count below which a Poisson variable with this mean stays with a probability under `negligible`.
pub fn first_above(mean: Wide, negligible: Wide) -> f64 {
    let mean = mean.min(1e300.into()).to_f64();
    (mean - (-2.0 * mean * negligible.ln()).sqrt()).floor().max(0.0)
}

/// Poisson's probabilities one after another, from the count [`first_above`] on.
#[derive(Clone)]
pub struct Running {
    mean: Wide,
    count: f64,
    weight: Wide,
}

impl Running {
    /// It takes a pass over the counts that matter.
    pub fn new(mean: Wide, negligible: Wide) -> Self {
        let first = Self { mean, count: first_above(mean, negligible), weight: Wide::ONE };
        let (mut all, mut total) = (first.clone(), Wide::ZERO);
        while !all.is_past_mean() || all.weight > total * Wide::from(Wide::EPSILON) {
            total += all.take();
        }
        Self { weight: total.reciprocal(), ..first }
    }

    /// The count whose probability comes next.
    pub fn count(&self) -> f64 {
        self.count
    }

    /// Whether the probabilities only fall from here on.
    pub fn is_past_mean(&self) -> bool {
        self.count > self.mean.to_f64()
    }

    /// The next probability.
    pub fn take(&mut self) -> Wide {
        self.count += 1.0;
        let next = self.weight * self.mean / Wide::from(self.count);
        std::mem::replace(&mut self.weight, next)
    }
}

/// A probability for each count, to be averaged over the law of the count.
pub struct Chances<T, F> {
    /// The probability; `None` gives the mean up.
    pub at: F,
    /// Whether it never rises with the count, which lets the sum end sooner.
    pub falling: bool,
    /// A weight below which no term matters. With 0 the mean has its digits however small it is.
    pub negligible: T,
}

impl<T: Float, F: FnMut(u64) -> Option<T>> Chances<T, F> {
    /// The mean over a Poisson count.
    pub fn over_poisson(self, mean: T) -> Option<T> {
        let mode = Some(mean.double()).filter(|mean| *mean < 1e18)? as u64;
        self.over(mode, u64::MAX, |count| (mean, whole(count + 1)))
    }

    /// The mean over the successes in `trials`, each of which succeeds or fails with these chances.
    pub fn over_binomial(self, trials: u64, (succeeds, fails): (T, T)) -> Option<T> {
        let mode = (whole::<T>(trials + 1).times(&succeeds).double() as u64).min(trials);
        let ratio = |count: u64| {
            (whole::<T>(trials - count).times(&succeeds), whole::<T>(count + 1).times(&fails))
        };
        self.over(if fails.is_zero() { trials } else { mode }, trials, ratio)
    }

    /// Sums outwards from the `mode`. `ratio(k)` is P(k + 1) / P(k), as a fraction.
    fn over(mut self, mode: u64, most: u64, ratio: impl Fn(u64) -> (T, T)) -> Option<T> {
        let unseen = T::from_double(UNSEEN);
        let (mut weights, mut sum) = (T::one(), (self.at)(mode)?);
        for upwards in [false, true] {
            let (mut count, mut weight, mut largest) = (mode, T::one(), T::one());
            while count != if upwards { most } else { 0 } {
                let (above, below) = ratio(if upwards { count } else { count - 1 });
                let factor = if upwards { above.over(&below) } else { below.over(&above) };
                (weight, count) =
                    (weight.times(&factor), if upwards { count + 1 } else { count - 1 });
                let matters =
                    weight > self.negligible && weight.times(&largest) > sum.times(&unseen);
                if matters {
                    let chance = (self.at)(count)?;
                    sum.add_product(&weight, &chance);
                    largest = if upwards && self.falling { chance } else { largest };
                } else if weight < unseen {
                    break;
                }
                weights.increase(&weight);
                if count.abs_diff(mode) > MAX_TERMS {
                    return None;
                }
            }
        }
        Some(sum.over(&weights))
    }
}

#[inline]
fn whole<T: Float>(count: u64) -> T {
    if count < 1 << 53 { T::from_double(count as f64) } else { T::from_count(count as usize) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_weights_are_poissons() {
        let terms = weights(3.0, 3);
        assert!((terms[2] / (4.5 * (-3.0f64).exp()) - 1.0).abs() < 1e-15);
    }

    #[test]
    fn a_mean_far_from_the_mode_keeps_its_digits() {
        let of_none = || Chances {
            at: |count| Some(Wide::from_count(usize::from(count == 0))),
            falling: true,
            negligible: Wide::ZERO,
        };
        // e^-2000 and 2^-5000.
        let mean = of_none().over_poisson(2000.0.into()).unwrap();
        assert_eq!(format!("{mean:.14}"), "2.5765358729611e-869");
        let mean = of_none().over_binomial(5000, (0.5.into(), 0.5.into())).unwrap();
        assert!((mean.times_power_of_two(5000).to_f64() - 1.0).abs() < 1e-15);
    }
}
