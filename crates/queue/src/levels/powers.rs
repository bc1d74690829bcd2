//! When a chain that is left in the end has been left with a given probability, by repeated squaring.

use slotq_passage::Matrix;
use slotq_pgf::Field;
use slotq_service::Request;

/// The largest matrix that is squared.
pub(super) const MAX_ORDER: usize = 1_536;
/// The entries of all the powers that are kept.
const MAX_ENTRIES: usize = 60_000_000;
const MAX_SQUARINGS: usize = 900;

/// P, P², P⁴, … of a substochastic matrix P.
///
/// Each row's deficit is carried along as a sum of positive terms, and the row is scaled to match
/// it. So the rounding of P does not grow with the power, even when that is 1e15.
pub(super) struct Powers {
    squares: Vec<Matrix<f64>>,
    /// The deficits of the last square.
    exits: Vec<f64>,
}

impl Powers {
    /// The powers of `step`, whose rows fall short of 1 by `exits`.
    pub fn new(step: Matrix<f64>, exits: Vec<f64>) -> Self {
        let mut powers = Self { squares: Vec::new(), exits };
        powers.push(step);
        powers
    }

    fn push(&mut self, mut square: Matrix<f64>) {
        for (row, exit) in self.exits.iter().enumerate().filter(|(_, exit)| **exit < 0.5) {
            let scale = (1.0 - exit) / f64::total(square.row(row));
            square.row_mut(row).iter_mut().for_each(|entry| *entry *= scale);
        }
        self.squares.push(square);
    }

    /// The largest n with `start · Pⁿ · 1` above `tail` (or else 0), and the column `Pⁿ · 1`.
    /// `None` if that takes too much memory.
    pub fn last_above(&mut self, start: &[f64], tail: f64) -> Option<(f64, Vec<f64>)> {
        let is_above = |column: &[f64]| f64::dot(start, column) > tail * (1.0 + Request::TIE);
        let mut column = vec![1.0; start.len()];
        while let Some(last) =
            self.squares.last().filter(|last| is_above(&last.right_product(&column)))
        {
            let count = self.squares.len();
            if count >= MAX_SQUARINGS || (count + 1) * last.entries().len() > MAX_ENTRIES {
                return None;
            }
            let (later, square) = (last.right_product(&self.exits), last.times(last));
            self.exits.iter_mut().zip(later).for_each(|(exit, later)| *exit += later);
            self.push(square);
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

/// The first probabilities of Poisson's law, for a mean of a few hundred at most.
pub(super) fn poisson(mean: f64, length: usize) -> Vec<f64> {
    let mut terms = vec![(-mean).exp(); length];
    (1..length).for_each(|count| terms[count] = terms[count - 1] * mean / count as f64);
    terms
}
