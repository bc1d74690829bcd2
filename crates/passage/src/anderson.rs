//! Anderson's acceleration of a fixed-point iteration on stochastic matrices.

use crate::{Float, Matrix};
use slotq_pgf::Field;
use std::collections::VecDeque;

const MEMORY: usize = 16;
/// Below this residual the large entries are nearly right, and the small ones count as much.
const CLOSE: f64 = 1e-6;
/// A difference that is this close to a mixture of newer ones adds only noise.
const DEPENDENT: f64 = 1e-7;

/// The latest images of the iteration, newest first, each with how far it moved.
pub(crate) struct Anderson<T> {
    history: VecDeque<(Matrix<T>, Vec<f64>)>,
    is_close: bool,
}

impl<T> Default for Anderson<T> {
    fn default() -> Self {
        Self { history: VecDeque::new(), is_close: false }
    }
}

impl<T: Float> Anderson<T> {
    /// For an iteration whose large entries soon are right, so that the small ones count at once.
    pub fn close() -> Self {
        Self { is_close: true, ..Self::default() }
    }

    /// The next point to try, given that the iteration takes `point` to `image`, with the
    /// largest relative change `residual`.
    pub fn next(&mut self, point: &Matrix<T>, image: Matrix<T>, residual: f64) -> Matrix<T> {
        self.is_close |= residual < CLOSE;
        let moves = image.entries().iter().zip(point.entries());
        let moves = moves.map(|(new, old)| new.minus(old).double()).collect();
        self.history.truncate(MEMORY);
        self.history.push_front((image, moves));
        let image = &self.history[0].0;
        let mut next = image.clone();
        for (index, share) in self.mixture() {
            let (newer, older) = (&self.history[index].0, &self.history[index + 1].0);
            let share = T::from_double(share);
            for ((entry, newer), older) in
                next.entries_mut().iter_mut().zip(newer.entries()).zip(older.entries())
            {
                entry.add_product(&share, &older.minus(newer));
            }
        }
        // A step against the iteration's own is heading for a fixed point that repels.
        let steps = next.entries().iter().zip(point.entries()).zip(image.entries());
        let along = steps.zip(&self.history[0].1).map(|(((next, point), image), moved)| {
            next.minus(point).double() * moved * self.weight(image.double()).powi(2)
        });
        if along.sum::<f64>() <= 0.0 {
            return image.clone();
        }
        // Staying positive and stochastic keeps the iteration away from the other solutions.
        let shrink = T::from_double(1.0 / 16.0);
        for row in 0..next.rows() {
            for (entry, plain) in next.row_mut(row).iter_mut().zip(image.row(row)) {
                let least = plain.times(&shrink);
                *entry = if *entry > least && !plain.is_zero() { *entry } else { least };
            }
        }
        next.normalize_rows();
        next
    }

    /// What a move of an entry of this size is multiplied by. From afar the small entries would
    /// lead astray; but if they never counted, they would settle at the plain iteration's pace.
    fn weight(&self, entry: f64) -> f64 {
        if self.is_close { entry + 1e-100 } else { (entry + 1e-12).sqrt() }.recip()
    }

    /// The multiples of the successive differences of moves that best cancel the latest move, by
    /// least squares (modified Gram-Schmidt).
    fn mixture(&self) -> Vec<(usize, f64)> {
        let (image, latest) = &self.history[0];
        let entries = image.entries().iter().map(|entry| entry.double()).enumerate();
        let weights: Vec<(usize, f64)> = entries
            .filter(|(_, entry)| *entry > 0.0)
            .map(|(place, entry)| (place, self.weight(entry)))
            .collect();
        let remove = |vector: &mut [f64], unit: &[f64]| {
            let part = f64::dot(vector, unit);
            vector.iter_mut().zip(unit).for_each(|(entry, unit)| *entry -= part * unit);
            part
        };
        let mut target: Vec<f64> =
            weights.iter().map(|&(place, weight)| latest[place] * weight).collect();
        let (mut units, mut columns, mut shares) = (Vec::<Vec<f64>>::new(), Vec::new(), Vec::new());
        for index in 0..self.history.len() - 1 {
            let (newer, older) = (&self.history[index].1, &self.history[index + 1].1);
            let mut difference: Vec<f64> = weights
                .iter()
                .map(|&(place, weight)| (newer[place] - older[place]) * weight)
                .collect();
            let length = f64::dot(&difference, &difference).sqrt();
            let mut column: Vec<f64> =
                units.iter().map(|unit| remove(&mut difference, unit)).collect();
            let new_part = f64::dot(&difference, &difference).sqrt();
            if new_part <= DEPENDENT * length {
                break;
            }
            difference.iter_mut().for_each(|entry| *entry /= new_part);
            shares.push((index, remove(&mut target, &difference)));
            column.push(new_part);
            columns.push(column);
            units.push(difference);
        }
        for (place, column) in columns.iter().enumerate().rev() {
            shares[place].1 /= column[place];
            let share = shares[place].1;
            shares[..place].iter_mut().zip(column).for_each(|(own, entry)| own.1 -= share * entry);
        }
        shares
    }
}
