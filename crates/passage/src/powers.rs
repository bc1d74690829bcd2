//! When a chain that is left in the end has been left with a given probability, by repeated squaring.

use crate::Matrix;
use crate::quantile::exceeds;
use slotq_pgf::{Field, Wide};

/// The largest matrix that is squared.
pub const MAX_ORDER: usize = 1_536;
/// The entries of all the powers that are kept.
const MAX_ENTRIES: usize = 60_000_000;
const MAX_SQUARINGS: usize = 900;

/// P, P², P⁴, … of a substochastic matrix P.
///
/// Each row's deficit is carried along as a sum of positive terms, and the row is scaled to match
/// it. So the rounding of P does not grow with the power, even when that is 1e15.
pub(crate) struct Powers {
    squares: Vec<Matrix<f64>>,
    /// The deficits of the first square, and of the last.
    first_exits: Vec<f64>,
    exits: Vec<f64>,
}

/// Scales each row that has lost less than half to its deficit.
fn match_deficits(square: &mut Matrix<f64>, exits: &[f64]) {
    for (row, exit) in exits.iter().enumerate().filter(|(_, exit)| **exit < 0.5) {
        let scale = (1.0 - exit) / f64::total(square.row(row));
        square.row_mut(row).iter_mut().for_each(|entry| *entry *= scale);
    }
}

/// The square of `power`, whose deficits `exits` become those of the square.
fn squared(power: &Matrix<f64>, exits: &mut [f64]) -> Matrix<f64> {
    let (later, mut square) = (power.right_product(exits), power.times(power));
    exits.iter_mut().zip(later).for_each(|(exit, later)| *exit += later);
    match_deficits(&mut square, exits);
    square
}

/// Brings values that are about to underflow back up, and returns the factor that undoes it.
fn lifted(values: &mut [f64]) -> Wide {
    let largest = values.iter().copied().fold(0.0, f64::max);
    if largest > 1e-30 || !largest.is_normal() {
        return Wide::ONE;
    }
    let factor = 2f64.powi(-largest.log2() as i32);
    values.iter_mut().for_each(|value| *value *= factor);
    Wide::from(factor).reciprocal()
}

impl Powers {
    /// The powers of `step`, whose rows fall short of 1 by `exits`.
    pub fn new(mut step: Matrix<f64>, exits: Vec<f64>) -> Self {
        match_deficits(&mut step, &exits);
        Self { squares: vec![step], first_exits: exits.clone(), exits }
    }

    /// For each n of `steps` the column `Pⁿ · 1`, with a factor that keeps it in range. The factor
    /// is not finite where even its exponent would overflow.
    pub fn staying(&self, steps: &[u128]) -> Vec<(Vec<f64>, Wide)> {
        let (mut power, mut exits) = (self.squares[0].clone(), self.first_exits.clone());
        let mut columns = vec![(vec![1.0; exits.len()], Wide::ONE); steps.len()];
        let mut scale = Wide::ONE;
        for bit in
            0..steps.iter().max().and_then(|most| most.checked_ilog2()).map_or(0, |top| top + 1)
        {
            if bit > 0 {
                power = squared(&power, &mut exits);
                let is_held = scale.is_finite() && scale.ln() > -1e12;
                scale = if is_held {
                    scale * scale * lifted(power.entries_mut())
                } else {
                    f64::NAN.into()
                };
            }
            for ((column, factor), _) in
                columns.iter_mut().zip(steps).filter(|own| own.1 >> bit & 1 == 1)
            {
                *column = power.right_product(column);
                *factor = *factor * scale * lifted(column);
            }
        }
        columns
    }

    /// The largest n with `start · Pⁿ · 1` above `tail` (or else 0), and the column `Pⁿ · 1`.
    /// `None` if that takes too much memory.
    pub fn last_above(&mut self, start: &[f64], tail: f64) -> Option<(f64, Vec<f64>)> {
        let is_above = |column: &[f64]| exceeds(f64::dot(start, column), tail);
        let mut column = vec![1.0; start.len()];
        while let Some(last) =
            self.squares.last().filter(|last| is_above(&last.right_product(&column)))
        {
            let count = self.squares.len();
            if count >= MAX_SQUARINGS || (count + 1) * last.entries().len() > MAX_ENTRIES {
                return None;
            }
            self.squares.push(squared(last, &mut self.exits));
        }
        let mut steps = 0.0;
        for square in self.squares.iter().rev().skip(1) {
            let further = square.right_product(&column);
            steps *= 2.0;
            if is_above(&further) {
                (steps, column) = (steps + 1.0, further);
            }
        }
        Some((steps, column))
    }
}
