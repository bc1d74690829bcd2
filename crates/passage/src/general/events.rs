//! The mixed Poisson law: that of the number N of a Poisson process's events in a random time.

use super::duration::Duration;
use slotq_pgf::{Error, Field, Result, Wide};
use std::f64::consts::PI;

const MAX_EVENTS: usize = 1 << 20;
const FIRST_EVENTS: usize = 64;

/// ln P(X = `count`), for a Poisson X whose mean has the logarithm `ln_mean`. Taken about its
/// peak, by Stirling's series, it keeps its digits for a large count.
fn ln_poisson(count: usize) -> impl Fn(f64) -> f64 {
    let n = count as f64;
    let at_peak = if count < 32 {
        (1..=count).map(|k| n / k as f64).product::<f64>().ln() - n
    } else {
        let square = 1.0 / (n * n);
        let series =
            (1.0 / 12.0 - square * (1.0 / 360.0 - square * (1.0 / 1260.0 - square / 1680.0))) / n;
        -0.5 * (2.0 * PI * n).ln() - series
    };
    let peak = n.ln();
    move |ln_mean| match count {
        0 => -ln_mean.exp(),
        _ => at_peak + n * (ln_mean - peak - (ln_mean - peak).exp_m1()),
    }
}

/// ln E[C(X - `count` - 1, `order`); X > `count`] for that X, and an order of at most 2.
fn ln_excess(count: usize, order: usize, ln_mean: f64) -> f64 {
    let (mean, first) = (ln_mean.exp(), count as f64 + 1.0);
    if mean > first + 12.0 * first.sqrt() + 60.0 {
        // X is surely above the count, so its own moments serve.
        let (excess, inverse) = (1.0 - first / mean, 1.0 / mean);
        let share = [1.0, excess, (excess * (excess - inverse) + inverse) / 2.0][order];
        return order as f64 * ln_mean + share.ln();
    }
    let (mut term, mut sum, mut beyond) = (1.0, 1.0, 0.0);
    let least = first + order as f64;
    while term > 1e-18 * sum {
        beyond += 1.0;
        term *= mean / (least + beyond) * (beyond + order as f64) / beyond;
        sum += term;
    }
    ln_poisson(count + 1 + order)(ln_mean) + sum.ln()
}

/// For each n: P(N = n); the mean time for which n have come so far; and that time weighted by r
/// and by r²/2, where r is the time that remains. These are the orders 0 to 3.
pub struct Events<'a> {
    /// The time.
    pub duration: &'a Duration,
    /// The rate of the events.
    pub rate: f64,
    weights: Vec<Vec<Wide>>,
}

impl<'a> Events<'a> {
    /// Those of this `rate`. Order 3 needs a time that `has_variance`.
    pub fn new(duration: &'a Duration, rate: f64, has_variance: bool) -> Self {
        Self { duration, rate, weights: vec![Vec::new(); 3 + usize::from(has_variance)] }
    }

    /// The number of orders that there are.
    pub fn orders(&self) -> usize {
        self.weights.len()
    }

    /// The weight of `count` events.
    ///
    /// # Errors
    /// Past 2²⁰ events.
    pub fn weight(&mut self, order: usize, count: usize) -> Result<Wide> {
        if count >= self.weights[0].len() {
            self.extend(count)?;
        }
        Ok(self.weights[order][count])
    }

    /// The sum of the weights beyond `count`.
    ///
    /// # Errors
    /// As [`Events::weight`].
    pub fn beyond(&mut self, order: usize, count: usize) -> Result<Wide> {
        Ok(self.weight(order + 1, count)? * Wide::from(self.rate))
    }

    fn extend(&mut self, count: usize) -> Result<()> {
        if count > MAX_EVENTS {
            let found = "too many of the source's moves matter within one service";
            let remedy = "bring its fastest and slowest rates closer together, or `simulate`";
            return Err(Error::limit(found, MAX_EVENTS, remedy));
        }
        let (last, ln_rate) = ((count + count / 2).clamp(FIRST_EVENTS, MAX_EVENTS), self.rate.ln());
        let place = |count: usize| (count.max(1) as f64).ln() - ln_rate;
        for count in self.weights[0].len()..=last {
            let ln = ln_poisson(count);
            let chance = self.duration.mean_of(|y| ln(y + ln_rate), place(count), None);
            self.weights[0].push(chance);
        }
        let each = Wide::from(self.rate).reciprocal();
        for order in 1..self.weights.len() {
            // Each is the sum of the order before from the next count on, so only the last needs an integral.
            let edge = Some((place(last), 1.0 / (last as f64).sqrt()));
            let excess = self.duration.mean_of(
                |y| ln_excess(last, order - 1, y + ln_rate),
                place(last),
                edge,
            );
            let mut sums = vec![excess * each.power(order as u64); last + 1];
            (0..last)
                .rev()
                .for_each(|n| sums[n] = sums[n + 1] + self.weights[order - 1][n + 1] * each);
            self.weights[order] = sums;
        }
        Ok(())
    }
}
