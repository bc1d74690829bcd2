//! Dense matrices over any scalar, and the inverse that never subtracts.

use crate::scalar::{FEW_TERMS, add_multiple};
use crate::{Float, Scalar};
use std::ops::{Index, IndexMut, Range};

/// Below this order, halving a matrix to invert it by products gains nothing.
const SWEPT_ORDER: usize = 24;
/// With under one entry in so many, skipping the zeros beats the dense kernel.
const SPARSE_SHARE: usize = 32;

/// A dense matrix, stored by rows.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix<T> {
    rows: usize,
    columns: usize,
    entries: Vec<T>,
}

impl<T: Scalar> Matrix<T> {
    /// A matrix of zeros.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, entries: vec![T::zero(); rows * columns] }
    }

    /// The identity.
    pub fn identity(order: usize) -> Self {
        Self::from_fn(order, order, |i, j| if i == j { T::one() } else { T::zero() })
    }

    /// The matrix with `entry(row, column)` in each place.
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let mut entries = Vec::with_capacity(rows * columns);
        (0..rows).for_each(|i| entries.extend((0..columns).map(|j| entry(i, j))));
        Self { rows, columns, entries }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// One row.
    #[inline]
    pub fn row(&self, index: usize) -> &[T] {
        &self.entries[index * self.columns..][..self.columns]
    }

    /// One row, to change.
    #[inline]
    pub fn row_mut(&mut self, index: usize) -> &mut [T] {
        &mut self.entries[index * self.columns..][..self.columns]
    }

    /// All entries, by rows.
    pub fn entries(&self) -> &[T] {
        &self.entries
    }

    /// All entries, to change.
    pub fn entries_mut(&mut self) -> &mut [T] {
        &mut self.entries
    }

    /// Whether every entry is 0.
    pub fn is_zero(&self) -> bool {
        self.entries.iter().all(T::is_zero)
    }

    /// The matrix with `change` applied to each entry.
    pub fn map<U>(&self, change: impl FnMut(&T) -> U) -> Matrix<U> {
        Matrix {
            rows: self.rows,
            columns: self.columns,
            entries: self.entries.iter().map(change).collect(),
        }
    }

    /// The transpose.
    #[must_use]
    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |i, j| self[(j, i)].clone())
    }

    /// A copy of a rectangle.
    #[must_use]
    pub fn block(&self, rows: Range<usize>, columns: Range<usize>) -> Self {
        let mut entries = Vec::with_capacity(rows.len() * columns.len());
        rows.clone().for_each(|i| entries.extend_from_slice(&self.row(i)[columns.clone()]));
        Self { rows: rows.len(), columns: columns.len(), entries }
    }

    /// Those of the first `count` columns that hold anything.
    #[doc(hidden)]
    pub fn used_columns(&self, count: usize) -> Vec<usize> {
        let mut used = vec![false; count];
        for row in 0..self.rows {
            used.iter_mut().zip(self.row(row)).for_each(|(used, entry)| *used |= !entry.is_zero());
        }
        (0..count).filter(|&column| used[column]).collect()
    }

    /// A copy of some columns.
    #[must_use]
    #[doc(hidden)]
    pub fn picked(&self, columns: &[usize]) -> Self {
        if let [first, .., last] = *columns
            && columns.iter().copied().eq(first..=last)
        {
            return self.block(0..self.rows, first..last + 1);
        }
        Self::from_fn(self.rows, columns.len(), |i, j| self[(i, columns[j])].clone())
    }

    /// Adds `block` with its first entry at `(row, column)`.
    pub fn add_block(&mut self, row: usize, column: usize, block: &Self) {
        for index in 0..block.rows {
            let targets = self.row_mut(row + index)[column..].iter_mut();
            targets.zip(block.row(index)).for_each(|(target, entry)| target.increase(entry));
        }
    }

    /// `self += factor * other`.
    pub fn add_multiple(&mut self, factor: &T, other: &Self) {
        add_multiple(&mut self.entries, factor, &other.entries);
    }

    /// `self += left * right`.
    pub fn add_product(&mut self, left: &Self, right: &Self) {
        self.add_product_at(0, 0, left, right);
    }

    /// `self = left * right`.
    pub(crate) fn set_product(&mut self, left: &Self, right: &Self) {
        self.entries.fill(T::zero());
        self.add_product(left, right);
    }

    /// Adds `left * right` with its first entry at `(row, column)`.
    #[doc(hidden)]
    pub fn add_product_at(&mut self, row: usize, column: usize, left: &Self, right: &Self) {
        debug_assert_eq!(left.columns, right.rows);
        if !left.entries.is_empty() && !right.entries.is_empty() {
            let target = &mut self.entries[row * self.columns + column..];
            T::multiply_add(target, self.columns, &left.entries, &right.entries, left.columns);
        }
    }

    /// Adds `left * right`, with its column k at the column `offset + places[k]`.
    #[doc(hidden)]
    pub fn add_spread_product(
        &mut self,
        offset: usize,
        places: &[usize],
        left: &Self,
        right: &Self,
    ) {
        if left.columns <= FEW_TERMS {
            for from in 0..left.rows {
                let targets = &mut self.row_mut(from)[offset..];
                for (inner, factor) in left.row(from).iter().enumerate() {
                    let pairs = places.iter().zip(right.row(inner));
                    pairs.for_each(|(&place, entry)| targets[place].add_product(factor, entry));
                }
            }
            return;
        }
        let used = left.used_columns(left.columns);
        let product = if 8 * used.len() > 7 * left.columns {
            left.times_sparse(right)
        } else {
            let mut entries = Vec::with_capacity(used.len() * right.columns);
            used.iter().for_each(|&row| entries.extend_from_slice(right.row(row)));
            let right = Self { rows: used.len(), columns: right.columns, entries };
            left.picked(&used).times_sparse(&right)
        };
        let runs: Vec<&[usize]> = places.chunk_by(|place, next| place + 1 == *next).collect();
        for from in 0..left.rows {
            let (targets, mut entries) = (self.row_mut(from), product.row(from));
            for run in &runs {
                let own;
                (own, entries) = entries.split_at(run.len());
                let pairs = targets[offset + run[0]..].iter_mut().zip(own);
                pairs.for_each(|(target, entry)| target.increase(entry));
            }
        }
    }

    /// `self * other`.
    #[must_use]
    pub fn times(&self, other: &Self) -> Self {
        let mut product = Self::zeros(self.rows, other.columns);
        product.add_product(self, other);
        product
    }

    /// `self * other`, for factors of which one may be large and nearly all zeros.
    #[must_use]
    pub(crate) fn times_sparse(&self, other: &Self) -> Self {
        let is_sparse = |own: &Self| {
            let mut filled = own.entries.iter().filter(|entry| !entry.is_zero());
            filled.nth(own.entries.len() / SPARSE_SHARE).is_none()
        };
        if self.columns < 4 * SPARSE_SHARE {
            return self.times(other);
        }
        if is_sparse(self) {
            let mut product = Self::zeros(self.rows, other.columns);
            (0..self.rows)
                .for_each(|row| other.add_left_product(product.row_mut(row), self.row(row)));
            return product;
        }
        if !is_sparse(other) {
            return self.times(other);
        }
        let places = other.entries.iter().enumerate().filter(|(_, entry)| !entry.is_zero());
        let filled = Vec::from_iter(
            places.map(|(at, entry)| (at / other.columns, at % other.columns, entry)),
        );
        let mut product = Self::zeros(self.rows, other.columns);
        for row in 0..self.rows {
            let (sums, own) = (product.row_mut(row), self.row(row));
            filled
                .iter()
                .for_each(|(inner, column, entry)| sums[*column].add_product(&own[*inner], entry));
        }
        product
    }

    /// `target += vector * self`.
    #[inline]
    pub fn add_left_product(&self, target: &mut [T], vector: &[T]) {
        vector
            .iter()
            .enumerate()
            .for_each(|(index, factor)| add_multiple(target, factor, self.row(index)));
    }

    /// `vector * self`.
    pub fn left_product(&self, vector: &[T]) -> Vec<T> {
        let mut product = vec![T::zero(); self.columns];
        self.add_left_product(&mut product, vector);
        product
    }

    /// `self * vector`.
    pub fn right_product(&self, vector: &[T]) -> Vec<T> {
        (0..self.rows).map(|index| T::row_dot(self.row(index), vector)).collect()
    }

    /// `self * 1`.
    pub fn row_sums(&self) -> Vec<T> {
        (0..self.rows).map(|index| T::row_total(self.row(index))).collect()
    }

    /// `target += self * 1`.
    pub fn add_row_sums(&self, target: &mut [T]) {
        target
            .iter_mut()
            .enumerate()
            .for_each(|(index, sum)| sum.increase(&T::row_total(self.row(index))));
    }

    /// The expected time in each state before a chain leaves: the inverse of `diag(d) - W`.
    ///
    /// W is this matrix, whose diagonal is ignored, and `d[i]` is `exits[i]` plus the rest of row
    /// i. `None` if some state can never leave.
    pub fn fundamental(mut self, exits: &[T]) -> Option<Self> {
        let order = self.rows;
        if order <= SWEPT_ORDER || T::EXACT {
            return self.sweep(exits.to_vec()).then_some(self);
        }
        let half = (order / 2).next_multiple_of(8);
        let (onward, back) = (self.block(0..half, half..order), self.block(half..order, 0..half));
        let mut first_exits = exits[..half].to_vec();
        onward.add_row_sums(&mut first_exits);
        let mut first = self.block(0..half, 0..half).fundamental(&first_exits)?;
        let (landing, visits) = (first.times_sparse(&onward), back.times_sparse(&first));
        let mut censored = self.block(half..order, half..order);
        censored.add_product(&back, &landing);
        let through_first = visits.right_product(&exits[..half]);
        let second_exits: Vec<T> =
            exits[half..].iter().zip(&through_first).map(|(a, b)| a.plus(b)).collect();
        let second = censored.fundamental(&second_exits)?;
        let upper = landing.times(&second);
        first.add_product(&upper, &visits);
        let corners = [(0, [first, upper]), (half, [second.times(&visits), second])];
        for (top, [left, right]) in corners {
            for index in 0..left.rows {
                let (own_left, own_right) = self.row_mut(top + index).split_at_mut(half);
                own_left.clone_from_slice(left.row(index));
                own_right.clone_from_slice(right.row(index));
            }
        }
        Some(self)
    }

    /// Gauss-Jordan in place, each pivot being the sum of what leaves its state.
    fn sweep(&mut self, mut exits: Vec<T>) -> bool {
        let order = self.rows;
        for pivot in 0..order {
            let (before, rest) = self.entries.split_at_mut(pivot * order);
            let (own, after) = rest.split_at_mut(order);
            let leaving = T::total(&own[pivot + 1..]).plus(&exits[pivot]);
            if leaving.is_zero() {
                return false;
            }
            let time = leaving.reciprocal();
            own.iter_mut()
                .filter(|entry| !entry.is_zero())
                .for_each(|entry| *entry = entry.times(&time));
            let exit = exits[pivot].times(&time);
            own[pivot] = time;
            for row in before.chunks_exact_mut(order) {
                let factor = std::mem::replace(&mut row[pivot], T::zero());
                add_multiple(row, &factor, own);
            }
            for (row, row_exit) in after.chunks_exact_mut(order).zip(&mut exits[pivot + 1..]) {
                let factor = std::mem::replace(&mut row[pivot], T::zero());
                add_multiple(row, &factor, own);
                row_exit.add_product(&factor, &exit);
            }
        }
        true
    }
}

impl<T: Float> Matrix<T> {
    /// Scales each row to the sum 1.
    pub(crate) fn normalize_rows(&mut self) {
        for index in 0..self.rows {
            let row = self.row_mut(index);
            let scale = T::total(&*row).reciprocal();
            row.iter_mut().for_each(|entry| *entry = entry.times(&scale));
        }
    }
}

#[doc(hidden)]
impl Matrix<f64> {
    /// Σ weight(k) M(k), for square blocks M(1), M(2), … side by side.
    #[must_use]
    pub fn block_sum(&self, weight: impl Fn(usize) -> f64) -> Self {
        let order = self.rows;
        let weights: Vec<f64> = (1..=self.columns / order).map(weight).collect();
        let mut sum = Self::zeros(order, order);
        for from in 0..order {
            let target = sum.row_mut(from);
            for (row, weight) in self.row(from).chunks(order).zip(&weights) {
                target.iter_mut().zip(row).for_each(|(sum, entry)| *sum += weight * entry);
            }
        }
        sum
    }

    /// Drops the entries whose products would be subnormal, and a hundred times slower.
    pub fn drop_tiny(&mut self) {
        let flush = |entry: &mut f64| *entry = if entry.abs() < 1e-150 { 0.0 } else { *entry };
        self.entries.iter_mut().for_each(flush);
    }
}

impl<T> Index<(usize, usize)> for Matrix<T> {
    type Output = T;
    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &T {
        &self.entries[row * self.columns + column]
    }
}

impl<T> IndexMut<(usize, usize)> for Matrix<T> {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut T {
        &mut self.entries[row * self.columns + column]
    }
}
