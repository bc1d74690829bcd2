//! Square matrices as NumPy, R, MATLAB and spreadsheets write them.

mod cells;
mod entries;
mod layout;
mod market;
mod read;

use entries::{check_labels, check_size, missing_value, names_totals};
use slotq_map::Exact;
use slotq_passage::{Scalar, SparseMatrix};
use slotq_pgf::{Error, Result};

/// A square matrix of numbers or expressions, or one of doubles.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MatrixFile<T = Exact> {
    /// The names of the rows, if the file has any.
    pub labels: Option<Vec<String>>,
    /// The entries, with the columns in the order of the rows.
    pub matrix: SparseMatrix<T>,
    /// How anything that could be read in two ways was read.
    pub notes: Vec<String>,
}

impl<T: Scalar> MatrixFile<T> {
    /// The matrix of `order` states with these `(row, column, value)` entries, which count from 0.
    ///
    /// # Errors
    /// On no states, an entry that is outside the matrix or not finite, labels that are not one of
    /// its own for each state, and past the limits of [`MatrixFile::read`].
    pub fn from_entries(
        order: usize,
        entries: Vec<(usize, usize, T)>,
        labels: Option<Vec<String>>,
    ) -> Result<Self> {
        check_size(order, entries.len())?;
        if order == 0 {
            return Err(Error::invalid("the matrix has no rows"));
        }
        for (row, column, value) in &entries {
            let place = || format!("row {}, column {}", row + 1, column + 1);
            if *row.max(column) >= order {
                return Err(Error::invalid(format!("the matrix has {order} rows")).within(place()));
            }
            if !T::EXACT && !value.to_weight().is_finite() {
                return Err(missing_value().within(place()));
            }
        }
        Self::labelled(SparseMatrix::from_entries(order, entries), labels)
    }

    fn labelled(matrix: SparseMatrix<T>, labels: Option<Vec<String>>) -> Result<Self> {
        check_labels(labels.as_deref(), matrix.order())?;
        Ok(Self { labels, matrix, notes: Vec::new() }.without_margins())
    }

    /// Drops a last state that is the totals of the others, such as the `All` of pandas.
    fn without_margins(mut self) -> Self {
        let last = self.matrix.order() - 1;
        let is_sum = |row: usize| {
            let others = self.matrix.row(row).filter(|(to, _)| *to < last).map(|(_, own)| own);
            T::total(others) == self.matrix.get(row, last)
        };
        let is_margin =
            |label: &mut String| last > 1 && names_totals(label) && (0..=last).all(is_sum);
        if let Some(label) = self.labels.as_mut().and_then(|labels| labels.pop_if(is_margin)) {
            self.matrix = self.matrix.restricted(&Vec::from_iter(0..last));
            self.notes.push(format!("The row and column `{label}` are totals, and were left out."));
        }
        self
    }
}

/// A square array, whose items `read` makes doubles of.
#[doc(hidden)]
pub struct Rows<'a, T, R> {
    order: usize,
    items: &'a [T],
    read: R,
    /// The names of the rows.
    pub labels: Option<Vec<String>>,
}

impl<'a, T, R: Fn(&T) -> f64> Rows<'a, T, R> {
    /// Refuses an array that is not square, and labels that do not fit it.
    pub fn new(order: usize, items: &'a [T], read: R, labels: Option<Vec<String>>) -> Result<Self> {
        if order.checked_mul(order) != Some(items.len()) {
            let message = format!("there are {} values for {order} states", items.len());
            return Err(Error::invalid(message).with_remedy("the matrix must be square"));
        }
        check_labels(labels.as_deref(), order)?;
        Ok(Self { order, items, read, labels })
    }

    /// Whether the last row is a state for certain.
    pub fn has_no_totals(&self) -> bool {
        !self.labels.iter().filter_map(|own| own.last()).any(|own| names_totals(own))
    }

    fn row(&self, state: usize) -> impl Iterator<Item = f64> {
        self.items[state * self.order..][..self.order].iter().map(&self.read)
    }

    /// Writes a state's row.
    pub fn fill(&self, state: usize, row: &mut [f64]) {
        row.iter_mut().zip(self.row(state)).for_each(|(own, value)| *own = value);
    }

    /// As [`MatrixFile::from_entries`].
    pub fn into_file(self) -> Result<MatrixFile<f64>> {
        let rows = || (0..self.order).map(|state| self.row(state));
        if self.order > 0 && check_size(self.order, self.items.len()).is_ok() {
            let matrix = SparseMatrix::from_full_rows(self.order, rows());
            if matrix.row_sums().iter().all(|sum| sum.is_finite()) {
                return MatrixFile::labelled(matrix, self.labels);
            }
        }
        // This names the fault, and takes a huge matrix if it is mostly zeros.
        let entries = rows().enumerate().flat_map(|(row, values)| {
            let values = values.enumerate().filter(|(_, value)| *value != 0.0);
            values.map(move |(column, value)| (row, column, value))
        });
        MatrixFile::from_entries(self.order, entries.collect(), self.labels)
    }
}
