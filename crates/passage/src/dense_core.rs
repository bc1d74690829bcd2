//! Block GTH in doubles, for the dense part of an elimination.

use crate::Matrix;
use crate::product::{Product, TILE_ROWS};
use crate::rows;
use crate::threads::{each_chunk, on_threads};
use slotq_pgf::{Field, Wide};
use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The orders for which a dense matrix is handed to block GTH.
pub(crate) const DENSE_ORDERS: RangeInclusive<usize> = 64..=6_000;
/// A matrix is dense if one entry in so many is not 0.
pub(crate) const DENSE_SHARE: usize = 24;
/// The states that are eliminated together.
const PANEL: usize = 96;
/// The terms that are summed before they join the rest.
const PART: usize = 24;
/// The rows that a thread takes at a time.
const PIECE: usize = 12 * TILE_ROWS;
/// Threads share the panels after which so many states remain.
const SHARED_STATES: usize = 150;
/// While every factor lies within this of 1, no product of three of them leaves a double's range.
const RANGE: f64 = 1e100;

/// The factors, in the place of the weights. A panel's own block has the time in each of its states
/// before the chain moves on to a later one, or leaves. To its right stands the later state that the
/// chain then moves to, and below it the weights from the later states into the panel.
pub(crate) struct DenseCore {
    factors: Matrix<f64>,
}

fn in_range(values: &[f64]) -> bool {
    rows::is_within(values, 1.0 / RANGE, RANGE)
}

/// Each panel's states, and the later ones.
fn panels(order: usize) -> impl DoubleEndedIterator<Item = (Range<usize>, Range<usize>)> {
    (0..order).step_by(PANEL).map(move |start| {
        let end = order.min(start + PANEL);
        (start..end, end..order)
    })
}

impl DenseCore {
    /// `fill` writes a state's weights into a row of zeros, with that of its exit last, and says
    /// whether they will do. `None` if not, or where a double's range might not hold the factors.
    pub fn new(order: usize, fill: impl Fn(usize, &mut [f64]) -> bool + Sync) -> Option<Self> {
        let (mut weights, is_large) =
            (Matrix::zeros(order, order + 1), order >= PANEL + SHARED_STATES);
        let is_sound = AtomicBool::new(true);
        on_threads(is_large, || {
            each_chunk(weights.entries_mut(), (order + 1, is_large), |state, row| {
                let is_filled = is_sound.load(Relaxed) && fill(state, row);
                row[state] = 0.0;
                if !is_filled || !in_range(&row[..order]) {
                    is_sound.store(false, Relaxed);
                }
            });
            is_sound.load(Relaxed).then(|| Self::factored(weights))?
        })
    }

    /// The last column of `weights` holds the exits.
    fn factored(mut weights: Matrix<f64>) -> Option<Self> {
        let (order, stride) = (weights.rows(), weights.columns());
        let (is_sound, mut landing) = (AtomicBool::new(true), Vec::new());
        for (own, later) in panels(order) {
            let (moves, onward) = (
                weights.block(own.clone(), own.clone()),
                weights.block(own.clone(), own.end..stride),
            );
            if !in_range(moves.entries()) || !in_range(onward.entries()) {
                return None;
            }
            let times =
                moves.fundamental(&onward.row_sums()).filter(|own| in_range(own.entries()))?;
            let (inner, width, is_large) =
                (own.len(), later.len() + 1, later.len() >= SHARED_STATES);
            landing.resize(inner * width, 0.0);
            each_chunk(&mut landing, (PANEL / 2 * width, is_large), |index, target| {
                let left =
                    &times.entries()[index * PANEL / 2 * inner..][..target.len() / width * inner];
                let right = onward.entries();
                Product { target, stride: width, left, right, inner, replaces: true }.run();
                let is_in_range = target.chunks(width).all(|row| in_range(&row[..later.len()]));
                is_sound.fetch_and(is_in_range, Relaxed);
            });
            each_chunk(
                &mut weights.entries_mut()[own.end * stride..],
                (PIECE * stride, is_large),
                |_, rows| {
                    let left =
                        Vec::from_iter(rows.chunks(stride).map(|row| &row[own.clone()])).concat();
                    is_sound.fetch_and(in_range(&left), Relaxed);
                    let (target, left, right) = (&mut rows[own.end..], &left[..], &landing[..]);
                    Product { target, stride, left, right, inner, replaces: false }.run();
                },
            );
            if !is_sound.load(Relaxed) {
                return None;
            }
            for (index, landing) in landing.chunks(width).enumerate() {
                let row = weights.row_mut(own.start + index);
                row[own.clone()].copy_from_slice(times.row(index));
                row[own.end..].copy_from_slice(landing);
            }
        }
        Some(Self { factors: weights })
    }

    /// A block of the factors, times `vector`.
    fn right_product(&self, [from, to]: [&Range<usize>; 2], vector: &[Wide]) -> Vec<Wide> {
        let row = |state: usize| &self.factors.row(state)[to.clone()];
        apply(&vector[to.clone()], |x| from.clone().map(|state| rows::dot(row(state), x)).collect())
    }

    /// `vector`, times a block of the factors.
    fn left_product(&self, [from, to]: [&Range<usize>; 2], vector: &[Wide]) -> Vec<Wide> {
        apply(&vector[from.clone()], |x| {
            // Partial sums keep the rounding of a long column small.
            let (mut sums, mut part) = (vec![0.0; to.len()], vec![0.0; to.len()]);
            for (first, factors) in from.clone().step_by(PART).zip(x.chunks(PART)) {
                part.fill(0.0);
                for (state, factor) in (first..).zip(factors) {
                    rows::add_scaled(&mut part, *factor, &self.factors.row(state)[to.clone()]);
                }
                rows::add_scaled(&mut sums, 1.0, &part);
            }
            sums
        })
    }

    /// Replaces b by the solution of A x = b.
    pub fn solve_right(&self, vector: &mut [Wide]) {
        for (own, later) in panels(vector.len()) {
            let times = self.right_product([&own, &own], vector);
            vector[own.clone()].copy_from_slice(&times);
            add(self.right_product([&later, &own], vector), &mut vector[later]);
        }
        for (own, later) in panels(vector.len()).rev() {
            add(self.right_product([&own, &later], vector), &mut vector[own]);
        }
    }

    /// Replaces b by the solution of x A = b.
    pub fn solve_left(&self, vector: &mut [Wide]) {
        for (own, later) in panels(vector.len()) {
            add(self.left_product([&own, &later], vector), &mut vector[later]);
        }
        for (own, later) in panels(vector.len()).rev() {
            add(self.left_product([&later, &own], vector), &mut vector[own.clone()]);
            let times = self.left_product([&own, &own], vector);
            vector[own].copy_from_slice(&times);
        }
    }
}

fn add(extra: Vec<Wide>, target: &mut [Wide]) {
    target.iter_mut().zip(extra).for_each(|(target, extra)| *target += extra);
}

/// Applies a linear map of doubles to a wide vector, one band of magnitudes at a time.
fn apply(vector: &[Wide], map: impl Fn(&[f64]) -> Vec<f64>) -> Vec<Wide> {
    let mut rest = vector.to_vec();
    let mut result: Vec<Wide> = Vec::new();
    loop {
        let largest = rest.iter().fold(Wide::ZERO, |largest, value| largest.max(value.abs()));
        if largest.is_zero() && !result.is_empty() {
            return result;
        }
        let scale = if largest.is_zero() { Wide::ONE } else { largest };
        let take = |value: &mut Wide| match (*value / scale).to_f64() {
            scaled if scaled.abs() < 1.0 / RANGE => 0.0,
            scaled => {
                *value = Wide::ZERO;
                scaled
            }
        };
        let image = map(&rest.iter_mut().map(take).collect::<Vec<_>>());
        if image.is_empty() {
            return result;
        }
        result.resize(image.len(), Wide::ZERO);
        add(image.into_iter().map(|value| Wide::from(value) * scale).collect(), &mut result);
    }
}
