//! A phase-type law of a small dense chain. It is followed by squaring, so its cost grows only with
//! the logarithm of the time.

use crate::powers::Powers;
use crate::uniformised::uniformise_dense;
use crate::{Matrix, Moments, poisson, quantile};
use slotq_pgf::{Field, Wide};

/// The mean number of jumps in the shortest time that is squared, and the terms of its series.
const JUMPS: f64 = 0.125;
const TERMS: usize = 12;
/// The series is summed in groups of so many powers.
const GROUP: usize = 4;

/// The time until a chain in continuous time is left, for several laws of its first state.
pub struct PhaseType {
    /// The rates among the states; the diagonal is 0.
    pub rates: Matrix<f64>,
    /// The rates of leaving.
    pub exits: Vec<f64>,
}

impl PhaseType {
    /// The moments of the time from the weights `start`; `None` if some state is never left.
    pub fn moments(&self, start: &[f64]) -> Option<Moments<Wide>> {
        let times = self.rates.clone().fundamental(&self.exits)?;
        let spent = times.left_product(start);
        let (mass, first) = (f64::total(start).into(), f64::total(&spent).into());
        Some(Moments { mass, first, second: (2.0 * f64::dot(&spent, &times.row_sums())).into() })
    }

    /// The chain, ready for its tails.
    pub fn squared(self) -> Squared {
        let Self { rates: mut jump, mut exits } = self;
        let rate = uniformise_dense(&mut jump, &mut exits);
        Squared { powers: short_step(&jump, &exits), jump, rate }
    }
}

/// A [`PhaseType`] as whole short steps, which are squared, and a series for the rest of one.
pub struct Squared {
    jump: Matrix<f64>,
    rate: f64,
    powers: Powers,
}

impl Squared {
    fn after_jumps(&self, start: &[f64]) -> Vec<Vec<f64>> {
        let laws =
            std::iter::successors(Some(start.to_vec()), |law| Some(self.jump.left_product(law)));
        laws.take(TERMS).collect()
    }

    /// The times that are exceeded with each of `tails`; `None` past the limit on memory.
    pub fn quantiles(
        &mut self,
        start: &[f64],
        tails: impl Iterator<Item = f64>,
    ) -> Vec<Option<f64>> {
        let after_jumps = self.after_jumps(start);
        let quantile = |tail: f64| {
            let (steps, column) = self.powers.last_above(start, tail)?;
            let above = within_step(&after_jumps, &column);
            let ends = [0.0, JUMPS].map(|jumps| (jumps, above(jumps)));
            let rest = quantile::reaching_between(|jumps| Some(above(jumps)), tail, ends)?;
            Some((steps * JUMPS + rest) / self.rate)
        };
        tails.map(quantile).collect()
    }

    /// For each of `starts`, the chance of exceeding each of `times`; `None` past 1e30 short steps.
    pub fn above<const N: usize>(
        &self,
        starts: [&[f64]; N],
        times: &[Wide],
    ) -> [Vec<Option<Wide>>; N] {
        let split = |time: &Wide| {
            let steps = (time * Wide::from(self.rate / JUMPS)).min(1e31.into()).to_rational()?;
            let whole: u128 = steps.floor().to_string().parse().ok()?;
            (whole < 10u128.pow(30)).then(|| (whole, (&steps - steps.floor()).to_f64() * JUMPS))
        };
        let parts: Vec<_> = times.iter().map(split).collect();
        let steps: Vec<u128> = parts.iter().map(|part| part.map_or(0, |part| part.0)).collect();
        let columns = self.powers.staying(&steps);
        starts.map(|start| {
            let after_jumps = self.after_jumps(start);
            let pairs = parts.iter().zip(&columns);
            let chances = pairs.map(|(part, (column, scale))| {
                let chance = within_step(&after_jumps, column)(part.as_ref()?.1);
                scale.is_finite().then(|| Wide::from(chance) * *scale)
            });
            chances.collect()
        })
    }
}

/// The chance of staying for a part of a short step and then as `column` says, by the mean jumps.
fn within_step(after_jumps: &[Vec<f64>], column: &[f64]) -> impl Fn(f64) -> f64 + use<> {
    let staying: Vec<f64> = after_jumps.iter().map(|law| f64::dot(law, column)).collect();
    move |jumps| f64::dot(&poisson::weights(jumps, TERMS), &staying)
}

/// The moves within the short step: the powers of `jump` in Poisson's proportions, summed in the
/// way of Paterson and Stockmeyer.
fn short_step(jump: &Matrix<f64>, exits: &[f64]) -> Powers {
    let (order, weights) = (jump.rows(), poisson::weights(JUMPS, TERMS));
    let mut powers = vec![Matrix::identity(order), jump.clone()];
    (1..GROUP).for_each(|exponent| powers.push(powers[exponent].times(jump)));
    let mut step: Option<Matrix<f64>> = None;
    for group in weights.chunks(GROUP).rev() {
        let mut sum =
            step.map_or_else(|| Matrix::zeros(order, order), |later| later.times(&powers[GROUP]));
        group.iter().zip(&powers).for_each(|(weight, power)| sum.add_multiple(weight, power));
        step = Some(sum);
    }
    // The chain is left at jump k + 1 if there are more than k.
    let (mut left, mut more) = (vec![0.0; order], 0.0);
    for weight in weights[1..].iter().rev() {
        more += weight;
        left = jump.right_product(&left);
        left.iter_mut().zip(exits).for_each(|(left, exit)| *left += more * exit);
    }
    Powers::new(step.unwrap_or_else(|| Matrix::identity(order)), left)
}
