//! Square sparse matrices.

use crate::{Matrix, Scalar};
use slotq_pgf::{Error, Result};

/// A square matrix that stores its non-zero entries, by rows.
#[derive(Clone, Debug, PartialEq)]
pub struct SparseMatrix<T> {
    row_starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<T>,
}

impl<T: Scalar> SparseMatrix<T> {
    /// The matrix of `(row, column, value)` entries; those in the same place add up.
    ///
    /// # Panics
    /// If an entry lies outside the matrix.
    pub fn from_entries(
        order: usize,
        entries: impl IntoIterator<Item = (usize, usize, T)>,
    ) -> Self {
        let mut entries = entries.into_iter().inspect(|&(row, column, _)| {
            assert!(row < order && column < order, "entry ({row}, {column}) outside order {order}");
        });
        // Entries that come in order, as most do, are stored as they come.
        let (capacity, mut last, mut stray) = (entries.size_hint().0, None, None);
        let in_order = entries.by_ref().map_while(|entry| {
            if last.replace((entry.0, entry.1)) < Some((entry.0, entry.1)) {
                return Some(entry);
            }
            stray = Some(entry);
            None
        });
        let first = Self::from_sorted(order, capacity, in_order);
        if stray.is_none() {
            return first;
        }
        let all = first.into_entries().chain(stray).chain(entries);
        let mut entries: Vec<_> = all.map(|(i, j, value)| (i as u32, j as u32, value)).collect();
        entries.sort_unstable_by_key(|entry| (entry.0, entry.1));
        entries.dedup_by(|later, kept| {
            let same_place = (later.0, later.1) == (kept.0, kept.1);
            if same_place {
                kept.2.increase(&later.2);
            }
            same_place
        });
        let count = entries.len();
        Self::from_sorted(
            order,
            count,
            entries.into_iter().map(|(i, j, value)| (i as usize, j as usize, value)),
        )
    }

    fn into_entries(self) -> impl Iterator<Item = (usize, usize, T)> {
        let Self { row_starts, columns, values } = self;
        let mut row = 0;
        columns.into_iter().zip(values).enumerate().map(move |(index, (column, value))| {
            while row_starts[row + 1] <= index {
                row += 1;
            }
            (row, column as usize, value)
        })
    }

    /// Entries must come in order of row and column, each place once.
    pub(crate) fn from_sorted(
        order: usize,
        capacity: usize,
        entries: impl Iterator<Item = (usize, usize, T)>,
    ) -> Self {
        let mut matrix = Self {
            row_starts: Vec::with_capacity(order + 1),
            columns: Vec::with_capacity(capacity),
            values: Vec::with_capacity(capacity),
        };
        entries.filter(|entry| !entry.2.is_zero()).for_each(|(row, column, value)| {
            while matrix.row_starts.len() <= row {
                matrix.row_starts.push(matrix.values.len());
            }
            matrix.columns.push(column as u32);
            matrix.values.push(value);
        });
        matrix.row_starts.resize(order + 1, matrix.values.len());
        matrix
    }

    /// The matrix with these rows.
    ///
    /// # Errors
    /// If there are none, or the matrix is not square.
    pub fn from_rows(rows: &[impl AsRef<[T]>]) -> Result<Self> {
        let order = rows.len();
        if order == 0 {
            return Err(Error::invalid("the matrix has no rows"));
        }
        if let Some(index) = rows.iter().position(|row| row.as_ref().len() != order) {
            let message = format!(
                "row {} has {} entries, and the matrix has {order} rows",
                index + 1,
                rows[index].as_ref().len()
            );
            return Err(Error::invalid(message)
                .with_remedy("the matrix must be square")
                .at(index + 1));
        }
        Ok(Self::from_full_rows(order, rows.iter().map(|row| row.as_ref().iter().cloned())))
    }

    /// The matrix with `order` rows of `order` entries.
    #[doc(hidden)]
    pub fn from_full_rows(order: usize, rows: impl Iterator<Item: Iterator<Item = T>>) -> Self {
        let mut matrix = Self::from_sorted(0, order * order, std::iter::empty());
        for row in rows.take(order) {
            let Self { row_starts, columns, values } = &mut matrix;
            let start = values.len();
            values.extend(row.take(order));
            if values[start..].iter().fold(false, |any, own| any | own.is_zero()) {
                for place in start..values.len() {
                    if !values[place].is_zero() {
                        values.swap(columns.len(), place);
                        columns.push((place - start) as u32);
                    }
                }
                values.truncate(columns.len());
            } else {
                columns.extend(0..(values.len() - start) as u32);
            }
            row_starts.push(values.len());
        }
        matrix
    }

    /// The matrix of zeros.
    pub fn zeros(order: usize) -> Self {
        Self::from_sorted(order, 0, std::iter::empty())
    }

    /// The diagonal matrix of `values`.
    pub fn diagonal(values: &[T]) -> Self {
        Self::from_sorted(
            values.len(),
            values.len(),
            values.iter().enumerate().map(|(i, value)| (i, i, value.clone())),
        )
    }

    /// The identity.
    pub fn identity(order: usize) -> Self {
        Self::diagonal(&vec![T::one(); order])
    }

    /// The number of rows, and of columns.
    pub fn order(&self) -> usize {
        self.row_starts.len() - 1
    }

    /// The number of non-zero entries.
    pub fn count(&self) -> usize {
        self.values.len()
    }

    /// The columns and the values of a row's non-zero entries, as two lists.
    #[inline]
    pub(crate) fn row_parts(&self, row: usize) -> (&[u32], &[T]) {
        let span = self.row_starts[row]..self.row_starts[row + 1];
        (&self.columns[span.clone()], &self.values[span])
    }

    pub(crate) fn values(&self) -> &[T] {
        &self.values
    }

    pub(crate) fn row_values_mut(&mut self, row: usize) -> &mut [T] {
        &mut self.values[self.row_starts[row]..self.row_starts[row + 1]]
    }

    /// The non-zero entries of a row, with their columns.
    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, &T)> + Clone {
        let (columns, values) = self.row_parts(row);
        columns.iter().map(|&column| column as usize).zip(values)
    }

    /// The non-zero entries as `(row, column, value)`.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, &T)> + Clone {
        (0..self.order())
            .flat_map(|row| self.row(row).map(move |(column, value)| (row, column, value)))
    }

    /// One entry.
    pub fn get(&self, row: usize, column: usize) -> T {
        let (columns, values) = self.row_parts(row);
        columns.binary_search(&(column as u32)).map_or_else(|_| T::zero(), |at| values[at].clone())
    }

    /// The matrix with `change(row, column, value)` in place of each non-zero entry.
    pub fn map<U: Scalar>(&self, mut change: impl FnMut(usize, usize, &T) -> U) -> SparseMatrix<U> {
        let entries = self.entries().map(|(i, j, value)| (i, j, change(i, j, value)));
        SparseMatrix::from_sorted(self.order(), self.count(), entries)
    }

    /// `factor * self`.
    #[must_use]
    pub fn scaled(&self, factor: &T) -> Self {
        self.map(|_, _, value| value.times(factor))
    }

    /// The matrix with zeros on the diagonal.
    #[must_use]
    pub fn without_diagonal(&self) -> Self {
        self.map(|i, j, value| if i == j { T::zero() } else { value.clone() })
    }

    /// The sum of matrices of the given order.
    pub fn sum<'a>(order: usize, terms: impl IntoIterator<Item = &'a Self>) -> Self {
        Self::from_entries(
            order,
            terms.into_iter().flat_map(Self::entries).map(|(i, j, value)| (i, j, value.clone())),
        )
    }

    /// The Kronecker product: `(i, k)` is row `i * other.order() + k`.
    #[must_use]
    pub fn kronecker(&self, other: &Self) -> Self {
        let inner = other.order();
        let row = |row: usize| {
            self.row(row / inner).flat_map(move |(j, a)| {
                other.row(row % inner).map(move |(l, b)| (row, j * inner + l, a.times(b)))
            })
        };
        let order = self.order() * inner;
        Self::from_sorted(order, self.count() * other.count(), (0..order).flat_map(row))
    }

    /// The rows and columns of `states`, which must be sorted.
    #[must_use]
    pub fn restricted(&self, states: &[usize]) -> Self {
        let entries = states.iter().enumerate().flat_map(|(i, &state)| {
            self.row(state).filter_map(move |(to, value)| {
                Some((i, states.binary_search(&to).ok()?, value.clone()))
            })
        });
        Self::from_sorted(states.len(), 0, entries)
    }

    /// `self * 1`.
    pub fn row_sums(&self) -> Vec<T> {
        (0..self.order()).map(|row| T::row_total(self.row_parts(row).1)).collect()
    }

    /// `target += vector * self`.
    #[inline]
    pub fn add_left_product(&self, target: &mut [T], vector: &[T]) {
        for (row, factor) in vector.iter().enumerate().filter(|(_, factor)| !factor.is_zero()) {
            self.row(row).for_each(|(column, value)| target[column].add_product(factor, value));
        }
    }

    /// `vector * self`.
    pub fn left_product(&self, vector: &[T]) -> Vec<T> {
        let mut product = vec![T::zero(); self.order()];
        self.add_left_product(&mut product, vector);
        product
    }

    /// `self * vector`.
    pub fn right_product(&self, vector: &[T]) -> Vec<T> {
        let mut product = vec![T::zero(); self.order()];
        self.entries()
            .for_each(|(row, column, value)| product[row].add_product(value, &vector[column]));
        product
    }

    /// The same matrix with its zeros written out.
    pub fn to_dense(&self) -> Matrix<T> {
        let mut dense = Matrix::zeros(self.order(), self.order());
        self.entries().for_each(|(row, column, value)| dense[(row, column)] = value.clone());
        dense
    }
}

impl<T: Scalar> From<&Matrix<T>> for SparseMatrix<T> {
    fn from(dense: &Matrix<T>) -> Self {
        let order = dense.rows();
        Self::from_full_rows(order, (0..order).map(|row| dense.row(row).iter().cloned()))
    }
}
