//! The numbers of a sweep's matrices: those of the result, or doubles for speed.
//!
//! Vectors always keep the result's numbers, since they carry the magnitude of the loss.

use crate::{Matrix, Scalar, SparseMatrix};
use slotq_pgf::{Field, Wide};

/// Entries of a vector that are within this factor of one another share a scale in doubles.
const SPAN: f64 = 1e150;
/// With so few phases, scaling a vector to doubles takes longer than it saves.
pub(super) const FEW_PHASES: usize = 3;

/// How a sweep's matrices relate to its vectors of `T`.
pub(crate) trait Arithmetic<T> {
    type Entry: Scalar;
    const ROUNDED: bool;

    fn entry(value: &T) -> Self::Entry;
    fn value(entry: &Self::Entry) -> T;
    /// Whether the product of two such values may underflow as an entry.
    fn is_strained(value: &T) -> bool;

    /// Adds the terms of `vector * matrix`, from column `first` on, to `target[place(column)]`.
    fn add_product(
        target: &mut [T],
        vector: &[T],
        matrix: &Matrix<Self::Entry>,
        first: usize,
        place: impl Fn(usize) -> usize,
    );
}

/// Matrices of `T` itself.
pub(crate) struct Full;

impl<T: Scalar> Arithmetic<T> for Full {
    type Entry = T;
    const ROUNDED: bool = false;

    fn entry(value: &T) -> T {
        value.clone()
    }

    fn value(entry: &T) -> T {
        entry.clone()
    }

    fn is_strained(_value: &T) -> bool {
        false
    }

    #[inline]
    fn add_product(
        target: &mut [T],
        vector: &[T],
        matrix: &Matrix<T>,
        first: usize,
        place: impl Fn(usize) -> usize,
    ) {
        add_terms::<T, Self>(target, vector, matrix, first, place);
    }
}

/// [`Arithmetic::add_product`], term by term in `T`.
#[inline]
fn add_terms<T: Scalar, A: Arithmetic<T>>(
    target: &mut [T],
    vector: &[T],
    matrix: &Matrix<A::Entry>,
    first: usize,
    place: impl Fn(usize) -> usize,
) {
    for (row, factor) in vector.iter().enumerate().filter(|(_, factor)| !factor.is_zero()) {
        for (column, entry) in matrix.row(row).iter().enumerate().skip(first) {
            target[place(column)].add_product(factor, &A::value(entry));
        }
    }
}

/// Matrices of doubles.
pub(crate) struct Doubles;

fn wide<T: Scalar>(value: &T) -> Wide {
    value.to_wide().unwrap_or_default()
}

impl<T: Scalar> Arithmetic<T> for Doubles {
    type Entry = f64;
    const ROUNDED: bool = true;

    #[inline]
    fn entry(value: &T) -> f64 {
        wide(value).to_f64()
    }

    #[inline]
    fn value(entry: &f64) -> T {
        T::from_wide((*entry).into())
    }

    fn is_strained(value: &T) -> bool {
        !value.is_zero() && wide(value).to_f64() < 1.0 / SPAN
    }

    fn add_product(
        target: &mut [T],
        vector: &[T],
        matrix: &Matrix<f64>,
        first: usize,
        place: impl Fn(usize) -> usize,
    ) {
        if vector.len() <= FEW_PHASES {
            return add_terms::<T, Self>(target, vector, matrix, first, place);
        }
        let mut rows: Vec<usize> = (0..vector.len()).filter(|&i| !vector[i].is_zero()).collect();
        while let Some(largest) = rows.iter().map(|&row| wide(&vector[row])).reduce(Wide::max) {
            let (unit, mut sums) =
                (largest / Wide::from(SPAN), vec![0.0; matrix.columns() - first]);
            let scale = unit.reciprocal();
            rows.retain(|&row| {
                let factor = (wide(&vector[row]) * scale).to_f64();
                let waits = factor < 1.0;
                if !waits {
                    f64::add_scaled(&mut sums, &factor, &matrix.row(row)[first..]);
                }
                waits
            });
            for (column, sum) in (first..).zip(sums).filter(|(_, sum)| *sum != 0.0) {
                target[place(column)].increase(&T::from_wide(Wide::from(sum) * unit));
            }
        }
    }
}

/// The weights among the phases of one kind of move.
pub struct Block<T> {
    /// The weights.
    pub sparse: SparseMatrix<T>,
    /// For a large dense block of floats: its largest entry, and the block divided by that.
    doubles: Option<(T, Matrix<f64>)>,
}

impl<T: Scalar> Block<T> {
    /// The block of these weights.
    pub fn new(sparse: SparseMatrix<T>) -> Self {
        let is_dense = !T::EXACT && sparse.count() > 6 * sparse.order();
        let doubles = is_dense.then(|| {
            let largest = sparse.entries().map(|entry| wide(entry.2)).fold(Wide::ZERO, Wide::max);
            let scale = largest.reciprocal();
            let scaled = sparse.map(|_, _, weight| (wide(weight) * scale).to_f64());
            (T::from_wide(largest), scaled.to_dense())
        });
        Self { sparse, doubles }
    }

    /// Sets `product` to `vector * self`, to a double's digits if `rounded`.
    #[inline]
    pub fn multiply(&self, product: &mut [T], vector: &[T], rounded: bool) {
        product.fill(T::zero());
        match &self.doubles {
            Some((largest, scaled)) if rounded => {
                Doubles::add_product(product, vector, scaled, 0, |column| column);
                product.iter_mut().for_each(|value| *value = value.times(largest));
            }
            _ => self.sparse.add_left_product(product, vector),
        }
    }

    /// About the nanoseconds that [`multiply`](Self::multiply) takes in floats.
    pub fn work(&self, rounded: bool) -> f64 {
        let (order, count) = (self.sparse.order() as f64, self.sparse.count() as f64);
        if rounded && self.doubles.is_some() {
            order * (40.0 + 0.3 * order)
        } else {
            6.0 * count + order
        }
    }
}
